"""DICOM, through pydicom. Only the pixels leave this file."""

import warnings
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from csgui.arrays import Array
from csgui.data.picture import Picture, Window
from csgui.errors import InputError
from csgui.io.formats.base import (
    check_frame,
    check_frame_size,
    check_unpacked,
    from_levels,
    inverted,
)
from csgui.io.formats.common import ycbcr_to_rgb

_FAR_BELOW_AIR = -1500  # in Hounsfield units
_META_START = 144  # the preamble, "DICM", and the element that gives the meta group's length


def matches(path: Path, head: bytes) -> bool:
    # Old files have no preamble, and start with an early element of group 2 or 8.
    is_bare = head[:2] in (b"\x02\0", b"\x08\0") and head[3:4] == b"\0" and b"1.2.840.10008" in head
    return head[128:132] == b"DICM" or is_bare


def read(path: Path, frame: int) -> Picture:
    import pydicom
    from pydicom.pixels import processing, utils

    with warnings.catch_warnings(action="ignore"):  # they may quote the header
        data = read_dataset(path)
        if not any(
            name in data for name in ("PixelData", "FloatPixelData", "DoubleFloatPixelData")
        ):
            raise InputError("this DICOM file holds no image, or is cut off before it")
        check_frame_size(data.Rows, data.Columns, data.get("SamplesPerPixel", 1))
        frames = int(data.get("NumberOfFrames") or 1)
        check_frame(frame, frames)
        if "TransferSyntaxUID" not in data.file_meta:
            implicit = data.original_encoding[0]
            syntaxes = pydicom.uid.ExplicitVRLittleEndian, pydicom.uid.ImplicitVRLittleEndian
            data.file_meta.TransferSyntaxUID = syntaxes[bool(implicit)]
        # pydicom converts only 8 bits of YBR.
        is_deep_ybr = data.PhotometricInterpretation.startswith("YBR_FULL") and data.BitsStored > 8
        stored = utils.pixel_array(data, index=frame, raw=is_deep_ybr)
        if data.PhotometricInterpretation == "PALETTE COLOR":
            colours = processing.apply_color_lut(stored, data)
            picture = from_levels(colours, 8 * colours.itemsize)
        elif stored.ndim == 3:
            colours = ycbcr_to_rgb(stored, data.BitsStored) if is_deep_ybr else stored
            picture = from_levels(colours, data.BitsStored)
        else:
            picture = _grey(stored, data, frame)
    is_negative = data.PhotometricInterpretation == "MONOCHROME1"
    return replace(inverted(picture) if is_negative else picture, frames=frames)


def read_dataset(path: Path, *, stop_before_pixels: bool = False) -> Any:
    import pydicom

    _check_deflated(path)
    return pydicom.dcmread(path, "1 MB", stop_before_pixels, force=True)


def _grey(stored: Array, data: Any, frame: int) -> Picture:
    from pydicom.pixels import processing

    scale = _rescaling(data, frame)
    if scale.get("ModalityLUTSequence"):
        picture = Picture.from_array(processing.apply_modality_lut(stored, scale).astype(float))
    else:  # either may be there, but empty
        slope, intercept = scale.get("RescaleSlope") or 1, scale.get("RescaleIntercept") or 0
        picture = Picture.from_array(stored * np.float64(slope) + float(intercept))
    padding = _padding(stored, picture.pixels, data)
    if not padding.any() or padding.all():
        return picture
    note = f"{np.count_nonzero(padding):,} pixels of padding do not count towards the range"
    return replace(picture, window=Window.around(picture.pixels[~padding]), notes=(note,))


def _padding(stored: Array, values: Array, data: Any) -> Array:
    """The pixels outside the scanned area (DICOM PS3.3, C.7.5.1.1.2)."""
    for prefix in ("", "Float", "DoubleFloat"):
        if (value := data.get(f"{prefix}PixelPaddingValue")) is not None:
            limit = data.get(f"{prefix}PixelPaddingRangeLimit")
            # Writers mix up signed and unsigned here; the cast undoes that.
            ends = np.array([value, value if limit is None else limit]).astype(stored.dtype)
            return np.asarray((stored >= ends.min()) & (stored <= ends.max()))
    # Many CT scanners pad far below air, and do not say so.
    return np.asarray((values <= _FAR_BELOW_AIR) & (data.get("Modality") == "CT"))


def _rescaling(data: Any, frame: int) -> Any:
    """Where slope and intercept are: enhanced files keep them per frame, or shared."""
    groups = [
        *data.get("PerFrameFunctionalGroupsSequence", [])[frame : frame + 1],
        *data.get("SharedFunctionalGroupsSequence", []),
    ]
    found = (item for group in groups for item in group.get("PixelValueTransformationSequence", []))
    return next(found, data)


def _check_deflated(path: Path) -> None:
    """pydicom inflates such a file whole, so measure it first."""
    from pydicom import errors, filereader, uid

    try:
        meta = filereader.read_file_meta_info(path)
    except errors.InvalidDicomError:
        return
    if meta.get("TransferSyntaxUID") == uid.DeflatedExplicitVRLittleEndian:
        inflater, size = zlib.decompressobj(-zlib.MAX_WBITS), 0
        with path.open("rb") as file:
            file.seek(_META_START + meta.FileMetaInformationGroupLength)
            while block := file.read(2**14):
                size += len(inflater.decompress(block))
                check_unpacked(size)
