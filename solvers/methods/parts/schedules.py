"""Falling thresholds."""

from collections.abc import Iterator

import numpy as np

from solvers.declaration import Option
from solvers.problem import Problem

GROWTH = Option(
    "growth", float, None, "Factor r by which 1/threshold grows each round.", 1.0001, 10
)


def first_threshold(problem: Problem) -> float:
    """ONE-L1's 1/μ0: the 0.99 quantile of |A.H b|, or the largest entry if that vanishes."""
    quantile = float(np.quantile(np.abs(problem.correlation), 0.99))
    return quantile if quantile > 1e3 * problem.precision * problem.lam_max else problem.lam_max / 2


def relaxed_growth(problem: Problem) -> float:
    """The r at which rONE-L1 keeps the phase transition of basis pursuit."""
    rows, columns = problem.A.shape
    return float(min(1 + 0.04 * rows / columns, 1.02))


def stages(first: float, last: float, factor: float) -> Iterator[float]:
    """first, first * factor, ... and finally `last`."""
    while first > last:
        yield first
        first *= factor
    yield last
