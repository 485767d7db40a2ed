"""Iterative soft thresholding."""

from solvers.declaration import Family, Option, Step, Steps, Stop, method
from solvers.kernels import shrink_step
from solvers.methods.parts.schedules import GROWTH, first_threshold, relaxed_growth
from solvers.problem import Problem

_SCHEDULE = Option(
    "schedule",
    str,
    "stages",
    "Lower the threshold whenever x has settled, in every "
    "iteration as in ONE-L1's paper, or never.",
    choices=("stages", "falling", "fixed"),
)


@method(
    "ist",
    "IST",
    family=Family.SHRINKAGE,
    idea="plain shrinkage",
    reference="Daubechies, Defrise and De Mol, “An Iterative Thresholding Algorithm for Linear "
    "Inverse Problems with a Sparsity Constraint”",
    options=[_SCHEDULE, GROWTH],
    stops_itself=True,
    picture_options={"schedule": "falling"},
)
def ist(problem: Problem, schedule: str, growth: float | None) -> Steps:
    """Gradient steps and shrinkage: the simplest ℓ1 method, and the slowest.

    Minimises lam |x|_1 + |Ax - b|^2 / 2 (Daubechies et al.). The falling threshold is equation 2
    of Yang et al., and like theirs it ends basis pursuit as soon as Ax = b.
    """
    step, target = 1 / problem.lipschitz, problem.lam
    lam = target if schedule == "fixed" else max(first_threshold(problem), target)
    x, previous, descent = problem.zeros(), problem.zeros(), problem.correlation.copy()
    residual = problem.b.copy()
    while True:
        x, previous = previous, x
        subgradient = shrink_step(x, previous, step, descent, step * lam).largest / step
        yield Step(x, problem.residual(x, residual))
        if lam == target and subgradient <= problem.stationarity:
            return Stop.CONVERGED
        if schedule == "falling":
            if not problem.penalty and problem.fits(residual):
                return Stop.CONVERGED
            lam = max(lam / (growth or relaxed_growth(problem)), target)
        elif subgradient <= max(problem.slack * lam, problem.stationarity):
            lam = max(lam / (growth or 2), target)
        problem.A.H.apply(residual, descent)
