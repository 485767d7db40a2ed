"""The default solver: the method that suits a problem best, and the next if that one stalls."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solvers.declaration import Method, Stop
from solvers.driver import Driver
from solvers.methods import METHODS
from solvers.operators.adapters import Matrix
from solvers.priors.base import Prior
from solvers.problem import Problem, can_be_whitened
from solvers.result import Iterate, Result

# In order of preference, for each form of the problem.
_EXACT = ("rone-l1", "fal", "exact-dual", "yall1", "admm", "spgl1")
_BOUNDED = ("yall1", "fal", "nesta", "admm", "spgl1", "rone-l1")
_PENALISED = ("fpc-as", "yall1", "admm", "fista")
_OTHER_PRIORS = {"analysis": ("admm", "nesta", "primal-dual"), "denoiser": ("fista",)}

_QUICK_TO_FACTORISE = 1e11  # m^2 n, for a few seconds
_MOST_ENTRIES = 10_000_000  # of an operator that is written out as a matrix
_MOST_EXACT_ROWS = 2048  # exact-dual takes about m steps, of m^2 operations each
_LIMITS = ("max_iterations", "max_products", "max_seconds")


class Auto:
    """Runs methods in turn until one converges. Costs and the caller's limits cover them all."""

    def __init__(self, A: Any, b: ArrayLike, prior: Prior | None, options: dict[str, Any]) -> None:
        self._A, self._b, self._prior, self._options = A, b, prior, options
        common = {name: options.get(name) for name in ("lam", "epsilon", "tol", *_LIMITS)}
        self._limits = METHODS["zero-filled"].check_options(common)
        self._problem = Driver(A, b, "zero-filled", prior, **common).problem
        self._methods = _ranked(self._problem, _suitable(self._problem, options))
        self._results: list[Result] = []

    def _spent(self) -> tuple[int, int, float]:
        """The iterations, products and seconds of the runs that have ended."""
        return (
            sum(each.iterations for each in self._results),
            sum(each.products for each in self._results) + self._problem.A.products,
            sum(each.seconds for each in self._results),
        )

    def _left(self) -> dict[str, float]:
        """What remains of each limit that the caller has set."""
        spent = dict(zip(_LIMITS, self._spent(), strict=True))
        return {
            name: float(self._limits[name] or 0) - spent[name]
            for name in spent.keys() & self._limits
        }

    def _drivers(self) -> Iterator[Driver]:
        """Each must be run to its end before the next is asked for."""
        A = self._A
        for method in self._methods:
            if method.needs_orthonormal_rows and A is self._A and _needs_a_matrix(self._problem):
                A = self._problem.matrix()
            left = {
                name: max(value, 0 if name == "max_seconds" else 1)
                for name, value in self._left().items()
            }
            yield (driver := Driver(A, self._b, method, self._prior, **self._options | left))
            self._results.append(driver.finish())
            if driver.stop is Stop.CONVERGED or min(self._left().values(), default=1) <= 0:
                return

    def iterates(self) -> Iterator[Iterate]:
        for driver in self._drivers():
            iterations, products, seconds = self._spent()
            for each in driver.iterates():
                yield replace(
                    each,
                    iteration=each.iteration + iterations,
                    products=each.products + products,
                    seconds=each.seconds + seconds,
                )

    def finish(self) -> Result:
        """The answer that converged, or else the one nearest to the optimum."""
        for driver in self._drivers():
            while driver.advance():
                pass
        best = self._results[-1]
        stop = best.stop
        if stop is not Stop.CONVERGED and len(self._results) > 1:
            best = min(self._results, key=lambda each: each.gap or 0.0)
        iterations, products, seconds = self._spent()
        return replace(
            best,
            iterations=iterations,
            products=products,
            seconds=seconds,
            stop=stop,
            message=self._story(),
            prove=lambda: best.gap,
        )

    def _story(self) -> str:
        """How each run ended, unless the first one converged."""
        *earlier, last = self._results
        if not earlier:
            return last.message
        ending = last.message or f"{last.method} converged"
        if last.stop in self._limits:
            ending = f"{last.method} used up what was left of {last.stop}"
        return ". Then ".join([*(each.message for each in earlier), ending])


def _needs_a_matrix(problem: Problem) -> bool:
    """Whether A has to be written out before its rows can be made orthonormal."""
    A = problem.A.operator
    return not (isinstance(A, Matrix) or A.row_norms is not None or problem.has_orthonormal_rows)


def _suitable(problem: Problem, options: dict[str, Any]) -> list[Method]:
    """The methods that take the problem and the options, in order of preference."""
    (rows, columns), kind = problem.A.shape, problem.prior.kind
    names = _PENALISED if problem.penalty else _BOUNDED if problem.epsilon else _EXACT
    able = [
        method
        for method in map(METHODS.get, _OTHER_PRIORS.get(kind, names))
        if method
        and not method.objection(rows, columns, np.iscomplexobj(problem.b), kind)
        and (not options.get("nonnegative") or kind in method.serving(kind).nonnegative_with)
        and (method.name != "exact-dual" or rows <= _MOST_EXACT_ROWS)
    ]
    if not able:
        raise ValueError("nonnegative needs total variation or a denoiser as the prior")
    options = {name: value for name, value in options.items() if name != "nonnegative"}
    methods = [method for method in able if _takes(method, options)]
    if not methods:
        able[0].check_options(options)  # which says why not
    return methods


def _ranked(problem: Problem, methods: list[Method]) -> list[Method]:
    """The same methods, with those last that would have to wait for orthonormal rows."""
    (rows, columns), can_whiten = problem.A.shape, can_be_whitened(problem.A.operator)
    is_quick = min(rows, columns) * rows * columns <= _QUICK_TO_FACTORISE
    if (can_whiten and is_quick) or problem.has_orthonormal_rows:
        return methods
    free = [method for method in methods if not method.needs_orthonormal_rows]
    is_possible = can_whiten or rows * columns <= _MOST_ENTRIES
    if not is_possible and not free:
        problem.with_orthonormal_rows(methods[0].name)  # which says why not
    return free + [method for method in methods if is_possible and method not in free]


def _takes(method: Method, options: dict[str, Any]) -> bool:
    try:
        method.check_options(options)
    except ValueError:
        return False
    return True
