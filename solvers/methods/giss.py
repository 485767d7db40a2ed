"""The greedy inverse scale space method."""

import numpy as np

from solvers.declaration import Family, Option, Promise, Stalled, Step, Steps, method
from solvers.kernels import max_norm
from solvers.methods.parts.channel_wise import channel_wise
from solvers.methods.parts.factorisation import MAX_SUPPORT, ON_PICTURES, least_squares
from solvers.methods.parts.scale_space import is_stuck, next_contact
from solvers.problem import Problem


def _greedy_flow(problem: Problem, rho: float, max_support: int | None) -> Steps:
    factors = least_squares(problem, max_support)
    x, p, velocity = problem.zeros(), problem.zeros(), problem.correlation
    chosen, elapsed = np.zeros(x.size, bool), 0.0
    while True:
        index, time = next_contact(p, velocity, chosen, 0.0)
        if index < 0 or is_stuck(problem, max_norm(velocity), factors.residual):
            return Stalled("no column that is left can improve the fit")
        time = rho * (elapsed + time) - elapsed
        elapsed += time
        p += time * velocity
        arrived = np.union1d(np.flatnonzero((abs(p) >= 1) & ~chosen), [index])
        for index in arrived[np.argsort(-abs(p[arrived]))][: problem.b.size - factors.size]:
            factors.append(index)
        chosen[arrived] = True
        factors.refine()
        x[factors.labels] = factors.solve()
        yield Step(x, factors.residual)
        if problem.fits(factors.residual):
            return None
        if factors.outgrown:
            return factors.outgrown
        velocity = factors.correlation()


@method(
    "giss",
    "GISS",
    family=Family.GREEDY,
    idea="greedy inverse scale space",
    promise=Promise.FIT,
    reference="Moeller and Zhang, “Fast Sparse Reconstruction: Greedy Inverse Scale Space Flows”",
    options=[
        Option("rho", float, 1.0, "Stretch of each step; more is faster and greedier.", 1, 100),
        MAX_SUPPORT,
    ],
    takes=("epsilon",),
    needs_real=True,
    needs_double=True,
    stops_itself=True,
    picture_options=ON_PICTURES,
)
def giss(problem: Problem, rho: float, max_support: int | None) -> Steps:
    """AISS with plain least squares, so that no column ever leaves: greedy, not exact.

    Looks for a sparse x with |Ax - b| <= epsilon (Moeller and Zhang).
    """
    return channel_wise(problem, lambda part: _greedy_flow(part, rho, max_support))
