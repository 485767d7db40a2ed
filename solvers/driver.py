"""The one loop that runs every method: limits, clock, product count and stop reason."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solvers.compiled import Array, clock
from solvers.declaration import Method, Step, Steps, Stop
from solvers.kernels import distance, norm
from solvers.methods import find_method
from solvers.methods.zero_filled import zero_filled
from solvers.operators.adapters import Counted, as_operator
from solvers.priors.base import L1, Prior
from solvers.problem import Problem

_BLOW_UP = 1e6  # a residual this many times |b| has diverged
_SAFE_RANGE = 1e9  # beyond it, squares of float32 numbers overflow or vanish


@dataclass(frozen=True, eq=False)
class Iterate:
    """One iterate, and what it has cost so far."""

    x: Array
    iteration: int
    products: int
    seconds: float


@dataclass(frozen=True, eq=False)
class Result:
    """The last iterate of a run. `dual` is exact-dual's certificate, and None otherwise."""

    x: Array
    iterations: int
    products: int
    seconds: float
    stop: Stop
    dual: Array | None = None


class Driver:
    """A run that its caller advances. The clock only runs inside `advance`."""

    def __init__(
        self, A: Any, b: ArrayLike, method: str | Method, prior: Prior | None = None, **options: Any
    ) -> None:
        self.method = find_method(method)
        defaults = {option.name: option.default for option in self.method.all_options}
        self._options: dict[str, Any] = defaults | self.method.check_options(options)
        self._problem = self._pose(A, np.asarray(b), prior or L1())
        self._steps = self._run()
        self._step = Step(self._problem.zeros())
        self.iterations = 0
        self.seconds = 0.0
        self.stop: Stop | None = None

    def _pose(self, A: Any, b: Array, prior: Prior) -> Problem:
        if b.dtype.kind not in "biufc":
            raise ValueError("b must be an array of numbers")
        if not np.isfinite(b).all():
            raise ValueError("b holds NaN or infinite values")
        single = b.dtype in (np.float32, np.complex64)
        working = np.float32 if single and not self.method.needs_double else np.float64
        operator = as_operator(A, working)
        rows, columns = operator.shape
        if b.size != rows or b.squeeze().ndim > 1:
            raise ValueError(f"A has {rows} rows, but b has the shape {b.shape}")
        if not rows or not columns:
            raise ValueError(f"A is empty: its shape is {operator.shape}")
        is_complex = operator.is_complex or b.dtype.kind == "c"
        if objection := self.method.objection(rows, columns, is_complex, prior.kind):
            raise ValueError(objection)
        prior.check_size(columns)
        kind = np.complex64 if is_complex else np.float32
        self._dtype = np.result_type(kind, np.float32 if single else np.float64)
        b = b.astype(np.result_type(kind, working)).reshape(-1)
        peak = float(np.abs(b).max()) or 1.0
        self._unit = 1.0 if 1 / _SAFE_RANGE < peak < _SAFE_RANGE else peak
        return Problem(
            Counted(operator),
            b / self._unit,
            prior,
            tol=max(self._options["tol"], 8 * float(np.finfo(working).eps)),
            epsilon=(self._options.get("epsilon") or 0.0) / self._unit,
            penalty=(self._options.get("lam") or 0.0) / self._unit,
            max_seconds=self._limit("max_seconds"),
        )

    def _limit(self, name: str) -> float:
        return math.inf if self._options[name] is None else float(self._options[name])

    def _run(self) -> Steps:
        problem = self._problem
        if self.method is not zero_filled and (verdict := _verdict_on_zero(problem)):
            yield Step(problem.zeros())
            return verdict
        if self.method.needs_orthonormal_rows:
            problem = self._problem = problem.with_orthonormal_rows(self.method.name)
        own = {option.name: self._options[option.name] for option in self.method.options}
        steps: Any = self.method.steps(problem, **own)
        stop: Stop | None = yield from (
            steps if self.method.stops_itself else _until_still(steps, problem)
        )
        return stop

    def advance(self) -> bool:
        """Take one iteration. False means that there was none left, and `stop` says why."""
        if self.stop:
            return False
        started = clock()
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                self._step = next(self._steps)
        except StopIteration as end:
            self.stop = Stop(end.value or Stop.CONVERGED)
            return False
        finally:
            self.seconds += clock() - started
        self.iterations += 1
        self.stop = self._limit_reached()
        return True

    def _limit_reached(self) -> Stop | None:
        x, residual, _ = self._step
        if residual is None:
            if not math.isfinite(norm(x)):
                return Stop.DIVERGED
        elif not norm(residual) <= _BLOW_UP * self._problem.b_norm:
            return Stop.DIVERGED
        if self.iterations >= self._limit("max_iterations"):
            return Stop.MAX_ITERATIONS
        if self.products >= self._limit("max_products"):
            return Stop.MAX_PRODUCTS
        return Stop.MAX_SECONDS if self.seconds >= self._limit("max_seconds") else None

    @property
    def products(self) -> int:
        return self._problem.A.products

    @property
    def x(self) -> Array:
        """A copy of the current iterate."""
        return (self._step.x * self._unit).astype(self._dtype, copy=False)

    @property
    def dual(self) -> Array | None:
        return self._step.dual

    def finish(self) -> Result:
        while self.advance():
            pass
        assert self.stop
        return Result(self.x, self.iterations, self.products, self.seconds, self.stop, self.dual)


def _verdict_on_zero(problem: Problem) -> Stop | None:
    """How the run ends if nothing improves on x = 0, which spares every method that case."""
    if problem.b_norm <= problem.epsilon:
        return Stop.CONVERGED
    if problem.lam_max <= (problem.penalty if problem.prior.kind == "basis" else 0):
        return Stop.CONVERGED if problem.penalty else Stop.STALLED
    return None


def _until_still(steps: Iterator[Any], problem: Problem) -> Steps:
    """Check the steps of a method with no stopping test of its own, and supply one."""
    previous, has_moved = problem.zeros(), False
    while True:
        try:
            given = next(steps)
        except StopIteration as end:
            return Stop(end.value or Stop.CONVERGED)
        step = Step(*given) if isinstance(given, tuple) else Step(given)
        if np.shape(step.x) != previous.shape:
            raise ValueError(f"a step's x has the shape {np.shape(step.x)}, not {previous.shape}")
        x = np.array(step.x, previous.dtype)
        residual = None if step.residual is None else np.ravel(step.residual).astype(x.dtype)
        yield Step(x, residual if math.isfinite(norm(x)) else None, step.dual)
        moved = distance(x, previous)
        if has_moved and moved <= problem.tol * norm(x):
            return Stop.CONVERGED
        previous, has_moved = x, has_moved or moved > 0


def solve(
    A: Any,
    b: ArrayLike,
    method: str | Method = "rone-l1",
    *,
    prior: Prior | None = None,
    **options: Any,
) -> Result:
    """Minimise |x|_1 subject to Ax = b; with `epsilon`, subject to |Ax - b|_2 <= epsilon; or with
    `lam`, minimise lam |x|_1 + |Ax - b|^2 / 2.

    A is an array, a sparse matrix, or a SciPy or PyLops operator. Work runs in the precision of b.
    `tol`, `max_iterations`, `max_seconds` and `max_products` apply to every method; other keywords
    are the method's own options. A `prior` from `solvers.priors` takes the place of |x|_1.
    A problem that the method cannot take raises ValueError.
    """
    return Driver(A, b, method, prior, **options).finish()


def iterate(
    A: Any,
    b: ArrayLike,
    method: str | Method = "rone-l1",
    *,
    prior: Prior | None = None,
    **options: Any,
) -> Iterator[Iterate]:
    """The run of `solve`, one iterate at a time. The caller's own time stays off the clock."""
    driver = Driver(A, b, method, prior, **options)
    return (
        Iterate(driver.x, driver.iterations, driver.products, driver.seconds)
        for _ in iter(driver.advance, False)
    )
