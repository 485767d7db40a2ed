"""TIFF, through tifffile, which returns stored numbers and leaves their meaning to us."""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from csgui.arrays import Array
from csgui.data.geometry import spatial_order
from csgui.data.picture import Picture
from csgui.errors import InputError
from csgui.io.formats.base import (
    check_frame_size,
    check_unpacked,
    from_levels,
    inverted,
    upright,
    without_redundant_colour,
)
from csgui.io.formats.common import cmyk_to_rgb, ycbcr_to_rgb
from csgui.io.formats.stacks import Frames
from csgui.io.formats.tiff_geometry import calibration

_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE, _CMYK, _YCBCR = 0, 1, 2, 3, 5, 6
_JPEG = (6, 7)  # these decode to RGB
_ASSOCIATED_ALPHA, _ALPHA = 1, 2


def matches(path: Path, head: bytes) -> bool:
    return head[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


@contextmanager
def open_frames(path: Path) -> Iterator[Frames]:
    import tifffile

    def decode(frame: int) -> Picture:
        frame = int(order[frame])
        number = int(np.searchsorted(starts, frame, "right")) - 1
        # ScanImage's and other programs' later pages have only data, and share the tags of one.
        page: Any = (data := file.pages[number]).keyframe
        channels = 1 if _is_stack(page) else page.samplesperpixel
        check_frame_size(page.imagelength, page.imagewidth, channels)
        check_unpacked(max(page.nbytes, math.prod(page.chunks) * page.dtype.itemsize))
        orientation = int(page.tags.valueof("Orientation", 1))
        stored = _layer(path, data, frame - int(starts[number]), lambda: whole(number))
        picture = _interpret(upright(stored, orientation), page)
        if _meaning(page) != page.photometric and "PhotometricInterpretation" in page.tags:
            picture = replace(picture, notes=("ImageJ's inverted look-up table is not applied",))
        return replace(picture, geometry=scale and scale.geometry(frame, orientation > 4))

    logging.getLogger("tifffile").setLevel(logging.CRITICAL)
    # tifffile works out where ScanImage's pages lie, and may miss the last. Past 2 GiB it must.
    flags: dict[str, Any] = {"is_scanimage": False} if path.stat().st_size < 2**31 else {}
    with tifffile.TiffFile(path, **flags) as file:
        starts = _first_frames(file)
        count, whole = int(starts[-1]), lru_cache(1)(lambda number: file.pages[number].asarray())
        scale = calibration(file, file.pages[int(np.argmax(starts > 0)) - 1].keyframe, count)
        order = range(count) if not scale or scale.places is None else spatial_order(scale.places)
        yield Frames(count, decode)


def _layer(path: Path, data: Any, layer: int, whole: Callable[[], Array]) -> Array:
    """As (height, width, samples). It may lie in a following page that has no directory."""
    page = data.keyframe
    following, layer = divmod(layer, _layers(page))
    ends = map(sum, zip(data.dataoffsets, data.databytecounts, strict=False))
    if max(ends, default=0) + following * page.nbytes > page.parent.filehandle.size:
        raise InputError("the file is cut off")
    if following:
        start = data.dataoffsets[0] + following * page.nbytes
        stored = np.fromfile(path, page.parent.byteorder + page.dtype.char, page.size, offset=start)
    else:
        stored = whole()
    # Stored as (planes, depth, height, width, interleaved samples).
    stored = np.moveaxis(stored.reshape(page.shaped), 0, -1)
    stored = stored.reshape(*stored.shape[:3], -1)
    depth, sample = divmod(layer, _layers(page) // page.imagedepth)
    return stored[depth, :, :, sample : sample + 1] if _is_stack(page) else stored[depth]


def _first_frames(file: Any) -> Array:
    """The number of each page's first frame, and then the number of frames."""
    # Previews and masks are no frames, unless the file has nothing else.
    pages = (page.keyframe for page in file.pages)
    counts = np.array(
        [(_layers(page), not (page.is_reduced or page.is_mask)) for page in pages], int
    )
    if not len(counts):
        raise InputError("the file is damaged or cut off: it has no page")
    layers = counts[:, 0] * (counts[:, 1] if counts[:, 1].any() else 1)
    if len(layers) == 1:
        layers *= _pages_without_directory(file)
    return np.cumsum([0, *layers])


def _pages_without_directory(file: Any) -> int:
    """ImageJ and tifffile may write one directory for a whole stack, whose pages follow it."""
    first = file.pages.first
    if not first.is_final:
        return 1
    if file.is_imagej:
        return min(max(int(file.imagej_metadata.get("images", 1)), 1), file.filehandle.size)
    return max(int(file.series[0].size // first.size), 1) if file.is_shaped else 1


def _meaning(page: Any) -> Any:
    """The colour model. tifffile takes a missing one for white-is-zero, as in a fax."""
    if "PhotometricInterpretation" not in page.tags and page.bitspersample != 1:
        return _RGB if page.samplesperpixel in (3, 4) else _BLACK_IS_ZERO
    # To ImageJ that only means a way of showing the values.
    is_for_display = page.photometric == _WHITE_IS_ZERO and page.parent.is_imagej
    return _BLACK_IS_ZERO if is_for_display else page.photometric


def _is_stack(page: Any) -> bool:
    """Whether the samples of a grey page are channels of their own, and not grey with alpha."""
    has_alpha = page.samplesperpixel == 2 and page.extrasamples[:1] in (
        (_ASSOCIATED_ALPHA,),
        (_ALPHA,),
    )
    return _meaning(page) in (_WHITE_IS_ZERO, _BLACK_IS_ZERO) and not has_alpha


def _layers(page: Any) -> int:
    return int(page.imagedepth * (page.samplesperpixel if _is_stack(page) else 1))


def _interpret(stored: Array, page: Any) -> Picture:
    meaning, bits = _meaning(page), int(np.max(page.bitspersample))
    if meaning == _YCBCR and page.compression not in _JPEG:
        return from_levels(ycbcr_to_rgb(stored, bits), bits)
    if meaning == _PALETTE:
        colours = page.colormap.T[stored[:, :, 0].astype(int)]
        # Some writers put 8-bit colours into the 16-bit table.
        return from_levels(
            without_redundant_colour(colours), 16 if page.colormap.max() > 255 else 8
        )
    if meaning == _CMYK and stored.dtype.kind == "u" and stored.shape[2] >= 4:
        return from_levels(cmyk_to_rgb(stored[:, :, :4], page.iccprofile), bits)
    if meaning not in (_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _YCBCR):
        raise InputError(f"its colour model, {getattr(meaning, 'name', meaning)}, is not supported")
    colours = 1 if meaning in (_WHITE_IS_ZERO, _BLACK_IS_ZERO) else 3
    alpha = page.extrasamples[0] if page.extrasamples else 0
    if stored.dtype.kind not in "bu" or bits > 16:  # scientific data keeps its units
        picture = Picture.from_array(stored[:, :, :colours])
        return inverted(picture) if meaning == _WHITE_IS_ZERO else picture
    stored = stored[:, :, : colours + (alpha in (_ASSOCIATED_ALPHA, _ALPHA))].astype(np.uint16)
    if meaning == _WHITE_IS_ZERO:
        stored[:, :, 0] = 2**bits - 1 - stored[:, :, 0]
    return from_levels(stored, bits, premultiplied=alpha == _ASSOCIATED_ALPHA)
