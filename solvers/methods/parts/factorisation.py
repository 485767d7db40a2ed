"""Least squares on a set of A's columns that gains and loses one at a time."""

import math
from typing import Any

import numpy as np

from solvers.compiled import Array, kernel
from solvers.declaration import Option, Stalled
from solvers.kernels import dot, max_norm, norm
from solvers.methods.parts.triangular import (
    back_substitute,
    delete_column,
    entries,
    forward_substitute,
)
from solvers.operators.adapters import Matrix
from solvers.problem import Problem

MAX_SUPPORT = Option(
    "max_support", int, None, "Most non-zeros to hold, per colour channel, if memory allows.", 1
)
# A photograph has m non-zeros, and k of them take k^3 operations: about a minute for these.
ON_PICTURES = {"max_support": 4096}

_QR_ROWS = 2048  # beyond so many, a pass over Q costs more than the products that replace it
_SHARE_OF_MEMORY = 0.25  # of what is free, since there may be three channels
_ALWAYS_FREE = 2**26
_INDEPENDENT = 1e-10  # the least share of a column that must be new
_INDEPENDENT_BY_GRAM = 1e-7  # the Gram matrix has half the digits
_DRIFT = 1e-9  # a correlation with the chosen columns, as a share of the largest, that is mended
_MOST_WATCHED = 4000  # no power of two, whose rows would evict each other from the cache
_APPENDS_PER_REMOVAL = 20  # with fewer, turning the table costs more than it saves


def least_squares(problem: Problem, max_support: int | None) -> "Factors":
    """Factors for the problem, with room for as many columns as are allowed and fit in memory.

    QR is the more accurate, and serves wherever Q is small or no larger than A itself.
    """
    rows, operator = problem.b.size, problem.A.operator
    is_dense = isinstance(operator, Matrix) and isinstance(operator.entries, np.ndarray)
    kind, width = (
        (UpdatedQR, rows) if is_dense or rows <= _QR_ROWS else (UpdatedGram, _MOST_WATCHED)
    )
    capacity = min(*problem.A.shape, max_support or rows)
    if capacity * (capacity / 2 + width) * problem.b.itemsize > _ALWAYS_FREE:
        import psutil

        numbers = _SHARE_OF_MEMORY * psutil.virtual_memory().available / problem.b.itemsize
        capacity = min(capacity, int(math.sqrt(2 * numbers + width**2) - width) + 1)
    while True:
        try:
            return kind(problem, capacity)
        except MemoryError:
            if not (capacity := capacity // 2):
                raise


@kernel
def _subtract(u: Array, share: complex, v: Array) -> None:
    for i in range(u.size):
        u[i] -= share * v[i]


class Factors:
    """R of the chosen columns' QR factorisation, Q.H b, and the part of b that they leave."""

    def __init__(self, problem: Problem, capacity: int) -> None:
        self._problem, self._capacity = problem, capacity
        # Memory is only taken as it gets used.
        self._r = np.zeros(entries(capacity), problem.b.dtype)
        self._projection = np.zeros(capacity, problem.b.dtype)
        self._labels = np.zeros(capacity, int)
        self.size = 0
        self.residual = problem.b.copy()
        self._correlation = problem.correlation.copy()

    @property
    def labels(self) -> Array:
        """Which columns are in, in order."""
        return self._labels[: self.size]

    @property
    def outgrown(self) -> Stalled | None:
        """How the run ends, if another column could help but has no room."""
        if self.size < self._capacity or self.size == min(self._problem.A.shape):
            return None
        return Stalled(
            f"its support has reached {self.size:,} non-zeros, which is all that memory or "
            "max_support allows"
        )

    def append(self, label: int) -> bool:
        """Add a column, unless it depends on the others or there is no room."""
        raise NotImplementedError

    def remove(self, position: int) -> None:
        raise NotImplementedError

    def refine(self) -> None:
        """Make the residual orthogonal to the columns again, relative to its own small size."""
        raise NotImplementedError

    def correlation(self) -> Array:
        """A.H @ residual, until the next change."""
        raise NotImplementedError

    def solve(self) -> Array:
        """The least-squares weights of the columns."""
        return back_substitute(self._r, self._projection[: self.size])

    def _extend(self, label: int, coordinates: Array, direction: Array, length: float) -> Any:
        """Add the column Q coordinates + length direction. Returns b's share of `direction`."""
        k = self.size
        column = self._r[entries(k) : entries(k + 1)]
        column[:k], column[k], self._labels[k] = coordinates, length, label
        # BLAS would wake its threads for one long dot product, and leave them spinning.
        share: Any = (np.vdot if np.iscomplexobj(direction) else dot)(direction, self.residual)
        self._projection[k] = share
        _subtract(self.residual, share, direction)
        self.size += 1
        return share

    def _delete(self, position: int, rows: Array) -> None:
        delete_column(self._r, self.size, position, rows, self._projection)
        self.size -= 1
        self._labels[position : self.size] = self._labels[position + 1 : self.size + 1]


@kernel
def _orthogonalise(q: Array, v: Array) -> Array:
    """Modified Gram-Schmidt, in place. It reads Q once, and wakes no BLAS threads."""
    coordinates = np.zeros(len(q), v.dtype)
    for j in range(len(q)):
        row, along = q[j], coordinates[j]
        for i in range(v.size):
            along += np.conj(row[i]) * v[i]
        for i in range(v.size):
            v[i] -= along * row[i]
        coordinates[j] = along
    return coordinates


class UpdatedQR(Factors):
    """Keeps Q as well, which takes m numbers for each column."""

    def __init__(self, problem: Problem, capacity: int) -> None:
        super().__init__(problem, capacity)
        self._q = np.zeros((capacity, problem.b.size), problem.b.dtype)

    def _split(self, v: Array) -> tuple[Array, Array]:
        """v's coordinates in Q, and the rest of v."""
        rest = v.copy()
        return _orthogonalise(self._q[: self.size], rest), rest

    def append(self, label: int) -> bool:
        column = self._problem.A.column(label, self.residual.dtype)
        coordinates, rest = self._split(column)
        if norm(rest) < 0.5 * norm(column):  # Gram-Schmidt has cancelled; twice is enough
            correction, rest = self._split(rest)
            coordinates += correction
        length = norm(rest)
        if self.size == self._capacity or length <= _INDEPENDENT * norm(column):
            return False
        self._q[self.size] = rest / length
        self._extend(label, coordinates, self._q[self.size], length)
        return True

    def remove(self, position: int) -> None:
        self._delete(position, self._q)
        self.residual += self._projection[self.size] * self._q[self.size]

    def refine(self) -> None:
        correction, self.residual = self._split(self.residual)
        self._projection[: self.size] += correction

    def correlation(self) -> Array:
        return self._problem.A.H.apply(self.residual, self._correlation)


class UpdatedGram(Factors):
    """Keeps no Q. R is the Cholesky factor of the columns' Gram matrix, and products do the rest.

    A new column needs its coordinates in Q, which cost two products and a substitution. For the
    columns that correlate most with b, and so are likely to come, a table has them ready.
    """

    def __init__(self, problem: Problem, capacity: int) -> None:
        super().__init__(problem, capacity)
        self._watched = np.sort(np.argsort(abs(problem.correlation))[-_MOST_WATCHED:])
        self._places = {int(label): place for place, label in enumerate(self._watched)}
        self._table = np.zeros((capacity, self._watched.size), problem.b.dtype)  # Q.H A_watched
        self._weights: Array | None = np.zeros(0, problem.b.dtype)  # unknown after a removal
        self._credit, self._is_stale = 0, False
        self._sparse, self._full = problem.zeros(), problem.zeros()

    def _combine(self, labels: Array, weights: Array) -> Array:
        self._sparse[labels] = weights
        product = self._problem.A.apply(self._sparse)
        self._sparse[labels] = 0
        return product

    def _coordinates(self, label: int) -> Array:
        if label in self._places:
            return self._table[: self.size, self._places[label]].copy()
        gram = self._problem.A.H.apply(self._combine(np.array([label]), np.ones(1)), self._full)
        return forward_substitute(self._r, gram[self.labels])

    def append(self, label: int) -> bool:
        if self.size == self._capacity:
            return False
        self._refresh()
        coordinates = self._coordinates(label)
        # The part of the column that is new is this combination of it and the others.
        recipe = np.append(-back_substitute(self._r, coordinates), 1)
        direction = self._combine(np.append(self.labels, label), recipe)
        if (length := norm(direction)) <= _INDEPENDENT_BY_GRAM * norm(coordinates):
            return False
        direction /= length
        seen = self._problem.A.H.apply(direction, self._full)
        np.conj(seen[self._watched], out=self._table[self.size])
        weights = np.append(self.solve(), 0)
        share = self._extend(label, coordinates, direction, length)
        self._weights = weights + share / length * recipe
        _subtract(self._correlation, share, seen)
        self._credit += 1
        return True

    def remove(self, position: int) -> None:
        self._delete(position, self._table)
        self._weights, self._is_stale = None, True
        self._credit -= _APPENDS_PER_REMOVAL
        if self._credit < 0 and self._places:
            self._watched, self._places = self._watched[:0], {}
            self._table = np.zeros((self._capacity, 0))

    def solve(self) -> Array:
        if self._weights is None:
            self._weights = super().solve()
        return self._weights

    def _refresh(self) -> None:
        if self._is_stale:
            self.residual = self._problem.b - self._combine(self.labels, self.solve())
            self._problem.A.H.apply(self.residual, self._correlation)
            self._is_stale = False

    def refine(self) -> None:
        self._refresh()
        drift = self._correlation[self.labels]
        if max_norm(drift) > _DRIFT * max_norm(self._correlation):
            correction = forward_substitute(self._r, drift)
            self._projection[: self.size] += correction
            change = back_substitute(self._r, correction)
            self._weights = self.solve() + change
            self.residual -= self._combine(self.labels, change)
            self._problem.A.H.apply(self.residual, self._correlation)

    def correlation(self) -> Array:
        self._refresh()
        return self._correlation
