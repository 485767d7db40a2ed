"""The Walsh-Hadamard transform of single-pixel cameras, in sequency order, at any size."""

import math
from functools import lru_cache

import ducc0
import numpy as np
from numpy.typing import ArrayLike

from solvers.compiled import Array, kernel, scalar_for
from solvers.kernels import gather, scatter
from solvers.operators.sensing import Sensing


@lru_cache(maxsize=8)
def _butterflies(length: int) -> tuple[Array, Array, Array]:
    """The pairs to mix, their two weights, and where each sequency ends up.

    The transform of a stretch mixes those of its two halves. Unequal halves get unequal weights,
    which keeps it orthonormal and its first row constant. At a power of two it is Walsh's.
    """
    pairs: list[tuple[int, int]] = []
    weights: list[tuple[float, float]] = []

    def split(start: int, size: int) -> list[int]:
        if size == 1:
            return [start]
        left, right = split(start, size - size // 2), split(start + size - size // 2, size // 2)
        order: list[int] = []
        for sequency, (first, second) in enumerate(zip(left, right, strict=False)):
            pairs.append((first, second))
            weights.append((math.sqrt(len(left) / size), math.sqrt(len(right) / size)))
            order += (second, first) if sequency % 2 else (first, second)
        return order + left[len(right) :]

    order = split(0, length)
    return np.array(pairs, int).reshape(-1, 2), np.array(weights).reshape(-1, 2), np.array(order)


@kernel
def _mix_rows(rows: Array, pairs: Array, weights: Array, inverse: bool) -> None:
    for count in range(len(pairs)):
        k = len(pairs) - 1 - count if inverse else count  # each mix is its own inverse
        first, second = rows[pairs[k, 0]], rows[pairs[k, 1]]
        c, s = scalar_for(rows, weights[k, 0]), scalar_for(rows, weights[k, 1])
        for j in range(first.size):
            u, v = first[j], second[j]
            first[j], second[j] = c * u + s * v, s * u - c * v


def _transform(flat: Array, length: int, plan: tuple[Array, Array, Array], inverse: bool) -> None:
    _mix_rows(flat.view(flat.real.dtype).reshape(length, -1), plan[0], plan[1], inverse)


def _transpose(out: Array, source: Array, rows: int) -> None:
    ducc0.misc.transpose(source.reshape(rows, -1).T, out.reshape(-1, rows))


class PartialHadamard(Sensing):
    """Walsh functions, ordered by their number of sign changes from the top left.

    Where a side is no power of two, the patterns are an orthonormal generalisation of Walsh's
    whose entries are not all of one size.

    Parameters
    ----------
    mask : array of bool
        (n,), (H, W) or (H, W, channels): what is measured, in the order of `np.flatnonzero`.

    Examples
    --------
    >>> import numpy as np
    >>> from solvers.operators import PartialHadamard
    >>> A = PartialHadamard(np.eye(4, dtype=bool))
    >>> abs(A @ np.ones(16)).round(6)
    array([4., 0., 0., 0.])
    """

    def __init__(self, mask: ArrayLike) -> None:
        super().__init__(mask)
        height, width, planes = self._dimensions
        self._down, self._across = _butterflies(height), _butterflies(width)
        rows, columns, channels = np.nonzero(self.mask.reshape(self._dimensions))
        places = self._across[2][columns], channels, self._down[2][rows]
        self._indices = np.ravel_multi_index(places, (width, planes, height))

    def _forward(self, x: Array, out: Array) -> None:
        height, width, _ = self._dimensions
        upright, turned = (self._scratch(name, x.size, x.dtype) for name in ("upright", "turned"))
        upright[:] = x
        _transform(upright, height, self._down, inverse=False)
        _transpose(turned, upright, height)
        _transform(turned, width, self._across, inverse=False)
        gather(out, turned, self._indices)

    def _backward(self, y: Array, out: Array) -> None:
        height, width, _ = self._dimensions
        turned = scatter(self._scratch("turned", out.size, y.dtype), y, self._indices)
        _transform(turned, width, self._across, inverse=True)
        _transpose(out, turned, out.size // height)
        _transform(out, height, self._down, inverse=True)
