"""The best multiplier of a small problem, however badly conditioned, by a barrier method.

Maximises <y, b> - epsilon |y| - lam |y|^2 / 2 subject to |A.H y|_inf <= 1, as in section 11.3 of
Boyd and Vandenberghe, "Convex Optimization". Complex numbers are handled as pairs of real ones.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from solvers.compiled import Array

_GROWTH = 20  # of the objective's weight against the barrier, from stage to stage
_FINEST = 1e-11  # a relative gap at which the slacks are mostly rounding
_CENTRED = 0.05  # a squared Newton decrement that ends a stage
_MOST_STEPS = 40  # per stage
_TO_BOUNDARY = 0.99
_LEAST_PIVOT = 1e-6  # squared, it leaves four digits


def central_path(A: Array, b: Array, epsilon: float, lam: float) -> Iterator[tuple[Array, float]]:
    """Ever better multipliers, each with the share of the optimum that it may still lack."""
    basis = _row_space(A, b, epsilon, lam)
    A, b = basis.conj().T @ A, basis.conj().T @ b
    dual = _Dual(A, b, epsilon, lam)
    weight = A.shape[1] / max(dual.value(dual.y), np.finfo(float).tiny ** 0.25)
    while dual.centre(weight):
        lacking = A.shape[1] / weight / max(dual.value(dual.y), 1 / weight)
        yield basis @ dual.y.view(A.dtype), lacking
        if lacking < _FINEST:
            return
        weight *= _GROWTH
    yield basis @ dual.y.view(A.dtype), math.inf


def _row_space(A: Array, b: Array, epsilon: float, lam: float) -> Array:
    """Orthonormal directions for y: A's range, and the rest of b if the problem can bear it."""
    left, scales, _ = np.linalg.svd(A, full_matrices=False)
    basis = left[:, scales > scales[0] * np.finfo(float).eps * math.sqrt(max(A.shape))]
    rest = b
    for _ in range(2):
        rest = rest - basis @ (basis.conj().T @ rest)
    size = np.linalg.norm(rest)
    is_real = size > 1e3 * np.finfo(float).eps * np.linalg.norm(b)
    return np.column_stack([basis, rest / size]) if is_real and (lam or size < epsilon) else basis


def _triangular(root: Array) -> Array:
    """R with R.T R = root.T root: by Cholesky, or by the slower QR where that loses all digits."""
    from scipy.linalg import cholesky, qr

    with suppress(np.linalg.LinAlgError):
        factor: Array = cholesky(root.T @ root, check_finite=False)
        if factor.diagonal().min() > _LEAST_PIVOT * factor.diagonal().max():
            return factor
    return np.asarray(qr(root, mode="r", check_finite=False)[0][: root.shape[1]])


class _Dual:
    """A point y strictly inside the constraints. `_rows[:, i] @ y` are the parts of (A.H y)_i."""

    def __init__(self, A: Array, b: Array, epsilon: float, lam: float) -> None:
        columns = np.ascontiguousarray(A.T)
        parts = (columns, 1j * columns) if np.iscomplexobj(A) else (columns,)
        self._rows = np.array([part.view(float) for part in parts])
        self._b, self._epsilon, self._lam = b.view(float), epsilon, lam
        peak = np.abs(A.conj().T @ b).max()
        self.y = self._b / (2 * max(peak, lam))

    def value(self, y: Array) -> float:
        return float(self._b @ y - self._epsilon * np.linalg.norm(y) - self._lam * (y @ y) / 2)

    def centre(self, weight: float) -> bool:
        """Maximise weight value(y) + sum log(1 - |A.H y|^2). False if rounding prevents it."""
        for _ in range(_MOST_STEPS):
            g = self._rows @ self.y
            slack = 1 - (g * g).sum(axis=0)
            if slack.min() <= 0:
                return False
            step, decrement = self._newton(weight, g, slack)
            if not (share := self._search(weight, g, slack, step, decrement)):
                return decrement < _CENTRED
            self.y = self.y + share * step
            if decrement < _CENTRED:
                break
        return True

    def _newton(self, weight: float, g: Array, slack: Array) -> tuple[Array, float]:
        """Newton's step and its squared decrement."""
        from scipy.linalg import cho_solve

        size, length = self.y.size, float(np.linalg.norm(self.y))
        along = self.y / length
        normals = np.einsum("pi,pij->ij", 2 * g / slack, self._rows)
        slope = weight * (self._b - self._epsilon * along - self._lam * self.y) - normals.sum(0)
        if len(g) == 1:
            walls = [self._rows[0] * (np.sqrt(4 - 2 * slack) / slack)[:, None]]
        else:
            walls = [normals, *(self._rows * np.sqrt(2 / slack)[:, None])]
        across = math.sqrt(weight * (self._lam + self._epsilon / length))
        bowl = across * np.eye(size)
        bowl += (math.sqrt(weight * self._lam) - across) * np.outer(along, along)
        step = cho_solve((_triangular(np.vstack([*walls, bowl])), False), slope, check_finite=False)
        return step, float(slope @ step)

    def _search(self, weight: float, g: Array, slack: Array, step: Array, gain: float) -> float:
        """The share of the step to take, by backtracking from just inside the constraints."""
        change = self._rows @ step
        linear, quadratic = 2 * (g * change).sum(axis=0), (change * change).sum(axis=0)
        reach = (linear + np.sqrt(linear**2 + 4 * quadratic * slack)) / (2 * slack)
        share, before = _TO_BOUNDARY / max(reach.max(), _TO_BOUNDARY), self.value(self.y)
        while share > _FINEST:
            rise = weight * (self.value(self.y + share * step) - before)
            rise += np.log1p(-share * (linear + share * quadratic) / slack).sum()
            if rise >= 0.1 * share * gain:
                return float(share)
            share /= 2
        return 0.0
