"""Shrinkage with Barzilai-Borwein steps and a non-monotone line search.

Algorithms 2 and 3 of Wen, Yin, Goldfarb and Zhang, for psi(x) = mu |x|_1 + |Ax - b|^2 / 2.
"""

import numpy as np

from solvers.compiled import Array, inner, kernel, modulus, scalar_for
from solvers.kernels import Move, dot, l1_norm, shrink_step, update
from solvers.problem import Problem

_SUFFICIENT_DECREASE = 1e-3
_MEMORY = 0.85
_BISECTIONS = 12  # a step within 0.05% of the best loses nothing


@kernel
def _l1_slope(x: Array, d: Array, share: float) -> float:
    """The derivative of |x + a d|_1 at a = share."""
    a, total = scalar_for(x, share), 0.0
    for i in range(x.size):
        moved = x[i] + a * d[i]
        size = modulus(moved)
        total += inner(moved, d[i]) / size if size > 0 else 0.0
    return total


def _bisected_step(x: Array, d: Array, mu: float, slope: float, curvature: float) -> float:
    """`exact_step` for complex x, whose norm is curved between its corners."""
    moving = np.flatnonzero(d)
    x, d = x[moving], d[moving]
    low, high, share = 0.0, 1.0, 1.0
    for _ in range(_BISECTIONS):
        if mu * _l1_slope(x, d, share) + slope + curvature * share > 0:
            high = share
        elif (low := share) == 1:
            break
        share = (low + high) / 2
    return low


def exact_step(x: Array, d: Array, mu: float, slope: float, curvature: float) -> float:
    """The a in [0, 1] that minimises mu |x + a d|_1 + slope a + curvature a^2 / 2.

    For real x, the derivative rises linearly, and jumps wherever an entry crosses zero.
    """
    if np.iscomplexobj(x):
        return _bisected_step(x, d, mu, slope, curvature)
    slope += mu * (dot(np.sign(x), d) + l1_norm(d * (x == 0)))
    crossing = np.flatnonzero((np.signbit(x) != np.signbit(d)) & (x != 0) & (abs(d) > abs(x)))
    breaks = -x[crossing] / d[crossing]
    order = np.argsort(breaks)
    starts = np.concatenate(([0.0], breaks[order]))
    slopes = slope + 2 * mu * np.concatenate(([0.0], abs(d[crossing[order]]))).cumsum()
    ends = np.append(starts[1:], 1.0)
    rising = np.flatnonzero(slopes + curvature * ends > 0)
    if not rising.size:
        return 1.0
    piece = rising[0]
    return float(max(starts[piece], -slopes[piece] / curvature if curvature else 0.0))


class ShrinkageSearch:
    """The iterate, its residual and minus its gradient, advanced one shrinkage at a time."""

    def __init__(self, problem: Problem, mu: float, shortest: float, exact: bool) -> None:
        self._problem, self._shortest, self._exact = problem, shortest, exact
        self.x, self._trial = problem.zeros(), problem.zeros()
        self.residual, self.descent = problem.b.copy(), problem.correlation.copy()
        self.step = 1 / problem.lipschitz
        self.restart(mu)

    def restart(self, mu: float) -> None:
        """Forget past objective values, because mu or x has been changed."""
        self.mu, self._l1 = mu, l1_norm(self.x)
        self.psi = self._reference = mu * self._l1 + dot(self.residual, self.residual) / 2
        self._weight = 1.0

    def advance(self) -> Move:
        problem, mu = self._problem, self.mu
        move = shrink_step(self._trial, self.x, self.step, self.descent, self.step * mu)
        residual = problem.residual(self._trial)
        product = self.residual - residual  # A d
        slope, curvature = -dot(self.residual, product), dot(product, product)
        promised = slope + mu * (move.l1 - self._l1)
        psi = mu * move.l1 + dot(residual, residual) / 2
        if self._is_acceptable(psi, promised):
            self.x, self._trial, self.residual, self._l1 = self._trial, self.x, residual, move.l1
        else:
            d = update(self._trial, 1.0, -1.0, self.x)
            share = self._search(d, slope, curvature, promised)
            self._l1 = l1_norm(update(self.x, 1.0, share, d))
            update(self.residual, 1.0, -share, product)
            psi = mu * self._l1 + dot(self.residual, self.residual) / 2
        problem.A.H.apply(self.residual, self.descent)
        remembered = _MEMORY * self._weight
        self.psi, self._weight = psi, remembered + 1
        self._reference = (remembered * self._reference + psi) / self._weight
        longest = 1e3 / problem.lipschitz
        step = move.length**2 / curvature if curvature else self._shortest
        self.step = min(max(step, self._shortest), longest)
        return move

    def jump(self, x: Array, only_downhill: bool) -> None:
        """Move to x; or, with `only_downhill`, to the lowest point on the way there."""
        residual = self._problem.residual(x)
        if only_downhill:
            d, product = x - self.x, self.residual - residual
            share = exact_step(
                self.x, d, self.mu, -dot(self.residual, product), dot(product, product)
            )
            update(self.x, 1.0, share, d)
            update(self.residual, 1.0, -share, product)
        else:
            self.x, self.residual = x, residual
        self._problem.A.H.apply(self.residual, self.descent)
        self.restart(self.mu)

    def _is_acceptable(self, psi: float, promised: float) -> bool:
        return psi <= self._reference + _SUFFICIENT_DECREASE * promised

    def _search(self, d: Array, slope: float, curvature: float, promised: float) -> float:
        # A step no longer than 1/L always descends, whatever rounding says of psi.
        safe = min(1.0, 1 / (self.step * self._problem.lipschitz))
        if self._exact:
            return max(exact_step(self.x, d, self.mu, slope, curvature), safe)
        share = 0.5
        # By convexity, psi at a share is at most this quadratic, which costs nothing to evaluate.
        while share > safe and not self._is_acceptable(
            self.psi + share * promised + share**2 * curvature / 2, share * promised
        ):
            share /= 2
        return max(share, safe)
