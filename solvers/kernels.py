"""Fused element-wise steps on flat vectors. Each makes one pass and allocates nothing.

An output must not also be an input unless the kernel says so: it would fall off the vector path.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.compiled import Array, inner, kernel, larger, modulus, scalar_for, soft
from solvers.threads import in_parts


def shrink(v: Array, threshold: float) -> Array:
    """Soft thresholding: v max(1 - threshold / |v|, 0), entry by entry.

    Parameters
    ----------
    v : ndarray
        Real or complex.
    threshold : float
        How far each entry moves towards zero.

    Returns
    -------
    ndarray
        Of the shape of v.

    Examples
    --------
    >>> import numpy as np
    >>> import solvers
    >>> solvers.shrink(np.array([3.0, 0.5]), 1)
    array([2., 0.])
    """
    v = np.asarray(v)
    out = v.astype(np.result_type(v, np.float32), order="C")
    shrink_in_place(out.reshape(-1), float(threshold))
    return out


@kernel
def shrink_in_place(x: Array, threshold: float) -> None:
    t = scalar_for(x, threshold)
    for i in range(x.size):
        x[i] = soft(x[i], t)


@kernel
def dot(u: Array, v: Array) -> float:
    """The real inner product, summed in double precision."""
    total = 0.0
    for i in range(u.size):
        total += inner(u[i], v[i])
    return total


def norm(v: Array) -> float:
    return math.sqrt(dot(v, v))


@kernel
def l1_norm(v: Array) -> float:
    total = 0.0
    for i in range(v.size):
        total += modulus(v[i])
    return total


@kernel
def max_norm(v: Array) -> float:
    """The largest modulus, or NaN if there is one: `larger` alone would drop it."""
    peak = total = scalar_for(v, 0)
    for i in range(v.size):
        size = modulus(v[i])
        peak = larger(peak, size)
        total += size
    return math.nan if math.isnan(total) else float(peak)


@kernel
def distance(u: Array, v: Array) -> float:
    total = 0.0
    for i in range(u.size):
        total += inner(u[i] - v[i], u[i] - v[i])
    return math.sqrt(total)


@kernel
def max_distance(u: Array, v: Array) -> float:
    peak = total = scalar_for(u, 0)
    for i in range(u.size):
        size = modulus(u[i] - v[i])
        peak = larger(peak, size)
        total += size
    return math.nan if math.isnan(total) else float(peak)


@kernel
def combine(out: Array, a: float, u: Array, b: float, v: Array) -> Array:
    """out = a u + b v."""
    p, q = scalar_for(out, a), scalar_for(out, b)
    for i in range(out.size):
        out[i] = p * u[i] + q * v[i]
    return out


@kernel
def update(u: Array, a: float, b: float, v: Array) -> Array:
    """u = a u + b v, in place."""
    p, q = scalar_for(u, a), scalar_for(u, b)
    for i in range(u.size):
        u[i] = p * u[i] + q * v[i]
    return u


def update_in_parts(u: Array, a: float, b: float, v: Array) -> Array:
    """`update`, with a very long vector shared among the cores."""
    in_parts(lambda part: update(u[part], a, b, v[part]), u.size)
    return u


@kernel
def fill(out: Array, value: float) -> None:
    """out[:] = value for use inside kernels, where slice assignment does not vectorise."""
    for i in range(out.size):
        out[i] = value


@kernel
def gather(out: Array, source: Array, indices: Array) -> Array:
    for i in range(indices.size):
        out[i] = source[np.uintp(indices[i])]
    return out


@kernel
def place(out: Array, values: Array, indices: Array) -> None:
    for i in range(indices.size):
        out[np.uintp(indices[i])] = values[i]


def scatter(out: Array, values: Array, indices: Array) -> Array:
    """out = `values` at `indices`, and zero elsewhere."""
    out.fill(0)
    place(out, values, indices)
    return out


class Move(NamedTuple):
    """What a shrinkage step found out about its result x⁺ and its displacement d = x⁺ - x."""

    length: float  # |d|_2
    largest: float  # |d|_inf
    size: float  # |x⁺|_2
    l1: float  # |x⁺|_1
    support: int  # |x⁺|_0


@kernel
def _shrink_step(
    out: Array, x: Array, step: float, direction: Array, threshold: float
) -> tuple[float, float, float, float, int]:
    s, t = scalar_for(x, step), scalar_for(x, threshold)
    moved = size = l1 = 0.0
    largest, support = scalar_for(x, 0), 0
    for i in range(x.size):
        new = soft(x[i] + s * direction[i], t)
        change = new - x[i]
        out[i] = new
        moved += inner(change, change)
        largest = larger(largest, modulus(change))
        size += inner(new, new)
        l1 += modulus(new)
        support += modulus(new) > 0
    peak = math.nan if math.isnan(moved) else float(largest)
    return math.sqrt(moved), peak, math.sqrt(size), l1, support


def shrink_step(out: Array, x: Array, step: float, direction: Array, threshold: float) -> Move:
    """out = shrink(x + step direction, threshold)."""
    return Move(*_shrink_step(out, x, float(step), direction, float(threshold)))


@kernel
def violation(x: Array, descent: Array, lam: float) -> tuple[float, float]:
    """The 2-norm and the maximum norm of the least subgradient of lam |x|_1 + f(x).

    `descent` is minus the gradient of f. Both norms are zero exactly at a minimiser.
    """
    t = scalar_for(x, lam)
    total, peak = 0.0, scalar_for(x, 0)
    for i in range(x.size):
        size = modulus(x[i])
        least = soft(descent[i], t) if size == 0 else descent[i] - x[i] * (t / size)
        total += inner(least, least)
        peak = larger(peak, modulus(least))
    return math.sqrt(total), math.nan if math.isnan(total) else float(peak)


@kernel
def _sum_above(v: Array, level: float) -> tuple[float, int]:
    t, zero = scalar_for(v, level), scalar_for(v, 0)
    total, count = 0.0, 0
    for i in range(v.size):
        size = modulus(v[i])
        total += size if size > t else zero
        count += size > t
    return total, count


def project_onto_l1_ball(v: Array, radius: float, guess: float = 0.0) -> float:
    """Project v, in place, onto |v|_1 <= radius, and return the threshold that did it.

    Newton's method on the threshold (Michelot, "A finite algorithm for finding the projection of a
    point onto the canonical simplex") needs no sorting, and few passes from a good `guess`.
    """
    level, previous = guess, -1
    for _ in range(100):
        total, count = _sum_above(v, level)
        if count == previous or (count == 0 and previous > 0):
            break
        level, previous = (max((total - radius) / count, 0.0) if count else 0.0), count
    if level > 0:
        shrink_in_place(v, level)
    return level
