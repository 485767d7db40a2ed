"""Least squares on a set of columns that gains and loses one at a time."""

import numpy as np

from solvers.compiled import Array, kernel
from solvers.kernels import norm

MAX_ROWS = 2048  # the factors take m^2 numbers, and a run about m^3 operations
_INDEPENDENT = 1e-10  # the least share of a column that must be new


@kernel
def _back_substitute(r: Array, values: Array) -> Array:
    """Solve R x = values. Row j of `r` holds column j of R."""
    x = values.copy()
    for j in range(x.size - 1, -1, -1):
        column = r[j]
        x[j] = pivot = x[j] / column[j]
        for i in range(j):
            x[i] -= pivot * column[i]
    return x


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


@kernel
def _delete(q: Array, r: Array, size: int, position: int) -> None:
    """Close the gap in a real R, and make it triangular again by Givens rotations."""
    for j in range(position, size - 1):
        r[j, : j + 2] = r[j + 1, : j + 2]
    for j in range(position, size - 1):
        length = np.hypot(r[j, j], r[j, j + 1])
        c, s = r[j, j] / length, r[j, j + 1] / length
        for k in range(j, size - 1):
            r[k, j], r[k, j + 1] = c * r[k, j] + s * r[k, j + 1], c * r[k, j + 1] - s * r[k, j]
        first, second = q[j], q[j + 1]
        for i in range(first.size):
            first[i], second[i] = c * first[i] + s * second[i], c * second[i] - s * first[i]


class UpdatedQR:
    """A thin QR factorisation of the chosen columns, and the part of b that they leave."""

    def __init__(self, b: Array) -> None:
        self._q, self._r = np.zeros((b.size, b.size), b.dtype), np.zeros((b.size, b.size), b.dtype)
        self._b, self._projection = b, np.zeros_like(b)
        self._labels = np.zeros(b.size, int)
        self.size = 0
        self.residual = b.copy()

    @property
    def labels(self) -> Array:
        """Which columns are in, in order."""
        return self._labels[: self.size]

    def _split(self, v: Array) -> tuple[Array, Array]:
        """v's coordinates in Q, and the rest of v."""
        rest = v.copy()
        return _orthogonalise(self._q[: self.size], rest), rest

    def append(self, label: int, column: Array) -> bool:
        """Add a column, unless it depends on the others."""
        coordinates, rest = self._split(column)
        if norm(rest) < 0.5 * norm(column):  # Gram-Schmidt has cancelled; twice is enough
            correction, rest = self._split(rest)
            coordinates += correction
        k, length = self.size, norm(rest)
        if k == self._b.size or length <= _INDEPENDENT * norm(column):
            return False
        self._q[k], self._r[k, :k], self._r[k, k] = rest / length, coordinates, length
        self._projection[k] = np.vdot(self._q[k], self.residual)
        self.residual -= self._projection[k] * self._q[k]
        self._labels[k] = label
        self.size += 1
        return True

    def remove(self, position: int) -> None:
        _delete(self._q, self._r, self.size, position)
        self.size -= 1
        k = self.size
        self._labels[position:k] = self._labels[position + 1 : k + 1]
        self._projection[position : k + 1] = np.einsum("ij,j", self._q[position : k + 1], self._b)
        self.residual += self._projection[k] * self._q[k]

    def refine(self) -> None:
        """Make the residual orthogonal to the columns again, relative to its own small size."""
        correction, self.residual = self._split(self.residual)
        self._projection[: self.size] += correction

    def solve(self) -> Array:
        """The least-squares weights of the columns."""
        return _back_substitute(self._r, self._projection[: self.size])
