"""HDF5, and MATLAB's version 7.3, which is HDF5 with its axes reversed."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from csgui.io.formats.base import check_unpacked, read_head
from csgui.io.formats.contents import MOST_ARRAYS, Contents, Entry, Index

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_CHUNK_CACHE = 2**27  # so that going through an array in slabs unpacks no chunk twice
_READ_AHEAD = 2**28  # bytes
_DEEPEST = 16  # cells within cells


def matches(path: Path, head: bytes) -> bool:
    """The signature is at the start, or after a user block of 512 bytes times a power of two."""
    with path.open("rb") as file:
        for place in (0, *(2**n for n in range(9, path.stat().st_size.bit_length()))):
            file.seek(place)
            if file.read(8) == _SIGNATURE:
                return True
    return False


@contextmanager
def open_hdf5(path: Path) -> Iterator[Contents]:
    import h5py

    is_matlab = read_head(path).startswith(b"MATLAB ")
    with h5py.File(path, "r", rdcc_nbytes=_CHUNK_CACHE) as file:
        listing = _Listing(file, is_matlab)
        listing.add_group("", file)
        yield Contents("matlab" if is_matlab else "hdf5", listing.entries, path, file=file)


class _Listing:
    def __init__(self, file: Any, is_matlab: bool) -> None:
        self._file, self._is_matlab = file, is_matlab
        self._seen: set[Any] = set()
        self.entries: dict[str, Entry] = {}

    def add_group(self, prefix: str, group: Any, depth: int = 0) -> None:
        import h5py

        for name in group:
            # Other links are second names, or lead to other files.
            is_own = isinstance(group.get(name, getlink=True), h5py.HardLink)
            if is_own and not name.startswith("#"):
                self._add(prefix + name, group[name], depth)

    def _add(self, name: str, item: Any, depth: int) -> None:
        import h5py

        is_unreadable = {"MATLAB_object_decode", "MATLAB_empty"} & set(item.attrs)
        if item.id in self._seen or is_unreadable or len(self._seen) > MOST_ARRAYS:
            return
        self._seen.add(item.id)
        if isinstance(item, h5py.Group) and "MATLAB_sparse" in item.attrs:
            self.entries[name] = _sparse(item)
        elif isinstance(item, h5py.Group):
            self.add_group(f"{name}.", item, depth)
        # External and virtual datasets would read other files.
        elif not isinstance(item, h5py.Dataset) or item.external or item.is_virtual:
            return
        elif self._is_matlab and h5py.check_ref_dtype(item.dtype):
            self._add_cells(name, item, depth)
        elif item.size:
            self.entries[name] = _dataset(item, self._is_matlab)

    def _add_cells(self, name: str, references: Any, depth: int) -> None:
        if references.size > MOST_ARRAYS or depth > _DEEPEST:
            return
        struct, _, field = name.rpartition(".")
        is_field = struct and "MATLAB_class" not in references.attrs  # of an array of structs
        for number, reference in enumerate(np.ravel(references), 1):
            own = f"{struct}({number}).{field}" if is_field else f"{name}{{{number}}}"
            if reference:
                self._add(own, self._file[reference], depth + 1)


def _reading_ahead(item: Any) -> Callable[[Index], Any]:
    """If a frame's packed chunks overflow the cache, the next frames in them are kept as well.

    A CT scan that is packed view by view would otherwise be unpacked whole for each slice.
    """
    block = lru_cache(1)(lambda bounds: item[tuple(slice(*each) for each in bounds)])

    def read(index: Index) -> Any:
        if not item.compression or not item.chunks:
            return item[index]
        ranges = [range(length)[part] for length, part in zip(item.shape, index, strict=True)]
        size = item.dtype.itemsize * math.prod(len(r) for r in ranges if isinstance(r, range))
        stacked = [axis for axis, place in enumerate(ranges) if isinstance(place, int)]
        axis = max(stacked, key=item.chunks.__getitem__, default=None)
        if axis is None or size * item.chunks[axis] <= _CHUNK_CACHE:
            return item[index]
        count = min(item.chunks[axis], max(_READ_AHEAD // size, 1))
        bounds = [(r, r + 1) if isinstance(r, int) else (r.start, r.stop, r.step) for r in ranges]
        first = (place := bounds[axis][0]) // count * count
        bounds[axis] = first, first + count
        within = [0 if each in stacked else slice(None) for each in range(len(index))]
        within[axis] = place - first
        return block(tuple(bounds))[tuple(within)]

    return read


def _dataset(item: Any, is_matlab: bool) -> Entry:
    import h5py

    is_characters = is_matlab and item.attrs.get("MATLAB_class") in (b"char", "char")
    read = _reading_ahead(item)

    def fetch(index: Index) -> Any:
        check_unpacked(math.prod(item.chunks or ()) * item.dtype.itemsize)
        values = np.asarray(read(index[::-1]).T if is_matlab else read(index))
        return values.astype(np.uint32, order="C").view("U1") if is_characters else values

    is_text = is_characters or h5py.check_string_dtype(item.dtype)
    dtype = np.dtype(f"S{item.dtype.itemsize}") if is_text else item.dtype
    entry = Entry.stored(item.shape[::-1] if is_matlab else item.shape, dtype, fetch, is_matlab)
    return replace(entry, attributes=item.attrs)


def _sparse(group: Any) -> Entry:
    """MATLAB's compressed columns."""
    shape = int(group.attrs["MATLAB_sparse"]), len(group["jc"]) - 1
    part = partial(_dataset, is_matlab=False)
    dtype = part(group["data"]).dtype if "data" in group else np.dtype(float)

    @cache
    def dense() -> Any:
        from scipy.sparse import csc_array

        check_unpacked(math.prod(shape) * dtype.itemsize)
        if "data" not in group:
            return np.zeros(shape)
        values, rows, starts = (part(group[name]).load() for name in ("data", "ir", "jc"))
        matrix = csc_array((values, rows.astype(int), starts.astype(int)), shape)
        matrix.check_format()
        return matrix.toarray()

    return Entry(shape, dtype, lambda index: dense()[index], is_column_major=True)
