"""The network at work on one image."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.compiled import Array
from solvers.priors.learned import network
from solvers.priors.learned.planes import Planes, context

_EMPTY = 1e-4  # a plane that varies by less than this share of the widest one holds only rounding


class _View(NamedTuple):
    """One of the ways to turn, mirror and negate a plane. The network errs differently in each."""

    mirrored: tuple[int, ...]
    is_transposed: bool
    sign: int

    def of(self, planes: Array) -> Array:
        planes = np.flip(planes, self.mirrored)
        return planes.swapaxes(-1, -2) if self.is_transposed else planes

    def undone(self, plane: Array) -> Array:
        return np.flip(plane.T if self.is_transposed else plane, self.mirrored)


_VIEWS = (
    _View((), False, 1),
    _View((-2, -1), True, -1),
    _View((-1,), True, 1),
    _View((-2,), False, -1),
)


class Passes:
    """Keeps what the network remembers between passes.

    The network sees planes of mean 0 and range 1, so the image's scale and offset play no part.
    """

    def __init__(
        self,
        x: Array,
        dimensions: tuple[int, int, int],
        measured: Callable[[Array], Array],
        noise: float,
        view: int = 0,
    ) -> None:
        self._view = _VIEWS[view]
        self._planes = basis = Planes(x, dimensions, self._view.sign)
        planes = basis.split(x)
        ranges = np.ptp(planes, axis=(1, 2))
        self._means, self._unit = planes.mean(axis=(1, 2), keepdims=True), ranges.max() or 1.0
        self._busy = np.flatnonzero(ranges > _EMPTY * self._unit)
        self._size = dimensions[:2]
        self._padding = [(0, -side % network.GRAIN) for side in self._size]
        maps = context(
            (planes - self._means) / self._unit,
            lambda some: basis.split(measured(basis.join(some))),
            noise / float(self._unit) / math.sqrt(1 + np.iscomplexobj(x)),
        )
        self._context = self._padded(maps)
        height, width = self._context.shape[2:]
        blank = np.zeros((network.MEMORY, height // 2, width // 2), np.float32)
        self._memories = dict.fromkeys(self._busy, blank)

    def _padded(self, planes: Array) -> Array:
        planes = planes.astype(np.float32, copy=False)
        padding = [(0, 0)] * (planes.ndim - 2) + self._padding
        return self._view.of(np.pad(planes, padding, "symmetric"))

    def __call__(self, x: Array, correction: Array) -> None:
        planes = self._padded((self._planes.split(x) - self._means) / self._unit)
        changes = self._planes.split(correction) / self._unit
        corrections = self._padded(changes)
        for index in self._busy:
            better, self._memories[index] = network.run(
                planes[index], corrections[index], self._context[index], self._memories[index]
            )
            change = self._view.undone(better - planes[index])
            changes[index] = change[: self._size[0], : self._size[1]]
        x += self._planes.join(changes * self._unit)
