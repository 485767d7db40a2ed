"""DICOM, through pydicom. Only the pixels and their geometry leave this file."""

import warnings
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from csgui.arrays import Array
from csgui.data.picture import Picture, Window
from csgui.errors import InputError
from csgui.io.formats.base import (
    check_frame_size,
    check_unpacked,
    from_levels,
    inverted,
)
from csgui.io.formats.common import ycbcr_to_rgb
from csgui.io.formats.dicom_geometry import frame_count, geometry, holder, ignored, order_of, plane
from csgui.io.formats.stacks import Frames

_FAR_BELOW_AIR = -1500  # in Hounsfield units
_META_START = 144  # the preamble, "DICM", and the element that gives the meta group's length


def matches(path: Path, head: bytes) -> bool:
    # Old files have no preamble, and start with an early element of group 2 or 8.
    is_bare = head[:2] in (b"\x02\0", b"\x08\0") and head[3:4] == b"\0" and b"1.2.840.10008" in head
    return head[128:132] == b"DICM" or is_bare


@contextmanager
def open_frames(path: Path) -> Iterator[Frames]:
    with warnings.catch_warnings(action="ignore"):  # they may quote the header
        frames = stored_frames(data := read_dataset(path))
        is_enhanced = len(data.get("PerFrameFunctionalGroupsSequence") or ()) == frames.length
        order: Sequence[int] = range(frames.length)
        if is_enhanced:
            order = order_of([plane(data, frame) for frame in order])
    notes = (
        ("its frames are put in their spatial order",)
        if is_enhanced and order != sorted(order)
        else ()
    )

    def decode(frame: int) -> Picture:
        picture = frames.decode(order[frame])
        return replace(picture, notes=(*notes, *picture.notes))

    yield Frames(frames.length, decode)


def stored_frames(data: Any) -> Frames:
    """In the order of the file."""
    from pydicom import uid

    if not any(name in data for name in ("PixelData", "FloatPixelData", "DoubleFloatPixelData")):
        raise InputError("this DICOM file holds no image, or is cut off before it")
    check_frame_size(data.Rows, data.Columns, data.get("SamplesPerPixel", 1))
    if "TransferSyntaxUID" not in data.file_meta:
        syntaxes = uid.ExplicitVRLittleEndian, uid.ImplicitVRLittleEndian
        data.file_meta.TransferSyntaxUID = syntaxes[bool(data.original_encoding[0])]
    # pydicom converts only 8 bits of YBR.
    is_deep_ybr = data.PhotometricInterpretation.startswith("YBR_FULL") and data.BitsStored > 8
    stored, notes = _decoder(data, is_deep_ybr), ignored(data)

    def decode(frame: int) -> Picture:
        with warnings.catch_warnings(action="ignore"):
            picture = _picture(stored(frame), data, frame, is_deep_ybr)
            return replace(picture, geometry=geometry(data, frame), notes=(*picture.notes, *notes))

    return Frames(frame_count(data), decode)


def _decoder(data: Any, raw: bool) -> Callable[[int], Array]:
    """pydicom searches compressed data from their start for each frame, so they are split once."""
    from pydicom import encaps
    from pydicom.pixels.decoders.base import get_decoder
    from pydicom.pixels.utils import as_pixel_options, pixel_array

    syntax, count = data.file_meta.TransferSyntaxUID, frame_count(data)
    if count == 1 or not syntax.is_encapsulated:
        return lambda frame: pixel_array(data, index=frame, raw=raw)
    decoder, options = get_decoder(syntax), as_pixel_options(data, number_of_frames=1)
    offsets = options.pop("extended_offsets", None)
    parts = list(
        encaps.generate_frames(data.PixelData, number_of_frames=count, extended_offsets=offsets)
    )
    return lambda frame: decoder.as_array(encaps.encapsulate([parts[frame]]), raw=raw, **options)[0]


def _picture(stored: Array, data: Any, frame: int, is_deep_ybr: bool) -> Picture:
    from pydicom.pixels import processing

    if data.PhotometricInterpretation == "PALETTE COLOR":
        colours = processing.apply_color_lut(stored, data)
        return from_levels(colours, 8 * colours.itemsize)
    if stored.ndim == 3:
        colours = ycbcr_to_rgb(stored, data.BitsStored) if is_deep_ybr else stored
        return from_levels(colours, data.BitsStored)
    picture = _grey(stored, data, frame)
    return inverted(picture) if data.PhotometricInterpretation == "MONOCHROME1" else picture


def read_dataset(path: Path, *, stop_before_pixels: bool = False) -> Any:
    import pydicom

    _check_deflated(path)
    return pydicom.dcmread(path, "1 MB", stop_before_pixels, force=True)


def _grey(stored: Array, data: Any, frame: int) -> Picture:
    from pydicom.pixels import processing

    scale = holder(data, frame, "PixelValueTransformationSequence")
    if scale.get("ModalityLUTSequence"):
        picture = Picture.from_array(processing.apply_modality_lut(stored, scale).astype(float))
    else:  # either may be there, but empty
        slope = scale.get("RescaleSlope") or data.get("DoseGridScaling") or 1
        intercept = scale.get("RescaleIntercept") or 0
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
