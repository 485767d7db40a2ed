"""JPEG with more than 8 bits, which Pillow does not read."""

import struct
from collections.abc import Iterator
from pathlib import Path

from csgui.data.picture import Picture
from csgui.errors import InputError
from csgui.io.formats.base import check_frame_size, from_levels, upright
from csgui.io.formats.common import ORIENTATION

_FRAME_HEADERS = {*range(0xC0, 0xD0)} - {0xC4, 0xC8, 0xCC}
_EXIF, _SCAN = 0xE1, 0xDA


def _segments(path: Path) -> Iterator[tuple[int, bytes]]:
    """The markers before the pixels, each with its content."""
    with path.open("rb") as file:
        file.seek(2)
        while len(start := file.read(4)) == 4 and start[0] == 0xFF and start[1] != _SCAN:
            yield start[1], file.read(max(int.from_bytes(start[2:]) - 2, 0))


def _frame_header(path: Path) -> tuple[int, ...]:
    """Bits, height, width and channels."""
    found = (body for marker, body in _segments(path) if marker in _FRAME_HEADERS)
    return struct.unpack_from(">BHHB", next(found, b"").ljust(6, b"\0"))


def matches(path: Path, head: bytes) -> bool:
    return head.startswith(b"\xff\xd8\xff") and _frame_header(path)[0] > 8


def read(path: Path) -> Picture:
    import imagecodecs
    from PIL import Image

    bits, *shape = _frame_header(path)
    check_frame_size(*shape)
    data, exif = path.read_bytes(), Image.Exif()
    if b"\xff\xd9" not in data[data.rfind(b"\xff\xda") :]:  # the decoder would fill in grey
        raise InputError("the file is cut off")
    for marker, body in _segments(path):
        if marker == _EXIF and body.startswith(b"Exif"):
            exif.load(body)
    return from_levels(upright(imagecodecs.jpeg_decode(data), exif.get(ORIENTATION, 1)), bits)
