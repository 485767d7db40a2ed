"""The walk of the dual variable that exact dual descent, AISS and GISS share."""

import numpy as np

from solvers.compiled import Array, kernel
from solvers.kernels import norm
from solvers.problem import Problem


@kernel
def next_contact(p: Array, velocity: Array, barred: Array, still: float) -> tuple[int, float]:
    """The index whose |p + t velocity| reaches 1 first, and that t; or (-1, inf).

    Entries that are barred, or no faster than `still`, do not count.
    """
    index, soonest = -1, np.inf
    for i in range(p.size):
        if abs(p[i] + soonest * velocity[i]) < 1:  # nearly always, and quick to see
            continue
        speed = abs(velocity[i])
        room = max(1 - p[i] * np.sign(velocity[i]), 0.0)
        if room < soonest * speed and speed > still and not barred[i]:
            index, soonest = i, room / speed
    return index, soonest


def is_stuck(problem: Problem, correlation: float, residual: Array) -> bool:
    """Whether the residual is orthogonal to every column, given its largest correlation."""
    return correlation * problem.b_norm <= 1e-12 * problem.lam_max * norm(residual)
