"""TIFF, through tifffile, which returns stored numbers and leaves their meaning to us."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.experiment.picture import Picture
from csgui.files.formats.base import (
    check_frame,
    check_frame_size,
    check_unpacked,
    from_levels,
    inverted,
    upright,
    without_redundant_colour,
)
from csgui.files.formats.common import cmyk_to_rgb

_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE, _CMYK, _YCBCR = 0, 1, 2, 3, 5, 6
_JPEG = (6, 7)  # these decode to RGB
_ASSOCIATED_ALPHA, _ALPHA = 1, 2


def matches(head: bytes) -> bool:
    return head[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def read(path: Path, frame: int) -> Picture:
    import tifffile

    logging.getLogger("tifffile").setLevel(logging.CRITICAL)
    with tifffile.TiffFile(path) as file:
        every: list[Any] = list(file.pages)
        pages = [page for page in every if not (page.is_reduced or page.is_mask)] or every
        if not pages:
            raise InputError("the file is damaged or cut off: it has no page")
        places = [(page, layer) for page in pages for layer in range(min(_layers(page), 2**16))]
        check_frame(frame, len(places))
        page, layer = places[frame]
        check_frame_size(page.imagelength, page.imagewidth, page.samplesperpixel)
        check_unpacked(page.nbytes)
        ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))
        if max(ends, default=0) > file.filehandle.size:
            raise InputError("the file is cut off")
        # Stored as (planes, depth, height, width, interleaved samples).
        stored = np.moveaxis(page.asarray(squeeze=False), 0, -1)
        stored = stored.reshape(*stored.shape[:3], -1)
        depth, sample = divmod(layer, _layers(page) // page.imagedepth)
        stored = stored[depth, :, :, sample : sample + 1] if _is_stack(page) else stored[depth]
        stored = upright(stored, int(page.tags.valueof("Orientation", 1)))
        return replace(_interpret(stored, page), frames=len(places))


def _is_stack(page: Any) -> bool:
    """Whether the samples of a grey page are channels of their own, and not grey with alpha."""
    has_alpha = page.samplesperpixel == 2 and page.extrasamples[:1] in (
        (_ASSOCIATED_ALPHA,),
        (_ALPHA,),
    )
    return page.photometric in (_WHITE_IS_ZERO, _BLACK_IS_ZERO) and not has_alpha


def _layers(page: Any) -> int:
    return int(page.imagedepth * (page.samplesperpixel if _is_stack(page) else 1))


def _interpret(stored: Array, page: Any) -> Picture:
    meaning, bits = page.photometric, int(np.max(page.bitspersample))
    if meaning == _YCBCR and page.compression not in _JPEG:
        luma, blue, red = np.moveaxis(
            stored[:, :, :3] - np.array([0, 1, 1]) * 2.0 ** (bits - 1), 2, 0
        )
        rgb = luma + 1.402 * red, luma - 0.344136 * blue - 0.714136 * red, luma + 1.772 * blue
        return from_levels(np.clip(np.dstack(rgb), 0, 2**bits - 1), bits)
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
