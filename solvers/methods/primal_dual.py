"""The primal-dual hybrid gradient method."""

import math

import numpy as np

from solvers.compiled import Array
from solvers.declaration import Family, Option, Step, Steps, method
from solvers.kernels import combine, distance, l1_norm, norm, shrink_step, update
from solvers.priors.base import Analysis
from solvers.problem import Problem

_RELAXATION = 1.8
_STEP_PER_EDGE = 0.25  # the primal step, in mean entries of U x at the start


def _data_multiplier(problem: Problem, y: Array, step: float) -> Array:
    """The proximal map of the data term's conjugate."""
    if problem.penalty:
        return y / (1 + step * problem.penalty)
    return step * problem.beyond_bound(y / step)


def _in_a_basis(problem: Problem, balance: float) -> Steps:
    """With U = I, the primal step is a shrinkage, and no z is needed."""
    x, shrunk, ahead = problem.correlation / problem.lipschitz, problem.zeros(), problem.zeros()
    tau = balance * l1_norm(x) / x.size
    y, y_step = 0 * problem.b, 1 / (tau * problem.lipschitz)
    for aim in problem.aims():
        moved = math.inf
        while moved > max(aim.tol / 10, 32 * problem.precision) * norm(x):
            move = shrink_step(shrunk, x, tau, problem.A.H.apply(y, ahead), tau)
            combine(ahead, 2.0, shrunk, -1.0, x)
            new_y = _data_multiplier(problem, y + y_step * problem.residual(ahead), y_step)
            moved = math.hypot(move.length, distance(new_y, y) * math.sqrt(tau / y_step))
            update(x, 1 - _RELAXATION, _RELAXATION, shrunk)
            update(y, 1 - _RELAXATION, _RELAXATION, new_y)
            yield Step(shrunk)
    return None


def _under_a_transform(problem: Problem, prior: Analysis, balance: float) -> Steps:
    x = problem.correlation / problem.lipschitz
    z, new_z = prior.coefficients(x), prior.analyse(x, prior.coefficients(x))
    tau = balance * _STEP_PER_EDGE * (l1_norm(new_z) / z.size or problem.lam_max)
    # Together the two dual steps meet the condition tau sigma |K|^2 <= 1.
    y_step, z_step = 1 / (2 * tau * problem.lipschitz), 1 / (2 * tau * prior.norm_squared)
    y, move, ahead = 0 * problem.b, problem.zeros(), problem.zeros()
    for aim in problem.aims():
        moved = math.inf
        while moved > max(aim.tol / 5, 32 * problem.precision) * norm(x):
            update(problem.A.H.apply(y, move), tau, -tau, prior.synthesise(z, ahead))
            if problem.nonnegative:
                np.maximum(move, -x, out=move)
            combine(ahead, 1.0, x, 2.0, move)
            new_y = _data_multiplier(problem, y + y_step * problem.residual(ahead), y_step)
            prior.clip(update(prior.analyse(ahead, new_z), z_step, 1.0, z), 1.0, new_z)
            moved = math.hypot(norm(move), distance(new_y, y) / y_step, distance(new_z, z) / z_step)
            update(x, 1.0, _RELAXATION, move)
            update(y, 1 - _RELAXATION, _RELAXATION, new_y)
            update(z, 1 - _RELAXATION, _RELAXATION, new_z)
            yield Step(np.maximum(x, 0) if problem.nonnegative else x)  # relaxing overshoots
    return None


@method(
    "primal-dual",
    "Primal-dual",
    family=Family.CONSTRAINED,
    idea="descend in x, ascend in its dual",
    reference="Chambolle and Pock, “A First-Order Primal-Dual Algorithm for Convex Problems with "
    "Applications to Imaging”",
    options=[
        Option(
            "balance", float, 1.0, "Primal step; it changes the speed, not the answer.", 1e-3, 1e3
        )
    ],
    takes=("lam", "epsilon"),
    priors=("basis", "analysis"),
    nonnegative_with=("analysis",),
    stops_itself=True,
)
def primal_dual(problem: Problem, balance: float) -> Steps:
    """Total variation or ℓ1 with any operator, such as spokes or projections.

    Minimises |Ux|_1 under any of the three data terms, as a saddle point: y multiplies b - Ax, and
    z, of magnitude at most 1, multiplies Ux. Each round is over-relaxed. With total variation, the
    primal step can project onto x >= 0.
    """
    prior = problem.prior
    assert isinstance(prior, Analysis)
    if prior.kind == "basis":
        return _in_a_basis(problem, balance)
    return _under_a_transform(problem, prior, balance)
