"""Basis pursuit as a linear program."""

import numpy as np

from solvers.declaration import Family, Step, Steps, Stop, method
from solvers.kernels import max_norm
from solvers.problem import Problem, inconsistent

_TIME_LIMIT, _INFEASIBLE = 1, 2  # linprog's status codes


@method(
    "lp",
    "LP (HiGHS)",
    family=Family.REFERENCE,
    idea="a linear program",
    reference="Chen, Donoho and Saunders, “Atomic Decomposition by Basis Pursuit”",
    takes=(),
    needs_real=True,
    needs_double=True,
    max_entries=600_000,
    stops_itself=True,
)
def lp(problem: Problem) -> Steps:
    """Hands basis pursuit to a general linear programming solver, in one step.

    Minimises sum(u + v) subject to A(u - v) = b and u, v >= 0, with SciPy's HiGHS.
    """
    from scipy.optimize import linprog

    A, b = problem.A, problem.b
    matrix = problem.matrix()
    # HiGHS's tolerances are absolute.
    entry, unit = abs(matrix).max(), max_norm(b)
    accuracy = min(max(problem.tol, 1e-10), 1e-7)
    found = linprog(
        np.ones(2 * A.shape[1]),
        A_eq=np.hstack([matrix, -matrix]) / entry,
        b_eq=b / unit,
        options={
            "presolve": False,  # it finds nothing to remove from a dense matrix
            "time_limit": problem.max_seconds,
            "primal_feasibility_tolerance": accuracy,
            "dual_feasibility_tolerance": accuracy,
        },
    )
    if found.status == _INFEASIBLE:
        nearest = matrix @ np.linalg.lstsq(matrix, b)[0]
        raise inconsistent(float(np.linalg.norm(nearest - b)) / problem.b_norm)
    if not found.success:
        return Stop.MAX_SECONDS if found.status == _TIME_LIMIT else Stop.STALLED
    positive, negative = np.split(np.asarray(found.x), 2)
    yield Step((positive - negative) * unit / entry)
    return Stop.CONVERGED
