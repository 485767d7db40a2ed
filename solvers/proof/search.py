"""Better multipliers for a problem of any size, from products alone.

Both searches are the method of Chambolle and Pock, "A First-Order Primal-Dual Algorithm for Convex
Problems with Applications to Imaging", started at the answer. A long primal step makes the
multiplier meet its constraints quickly, and a running mean of it does so far sooner than the
last one. Each yields a y and the peak of its z every few iterations.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np

from solvers.compiled import Array, kernel, scalar_for, soft
from solvers.kernels import dot, max_norm, update
from solvers.priors.base import Analysis
from solvers.problem import Problem

Candidates = Iterator[tuple[Array, float]]

_RELAXATION = 1.8
_RECENCY = 3  # the mean weighs iteration k by k^2
_BETWEEN_CHECKS = 4


@kernel
def _primal_step(x: Array, pull: Array, step: float, threshold: float) -> None:
    """With x⁺ = shrink(x + step pull): pull = 2x⁺ - x, and x moves towards x⁺, relaxed."""
    s, t, relaxation = scalar_for(x, step), scalar_for(x, threshold), scalar_for(x, _RELAXATION)
    for i in range(x.size):
        move = soft(x[i] + s * pull[i], t) - x[i]
        pull[i] = x[i] + move + move
        x[i] += relaxation * move


def _dual_step(problem: Problem, y: Array, ahead: Array, step: float) -> None:
    """Move y along the residual at `ahead`, as far as the data term allows, relaxed."""
    residual = update(problem.residual(ahead), 1.0, 1 / step, y)
    if problem.penalty:
        update(y, 1 - _RELAXATION, _RELAXATION * step / (1 + step * problem.penalty), residual)
    else:
        update(y, 1 - _RELAXATION, _RELAXATION * step, problem.beyond_bound(residual))


def _blend(mean: Array, latest: Array, iteration: int) -> None:
    share = _RECENCY / (iteration + _RECENCY)
    update(mean, 1 - share, share, latest)


def in_a_basis(problem: Problem, x: Array, y: Array, step: float) -> Candidates:
    """Candidates for |x|_1. x and y move in place."""
    mean, pull = y.copy(), problem.zeros()
    for iteration in count(1):
        _primal_step(x, problem.A.H.apply(y, pull), step, step)
        _dual_step(problem, y, pull, 1 / (step * problem.lipschitz))
        _blend(mean, y, iteration)
        if iteration % _BETWEEN_CHECKS == 0:
            yield mean, max_norm(problem.A.H.apply(mean, pull))


class UnderATransform:
    """Candidates for |Ux|_1. The z that goes with y is kept from one search to the next."""

    def __init__(self, problem: Problem, prior: Analysis) -> None:
        self._problem, self._prior = problem, prior
        self._z = prior.coefficients(problem.zeros())
        self._flat: list[tuple[Array, Array]] = []  # images p with Up = 0, and Ap, orthonormal
        patterns = prior.flat_patterns(problem.zeros())
        for pattern in patterns:
            least = problem.precision**2 * problem.lipschitz * dot(pattern, pattern)
            seen = problem.A.apply(pattern)
            for earlier, direction in self._flat:
                share = dot(seen, direction)
                update(seen, 1.0, -share, direction)
                update(pattern, 1.0, -share, earlier)
            if (energy := dot(seen, seen)) > least:
                self._flat.append((pattern / energy**0.5, seen / energy**0.5))
        self._has_slack = problem.nonnegative and len(self._flat) == len(patterns)

    def _lacking(self, problem: Problem, y: Array, z: Array, out: Array) -> Array:
        """A.H y + s - U.H z, after y has been moved so that this is in the range of U.H.

        s >= 0 is the multiplier of the constraint x >= 0, and else zero.
        """
        lacking = -self._prior.synthesise(z, problem.zeros())
        if self._has_slack:
            lacking += np.maximum(-lacking - problem.A.H.apply(y, out), 0)
        for pattern, direction in self._flat:
            slack = dot(lacking, pattern) if self._has_slack else 0.0
            update(y, 1.0, -dot(y, direction) - slack, direction)
        return update(problem.A.H.apply(y, out), 1.0, 1.0, lacking)

    def __call__(self, problem: Problem, x: Array, y: Array, step: float) -> Candidates:
        prior, z = self._prior, self._z
        mean_y, mean_z, pull, push = y.copy(), z.copy(), problem.zeros(), problem.zeros()
        work, cut = np.empty_like(z), np.empty_like(z)
        for iteration in count(1):
            update(problem.A.H.apply(y, pull), 1.0, -1.0, prior.synthesise(z, push))
            if problem.nonnegative:
                np.maximum(pull, x / -step, out=pull)
            _primal_step(x, pull, step, 0.0)
            # The two dual steps share the room that the primal one leaves.
            _dual_step(problem, y, pull, 0.5 / (step * problem.lipschitz))
            update(prior.analyse(pull, work), 0.5 / (step * prior.norm_squared), 1.0, z)
            update(z, 1 - _RELAXATION, _RELAXATION, prior.clip(work, 1.0, cut))
            _blend(mean_y, y, iteration)
            _blend(mean_z, z, iteration)
            if iteration % (2 * _BETWEEN_CHECKS) == 0:
                # What A.H y = U.H z still lacks is added to z, so that it holds exactly.
                prior.lift(self._lacking(problem, mean_y, mean_z, pull), work)
                yield mean_y, self._peak(update(work, 1.0, 1.0, mean_z), cut)

    def _peak(self, z: Array, cut: Array) -> float:
        """The largest magnitude in z, as the prior groups its entries, or 1 if that is more."""
        self._prior.clip(z, 1.0, cut)
        return max(max_norm(np.divide(z, cut, out=cut, where=cut != 0)), 1.0)
