"""DICOM, through pydicom. Only the pixels leave this file."""

import warnings
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from csgui.errors import InputError
from csgui.experiment.picture import Picture
from csgui.files.formats.base import (
    check_frame,
    check_frame_size,
    check_unpacked,
    from_levels,
    inverted,
)

_META_START = 144  # the preamble, "DICM", and the element that gives the meta group's length


def matches(head: bytes) -> bool:
    # Old files have no preamble, and start with an early element of group 2 or 8.
    is_bare = head[:2] in (b"\x02\0", b"\x08\0") and head[3:4] == b"\0" and b"1.2.840.10008" in head
    return head[128:132] == b"DICM" or is_bare


def read(path: Path, frame: int) -> Picture:
    import pydicom
    from pydicom.pixels import processing, utils

    with warnings.catch_warnings(action="ignore"):  # they may quote the header
        _check_deflated(path)
        data = pydicom.dcmread(path, force=True, defer_size="1 MB")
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
        stored = utils.pixel_array(data, index=frame)
        if data.PhotometricInterpretation == "PALETTE COLOR":
            colours = processing.apply_color_lut(stored, data)
            picture = from_levels(colours, 8 * colours.itemsize)
        elif stored.ndim == 3:
            picture = from_levels(stored, data.BitsStored)
        else:
            values = processing.apply_modality_lut(stored, _rescaling(data, frame))
            picture = Picture.from_array(np.asarray(values, float))
    is_negative = data.PhotometricInterpretation == "MONOCHROME1"
    return replace(inverted(picture) if is_negative else picture, frames=frames)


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
