"""Fixed-point continuation."""

import math
from collections.abc import Iterator

from solvers.declaration import Family, Option, Step, Steps, method
from solvers.kernels import Move, shrink_step
from solvers.methods.parts.line_search import ShrinkageSearch
from solvers.methods.parts.schedules import first_penalty
from solvers.problem import Problem

REFERENCE = (
    "Hale, Yin and Zhang, “A Fixed-Point Continuation Method for ℓ1-Regularized Minimization "
    "with Applications to Compressed Sensing”"
)
_FALL = 4  # of the penalty, from stage to stage


def _stages(problem: Problem) -> Iterator[tuple[Problem, float]]:
    """The penalties, each a quarter of the last, with the aim that they lead to."""
    for aim in problem.aims():
        lam = first_penalty(aim, aim.lam_max / _FALL)
        while lam > aim.lam:
            yield aim, lam
            lam /= _FALL
        yield aim, aim.lam


def _stage_is_over(problem: Problem, lam: float, move: Move, step: float) -> bool:
    subgradient = move.largest / step
    if subgradient <= problem.stationarity:
        return True
    settled = move.length <= 10 * problem.tol * math.sqrt(lam / problem.lam) * move.size
    return lam > problem.lam and settled and subgradient < problem.slack * lam


@method(
    "fpc",
    "FPC",
    family=Family.SHRINKAGE,
    idea="shrinkage in stages",
    reference=REFERENCE,
    options=[Option("tau", float, None, "Step, in units of 1/|A|²; follows m/n.", 0.1, 1.999)],
    stops_itself=True,
    # Coarse wavelets are measured in full, and a step near 2 leaves them swinging.
    picture_options={"tau": 1.8},
)
def fpc(problem: Problem, tau: float | None) -> Steps:
    """Soft thresholding with long fixed steps, on a penalty that falls by four per stage.

    Minimises lam |x|_1 + |Ax - b|^2 / 2 (Hale et al.).
    """
    rows, columns = problem.A.shape
    step = (tau or max(1, min(1.999, 2.665 - 1.665 * rows / columns))) / problem.lipschitz
    x, previous, descent = problem.zeros(), problem.zeros(), problem.zeros()
    residual = problem.b.copy()
    for aim, lam in _stages(problem):
        while True:
            x, previous = previous, x
            move = shrink_step(x, previous, step, problem.A.H.apply(residual, descent), step * lam)
            yield Step(x, problem.residual(x, residual))
            if _stage_is_over(aim, lam, move, step):
                break
    return None


@method(
    "fpc-bb",
    "FPC-BB",
    family=Family.SHRINKAGE,
    idea="stages with adaptive steps",
    reference=REFERENCE,
    stops_itself=True,
)
def fpc_bb(problem: Problem) -> Steps:
    """FPC with Barzilai-Borwein steps and a non-monotone line search.

    Minimises lam |x|_1 + |Ax - b|^2 / 2 (Hale et al.).
    """
    search = ShrinkageSearch(problem, problem.lam_max, 1 / problem.lipschitz, exact=False)
    for aim, lam in _stages(problem):
        search.restart(lam)
        while True:
            step = search.step
            move = search.advance()
            yield Step(search.x, search.residual)
            if _stage_is_over(aim, lam, move, step):
                break
    return None
