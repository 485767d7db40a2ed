"""Array shapes whose axes have names."""

import math
from collections.abc import Sequence
from typing import Self

ROWS, COLUMNS, COLOUR, SETS, COILS = "rows", "columns", "colour", "sets", "coils"


class Shape(tuple[int, ...]):
    """A tuple of lengths with a name for each axis. It equals the plain tuple.

    Every axis besides `rows` and `columns` counts channels: `colour`, the `sets` of coil maps, or
    `coils` that are solved apart.

    >>> shape = Shape.of((4, 6), sets=2)
    >>> shape, shape.plane, shape.length("sets"), shape.length("colour")
    ((4, 6, 2), (4, 6), 2, 1)
    """

    axes: tuple[str, ...]

    def __new__(cls, lengths: Sequence[int], axes: Sequence[str]) -> Self:
        shape = super().__new__(cls, map(int, lengths))
        shape.axes = tuple(axes)
        return shape

    def __getnewargs__(self) -> tuple[tuple[int, ...], tuple[str, ...]]:
        return tuple(self), self.axes

    @classmethod
    def of(cls, shape: Sequence[int], **more: int) -> "Shape":
        """Name the axes of a signal (n,) or a picture (H, W) or (H, W, C), and append `more`."""
        if not 1 <= len(shape) <= 3 or min(shape) < 1:
            raise ValueError(
                f"expected the shape (n,), (H, W) or (H, W, channels), not {tuple(shape)}"
            )
        usual = (COLUMNS,) if len(shape) == 1 else (ROWS, COLUMNS, COLOUR)[: len(shape)]
        return cls((*shape, *more.values()), (*getattr(shape, "axes", usual), *more))

    def length(self, axis: str) -> int:
        """The length of an axis, or 1 if there is no such axis."""
        return self[self.axes.index(axis)] if axis in self.axes else 1

    @property
    def plane(self) -> tuple[int, int]:
        return self.length(ROWS), self.length(COLUMNS)

    @property
    def channels(self) -> int:
        return math.prod(self) // math.prod(self.plane)

    @property
    def dimensions(self) -> tuple[int, int, int]:
        """(rows, columns, channels), the layout that operators and priors compute in."""
        return *self.plane, self.channels

    def with_plane(self, rows: int, columns: int) -> "Shape":
        lengths = dict(zip(self.axes, self, strict=True)) | {ROWS: rows, COLUMNS: columns}
        return Shape([lengths[axis] for axis in self.axes], self.axes)
