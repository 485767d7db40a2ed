"""The greedy inverse scale space method."""

import numpy as np

from solvers.declaration import Family, Option, Step, Steps, Stop, method
from solvers.methods.parts.factorisation import MAX_ROWS, UpdatedQR
from solvers.methods.parts.scale_space import is_stuck, next_contact
from solvers.problem import Problem


@method(
    "giss",
    "GISS",
    family=Family.GREEDY,
    idea="greedy inverse scale space",
    reference="Moeller and Zhang, “Fast Sparse Reconstruction: Greedy Inverse Scale Space Flows”",
    options=[
        Option("rho", float, 1.0, "Stretch of each step; more is faster and greedier.", 1, 100)
    ],
    takes=("epsilon",),
    needs_real=True,
    needs_double=True,
    max_rows=MAX_ROWS,
    stops_itself=True,
)
def giss(problem: Problem, rho: float) -> Steps:
    """AISS with plain least squares, so that no column ever leaves: greedy, not exact.

    Looks for a sparse x with |Ax - b| <= epsilon (Moeller and Zhang).
    """
    A, factors = problem.A, UpdatedQR(problem.b)
    x, p, velocity = problem.zeros(), problem.zeros(), problem.correlation.copy()
    chosen, elapsed = np.zeros(x.size, bool), 0.0
    while True:
        index, time = next_contact(p, velocity, chosen, 0.0)
        if index < 0 or is_stuck(problem, velocity, factors.residual):
            return Stop.STALLED
        time = rho * (elapsed + time) - elapsed
        elapsed += time
        p += time * velocity
        arrived = np.union1d(np.flatnonzero((abs(p) >= 1) & ~chosen), [index])
        for index in arrived[np.argsort(-abs(p[arrived]))][: problem.b.size - factors.size]:
            factors.append(index, A.column(index, x.dtype))
        chosen[arrived] = True
        factors.refine()
        x[factors.labels] = factors.solve()
        yield Step(x, factors.residual)
        if problem.fits(factors.residual):
            return Stop.CONVERGED
        A.H.apply(factors.residual, velocity)
