"""Where a DICOM frame lies, and which attributes about that are not obeyed.

DICOM PS3.3: the modules Image Plane (C.7.6.2) and Multi-frame (C.7.6.6), and the functional groups
(C.7.6.16).
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from csgui.arrays import Array
from csgui.data.geometry import Geometry, spatial_order

_PARALLEL = 0.999  # the cosine between the normals of slices in one stack
_AXIAL = np.array([1.0, 0, 0, 0, 1, 0])
_NOT_APPLIED = {
    "RealWorldValueMappingSequence": "the values are not mapped to physical units",
    "SequenceOfUltrasoundRegions": "the ultrasound regions' spacing is not used",
    "DetectorInformationSequence": "the detectors' orientation is not used",
    "MaskSubtractionSequence": "no mask frame is subtracted",
    "TotalPixelMatrixColumns": "the tiles are frames, and are not joined",
}


class Plane(NamedTuple):
    """In the patient's coordinates. `origin` is the centre of the first pixel, in mm."""

    origin: Array
    across: Array
    down: Array

    @property
    def normal(self) -> Array:
        return np.cross(self.across, self.down)


def holder(data: Any, frame: int, sequence: str) -> Any:
    """What holds a frame's attributes: its own functional group, the shared one, or the file."""
    own = data.get("PerFrameFunctionalGroupsSequence") or ()
    groups = [own[frame]] if frame < len(own) else []
    groups += data.get("SharedFunctionalGroupsSequence") or ()
    return next((item for group in groups for item in group.get(sequence) or ()), data)


def _numbers(item: Any, name: str, count: int | None = 1) -> Array | None:
    """None unless it holds so many finite numbers."""
    try:
        values = np.array(item.get(name), float).reshape(-1)
    except (TypeError, ValueError):
        return None
    return values if count in (None, values.size) and np.isfinite(values).all() else None


def frame_count(data: Any) -> int:
    return int(data.get("NumberOfFrames") or 1)


def _directions(data: Any, frame: int) -> Array | None:
    return _numbers(holder(data, frame, "PlaneOrientationSequence"), "ImageOrientationPatient", 6)


def plane(data: Any, frame: int) -> Plane | None:
    """For ordering, a frame that has a position and no orientation counts as axial."""
    origin = _numbers(holder(data, frame, "PlanePositionSequence"), "ImagePositionPatient", 3)
    if origin is None:
        return None
    directions = _directions(data, frame)
    found = Plane(origin, *(_AXIAL if directions is None else directions).reshape(2, 3))
    offsets = _numbers(data, "GridFrameOffsetVector", frame_count(data))
    if offsets is None:
        return found
    return found._replace(origin=origin + (offsets[frame] - offsets[0]) * found.normal)


def places(planes: Sequence[Plane | None]) -> Array | None:
    """How far along their common normal they lie, in mm. None if they have no such normal."""
    known = [each for each in planes if each]
    if len(known) < len(planes):
        return None
    origins, across, down = np.swapaxes(known, 0, 1)
    normals = np.cross(across, down)
    return np.round(origins @ normals[0], 3) if (normals @ normals[0]).min() > _PARALLEL else None


def order_of(planes: Sequence[Plane | None]) -> list[int]:
    found = places(planes)
    return list(range(len(planes)) if found is None else map(int, spatial_order(found)))


def _is_mosaic(data: Any) -> bool:
    return "MOSAIC" in (data.get("ImageType") or ())


def geometry(data: Any, frame: int) -> Geometry | None:
    measures = holder(data, frame, "PixelMeasuresSequence")
    spacings = (
        _numbers(measures, name, 2)
        for name in ("PixelSpacing", "ImagerPixelSpacing", "NominalScannedPixelSpacing")
    )
    if (spacing := next((each for each in spacings if each is not None), None)) is None:
        return None
    lengths = (_numbers(measures, name) for name in ("SpacingBetweenSlices", "SliceThickness"))
    through = next((abs(each[0]) for each in lengths if each is not None and each[0]), 1.0)
    where, found = plane(data, frame), Geometry.of_steps(spacing[0], spacing[1], through)
    # A quadruped's axes have other meanings, and a mosaic's position is that of no slice.
    is_usual = data.get("AnatomicalOrientationType") != "QUADRUPED" and not _is_mosaic(data)
    # Without functional groups or offsets, the one position says nothing of the other frames.
    is_placed = frame_count(data) == 1 or any(
        name in data for name in ("PerFrameFunctionalGroupsSequence", "GridFrameOffsetVector")
    )
    is_timed = (time := _numbers(data, "FrameTime")) is not None
    if (
        found
        and where
        and is_usual
        and (is_placed or is_timed)
        and _directions(data, frame) is not None
    ):
        steps = spacing[0] * where.down, spacing[1] * where.across, through * where.normal
        found = Geometry.in_patient(*steps, where.origin) or found
    return replace(found, intervals=(time[0] / 1000,)) if found and time is not None else found


def ignored(data: Any) -> list[str]:
    """What the file says about its frames' meaning, and csgui does not obey."""
    shared = next(iter(data.get("SharedFunctionalGroupsSequence") or ()), ())
    said = [
        f"{text} ({name})" for name, text in _NOT_APPLIED.items() if name in data or name in shared
    ]
    if _is_mosaic(data):
        said.append("it is a mosaic, whose slices are not taken apart and get no position")
    if data.get("AnatomicalOrientationType") == "QUADRUPED":
        said.append("the orientation is a quadruped's, and is not carried over")
    if "ImagerPixelSpacing" in data and "PixelSpacing" not in data:
        said.append("the spacing is that at the detector, which magnifies (ImagerPixelSpacing)")
    aspect = _numbers(data, "PixelAspectRatio", 2)
    if aspect is not None and aspect[0] != aspect[1]:
        said.append("the pixels are not square, but are shown so (PixelAspectRatio)")
    is_inverse = data.get("PresentationLUTShape") == "INVERSE"
    if is_inverse and data.get("PhotometricInterpretation") != "MONOCHROME1":
        said.append("the display is not inverted (PresentationLUTShape)")
    return said
