"""An upper triangular R whose columns come and go. They lie end to end in the flat array `r`."""

import numpy as np

from solvers.compiled import Array, inlined, kernel


def entries(columns: int) -> int:
    """How many numbers so many columns take."""
    return columns * (columns + 1) // 2


@inlined
def _column(r: Array, j: int) -> Array:
    start = j * (j + 1) // 2
    return r[start : start + j + 1]


@kernel
def back_substitute(r: Array, values: Array) -> Array:
    """Solve R x = values, four columns at a time, which keeps the memory busy."""
    x = values.copy()
    j = x.size - 1
    while j >= 0:
        block = 4 if j >= 3 else 1
        for k in range(j, j - block, -1):
            column = _column(r, k)
            x[k] /= column[k]
            for i in range(j - block + 1 if block == 4 else 0, k):
                x[i] -= x[k] * column[i]
        if block == 4:
            a, b, c, d = _column(r, j), _column(r, j - 1), _column(r, j - 2), _column(r, j - 3)
            xa, xb, xc, xd = x[j], x[j - 1], x[j - 2], x[j - 3]
            for i in range(j - 3):
                x[i] -= xa * a[i] + xb * b[i] + xc * c[i] + xd * d[i]
        j -= block
    return x


@kernel
def forward_substitute(r: Array, values: Array) -> Array:
    """Solve R.H x = values."""
    x = values.copy()
    for j in range(x.size):
        column, rest = _column(r, j), x[j]
        for i in range(j):
            rest -= np.conj(column[i]) * x[i]
        x[j] = rest / np.conj(column[j])
    return x


@kernel
def delete_column(r: Array, size: int, position: int, rows: Array, values: Array) -> None:
    """Close the gap in a real R, and make it triangular again by Givens rotations.

    The same rotations turn `rows`, such as those of Q.T, and the entries of `values`.
    """
    cosines, sines = np.empty(size), np.empty(size)
    for j in range(position, size - 1):
        # A column at a time, since that is how R lies in memory.
        column, source = _column(r, j), _column(r, j + 1)
        for i in range(position):
            column[i] = source[i]
        carried = source[position]
        for i in range(position, j):
            below = source[i + 1]
            column[i] = cosines[i] * carried + sines[i] * below
            carried = cosines[i] * below - sines[i] * carried
        column[j] = length = np.hypot(carried, source[j + 1])
        cosines[j], sines[j] = c, s = carried / length, source[j + 1] / length
        values[j], values[j + 1] = (
            c * values[j] + s * values[j + 1],
            c * values[j + 1] - s * values[j],
        )
        first, second = rows[j], rows[j + 1]
        for i in range(first.size):
            first[i], second[i] = c * first[i] + s * second[i], c * second[i] - s * first[i]
