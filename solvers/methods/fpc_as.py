"""Fixed-point continuation with an active set."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvers.compiled import Array, inner, kernel, larger, modulus, scalar_for
from solvers.declaration import Family, Inner, Option, Stalled, Step, Steps, method
from solvers.kernels import Move, dot, l1_norm, max_norm, norm, scatter, violation
from solvers.methods.parts.line_search import ShrinkageSearch
from solvers.methods.parts.schedules import first_penalty
from solvers.methods.parts.subspace import Columns, conjugate_gradients, limited_memory_bfgs
from solvers.problem import Problem

REFERENCE = (
    "Wen, Yin, Goldfarb and Zhang, “A Fast Algorithm for Sparse Reconstruction Based on "
    "Shrinkage, Subspace Optimization and Continuation”"
)
_FEWEST_SHRINKAGES, _MOST_SHRINKAGES = 3, 15  # between two subspace solves
_DECREASE = 0.1  # the paper's gamma_1
_DELTA = 10.0
_CHANCES = 3
_LONGEST_JUMP = 1.5  # |x|_1 over what it would be if the signs held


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


class _ActiveSet:
    """Algorithm 4: shrinkages, subspace solves and continuation, until `aim` is reached."""

    def __init__(
        self, aim: Problem, search: ShrinkageSearch, solver: str, limit: int, is_bold: bool
    ) -> None:
        self._aim, self._search, self._solver, self._limit = aim, search, solver, limit
        self._chances = _CHANCES if is_bold else 0  # bold jumps left at the final mu
        self._rows = aim.A.shape[0]
        self._xi, self._delta, self._shrinkages = 0.0, _DELTA, 0
        self._solved = np.empty(0, int)  # the support of the last subspace problem
        self.is_sparsest = False

    @property
    def _is_bold(self) -> bool:
        return self._chances > 0

    @property
    def _settled(self) -> float:
        """The violation of optimality at which mu may fall."""
        share = 0.01 if self._is_bold else self._aim.slack
        return max(share * self._search.mu, self._aim.stationarity)

    def steps(self) -> Iterator[Step]:
        search = self._search
        while True:
            step, psi = search.step, search.psi
            move = search.advance()
            yield Step(search.x, search.residual).showing(self._after_shrinkage)
            survey, has_jumped = self._survey(self._xi), False
            self._xi = _support_threshold(self._aim, move, survey) if self._is_bold else 0.0
            is_due = self._is_solve_due(move, survey, step, is_stagnant=psi == search.psi)
            if is_due and self._solve_on_support():
                yield Step(search.x, search.residual).showing(self._after_jump)
                survey, has_jumped = self._survey(0.0), self._is_bold
            self.is_sparsest = has_jumped and self._has_sparsest_fit()
            if self.is_sparsest or self._is_optimal(survey):
                return
            self._continue(survey, has_jumped)

    def _after_shrinkage(self) -> Inner:
        support = np.flatnonzero(self._search.x)
        return {"phase": "shrinkage", "penalty": self._search.mu, "support": support}

    def _after_jump(self) -> Inner:
        return {"phase": "subspace", "penalty": self._search.mu, "support": self._solved}

    def _survey(self, xi: float) -> _Survey:
        return _Survey(*_survey(self._search.x, self._search.descent, self._search.mu, xi))

    def _is_solve_due(self, move: Move, survey: _Survey, step: float, is_stagnant: bool) -> bool:
        self._shrinkages += 1
        is_identified = (  # (4.10)
            self._shrinkages >= _FEWEST_SHRINKAGES
            and step * survey.inside > self._delta * move.length
            and survey.chi <= 1e-3 * move.size * self._aim.lipschitz
        )
        if is_identified:
            self._delta *= _DELTA
        if is_identified or is_stagnant or self._shrinkages >= _MOST_SHRINKAGES:  # (4.11)
            self._shrinkages = 0
        return not self._shrinkages

    def _solve_on_support(self) -> bool:
        """Jump to the solution of the subspace problem, if there is one worth solving."""
        aim, search = self._aim, self._search
        support = np.flatnonzero(abs(search.x) > self._xi)
        if self._is_bold:
            support = _truncated(search.x, support, self._rows)
        elif np.array_equal(support, self._solved):
            return False
        if not 0 < support.size <= self._rows:
            return False
        mu = aim.lam if self._is_bold else search.mu
        accuracy = aim.stationarity if search.mu == aim.lam else self._settled
        x = _subspace_solution(aim, search.x, support, mu, accuracy / 2, self._solver, self._limit)
        # The subspace problem takes the signs for granted. With nearly parallel columns it can
        # gain without end by breaking them, so such a jump ends the boldness.
        if self._is_bold and l1_norm(x) > _LONGEST_JUMP * dot(np.sign(search.x), x):
            self._chances = 0
        search.jump(x, only_downhill=not self._is_bold)
        self._solved = support
        return True

    def _has_sparsest_fit(self) -> bool:
        aim = self._aim
        is_negligible = not aim.penalty or aim.lam <= math.sqrt(aim.precision) * aim.lam_max
        return (
            is_negligible
            and self._rows < aim.A.shape[1]  # in a tall system, m/2 entries are not few
            and self._solved.size <= self._rows / 2
            and max_norm(self._search.descent) <= 5 * aim.lam
        )

    def _is_optimal(self, survey: _Survey) -> bool:
        aim, search = self._aim, self._search
        if search.mu > aim.lam or survey.chi > aim.stationarity:
            return False
        return violation(search.x, search.descent, search.mu)[1] <= aim.stationarity

    def _continue(self, survey: _Survey, has_jumped: bool) -> None:
        """Lower mu by (5.2); or, at the final mu, give up boldness once it has had its chances."""
        search, target = self._search, self._aim.lam
        if search.mu > target:
            if has_jumped or survey.chi <= self._settled:
                search.restart(max(_DECREASE * min(survey.outside, search.mu), target))
                self._delta = _DELTA
        elif has_jumped:
            self._chances -= 1
            if not self._is_bold:
                search.restart(max(survey.outside, target))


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
    first = max(_DECREASE * problem.lam_max, problem.lam)
    search = ShrinkageSearch(problem, first, 1e-4 / problem.lipschitz, line_search == "exact")
    for aim in problem.aims():
        if aim.attempt:
            search.restart(first_penalty(aim, first))
        is_bold = truncation and not aim.attempt
        active_set = _ActiveSet(aim, search, subspace, subspace_iterations, is_bold)
        yield from active_set.steps()
        fits = aim.penalty or norm(search.residual) <= 10 * aim.tol * aim.b_norm
        if active_set.is_sparsest and fits:
            return Stalled("it has found a very sparse fit, which need not have the least ℓ1 norm")
    return None
