"""Falling thresholds."""

import numpy as np

from solvers.declaration import Option
from solvers.problem import Problem

THAW = 1e-2  # a share of lam_max at which entries still move freely

GROWTH = Option(
    "growth", float, None, "Factor r by which 1/threshold grows each round.", 1.0001, 10
)


def first_threshold(problem: Problem) -> float:
    """ONE-L1's 1/μ0: the 0.99 quantile of |A.H b|, or the largest entry if that vanishes."""
    quantile = float(np.quantile(np.abs(problem.correlation), 0.99))
    return quantile if quantile > 1e3 * problem.precision * problem.lam_max else problem.lam_max / 2


def first_penalty(aim: Problem, usual: float) -> float:
    """Where continuation starts: at `usual`, unless the judge has sent the method back.

    At the tiny penalty of basis pursuit x hardly moves, so another attempt starts higher again.
    """
    if aim.attempt:
        usual = 0.0 if aim.penalty else min(usual, THAW * aim.lam_max)
    return max(usual, aim.lam)


def relaxed_growth(problem: Problem) -> float:
    """The r at which rONE-L1 keeps the phase transition of basis pursuit."""
    rows, columns = problem.A.shape
    return float(min(1 + 0.04 * rows / columns, 1.02))
