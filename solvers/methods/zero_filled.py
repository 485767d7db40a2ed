"""The baseline that uses no prior."""

from solvers.declaration import Family, Promise, Step, Steps, method
from solvers.problem import Problem


@method(
    "zero-filled",
    "Zero-filled",
    family=Family.REFERENCE,
    idea="no prior at all",
    promise=Promise.NOTHING,
    takes=("epsilon", "lam"),
    priors=("basis", "analysis", "denoiser"),
    stops_itself=True,
)
def zero_filled(problem: Problem) -> Steps:
    """Takes everything unmeasured to be zero.

    x = A.H b. With orthonormal rows it is the solution of Ax = b with the least 2-norm. An
    operator that has a better direct inverse, such as filtered back-projection, uses that.
    """
    yield Step(problem.A.direct_inverse(problem.b))
    return None
