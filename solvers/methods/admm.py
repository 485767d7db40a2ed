"""The alternating direction method of multipliers, on the primal problem."""

import math
from collections.abc import Iterator

from solvers.compiled import Array, inner, kernel, scalar_for, soft
from solvers.declaration import Family, Option, Step, Steps, method
from solvers.kernels import combine, distance, l1_norm, norm, update
from solvers.methods.parts import with_denoisers
from solvers.priors.base import Analysis
from solvers.problem import Problem

_RELAXATION = 1.6


@kernel
def _shrink_and_reflect(q: Array, pull: Array, z: Array, threshold: float) -> float:
    """With v = q + pull the fitted point: z = shrink(v + pull), and q moves by z - v, relaxed.

    Returns |z - v| / |v|.
    """
    t, relaxation = scalar_for(q, threshold), scalar_for(q, _RELAXATION)
    apart = size = 0.0
    for i in range(q.size):
        v = q[i] + pull[i]
        z[i] = soft(v + pull[i], t)
        q[i] += relaxation * (z[i] - v)
        apart += inner(z[i] - v, z[i] - v)
        size += inner(v, v)
    return math.sqrt(apart / size)


def _accuracies(problem: Problem) -> Iterator[float]:
    return (max(aim.tol / 5, 32 * aim.precision) for aim in problem.aims())


def _in_a_basis(problem: Problem, threshold: float) -> Steps:
    """Minimise |z|_1 plus the data term at v, subject to z = v. q is z less the multiplier."""
    q, z, pull, residual = (
        problem.start.copy(),
        problem.zeros(),
        problem.zeros(),
        0 * problem.b,
    )
    for accuracy in _accuracies(problem):
        apart = math.inf
        while apart > accuracy:
            problem.A.H.apply(problem.excess(problem.residual(q, residual), threshold), pull)
            apart = _shrink_and_reflect(q, pull, z, threshold)
            yield Step(z)
    return None


def _under_a_transform(problem: Problem, prior: Analysis, threshold: float) -> Steps:
    """Minimise |z|_1 plus the data term at v, subject to z = Ux and v = x.

    w and q are the points that get shrunk to z and fitted to v: each variable plus its multiplier.
    """
    q, residual = problem.start.copy(), 0 * problem.b
    x, v, pull = (problem.zeros() for _ in range(3))
    w, cut, work = (prior.coefficients(x) for _ in range(3))
    prior.analyse(q, w)
    for accuracy in _accuracies(problem):
        apart = math.inf
        while apart > accuracy * norm(q):
            prior.clip(w, threshold, cut)  # z = w - cut
            problem.A.H.apply(problem.excess(problem.residual(q, residual), threshold), pull)
            yield Step(combine(v, 1.0, q, 1.0, pull))
            prior.synthesise(combine(work, 1.0, w, -2.0, cut), x)
            prior.solve(update(x, 1.0, 1.0, update(pull, 1.0, 1.0, v)))
            update(update(q, 1.0, _RELAXATION, x), 1.0, -_RELAXATION, v)
            update(prior.analyse(x, work), 1.0, 1.0, update(cut, 1.0, -1.0, w))  # Ux - z
            update(w, 1.0, _RELAXATION, work)
            apart = math.hypot(distance(x, v), norm(work))
    return None


@method(
    "admm",
    "ADMM",
    family=Family.CONSTRAINED,
    idea="shrink and fit in turn",
    reference="Boyd, Parikh, Chu, Peleato and Eckstein, “Distributed Optimization and Statistical "
    "Learning via the Alternating Direction Method of Multipliers”",
    options=[
        Option("rho", float, 1.0, "Coupling; it changes the speed, not the answer.", 1e-3, 1e3)
    ],
    takes=("lam", "epsilon"),
    priors=("basis", "analysis", "denoiser"),
    delegates=with_denoisers.serving(with_denoisers.Admm),
    needs_orthonormal_rows=True,
    stops_itself=True,
)
def admm(problem: Problem, rho: float) -> Steps:
    """Alternates shrinkage with fitting the data. The method for total variation.

    Minimises |Ux|_1 under any of the three data terms, with over-relaxation (Boyd et al.). For
    total variation, the linear step is diagonal under the DCT.
    """
    prior, start = problem.prior, problem.start
    assert isinstance(prior, Analysis)
    coefficients = prior.analyse(start, prior.coefficients(start))
    threshold = (l1_norm(coefficients) / coefficients.size or problem.lam_max) / rho
    if prior.kind == "basis":
        return _in_a_basis(problem, threshold)
    return _under_a_transform(problem, prior, threshold)
