"""MATLAB's files up to version 7, with their structs and cells. SciPy loads the values.

SciPy's own listing fails on MATLAB objects and omits types, so the headers are read here, as
"MAT-File Format" by MathWorks lays them out.
"""

import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, lru_cache, partial
from itertools import islice
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from csgui.errors import InputError
from csgui.io.formats.base import check_unpacked, read_head
from csgui.io.formats.contents import MOST_ARRAYS, Contents, Entry, Index

_HEADER = 128
_COMPRESSED = 15
_NESTED, _CHARACTERS = (1, 2, 3), 4  # cells, structs and objects of the old kind; text
_TYPES = dict(enumerate(("f8", "f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"), 5))
_COMPLEX, _LOGICAL = 0x800, 0x200
_LONGEST_VARIABLE_HEADER = 4096


class _Variable(NamedTuple):
    name: str
    flags: int
    shape: tuple[int, ...]
    size: int  # in bytes, unpacked


def matches(path: Path, head: bytes) -> bool:
    is_version_5 = head.startswith(b"MATLAB ") or head[124:128] in (b"\0\x01IM", b"\x01\0MI")
    return is_version_5 or _is_version_4(head)


def _is_version_4(head: bytes) -> bool:
    """It has no signature, and starts with a type, a shape, a flag for complex, and a name."""
    for order, machine in (("<", 0), (">", 1)) if len(head) > 20 else ():
        kind, rows, columns, is_complex, length = struct.unpack_from(f"{order}5i", head)
        is_known = kind // 100 == 10 * machine and kind % 100 // 10 < 6 and kind % 10 < 3
        name = head[20 : 20 + length] if 1 < length < 100 else b""
        is_named = name[-1:] == b"\0" and name[:-1].decode("latin-1").isidentifier()
        if is_known and is_named and min(rows, columns) >= 0 and is_complex in (0, 1):
            return True
    return False


@contextmanager
def open_matlab(path: Path) -> Iterator[Contents]:
    listed: Iterator[tuple[str, Entry]]
    if _is_version_4(read_head(path)):  # it is never compressed, so its size bounds it
        check_unpacked(path.stat().st_size)
        listed = ((name, _entry(values)) for name, values in _load(path).items())
    else:
        listed = _entries(path)
    yield Contents("matlab", dict(islice(listed, MOST_ARRAYS)), path)


def _load(path: Path, name: str | None = None, *, as_declared: bool = False) -> dict[str, Any]:
    import scipy.io

    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        loaded = scipy.io.loadmat(file, variable_names=name and [name], mat_dtype=as_declared)
    return {name: values for name, values in loaded.items() if not name.startswith("__")}


def _entries(path: Path) -> Iterator[tuple[str, Entry]]:
    @lru_cache(2)  # the two parts of a complex array
    def whole(variable: _Variable, dtype: np.dtype[Any]) -> Any:
        check_unpacked(max(variable.size, math.prod(variable.shape) * dtype.itemsize))
        values = _load(path, variable.name)[variable.name]
        values = values.toarray() if hasattr(values, "toarray") else values
        return values.astype(dtype, copy=False) if dtype.kind != "U" else values

    def fetch(variable: _Variable, dtype: np.dtype[Any], index: Index) -> Any:
        return whole(variable, dtype)[index]

    nested = 0
    with path.open("rb") as file:
        variables = list(islice(_variables(file, path.stat().st_size), MOST_ARRAYS))
    for variable in variables:
        kind, shape = variable.flags & 0xFF, variable.shape
        if kind in _NESTED:
            nested += max(variable.size, 8 * math.prod(shape))
            check_unpacked(nested)
            yield from _nested_entries(path, variable.name)
        elif kind == _CHARACTERS or kind in _TYPES:
            dtype = np.dtype(bool if variable.flags & _LOGICAL else _TYPES.get(kind, "U1"))
            dtype = np.result_type(dtype, np.complex64) if variable.flags & _COMPLEX else dtype
            shape = shape[:-1] if kind == _CHARACTERS else shape  # SciPy joins each row
            yield variable.name, Entry(shape, dtype, partial(fetch, variable, dtype), {}, True)


def _nested_entries(path: Path, variable: str) -> Iterator[tuple[str, Entry]]:
    """MATLAB packs whole doubles as small integers, which only a second load undoes."""

    @cache
    def as_declared() -> dict[str, Any]:
        return dict(_leaves(variable, _load(path, variable, as_declared=True)[variable]))

    for name, values in _leaves(variable, _load(path, variable)[variable]):
        yield name, _entry(as_declared()[name] if values.dtype.kind in "iu" else values)


def _leaves(name: str, values: Any) -> Iterator[tuple[str, Any]]:
    """The arrays inside a struct or a cell, by their paths."""
    from scipy.io.matlab import MatlabFunction, MatlabOpaque

    if isinstance(values, MatlabFunction | MatlabOpaque) or not hasattr(values, "dtype"):
        return
    if values.dtype.names:
        for number, record in enumerate(values.ravel("F"), 1):
            own = name if values.size == 1 else f"{name}({number})"
            for field in values.dtype.names:
                yield from _leaves(f"{own}.{field}", record[field])
    elif values.dtype.hasobject:
        for number, cell in enumerate(values.ravel("F"), 1):
            yield from _leaves(f"{name}{{{number}}}", cell)
    elif math.prod(values.shape):
        yield name, values


def _entry(values: Any) -> Entry:
    if not hasattr(values, "toarray"):
        return replace(Entry.of(values), is_column_major=True)

    @lru_cache(1)
    def dense() -> Any:
        check_unpacked(math.prod(values.shape) * values.dtype.itemsize)
        return values.toarray()

    return Entry(values.shape, values.dtype, lambda index: dense()[index], is_column_major=True)


def _variables(file: IO[bytes], end: int) -> Iterator[_Variable]:
    order = {b"IM": "<", b"MI": ">"}.get(file.read(_HEADER)[126:])
    if order is None:
        raise InputError("the file is damaged or cut off: its header is incomplete")
    while len(tag := file.read(8)) == 8:
        kind, size = struct.unpack(f"{order}2I", tag)
        following = file.tell() + size
        if following > end:
            raise InputError("the file is cut off")
        start = file.read(min(size, _LONGEST_VARIABLE_HEADER))
        if kind == _COMPRESSED:
            start = zlib.decompressobj().decompress(start, _LONGEST_VARIABLE_HEADER)
            size, start = struct.unpack_from(f"{order}I", start, 4)[0], start[8:]
        elements = _elements(start, order)
        flags = struct.unpack_from(f"{order}I", next(elements))[0] if size else 0
        if flags & 0xFF in (*_NESTED, _CHARACTERS, *_TYPES):
            shape = tuple(np.frombuffer(next(elements), f"{order}i4").tolist())
            if name := next(elements).decode("latin-1"):  # the objects' own data have no name
                yield _Variable(name, flags, shape, size)
        file.seek(following)


def _elements(data: bytes, order: str) -> Iterator[bytes]:
    place = 0
    while True:
        kind, size = struct.unpack_from(f"{order}2I", data, place)
        if kind >> 16:  # a small element lies within its tag
            yield data[place + 4 : place + 4 + (kind >> 16)]
            place += 8
        else:
            yield data[place + 8 : place + 8 + size]
            place += 8 + size + -size % 8
