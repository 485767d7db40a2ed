"""Orthonormal expansion ℓ1 minimisation."""

import math

from solvers.declaration import Family, Step, Steps, Stop, method
from solvers.kernels import combine, shrink_step, update
from solvers.methods.parts.schedules import GROWTH, first_threshold, relaxed_growth
from solvers.problem import Problem

REFERENCE = (
    "Yang, Zhang, Deng and Lu, "
    "“Orthonormal Expansion ℓ1-Minimization Algorithms for Compressed Sensing”"
)


@method(
    "rone-l1",
    "rONE-L1",
    family=Family.PAPERS,
    idea="orthonormal expansion",
    reference=REFERENCE,
    options=[GROWTH],
    takes=("epsilon",),
    needs_orthonormal_rows=True,
    stops_itself=True,
)
def relaxed_one_l1(problem: Problem, growth: float | None) -> Steps:
    """Soft thresholding with a falling threshold and a memory of past residuals.

    Minimises |x|_1 subject to Ax = b by equation 16 of Yang et al. With noise it stops at the
    first x within the bound, as the paper does.
    """
    A, kappa = problem.A, 1 / (growth or relaxed_growth(problem))
    threshold = first_threshold(problem)
    x, previous, direction = problem.zeros(), problem.zeros(), problem.correlation.copy()
    residual, memory, z = (0 * problem.b for _ in range(3))
    while threshold > 1e-3 * problem.precision * problem.lam_max:
        x, previous = previous, x
        shrink_step(x, previous, 1, direction, threshold)
        problem.residual(x, residual)
        yield Step(x, residual)
        if problem.fits(residual):
            return Stop.CONVERGED
        # z⁺ = b - (1 + κ)Ax⁺ + κAx + κz, in terms of residuals, which do not cancel.
        update(memory, kappa, kappa, residual)
        A.H.apply(combine(z, 1.0, residual, 1.0, memory), direction)
        threshold *= kappa
    return Stop.STALLED


@method(
    "eone-l1",
    "eONE-L1",
    family=Family.PAPERS,
    idea="exact orthonormal expansion",
    reference=REFERENCE,
    options=[GROWTH],
    takes=("epsilon",),
    needs_orthonormal_rows=True,
    stops_itself=True,
    picture_options={"tol": 1e-3},
)
def exact_one_l1(problem: Problem, growth: float | None) -> Steps:
    """The augmented Lagrangian method, with each subproblem solved by soft thresholding.

    Minimises |x|_1 subject to Ax = b by Algorithm 1 of Yang et al. With noise it stops at the
    first x within the bound.
    """
    A = problem.A
    kappa = 1 / (growth or 1 + A.shape[0] / A.shape[1])
    threshold = first_threshold(problem)  # 1/μ
    x, previous, direction = problem.zeros(), problem.zeros(), problem.zeros()
    residual, multiplier = problem.b.copy(), 0 * problem.b  # y/μ
    while threshold > 1e-3 * problem.precision * problem.lam_max:
        last_length = math.inf
        while True:
            x, previous = previous, x
            move = shrink_step(
                x, previous, 1, A.H.apply(residual + multiplier, direction), threshold
            )
            problem.residual(x, residual)
            yield Step(x, residual)
            # The steps can only shorten, until rounding takes over.
            is_rounding = last_length <= move.length <= 100 * problem.precision * move.size
            if is_rounding or move.length <= problem.tol / 10 * move.size:
                break
            last_length = move.length
        if problem.fits(residual):
            return Stop.CONVERGED
        update(multiplier, kappa, kappa, residual)
        threshold *= kappa
    return Stop.STALLED
