"""What a file holds, as named arrays whose shapes and types are known before they are loaded."""

import math
import re
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from csgui.arrays import Array
from csgui.data.limits import available_memory
from csgui.data.picture import Picture
from csgui.errors import InputError, as_input_error
from csgui.io.formats.base import MAX_PIXELS, check_frame_size, check_unpacked, check_values
from csgui.io.protection import note_input

T = TypeVar("T")
Index = tuple[int | slice, ...]
MOST_ARRAYS = 10_000  # that are listed of one file
PART_NAMES = (("real", "imag"), ("real", "imaginary"), ("re", "im"), ("r", "i"))
_SLAB = 2**16  # values in memory at a time, while going through a whole array


@dataclass(frozen=True)
class Entry:
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    fetch: Callable[[Index], Any]
    attributes: Mapping[str, Any] = field(default_factory=dict)  # those of an HDF5 dataset
    is_column_major: bool = False
    picture: Callable[[int], Picture] | None = None  # a frame of a picture format, as it is seen
    frames: int = 1  # of those

    @classmethod
    def of(cls, values: ArrayLike) -> "Entry":
        with as_input_error():
            array = np.asanyarray(values)
        if isinstance(array, np.memmap) and isinstance(array.filename, str | Path):
            note_input(array.filename)
        is_column_major = array.flags.f_contiguous and not array.flags.c_contiguous
        return cls.stored(array.shape, array.dtype, array.__getitem__, is_column_major)

    @classmethod
    def stored(
        cls,
        shape: tuple[int, ...],
        dtype: np.dtype[Any],
        fetch: Callable[[Index], Any],
        is_column_major: bool = False,
    ) -> "Entry":
        """An entry in which records of a real and an imaginary part are complex numbers."""
        names = dtype.names or ()
        if tuple(name.lower() for name in names) not in PART_NAMES:
            return cls(shape, dtype, fetch, is_column_major=is_column_major)
        joined = np.result_type(dtype[0], np.complex64)

        def fetch_joined(index: Index) -> Any:
            records = fetch(index)
            return np.asarray(records[names[0]] + 1j * records[names[1]], joined)

        return cls(shape, joined, fetch_joined, is_column_major=is_column_major)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def long_axes(self) -> list[int]:
        return [axis for axis, length in enumerate(self.shape) if length > 1]

    @property
    def is_number(self) -> bool:
        return self.dtype.kind in "biufc"

    @property
    def is_complex(self) -> bool:
        return self.dtype.kind == "c"

    @property
    def is_text(self) -> bool:
        return self.dtype.kind in "SU"

    @property
    def type(self) -> str:
        return self.dtype.name if self.is_number else "text" if self.is_text else "records"

    def load(self, index: Index = ()) -> Array:
        """The array, or a part of it."""
        parts = (*index, *[slice(None)] * (len(self.shape) - len(index)))
        pairs = zip(self.shape, parts, strict=True)
        lengths = [len(range(n)[part]) for n, part in pairs if isinstance(part, slice)]
        if math.prod(lengths) > MAX_PIXELS and len(lengths) > 1:
            check_frame_size(*sorted(lengths)[-2:])
        check_unpacked(math.prod(lengths) * self.dtype.itemsize)
        check_values(math.prod(lengths), f"{math.prod(lengths):,} values")
        return np.array(self.fetch(parts))

    def part(self, axes: Sequence[int], at: Mapping[int, int | slice] | None = None) -> Array:
        """Only `axes`, in this order. `at` places or cuts axes; the others stand at 0."""
        index = {axis: slice(None) if axis in axes else 0 for axis in range(len(self.shape))}
        values = self.load(tuple({**index, **(at or {})}.values()))
        return values.transpose([sorted(axes).index(axis) for axis in axes])

    def slabs(
        self, axes: Sequence[int], at: Mapping[int, int] | None = None
    ) -> Iterator[tuple[tuple[slice, ...], Array]]:
        """`part`, piece by piece in the order of storage, each with its place in the whole."""
        steps, room = {}, _SLAB
        for axis in sorted(axes, reverse=not self.is_column_major):
            steps[axis], room = max(room, 1), room // self.shape[axis]
        slowest_first = list(steps)[::-1]
        for corner in np.ndindex(*(-(-self.shape[axis] // steps[axis]) for axis in slowest_first)):
            cuts = {
                axis: slice(n * steps[axis], (n + 1) * steps[axis])
                for axis, n in zip(slowest_first, corner, strict=True)
            }
            yield tuple(cuts[axis] for axis in axes), self.part(axes, {**(at or {}), **cuts})

    def text(self) -> str:
        parts = self.load().reshape(-1).tolist()
        return "".join(
            p.decode(errors="replace") if isinstance(p, bytes) else str(p) for p in parts
        )


@dataclass(frozen=True)
class Contents:
    format: str  # "numpy", "matlab", "hdf5", "cfl", "text" or "picture"
    entries: dict[str, Entry]  # by dotted path
    path: Path | None = None
    command: str = ""  # the BART command that wrote it
    file: Any = None  # the open h5py.File
    notes: tuple[str, ...] = ()  # what the reader had to assume
    is_swept: bool = False  # whether all its frames will be read
    _derived: dict[Hashable, tuple[Hashable, Any]] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, values: ArrayLike) -> "Contents":
        return cls("numpy", {"array": Entry.of(values)})

    @property
    def is_column_major(self) -> bool:
        """Whether its writers put rows and columns first, and flatten column by column."""
        return self.format in ("matlab", "cfl")

    def once(self, name: Hashable, make: Callable[[], T], key: Hashable = None) -> T:
        """What frames share. The value under `name` is kept until another key asks for it."""
        if name not in self._derived or self._derived[name][0] != key:
            self._derived.pop(name, None)  # so that memory never holds both
            self._derived[name] = key, make()
        return cast(T, self._derived[name][1])

    def has_room(self, size: int) -> bool:
        """Whether so many bytes should be kept, to spare later frames a pass over the file."""
        return self.is_swept and self.once(("room", size), lambda: 4 * size < available_memory())

    def numbers(self) -> list[str]:
        return [name for name, entry in self.entries.items() if entry.is_number]

    def grids(self) -> list[str]:
        """The names of the numeric arrays with two or more real dimensions, or else of any."""
        wide = [name for name in self.numbers() if len(self.entries[name].long_axes) > 1]
        return wide or self.numbers()

    def find(self, path: str, candidates: Sequence[str] = ()) -> list[str]:
        """The array at a dotted path, or the candidates inside the struct or group there."""
        if path in self.entries:
            return [path]
        wanted = _plain(path)
        exact = [name for name in self.entries if _plain(name) == wanted]
        inside = [name for name in candidates if _plain(name).startswith(f"{wanted}.")]
        if not (exact or inside):
            some = ", ".join(list(self.entries)[:40]) or "none"
            raise InputError(f"it has no array {path!r}; it has {some}")
        return exact or inside

    def beside(self, main: str, usual: Collection[str]) -> str | None:
        """The array with a usual name in the group of `main`, or in the nearest one around it."""
        named = [name for name in self.numbers() if last_word(name) in usual and name != main]
        around = [name for name in named if main.startswith(name[: name.rfind(".") + 1])]
        return max(around, key=lambda name: name.count("."), default=None)

    def only(self, path: str | None, usual: Collection[str], file: str) -> str:
        """The one array that a side file is opened for."""
        named = [name for name in self.numbers() if last_word(name) in usual]
        long = [name for name in self.grids() if self.entries[name].size > 1]
        likely = self.find(path, self.grids()) if path else named or long or self.numbers()
        if not likely:
            raise InputError("it holds no array of numbers")
        if len(likely) > 1:
            example = f"{file.removesuffix(f':{path}')}:{likely[0]}"
            raise InputError(
                f"it holds several arrays ({', '.join(likely[:20])}); name one, as in {example}"
            )
        return likely[0]


def last_word(name: str) -> str:
    """The last step of a dotted path, in lower case."""
    return name.rpartition(".")[2].lower()


def _plain(path: str) -> str:
    """One spelling for a/b and a.b, and for MATLAB's c{1} and s(1) and Python's c[0] and c.0."""
    path = re.sub(r"[{(](\d+)[})]", lambda found: f".{int(found[1]) - 1}", path)
    return re.sub(r"\[(\d+)\]", r".\1", path).replace("/", ".").strip(".")
