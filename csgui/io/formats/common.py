"""PNG, JPEG, BMP, WebP and GIF, through Pillow."""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from csgui.arrays import Array
from csgui.data.picture import Picture
from csgui.errors import InputError
from csgui.io.formats.base import (
    MAX_PIXELS,
    check_frame_size,
    from_levels,
    upright,
    without_redundant_colour,
)
from csgui.io.formats.stacks import Frames

ORIENTATION = 0x0112
_PNG_DEPTH = 24  # the place of the bit depth in a PNG file


def matches(path: Path, head: bytes) -> bool:
    starts = (b"\x89PNG\r\n\x1a\n", b"\xff\xd8\xff", b"GIF87a", b"GIF89a")
    is_bmp = head.startswith(b"BM") and head[15:18] == bytes(3)
    return head.startswith(starts) or is_bmp or (head[:4], head[8:12]) == (b"RIFF", b"WEBP")


@contextmanager
def within_limits() -> Iterator[None]:
    """For opening a file with Pillow, whose own limits are lower than ours."""
    from PIL import Image, PngImagePlugin

    # Editors write megabytes of XMP into one chunk.
    PngImagePlugin.MAX_TEXT_CHUNK = PngImagePlugin.MAX_TEXT_MEMORY
    Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS and max(Image.MAX_IMAGE_PIXELS, MAX_PIXELS)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:
        if not any(
            isinstance(each, Image.DecompressionBombError) for each in (error, error.__cause__)
        ):
            raise
        raise InputError(
            f"it declares more than the limit of {MAX_PIXELS // 10**6} megapixels"
        ) from None


@contextmanager
def open_frames(path: Path) -> Iterator[Frames]:
    from PIL import Image

    def opened() -> Any:
        with within_limits():
            return Image.open(path, formats=("PNG", "JPEG", "GIF", "BMP", "WEBP"))

    image = opened()

    def decode(frame: int) -> Picture:
        nonlocal image
        if frame < image.tell():  # Pillow does not rewind an animated PNG properly
            image.close()
            image = opened()
        image.seek(frame)
        check_frame_size(image.height, image.width, len(image.getbands()))
        stored, bits = _decode(image, path, frames)
        return from_levels(upright(stored, image.getexif().get(ORIENTATION, 1)), bits)

    try:
        check_frame_size(image.height, image.width, len(image.getbands()))
        # The further pictures of a phone's JPEG are previews and gain maps.
        frames = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)
        yield Frames(frames, decode)
    finally:
        image.close()


def _decode(image: Any, path: Path, frames: int) -> tuple[Array, int]:
    if image.format == "PNG" and frames == 1:
        # Pillow cuts 16-bit colour to 8 bits, and misses the transparent level of shallow greys.
        data = path.read_bytes()
        if data[_PNG_DEPTH] == 16 or (image.mode in ("1", "L") and "transparency" in image.info):
            import imagecodecs

            logging.getLogger("imagecodecs").setLevel(logging.ERROR)
            image.load()  # libpng's message for a cut-off file is not as clear
            stored = imagecodecs.png_decode(data)
            return stored, 8 * stored.itemsize
    if image.mode == "CMYK":
        return cmyk_to_rgb(np.asarray(image), image.info.get("icc_profile")), 8
    if image.mode.startswith("I"):
        return np.asarray(image), 16
    mode = "L" if image.mode in ("1", "L", "LA") else "RGB"
    stored = np.asarray(image.convert(mode + "A" * image.has_transparency_data))
    if mode == "RGB" and (image.mode == "P" or image.format in ("GIF", "WEBP")):
        stored = without_redundant_colour(stored)
    return stored, 8


def ycbcr_to_rgb(stored: Array, bits: int) -> Array:
    """Over the full range, as in JPEG."""
    luma, blue, red = np.moveaxis(
        stored[:, :, :3] - np.array([0, 1, 1], "f4") * 2 ** (bits - 1), 2, 0
    )
    rgb = luma + 1.402 * red, luma - 0.344136 * blue - 0.714136 * red, luma + 1.772 * blue
    return np.asarray(np.clip(np.dstack(rgb), 0, 2**bits - 1))


def cmyk_to_rgb(inks: Array, profile: bytes | None) -> Array:
    """The colours that inks print as, by the file's profile if it has a usable one."""
    top = np.iinfo(inks.dtype).max
    if profile and inks.dtype == np.uint8:
        from PIL import Image, ImageCms

        image = Image.frombytes("CMYK", (inks.shape[1], inks.shape[0]), inks.tobytes())
        screen = ImageCms.createProfile("sRGB")
        try:
            return np.asarray(
                ImageCms.profileToProfile(image, io.BytesIO(profile), screen, outputMode="RGB")
            )
        except ImageCms.PyCMSError:
            pass
    paper = 1 - inks / np.float32(top)
    return np.asarray(np.round(top * paper[:, :, :3] * paper[:, :, 3:]), inks.dtype)
