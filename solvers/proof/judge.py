"""The one judge of every method. It works in the caller's equations, with products of its own."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import cycle, islice

import numpy as np

from solvers.compiled import Array
from solvers.declaration import Promise
from solvers.kernels import distance, l1_norm, max_norm
from solvers.priors.base import Analysis
from solvers.problem import Problem
from solvers.proof.barrier import central_path
from solvers.proof.certificate import leading_signs, on_the_support
from solvers.proof.duality import Multiplier, Standing, multiplier, prior_norm, standing
from solvers.proof.search import UnderATransform, in_a_basis

_MARGIN = 100  # a run is judged to this many times its tol
_WIDEST_MARGIN = 0.1
_FIRST_FIT_GAP = 0.98  # a first fit with over 50 times the least norm has only fitted the noise

# The barrier method does about 60 factorisations, each of so many operations at most.
SMALL, TINY = 3e8, 1e7
_SPARSE = 0.6  # non-zeros per measurement, up to which a certificate is looked for
_FEWEST_PRODUCTS = 400  # that a verdict may spend, however short the run was
_PRODUCTS_PER_ROW = 4  # the search that is tried first costs about a quarter of the barrier method

# The search's step, in mean entries of x. Entries far below the step count as zeros to it, so a
# finer proof takes a shorter one. Where that does not pay, others are tried.
_STEP_PER_GAP, _LONGEST_STEP, _LONGEST_STEP_WITH_NOISE = 20_000.0, 64.0, 4.0
_OTHER_STEPS = (1.0, 30.0, 1 / 30)
_STEP_UNDER_A_TRANSFORM = 0.3  # in mean entries of Ux
_CHECKS_PER_ROUND = 10


def margin(tol: float, precision: float) -> float:
    """The gap, and the share by which a constraint may be missed, that pass as converged."""
    return min(max(_MARGIN * tol, math.sqrt(precision)), _WIDEST_MARGIN)


def dense_work(shape: tuple[int, int], is_complex: bool) -> float:
    """The operations in one factorisation of the barrier method."""
    return float(min(shape) ** 2 * max(shape) * (12 if is_complex else 1))


class Judge:
    """Keeps the best lower bound on a problem's optimum, and improves it only when asked.

    `precision` is that of the method's arithmetic, which may be coarser than the judge's own.
    """

    def __init__(self, problem: Problem, precision: float) -> None:
        self._problem, self._precision = problem, precision
        self._margin = margin(problem.tol, precision)
        self._best = Multiplier(np.zeros_like(problem.b), 0.0)
        self._lacking = math.inf  # the share of the optimum that the bound may still lack
        self._rounding = 0.0

    @property
    def bound(self) -> float:
        return self._best.bound

    def look(self, x: Array) -> tuple[Array, Standing]:
        """b - Ax and the standing of x, for one product."""
        x = x.astype(self._problem.b.dtype, copy=False)
        with np.errstate(all="ignore"):
            residual = self._problem.residual(x)
            return residual, standing(self._problem, x, residual)

    def verdict(
        self, x: Array, hint: Array | None, promise: Promise, products: int
    ) -> tuple[str | None, Standing]:
        """How x falls short of the promise, if it does, and its standing.

        The proof may cost as many `products` as the run has.
        """
        residual, stand = self.look(x)
        with np.errstate(all="ignore"):
            return self._fault(x, residual, stand, hint, promise, products), stand

    def _fault(
        self,
        x: Array,
        residual: Array,
        stand: Standing,
        hint: Array | None,
        promise: Promise,
        products: int,
    ) -> str | None:
        problem = self._problem
        if fault := self._broken_constraint(residual):
            return fault
        if promise is Promise.FIT:
            return None
        is_first_fit = promise is Promise.FIRST_FIT and problem.epsilon
        allowed = _FIRST_FIT_GAP if is_first_fit else self._margin
        if problem.prior.kind != "basis":
            # The optimum may be zero, as for a flat picture, and no share of that can be met.
            negligible = problem.tol * (problem.penalty or 1) * l1_norm(x)
            if stand.objective <= negligible:
                return None
        self._prove(x, hint, allowed, max(products, _FEWEST_PRODUCTS), SMALL, residual)
        if (gap := stand.gap(self.bound)) <= allowed:
            return None
        if stand.objective < self.bound:
            return f"no x that meets the equations has so small a norm; it is {_share(gap)} short"
        verb = "is" if self._lacking < gap / 5 else "may be"
        return f"{_share(gap)} of its objective {verb} more than the optimum needs"

    def _broken_constraint(self, residual: Array) -> str | None:
        problem = self._problem
        if problem.penalty:
            return None
        misfit, whole = problem.size(residual), problem.size(problem.b)
        if not problem.epsilon:
            is_met = misfit <= self._margin * whole
            return None if is_met else f"|Ax - b| is still {_share(misfit / whole)} of |b|"
        if misfit <= (1 + self._margin) * problem.epsilon + 32 * self._precision * whole:
            return None
        return f"|Ax - b| is still {misfit / problem.epsilon:.4g} times epsilon"

    def sharpen(self, x: Array, hint: Array | None, products: int, work: float) -> None:
        """Make the bound as telling as that effort allows. See `_prove`."""
        with np.errstate(all="ignore"):
            self._prove(x, hint, self._margin / _MARGIN, products, work)

    def deferred_gap(self, x: Array, hint: Array | None, products: int) -> Callable[[], float]:
        """The gap of x as it is now, to be proven if it is ever wanted."""
        x, hint = x.copy(), None if hint is None else hint.copy()
        problem, known, (residual, stand) = self._problem, self.bound, self.look(x)

        def gap() -> float:
            # The caller may have changed A since. What was proven before then still holds.
            if distance(self.look(x)[0], residual) > 100 * problem.precision * problem.b_norm:
                return stand.gap(known)
            self.sharpen(x, hint, max(products, _FEWEST_PRODUCTS), SMALL)
            return stand.gap(self.bound)

        return gap

    def _prove(
        self,
        x: Array,
        hint: Array | None,
        gap: float,
        products: int,
        work: float,
        residual: Array | None = None,
    ) -> None:
        """Raise the bound until x is within `gap` of it, if that can be done.

        The search spends about `products`. Then the barrier method is tried, if the problem's
        `dense_work` is at most `work`.
        """
        problem = self._problem
        x = x.astype(problem.b.dtype)
        residual = problem.residual(x) if residual is None else residual
        objective = standing(problem, x, residual).objective
        if not math.isfinite(objective) or self._is_done(objective, gap):
            return
        self._rounding = 2 * self._precision * problem.b_norm
        self._rounding += 2 * problem.precision * math.sqrt(problem.lipschitz) * l1_norm(x)
        is_small = problem.norm == "2" and dense_work(problem.A.shape, np.iscomplexobj(x)) <= work
        if problem.prior.kind != "basis":
            self._search(x, objective, gap, problem.A.products + products)
            return
        for y in (hint, residual):
            if y is not None:
                self._offer(y.astype(x.dtype))
        if is_small:
            products = min(products, _PRODUCTS_PER_ROW * min(problem.A.shape))
        if self._lacking == math.inf:
            last = problem.A.products + products
            self._certify(x, objective, gap, last)
            self._search(x, objective, gap, last)
        while is_small and not self._is_done(objective, gap):
            if not (found := next(self._central_path, None)):
                break
            self._offer(found[0].astype(x.dtype))
            self._lacking = min(self._lacking, found[1])

    def _certify(self, x: Array, objective: float, gap: float, last: int) -> None:
        """Look for the certificate of x's support, if x is sparse enough to have one."""
        problem = self._problem
        if self._is_done(objective, gap):
            return
        signs = leading_signs(x, gap / 2)
        if np.count_nonzero(signs) > _SPARSE * problem.b.size:
            return
        for candidate in on_the_support(problem, signs, self._best.y.copy()):
            self._offer(*candidate)
            if self._is_over(objective, gap, last):
                return

    def _is_done(self, objective: float, gap: float) -> bool:
        """Whether the gap is proven, or else is known to within a tenth."""
        apart = 1 - self.bound / objective if objective else 0.0
        return apart <= gap or 10 * self._lacking <= apart - gap

    def _offer(self, y: Array, peak: float | None = None) -> None:
        peak = max_norm(self._problem.A.H.apply(y)) if peak is None else peak
        found = multiplier(self._problem, y, peak, self._rounding)
        if found.bound > self.bound:
            self._best = found

    def _search(self, x: Array, objective: float, gap: float, last: int) -> None:
        """Search in rounds until they no longer pay, or the product `last` has been spent."""
        problem, idle = self._problem, 0
        is_basis = problem.prior.kind == "basis"
        factors, y = cycle(_OTHER_STEPS if is_basis else (1.0,)), self._best.y.copy()
        factor, size = next(factors), prior_norm(problem, x)
        unit = (size or problem.lam_max / problem.lipschitz) / x.size
        while idle < 2 * len(_OTHER_STEPS) and not self._is_over(objective, gap, last):
            before = objective - self.bound
            search = in_a_basis if is_basis else self._under_a_transform
            step = factor * unit * self._usual_step(before / objective)
            for candidate in islice(search(problem, x, y, step), _CHECKS_PER_ROUND):
                self._offer(*candidate)
                if self._is_over(objective, gap, last):
                    return
            left = (objective - self.bound) / before
            idle = idle + 1 if left > 0.98 else 0
            factor = next(factors) if left > 0.7 else factor

    def _usual_step(self, gap: float) -> float:
        problem = self._problem
        if problem.prior.kind != "basis":
            return _STEP_UNDER_A_TRANSFORM
        longest = _LONGEST_STEP_WITH_NOISE if problem.epsilon or problem.penalty else _LONGEST_STEP
        return min(_STEP_PER_GAP * gap, longest)

    def _is_over(self, objective: float, gap: float, last: int) -> bool:
        return self._is_done(objective, gap) or self._problem.A.products >= last

    @cached_property
    def _under_a_transform(self) -> UnderATransform:
        assert isinstance(self._problem.prior, Analysis)
        return UnderATransform(self._problem, self._problem.prior)

    @cached_property
    def _central_path(self) -> Iterator[tuple[Array, float]]:
        problem, double = self._problem, np.result_type(self._problem.b, float)
        # Without any room for rounding, the multiplier of an ill-posed problem has no end.
        epsilon = problem.epsilon + self._rounding
        A, b = problem.matrix().astype(double), problem.b.astype(double)
        return central_path(A, b, epsilon, problem.penalty)


def _share(value: float) -> str:
    return f"{100 * value:.2g}%" if 1e-4 <= value < 0.995 else f"{value:.2g}"
