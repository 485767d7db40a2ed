"""Measurements whose equations are reweighted, so that gradient steps converge quickly."""

import math
from collections.abc import Callable

import numpy as np

from solvers.compiled import Array
from solvers.operators.base import Operator
from solvers.threads import one_blas_thread

_NORM_TOLERANCE = 0.04  # of the squared norm; a step that much too short costs little


class Preconditioned(Operator):
    """A = P M. An instrument records M x, and P evens out its rows so that |A| is about 1."""

    orthonormal_rows: bool | None = False
    norm_bound = 1.0
    noise_gain: float  # what P does to the deviation of white noise

    def record(self, x: Array) -> Array:
        """M x, flat."""
        return self.unweigh(self.apply(x))

    def weigh(self, values: Array) -> Array:
        """P values: the b that goes with this operator."""
        raise NotImplementedError

    def unweigh(self, b: Array) -> Array:
        """The recorded values that `weigh` turns into b."""
        raise NotImplementedError


class DensityCompensated(Preconditioned):
    """Samples of a spectrum that crowd at its centre, and so miss nothing of a smooth image."""


class EachChannel(DensityCompensated):
    """One operator, applied to every channel of a colour image."""

    def __init__(self, grey: DensityCompensated, channels: int) -> None:
        super().__init__(*(channels * side for side in grey.shape), is_complex=grey.is_complex)
        self.wrapped, self._channels = grey, channels
        self.noise_gain = grey.noise_gain

    def _each(self, function: Callable[[Array], Array], values: Array) -> Array:
        planes = np.ascontiguousarray(values.reshape(-1, self._channels).T)
        return np.stack([function(plane) for plane in planes], axis=1).reshape(-1)

    def _forward(self, x: Array, out: Array) -> None:
        out[:] = self._each(self.wrapped.apply, x)

    def _backward(self, y: Array, out: Array) -> None:
        out[:] = self._each(self.wrapped.H.apply, y)

    def weigh(self, values: Array) -> Array:
        return self._each(self.wrapped.weigh, values)

    def unweigh(self, b: Array) -> Array:
        return self._each(self.wrapped.unweigh, b)

    def direct_inverse(self, b: Array) -> Array:
        return self._each(self.wrapped.direct_inverse, b)

    def constrain(self, x: Array) -> None:
        for plane in x.reshape(-1, self._channels).T:
            self.wrapped.constrain(plane)


@one_blas_thread()
def estimate_norm(A: Operator) -> float:
    """A little more than |A|, by a few steps of Lanczos."""
    from scipy.sparse.linalg import LinearOperator, eigsh

    rows, single = A.shape[0], np.dtype("c8" if A.is_complex else "f4")
    if rows <= 20:
        return float(np.linalg.norm(A.H @ np.eye(rows), 2))

    def gram(y: Array) -> Array:
        return A.apply(A.H.apply(y.astype("f4").view(single))).view("f4").astype(float)

    size = rows * single.itemsize // 4
    start = np.random.default_rng(0).standard_normal(size)
    square = LinearOperator((size, size), gram, dtype=float)
    largest = eigsh(square, 1, v0=start, ncv=10, tol=_NORM_TOLERANCE, return_eigenvectors=False)
    return math.sqrt((1 + _NORM_TOLERANCE) * largest[0])


def least_squares(A: Operator, b: Array, steps: int) -> Array:
    """The x after some steps of LSQR, in single precision."""
    from scipy.sparse.linalg import LinearOperator, lsqr

    single, unit = np.dtype("c8" if np.iscomplexobj(b) else "f4"), float(abs(b).max()) or 1.0
    quick = LinearOperator(
        A.shape, lambda x: A @ x.astype(single), lambda y: A.H @ y.astype(single), dtype=single
    )
    return np.asarray(unit * lsqr(quick, b / unit, iter_lim=steps)[0])
