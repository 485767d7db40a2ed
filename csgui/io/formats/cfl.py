"""BART's format: complex64 in Fortran order in a .cfl file, and its dimensions in a .hdr file."""

import itertools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.io.atomic import PathLike, replacing
from csgui.io.formats.base import check_frame_size
from csgui.io.formats.contents import Contents, Entry
from csgui.io.formats.text import decode
from csgui.io.protection import note_input

_MARK = "# Dimensions"
_LONGEST_HEADER = 2**16
_DIMENSIONS = 16


def matches(path: Path, head: bytes) -> bool:
    return path.suffix.lower() == ".cfl" or _MARK in decode(head[:400])


def _sibling(path: Path, suffix: str) -> Path:
    return path.with_suffix(suffix.upper() if path.suffix.isupper() else suffix)


def files_of(path: Path) -> tuple[Path, Path]:
    """The values and the header, given either."""
    if path.suffix.lower() == ".cfl":
        return path, _sibling(path, ".hdr")
    return _sibling(path, ".cfl"), path


def read_header(path: Path) -> tuple[tuple[int, ...], str]:
    """The dimensions, padded to BART's sixteen, and the command that wrote the file."""
    _, header = files_of(path)
    if not header.is_file():
        raise InputError(f"its header {header.name} is missing")
    with header.open("rb") as file:
        raw = file.read(_LONGEST_HEADER)
    lines = [line.strip() for line in decode(raw).splitlines() if line.strip()]
    after = dict(itertools.pairwise(lines))
    words = after.get(_MARK, "").split()
    if not 0 < len(words) <= _DIMENSIONS or not all(
        w.isdecimal() and len(w) < 19 and int(w) for w in words
    ):
        raise InputError(f"the header needs 1 to {_DIMENSIONS} positive numbers after “{_MARK}”")
    return (*map(int, words), *[1] * (_DIMENSIONS - len(words))), after.get("# Command", "")


def open_values(path: Path, shape: tuple[int, ...]) -> Array:
    data, _ = files_of(path)
    expected, actual = 8 * math.prod(shape), data.stat().st_size
    if expected != actual:
        raise InputError(f"the header calls for {expected:,} bytes, but {data.name} has {actual:,}")
    return np.memmap(data, "<c8", "r", shape=shape, order="F")


@contextmanager
def open_cfl(path: Path) -> Iterator[Contents]:
    for file in files_of(path):
        note_input(file)
    shape, command = read_header(path)
    check_frame_size(*sorted(shape)[-2:])
    yield Contents("cfl", {"array": Entry.of(open_values(path, shape))}, path, command)


def write(path: PathLike, image: Array) -> None:
    shape = (*image.shape, *[1] * (_DIMENSIONS - image.ndim))
    with replacing(files_of(Path(path))[1]) as header, replacing(path) as data:
        header.write(f"{_MARK}\n{' '.join(map(str, shape))}\n".encode())
        data.write(image.astype("<c8").tobytes(order="F"))
