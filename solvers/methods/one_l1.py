"""Orthonormal expansion ℓ1 minimisation."""

import math
from collections.abc import Iterator
from itertools import islice

from solvers.declaration import Family, Inner, Promise, Step, Steps, method
from solvers.kernels import Move, l1_norm, norm, shrink_step, update
from solvers.methods.parts import with_denoisers
from solvers.methods.parts.products import Products, quickest_products
from solvers.methods.parts.schedules import GROWTH, first_threshold, relaxed_growth
from solvers.problem import Problem

REFERENCE = (
    "Yang, Zhang, Deng and Lu, "
    "“Orthonormal Expansion ℓ1-Minimization Algorithms for Compressed Sensing”"
)
_PAPERS_ACCURACY = 1e-6  # of eONE-L1's subproblems
_DAMPED_ACCURACY = 1e-4  # short rows converge slowly
_MOST_INNER_STEPS = 1000  # a subproblem that needs more is left to the multiplier


class _Expansion:
    """x, the threshold 1/μ, and the multiplier y/μ of the augmented Lagrangian."""

    def __init__(self, problem: Problem, products: Products) -> None:
        self._problem, self._threshold = problem, first_threshold(problem)
        self.x, self._previous = problem.zeros(), problem.zeros()
        self.residual, self._multiplier = problem.b.copy(), 0 * problem.b
        self._products, self._steps = products, 0

    @property
    def is_frozen(self) -> bool:
        return self._threshold <= 1e-3 * self._problem.precision * self._problem.lam_max

    def step(self) -> Step:
        return Step(self.x, self.residual).showing(self._inner)

    def _inner(self) -> Inner:
        return {
            "threshold": self._threshold,
            "unshrunk": self._previous + self._products.direction,
            "multiplier": self._multiplier / self._threshold,
        }

    def shrink(self) -> Move:
        """x⁺ = S(x + A.H z, 1/μ), where z = b - Ax + y/μ."""
        if self._steps:
            self._products.pull(self.residual, self._multiplier)
        self._steps += 1
        self.x, self._previous = self._previous, self.x
        move = shrink_step(self.x, self._previous, 1, self._products.direction, self._threshold)
        self._products.follow(self.residual, self.x, self._previous, move.length)
        return move

    def tighten(self, kappa: float) -> None:
        """y += μ(b - Ax), and then μ /= κ."""
        update(self._multiplier, kappa, kappa, self.residual)
        self._threshold *= kappa

    def relax(self, aim: Problem, kappa: float) -> Iterator[Step]:
        """Equation 16, in terms of residuals, which do not cancel."""
        while not self.is_frozen:
            self.shrink()
            yield self.step()
            if aim.fits(self.residual):
                return
            self.tighten(kappa)

    def mend(self) -> Steps:
        """Ours. A threshold that falls fast freezes x short of the optimum of a hard problem.

        While the judge finds that, the threshold goes back up, stays there for as long as the
        run has taken so far, and falls again. With κ = 1 the iteration provably converges.
        """
        problem = self._problem
        if problem.epsilon:
            return None
        for aim in islice(problem.aims(), 1, None):
            thawed = l1_norm(self.x) / self.x.size
            self._multiplier *= thawed / self._threshold
            self._threshold = thawed
            for _ in range(self._steps):
                self.shrink()
                yield self.step()
                self.tighten(1.0)
            yield from self.relax(aim, 1 / relaxed_growth(problem))
        return None


@method(
    "rone-l1",
    "rONE-L1",
    family=Family.PAPERS,
    idea="orthonormal expansion",
    priors=("basis", "denoiser"),
    delegates=with_denoisers.serving(with_denoisers.OneL1),
    promise=Promise.FIRST_FIT,
    reference=REFERENCE,
    options=[GROWTH],
    takes=("epsilon",),
    needs_orthonormal_rows=True,
    takes_short_rows=True,
    stops_itself=True,
)
def relaxed_one_l1(problem: Problem, growth: float | None) -> Steps:
    """Soft thresholding with a falling threshold and a memory of past residuals.

    Minimises |x|_1 subject to Ax = b by equation 16 of Yang et al. With noise it stops at the
    first x within the bound, as the paper does.
    """
    state = _Expansion(problem, quickest_products(problem))
    yield from state.relax(problem, 1 / (growth or relaxed_growth(problem)))
    return (yield from state.mend())


@method(
    "eone-l1",
    "eONE-L1",
    family=Family.PAPERS,
    idea="exact orthonormal expansion",
    promise=Promise.FIRST_FIT,
    reference=REFERENCE,
    options=[GROWTH],
    takes=("epsilon",),
    needs_orthonormal_rows=True,
    takes_short_rows=True,
    stops_itself=True,
    picture_options={"tol": 1e-3},
)
def exact_one_l1(problem: Problem, growth: float | None) -> Steps:
    """The augmented Lagrangian method, with each subproblem solved by soft thresholding.

    Minimises |x|_1 subject to Ax = b by Algorithm 1 of Yang et al. With noise it stops at the
    first x within the bound.
    """
    state = _Expansion(problem, Products(problem))
    kappa = 1 / (growth or 1 + problem.A.shape[0] / problem.A.shape[1])
    accuracy = _PAPERS_ACCURACY if problem.has_orthonormal_rows else _DAMPED_ACCURACY
    rounding = problem.precision * problem.b_norm
    while not state.is_frozen:
        # A subproblem need be no more exact than the fit so far, nor than the paper's.
        needed = min(accuracy, norm(state.residual) / problem.b_norm / 10)
        last_length = math.inf
        for _ in range(_MOST_INNER_STEPS):
            move = state.shrink()
            yield state.step()
            # The steps can only shorten, until rounding takes over.
            is_rounding = last_length <= move.length <= 100 * rounding
            if is_rounding or move.length <= max(problem.tol / 10, needed) * move.size:
                break
            last_length = move.length
        if problem.fits(state.residual):
            break
        state.tighten(kappa)
    return (yield from state.mend())
