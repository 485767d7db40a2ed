"""The objective of a problem, and the lower bound on it that any multiplier y proves.

If A.H y = U.H z with no entry of z above 1, then |Ux|_1 >= <y, b> - <y, b - Ax> for every x.
Within a noise bound, the last term is at most epsilon |y|. Under a penalty, it is at most
lam |y|^2 / 2 + |b - Ax|^2 / (2 lam).
With x >= 0, it is enough that A.H y <= U.H z.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.compiled import Array
from solvers.kernels import dot, l1_norm, max_norm, norm
from solvers.priors.base import Analysis
from solvers.problem import Problem

_DUAL_NORMS = {"1": max_norm, "2": norm, "inf": l1_norm}


class Standing(NamedTuple):
    """Where an x stands."""

    objective: float
    unmet: float  # how far Ax is from where it must be, as a share of |b|

    def gap(self, bound: float) -> float:
        """The distance from the optimum, from 0 to 1, given a lower bound on the optimum.

        It is at least (objective - optimum) / objective. An x that breaks its constraint can lie
        below the optimum, so that and `unmet` count as distances too.
        """
        if not math.isfinite(self.objective + self.unmet):
            return 1.0
        apart = abs(self.objective - bound) / (max(self.objective, bound) or 1.0)
        return min(max(apart, self.unmet), 1.0)


def standing(problem: Problem, x: Array, residual: Array) -> Standing:
    size = prior_norm(problem, x)
    if problem.penalty:
        return Standing(problem.penalty * size + dot(residual, residual) / 2, 0.0)
    beyond = max(problem.size(residual) - problem.epsilon, 0.0)
    return Standing(size, beyond / (problem.size(problem.b) or 1.0))


def prior_norm(problem: Problem, x: Array) -> float:
    prior = problem.prior
    if prior.kind == "denoiser":
        return math.nan
    if prior.kind == "basis":
        return l1_norm(x)
    assert isinstance(prior, Analysis)
    # A corner that is rounded over less than x's own precision is as good as sharp.
    width = problem.precision * max_norm(x) / 8
    return prior.huber(x, width, np.empty_like(x)) if width else 0.0


class Multiplier(NamedTuple):
    """A y, scaled to prove as much as it can, and the lower bound that it proves."""

    y: Array
    bound: float


def multiplier(problem: Problem, y: Array, peak: float, rounding: float) -> Multiplier:
    """What y proves, where `peak` is the largest entry of its z.

    `rounding` is the misfit that arithmetic may hide. The bound gives way by that much.
    """
    gain, length = dot(y, problem.b), norm(y)
    worth = (gain if problem.nonnegative else abs(gain)) - rounding * length
    if problem.epsilon:
        worth -= problem.epsilon * _DUAL_NORMS[problem.norm](y)
    if not (worth > 0 and 0 < peak < math.inf and length < math.inf):
        return Multiplier(np.zeros_like(y), 0.0)
    scale = 1 / peak
    if lam := problem.penalty:
        scale = min(scale, worth / (lam * length**2))
        worth = lam * (worth - lam * scale * length**2 / 2)
    return Multiplier(math.copysign(scale, gain) * y, scale * worth)
