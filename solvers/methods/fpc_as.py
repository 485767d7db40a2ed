"""Fixed-point continuation with an active set."""

import math
from typing import NamedTuple

import numpy as np

from solvers.compiled import Array, inner, kernel, larger, modulus, scalar_for
from solvers.declaration import Family, Option, Step, Steps, Stop, method
from solvers.kernels import Move, max_norm, scatter, violation
from solvers.methods.parts.line_search import ShrinkageSearch
from solvers.methods.parts.subspace import Columns, conjugate_gradients, limited_memory_bfgs
from solvers.problem import Problem

REFERENCE = (
    "Wen, Yin, Goldfarb and Zhang, “A Fast Algorithm for Sparse Reconstruction Based on "
    "Shrinkage, Subspace Optimization and Continuation”"
)
_FEWEST_SHRINKAGES, _MOST_SHRINKAGES = 3, 15  # between two subspace solves
_DECREASE = 0.1  # the paper's gamma_1
_DELTA = 10.0


class _Survey(NamedTuple):
    chi: float  # the violation of optimality (4.14), in the maximum norm
    gap: float  # the violation of complementarity (4.15)
    inside: float  # |g|_2 on the support
    outside: float  # |g|_inf off it


@kernel
def _survey(x: Array, descent: Array, mu: float, xi: float) -> tuple[float, float, float, float]:
    level, cut, zero = scalar_for(x, mu), scalar_for(x, xi), scalar_for(x, 0)
    chi, outside, gap, inside = zero, zero, 0.0, 0.0
    for i in range(x.size):
        size, supported = modulus(descent[i]), modulus(x[i]) > cut
        chi = larger(chi, abs(size - level) if supported else size - level)
        outside = larger(outside, zero if supported else size)
        inside += size * size if supported else zero
        gap += inner(x[i], x[i]) * (size - level) * (size - level)
    return float(chi), math.sqrt(gap), math.sqrt(inside), float(outside)


def _support_threshold(problem: Problem, move: Move, survey: _Survey) -> float:
    """The xi of (4.17), below which an entry counts as zero, made relative to |x|."""
    if not move.size:
        return 0.0
    violated = (survey.chi + survey.gap / move.size) / (move.size * problem.lipschitz)
    return float(min(1e-3 * math.sqrt(violated) * move.size, move.l1 / problem.A.shape[1]))


def _truncated(x: Array, support: Array, rows: int) -> Array:
    """The support, or its m/2 largest entries if it has more than m."""
    if support.size <= rows:
        return support
    keep = max(rows // 2, 1)
    return np.sort(support[np.argpartition(abs(x[support]), -keep)[-keep:]])


def _subspace_solution(
    problem: Problem, x: Array, support: Array, mu: float, accuracy: float, solver: str, limit: int
) -> Array:
    """Minimise mu sign(x_I) . x_I + |Ax - b|^2 / 2 on the support I: problem (4.8) or (4.9).

    The sign of a complex entry is its phase, which no bound can keep.
    """
    values, columns = x[support], Columns(problem, support)
    force = columns.adjoint(problem.b - columns.apply(values)) - mu * np.sign(values)
    if solver == "cg":
        values += conjugate_gradients(columns, force, limit, accuracy)
    else:
        signs_of = values if solver == "bounded" and np.isrealobj(values) else None
        values += limited_memory_bfgs(columns, force, limit, accuracy, signs_of)
    return scatter(problem.zeros(), values, support)


@method(
    "fpc-as",
    "FPC_AS",
    family=Family.PAPERS,
    idea="shrinkage, then an active set",
    reference=REFERENCE,
    options=[
        Option("subspace", str, "cg", "Solver on the support.", choices=("cg", "lbfgs", "bounded")),
        Option("subspace_iterations", int, 50, "Most iterations per subspace solve.", 1, 10_000),
        Option(
            "line_search",
            str,
            "exact",
            "What to do when a whole step is refused.",
            choices=("exact", "backtracking"),
        ),
        Option("truncation", bool, True, "Seek the sparsest x, by cutting large supports to m/2."),
    ],
    stops_itself=True,
    picture_options={"subspace_iterations": 10},
)
def fpc_as(
    problem: Problem, subspace: str, subspace_iterations: int, line_search: str, truncation: bool
) -> Steps:
    """Shrinkage finds the support, and a second-order method finds the values on it.

    Minimises mu |x|_1 + |Ax - b|^2 / 2 by Algorithm 4 of Wen et al. It starts bold, as published:
    supports are trimmed, subspace problems use the final mu, and mu falls after each. For a
    negligible mu, a fit with at most m/2 non-zeros ends the run, since no other x is as sparse.
    If boldness fails, or `truncation` is off, it goes on with descent steps only, and so converges.
    """
    rows, target = problem.A.shape[0], problem.lam
    negligible = not problem.penalty or target <= math.sqrt(problem.precision) * problem.lam_max
    first = max(_DECREASE * problem.lam_max, target)
    search = ShrinkageSearch(problem, first, 1e-4 / problem.lipschitz, line_search == "exact")
    bold, chances = truncation, 3
    xi, delta, shrinkages, solved = 0.0, _DELTA, 0, np.empty(0, int)
    while True:
        mu, step, psi = search.mu, search.step, search.psi
        move = search.advance()
        shrinkages += 1
        yield Step(search.x, search.residual)
        survey = _Survey(*_survey(search.x, search.descent, mu, xi))
        xi = _support_threshold(problem, move, survey) if bold else 0.0
        settled = max((0.01 if bold else problem.slack) * mu, problem.stationarity)

        identified = (  # (4.10)
            shrinkages >= _FEWEST_SHRINKAGES
            and step * survey.inside > delta * move.length
            and survey.chi <= 1e-3 * move.size * problem.lipschitz
        )
        stagnant = shrinkages >= _MOST_SHRINKAGES or psi == search.psi  # (4.11)
        jumped = False
        if identified or stagnant:
            delta, shrinkages = delta * (_DELTA if identified else 1), 0
            support = np.flatnonzero(abs(search.x) > xi)
            support = _truncated(search.x, support, rows) if bold else support
            if 0 < support.size <= rows and (bold or not np.array_equal(support, solved)):
                aim = target if bold else mu
                accuracy = problem.stationarity if mu == target else settled
                x = _subspace_solution(
                    problem, search.x, support, aim, accuracy / 2, subspace, subspace_iterations
                )
                search.jump(x, only_downhill=not bold)
                yield Step(search.x, search.residual)
                survey, solved = _Survey(*_survey(search.x, search.descent, mu, 0.0)), support
                jumped = bold
        is_sparsest = jumped and negligible and solved.size <= rows / 2
        if is_sparsest and max_norm(search.descent) <= 5 * target:
            return Stop.CONVERGED

        if mu > target:
            if jumped or survey.chi <= settled:
                search.restart(max(_DECREASE * min(survey.outside, mu), target))  # (5.2)
                delta = _DELTA
        elif survey.chi <= problem.stationarity and (
            violation(search.x, search.descent, mu)[1] <= problem.stationarity
        ):
            return Stop.CONVERGED
        elif jumped and not (chances := chances - 1):
            bold = False
            search.restart(max(survey.outside, target))
