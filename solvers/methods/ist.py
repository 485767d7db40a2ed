"""Iterative soft thresholding."""

from solvers.declaration import Family, Option, Step, Steps, method
from solvers.kernels import shrink_step
from solvers.methods.parts import with_denoisers
from solvers.methods.parts.schedules import GROWTH, first_penalty, first_threshold, relaxed_growth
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
    priors=("basis", "denoiser"),
    delegates=with_denoisers.serving(with_denoisers.Ist),
    stops_itself=True,
    picture_options={"schedule": "falling"},
)
def ist(problem: Problem, schedule: str, growth: float | None) -> Steps:
    """Gradient steps and shrinkage: the simplest ℓ1 method, and the slowest.

    Minimises lam |x|_1 + |Ax - b|^2 / 2 (Daubechies et al.). The falling threshold is equation 2
    of Yang et al., and like theirs it ends basis pursuit as soon as Ax = b.
    """
    step = 1 / problem.lipschitz
    x, previous, descent = problem.zeros(), problem.zeros(), problem.correlation.copy()
    residual = problem.b.copy()
    for aim in problem.aims():
        if aim.attempt:  # a threshold that falls regardless would fall too fast again
            schedule = "stages" if schedule == "falling" else schedule
            problem.A.H.apply(residual, descent)
        lam = first_penalty(aim, 0.0 if schedule == "fixed" else first_threshold(problem))
        while True:
            x, previous = previous, x
            subgradient = shrink_step(x, previous, step, descent, step * lam).largest / step
            yield Step(x, problem.residual(x, residual))
            if lam == aim.lam and subgradient <= aim.stationarity:
                break
            if schedule == "falling":
                if not aim.penalty and aim.fits(residual):
                    break
                lam = max(lam / (growth or relaxed_growth(problem)), aim.lam)
            elif subgradient <= max(aim.slack * lam, aim.stationarity):
                lam = max(lam / (growth or 2), aim.lam)
            problem.A.H.apply(residual, descent)
    return None
