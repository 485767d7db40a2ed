"""PBM, PGM, PPM, PAM and PFM. Pillow would cut deep colour to 8 bits, and lacks the last two."""

import re
from pathlib import Path

import numpy as np

from csgui.arrays import Array
from csgui.data.picture import Picture
from csgui.errors import InputError
from csgui.io.formats.base import check_frame_size, check_unpacked, from_levels

_COMMENT = rb"#[^\r\n]*"
_WORD = rb"(?:\s|" + _COMMENT + rb")++([-+.\deE]+)"
_CHANNELS = {b"P3": 3, b"P6": 3, b"PF": 3}
_BITMAPS, _PLAIN, _FLOAT = (b"P1", b"P4"), (b"P1", b"P2", b"P3"), (b"Pf", b"PF")


def matches(path: Path, head: bytes) -> bool:
    return bool(re.match(rb"P[1-6fF]\s*(#|\s\d+\s)|P7\s+(#|[A-Z])", head))


def read(path: Path) -> Picture:
    check_unpacked(path.stat().st_size)
    data = path.read_bytes()
    magic = data[:2]
    (height, width, channels), top, start = _header(data, magic)
    check_frame_size(height, width, channels)
    body, count = memoryview(data)[start:], height * width * channels
    if magic in _FLOAT:  # the sign of the scale gives the byte order; rows run upwards
        values = _first(count, body, "<f4" if top < 0 else ">f4")
        return Picture.from_array(values.reshape(height, width, channels)[::-1])
    if not (1 <= top < 2**16 and 1 <= channels <= 4):
        raise InputError("the file is damaged: its header makes no sense")
    if magic == b"P4":
        rows = _first(height * -(-width // 8), body, "u1").reshape(height, -1)
        values = np.unpackbits(rows, axis=1, count=width)
    elif magic == b"P1":
        digits = re.sub(_COMMENT + rb"|\s", b"", body)
        values = _first(count, memoryview(digits), "u1") - ord("0")
    elif magic in _PLAIN:
        numbers = np.fromstring(re.sub(_COMMENT, b"", body), np.uint16, sep=" ")
        values = _first(count, numbers.data.cast("B"), "u2")
    else:
        values = _first(count, body, "u1" if top < 256 else ">u2")
    values = values.reshape(height, width, channels)
    return from_levels(1 - values if magic in _BITMAPS else values, np.log2(top + 1))


def _header(data: bytes, magic: bytes) -> tuple[tuple[int, int, int], float, int]:
    """The shape, the greatest level, and where the pixels start."""
    if magic == b"P7":
        start = data.index(b"ENDHDR\n") + 7
        named = dict(re.findall(rb"(?m)^([A-Z]+)\s+(\d+)", data[:start]))
        needed = b"HEIGHT WIDTH DEPTH MAXVAL".split()
        if lacking := [name for name in needed if name not in named]:
            raise InputError(
                f"the file is damaged: its header has no {lacking[0].decode().lower()}"
            )
        rows, columns, depth, top = (int(named[name]) for name in needed)
        return (rows, columns, depth), top, start
    found = re.match(rb".." + _WORD * (2 if magic in _BITMAPS else 3) + rb"\s", data)
    if not found:
        raise InputError("the file is damaged or cut off: its header is incomplete")
    width, height, *rest = found.groups()
    shape = int(height), int(width), _CHANNELS.get(magic, 1)
    # One blank ends the header, unless its lines end in two, as on Windows.
    has_two = b"\r\n" in found[0] and data.startswith(b"\r\n", found.end() - 1)
    return shape, float(rest[0]) if rest else 1, found.end() + has_two


def _first(count: int, body: memoryview, dtype: str) -> Array:
    if len(body) < count * np.dtype(dtype).itemsize:
        raise InputError("the file is cut off")
    return np.frombuffer(body, dtype, count)
