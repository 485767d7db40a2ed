"""The one loop that runs every method: limits, clock, product count and stop reason."""

import math
import weakref
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace
from functools import cached_property
from numbers import Real
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from solvers.compiled import Array, clock
from solvers.declaration import (
    COMMON_OPTIONS,
    NORM,
    Inner,
    Method,
    Promise,
    Showing,
    Stalled,
    Step,
    Steps,
    Stop,
)
from solvers.kernels import distance, norm
from solvers.methods import find_method
from solvers.operators.adapters import Counted, Matrix, as_operator
from solvers.priors.base import L1, Prior
from solvers.problem import FINEST_ACCURACY, Problem, Watched
from solvers.proof.claims import Claims
from solvers.proof.duality import Standing
from solvers.proof.judge import SMALL, Judge, dense_work
from solvers.result import Iterate, Result

_BLOW_UP = 1e6  # a residual this many times |b| has diverged
_SAFE_RANGE = 1e9  # beyond it, squares of float32 numbers overflow or vanish
_IN_UNITS_OF_B = {"threshold", "unshrunk", "penalty"}  # of the inner values
_LIMITS = {
    Stop.MAX_ITERATIONS: "{:,.0f} iterations",
    Stop.MAX_PRODUCTS: "{:,.0f} products",
    Stop.MAX_SECONDS: "{:.3g} seconds",
}


class Driver:
    """A run that its caller advances. The clock only runs inside `advance`, and not for proofs."""

    def __init__(
        self,
        A: Any,
        b: ArrayLike,
        method: str | Method,
        prior: Prior | None = None,
        /,
        **options: Any,
    ) -> None:
        self.method = find_method(method)
        # A method's own option hides a common one of its name, which then keeps its default.
        self._own = {option.name: option.default for option in self.method.options}
        self._nonnegative = "nonnegative" not in self._own and bool(
            options.pop("nonnegative", False)
        )
        given = self.method.check_options(options)
        self._own |= {name: given.pop(name) for name in self._own.keys() & given.keys()}
        self._options: dict[str, Any] = {each.name: each.default for each in COMMON_OPTIONS} | given
        self._given = A
        self.problem = self._problem_of(A, np.asarray(b), prior or L1())
        # As the method sees it, perhaps with orthonormal rows.
        self._working = self.problem if self.method.is_built_in else _apart(self.problem)
        self._size = 0.0  # of the last iterate that was finite
        self._to_callers_rows: Array | None = None
        self._steps: Iterator[Step] = self._run()
        self._step = Step(self._working.zeros())
        self.is_convex = self.problem.prior.kind != "denoiser"
        self._promise = self.method.promise if self.is_convex else Promise.NOTHING
        self.iterations = 0
        self.seconds = 0.0
        self.stop: Stop | None = None
        self.message = ""  # why it stalled or ended early

    def _problem_of(self, A: Any, b: Array, prior: Prior) -> Problem:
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
        if self._nonnegative and (
            is_complex or prior.kind not in self.method.serving(prior.kind).nonnegative_with
        ):
            raise ValueError(
                f"{self.method.name} cannot keep x non-negative here; with real data, "
                "primal-dual can for total variation, and pnp for a denoiser"
            )
        prior.check_size(columns)
        kind = np.complex64 if is_complex else np.float32
        self._dtype = np.result_type(kind, np.float32 if single else np.float64)
        b = b.astype(np.result_type(kind, working)).reshape(-1)
        peak = float(np.abs(b).max()) or 1.0
        self._unit = 1.0 if 1 / _SAFE_RANGE < peak < _SAFE_RANGE else peak
        sigma = self._sigma(prior, rows)
        driver = weakref.proxy(self)  # a cycle would keep the arrays of a finished run
        return Problem(
            Watched(operator),
            b / self._unit,
            prior,
            tol=max(self._options["tol"], FINEST_ACCURACY * float(np.finfo(working).eps)),
            epsilon=(self._options.get("epsilon") or 0.0) / self._unit,
            penalty=(self._options.get("lam") or 0.0) / self._unit,
            max_seconds=self._limit("max_seconds"),
            norm=str(self._own["norm"]) if NORM in self.method.options else "2",
            sigma=sigma and sigma / self._unit,
            nonnegative=self._nonnegative,
            is_wanting=lambda: driver._is_wanting(),
        )

    def _sigma(self, prior: Prior, rows: int) -> float | None:
        """With a denoiser, `lam` also states the noise, and so does `epsilon` for our methods."""
        sigma, lam, epsilon = (self._options[name] for name in ("sigma", "lam", "epsilon"))
        if sigma is not None and (prior.kind != "denoiser" or lam):
            raise ValueError("sigma goes with a denoiser, and in the place of lam")
        if epsilon and sigma is None and self.method.is_built_in:
            sigma = epsilon / math.sqrt(rows)
        return cast(float | None, lam or sigma) if prior.kind == "denoiser" else None

    def _limit(self, name: str) -> float:
        return math.inf if self._options[name] is None else float(self._options[name])

    def _run(self) -> Steps:
        problem = self._working
        if self.method.promise is not Promise.NOTHING and (verdict := _verdict_on_zero(problem)):
            yield Step(problem.zeros())
            return verdict
        method = self.method.serving(problem.prior.kind)
        if not method.takes_rows_of(problem.A.operator):
            damped = self.method.promise is not Promise.OPTIMUM
            problem, self._to_callers_rows = problem.whitened(self.method.name, damped)
            self._working = problem
        own = {each.name: self._own.get(each.name, each.default) for each in method.options}
        steps: Any = method.steps(problem, **own)
        stop: Stop | Stalled | None = yield from (
            steps if method.stops_itself else _until_still(steps, problem)
        )
        return stop

    def advance(self) -> bool:
        """Take one iteration. False means that there was none left, and `stop` says why."""
        if self.stop:
            return False
        started = clock()
        ending: Stop | Stalled | None = None
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                self._step = next(self._steps)
        except StopIteration as end:
            ending = end.value if isinstance(end.value, Stalled) else Stop(end.value or "converged")
        finally:
            self.seconds += clock() - started
        if ending:
            self._end(ending)
            return False
        self.iterations += 1
        if limit := self._limit_reached():
            self._end(limit)
        return True

    def _end(self, ending: Stop | Stalled) -> None:
        """Settle `stop` and `message`. What the method says of its end is only a claim."""
        name = self.method.name
        stop, reason = (
            (Stop.STALLED, ending.reason) if isinstance(ending, Stalled) else (ending, "")
        )
        if stop in _LIMITS:
            self.message = f"{name} reached its limit of {_LIMITS[stop].format(self._limit(stop))}"
        elif stop is Stop.DIVERGED and (part := self._not_a_number()):
            self.message = f"{name} diverged: its {part} holds NaN in iteration {self.iterations}"
        elif stop is Stop.DIVERGED:
            self.message = f"{name} diverged: its iterates grew without bound"
        elif self._promise is not Promise.NOTHING:
            fault = self._fault()
            stop = Stop.STALLED if fault else Stop.CONVERGED
            if fault:
                self.message = f"{name} stalled: {'; '.join(filter(None, (reason, fault)))}"
        elif stop is Stop.STALLED:
            self.message = f"{name} stalled: {reason or 'it could get no further'}"
        if stop is not Stop.CONVERGED and "_claims" in vars(self):
            self._step = self._claims.better_than(self._step)
        self.stop, self._steps = stop, iter(())  # which frees the method's work arrays

    def _not_a_number(self) -> str | None:
        """What holds NaN, unless an overflow has made that."""
        if self._size > _BLOW_UP * self.problem.b_norm:
            return None
        parts = zip(("x", "residual"), self._step, strict=False)
        return next(
            (name for name, each in parts if each is not None and np.isnan(each).any()), None
        )

    def _fault(self) -> str | None:
        return self._claims.fault(self._step, self._hint(), self.iterations, self.products)

    def _is_wanting(self) -> bool:
        started = clock()
        is_wanting = self._promise is not Promise.NOTHING and bool(self._fault())
        is_wanting = is_wanting and self._claims.are_improving
        self.seconds -= clock() - started
        return is_wanting

    @cached_property
    def _judge(self) -> Judge:
        problem, operator = self.problem, self.problem.A.operator
        own = problem.but(A=Counted(operator), is_wanting=bool)
        is_small = dense_work(operator.shape, np.iscomplexobj(problem.b)) <= SMALL
        if isinstance(operator, Matrix) and is_small and problem.precision > np.finfo(float).eps:
            # Single precision proves little about a badly conditioned matrix.
            b = problem.b.astype(np.result_type(problem.b, float))
            own = replace(own, A=Counted(as_operator(self._given, float)), b=b)
        return Judge(own, problem.precision)

    @cached_property
    def _claims(self) -> Claims:
        return Claims(self._judge, self._promise)

    def _hint(self) -> Array | None:
        """The method's own idea of the multiplier, in the caller's rows."""
        A, y = self._working.A, self._step.dual
        if y is None or np.shape(y) != self._working.b.shape:
            y = A.last_y if isinstance(A, Watched) else None
        return None if y is None else self._in_callers_rows(y)

    def _in_callers_rows(self, y: Array) -> Array:
        return y if self._to_callers_rows is None else self._to_callers_rows @ y

    def _limit_reached(self) -> Stop | None:
        x, residual, _ = self._step
        if residual is None or not self.method.is_built_in:
            if not math.isfinite(size := norm(x)):
                return Stop.DIVERGED
            self._size = size
        if residual is not None and not norm(residual) <= _BLOW_UP * self._working.b_norm:
            return Stop.DIVERGED
        if self.iterations >= self._limit("max_iterations"):
            return Stop.MAX_ITERATIONS
        if self.products >= self._limit("max_products"):
            return Stop.MAX_PRODUCTS
        return Stop.MAX_SECONDS if self.seconds >= self._limit("max_seconds") else None

    @property
    def products(self) -> int:
        return self._working.A.products

    @property
    def x(self) -> Array:
        """A copy of the current iterate."""
        return (self._step.x * self._unit).astype(self._dtype, copy=False)

    @property
    def dual(self) -> Array | None:
        return self._step.dual

    def _reported(self) -> Inner:
        if self.stop is Stop.CONVERGED or self.stop is Stop.STALLED:
            return {}  # the method has moved on from its last step
        return self._step.inner() if isinstance(self._step, Showing) and self._step.inner else {}

    @property
    def numbers(self) -> dict[str, float]:
        """Those of the inner values that are single real numbers."""
        products = self.products
        try:
            reported = dict(self._reported())
        except Exception:  # looking must not end a run; `trace` shows the exception
            reported = {}
        self._working.A.products = products
        return {
            str(name): float(value) * (self._unit if name in _IN_UNITS_OF_B else 1)
            for name, value in reported.items()
            if isinstance(value, Real | np.bool_)
        }

    @property
    def inner(self) -> Inner:
        """Copies of the inner values that the current step reports, in the caller's terms."""
        values = deepcopy(self._reported())
        for name in values.keys() & _IN_UNITS_OF_B:
            values[name] *= self._unit
        if "multiplier" in values:
            values["multiplier"] = self._in_callers_rows(values["multiplier"])
        return values

    @property
    def _objective_unit(self) -> float:
        return self._unit * (self._unit if self.problem.penalty else 1.0)

    def look(self, x: Array) -> tuple[Array, Standing]:
        """b - Ax and the standing of x, off the clock. Without a convex objective, that is NaN."""
        residual, (objective, unmet) = self._judge.look(x if self._unit == 1 else x / self._unit)
        return residual * self._unit, Standing(objective * self._objective_unit, unmet)

    def sharpen(self, products: int, work: float) -> None:
        """Raise `bound`, off the clock, with the effort that `Judge.sharpen` describes."""
        if self.stop is not Stop.DIVERGED:
            self._judge.sharpen(self._step.x, self._hint(), products, work)

    @property
    def bound(self) -> float:
        """The best lower bound on the optimum that has been proven."""
        return self._judge.bound * self._objective_unit

    def iterates(self) -> Iterator[Iterate]:
        while self.advance():
            yield Iterate(self.x, self.iterations, self.products, self.seconds, self.method.name)

    def finish(self) -> Result:
        while self.advance():
            pass
        assert self.stop
        costs, prove = (self.iterations, self.products, self.seconds), None
        if self.is_convex:
            prove = self._judge.deferred_gap(self.x / self._unit, self._hint(), self.products)
        return Result(self.x, *costs, self.stop, self.dual, self.method.name, self.message, prove)


def _apart(problem: Problem) -> Problem:
    """A copy for a plugin, through which it cannot change what the judge sees."""
    operator = problem.A.operator
    if isinstance(operator, Matrix):
        entries = operator.entries
        if isinstance(entries, np.ndarray):
            (entries := entries.view()).flags.writeable = False
        operator = Matrix(entries if isinstance(entries, np.ndarray) else entries.copy())
    return replace(problem, A=Watched(operator), b=problem.b.copy())


def _verdict_on_zero(problem: Problem) -> Stop | Stalled | None:
    """How the run ends if nothing improves on x = 0, which spares every method that case."""
    if problem.size(problem.b) <= problem.epsilon:
        return Stop.CONVERGED
    if problem.lam_max <= (problem.penalty if problem.prior.kind == "basis" else 0):
        return Stop.CONVERGED if problem.penalty else Stalled("no column of A has a share in b")
    return None


def _until_still(steps: Iterator[Any], problem: Problem) -> Steps:
    """Check the steps of a method with no stopping test of its own, and supply one."""
    previous, has_moved, aims = problem.zeros(), False, problem.aims()
    aim = next(aims)
    while True:
        try:
            given = next(steps)
        except StopIteration as end:
            ending: Stop | Stalled | None = end.value
            return ending
        step = Step(*given) if isinstance(given, tuple) else Step(given)
        if np.shape(step.x) != previous.shape:
            raise ValueError(f"a step's x has the shape {np.shape(step.x)}, not {previous.shape}")
        x = np.array(step.x, previous.dtype)
        residual = None if step.residual is None else np.ravel(step.residual).astype(x.dtype)
        step = Step(x, residual if math.isfinite(norm(x)) else None, step.dual)
        yield step.showing(given.inner) if isinstance(given, Showing) and given.inner else step
        moved = distance(x, previous)
        if has_moved and moved <= aim.tol * norm(x):
            if not (stricter := next(aims, None)):
                return Stop.CONVERGED
            aim = stricter
        previous, has_moved = x, has_moved or moved > 0
