"""NumPy's .npy and .npz files."""

import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.io.formats.base import check_archive, check_frame_size, check_unpacked
from csgui.io.formats.contents import Contents, Entry, Index
from csgui.io.formats.foreign import refuse_zip


def is_npy(path: Path, head: bytes) -> bool:
    return head.startswith(b"\x93NUMPY")


def is_zip(path: Path, head: bytes) -> bool:
    return head.startswith((b"PK\x03", b"PK\x05"))


def read_npy_header(file: IO[bytes], size: int) -> tuple[tuple[int, ...], np.dtype[Any]]:
    """Shape and dtype, checked against the `size` in bytes that there really is."""
    npy = np.lib.format
    old = npy.read_magic(file) == (1, 0)
    shape, _, dtype = npy.read_array_header_1_0(file) if old else npy.read_array_header_2_0(file)
    if len(shape) > 1:
        check_frame_size(*sorted(shape)[-2:])
    if not dtype.hasobject and math.prod(shape) * dtype.itemsize > size:
        raise InputError("the file is cut off: it is smaller than the array it declares")
    return shape, dtype


def read_member(archive: zipfile.ZipFile, name: str) -> Array:
    check_unpacked(archive.getinfo(name).file_size)
    with archive.open(name) as file:
        read_npy_header(file, archive.getinfo(name).file_size)
        file.seek(0)
        array = np.lib.format.read_array(file, allow_pickle=False)
        file.read(1)  # reaching the end is what verifies the checksum
        return array


def open_zip(path: Path) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(path)
    try:
        check_archive(sum(member.file_size for member in archive.infolist()))
    except InputError:
        archive.close()
        raise
    return archive


@contextmanager
def open_npy(path: Path) -> Iterator[Contents]:
    with path.open("rb") as file:
        shape, dtype = read_npy_header(file, path.stat().st_size)
    if dtype.hasobject:
        raise InputError("it holds pickled Python objects, which csgui never loads")
    values = np.load(path, "r") if math.prod(shape) else np.zeros(shape)
    yield Contents("numpy", {"array": Entry.of(values)}, path)


@contextmanager
def open_npz(path: Path) -> Iterator[Contents]:
    with open_zip(path) as archive:
        whole = lru_cache(2)(partial(read_member, archive))  # the two parts of a complex array

        def fetch(name: str, index: Index) -> Any:
            return whole(name)[index]

        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if not members:
            refuse_zip(archive)
        entries = {}
        for member in members:
            with archive.open(member) as file:
                shape, dtype = read_npy_header(file, member.file_size)
            if not dtype.hasobject:
                name = member.filename.removesuffix(".npy").replace("/", ".")
                entries[name] = Entry.stored(shape, dtype, partial(fetch, member.filename))
        yield Contents("numpy", entries, path)
