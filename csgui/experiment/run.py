"""A run in progress, and its record."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from csgui.arrays import Array
from csgui.errors import SolverError, as_input_error, describe
from csgui.experiment.acquisition import Acquisition, Source, magnitude
from csgui.experiment.metrics import Yardstick, ssim
from csgui.experiment.priors import Model
from csgui.experiment.settings import Recipe
from csgui.experiment.shifts import Lockstep, offsets
from csgui.experiment.signals import SignalProblem
from solvers import METHODS
from solvers.declaration import Value
from solvers.kernels import distance, l1_norm, norm
from solvers.operators import Wavelet
from solvers.operators.adapters import as_operator
from solvers.operators.rolled import Rolled
from solvers.priors.base import Analysis

Subject = Acquisition | SignalProblem
STOPPED, FAILED = "stopped", "failed"  # reasons beside those of `solvers.Stop`

_CURVE_GROWTH = 1.15  # curve points thin out, so that measuring stays cheap


class Point(NamedTuple):
    """One point of a run's curves. What cannot be known is NaN."""

    iterations: float
    products: float
    seconds: float
    relative_error: float
    psnr: float
    residual: float  # |Ax - b| / |b|
    objective: float  # |x|_1, or with lam: lam |x|_1 + |Ax - b|^2 / 2
    support: float
    gap: float = math.nan  # the distance from the optimum, filled in when the run ends


@dataclass(frozen=True, eq=False)
class Run:
    """A finished reconstruction. Without an original, the three measures of quality are None."""

    image: Array = field(repr=False)
    psnr: float | None
    ssim: float | None
    relative_error: float | None
    residual: float
    seconds: float
    products: int
    iterations: int
    stop: str
    recipe: Recipe
    subject: Subject = field(repr=False)
    curves: tuple[Point, ...] = field(default=(), repr=False)
    certificate: Array | None = field(default=None, repr=False)  # -A.H λ, from exact-dual
    message: str = ""  # why it failed, stalled or ended early
    gap: float | None = None  # a proven bound on (objective - optimum) / objective

    @property
    def mask(self) -> Array:
        assert isinstance(self.subject, Acquisition)
        return self.subject.mask

    @property
    def settings(self) -> dict[str, Any]:
        """The sampling and the recipe, with the defaults filled in."""
        assert isinstance(self.subject, Acquisition)
        taken, recipe = self.subject, self.recipe
        return {
            "sensing": taken.sensing,
            "mask": taken.mask_name,
            "ratio": taken.sampling.ratio or taken.ratio,
            "noise": taken.sampling.noise,
            "seed": taken.sampling.seed,
            "solver": recipe.solver,
            "prior": recipe.prior,
            "levels": recipe.levels,
            "strength": recipe.strength,
            "options": dict(recipe.options),
            "shifts": recipe.shifts,
            **dict(taken.sampling.options),
        }

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to distrust the result, as sentences."""
        if self.recipe.is_baseline or self.stop == FAILED:
            return ()
        return self.subject.warnings(self.residual)

    def numbers(self) -> dict[str, Any]:
        """The fields that a table shows."""
        names = [
            "psnr",
            "ssim",
            "relative_error",
            "residual",
            "seconds",
            "products",
            "iterations",
            "stop",
            "gap",
        ]
        return {name: getattr(self, name) for name in names}


@dataclass(frozen=True, eq=False)
class Experiment:
    """Runs on the same measurements. `planned` are recipes that were chosen but have not run."""

    source: Source
    acquisition: Acquisition
    runs: tuple[Run, ...]
    planned: tuple[Recipe, ...] = ()

    @property
    def titles(self) -> list[str]:
        return titles([run.recipe for run in self.runs])


def _details(recipe: Recipe) -> tuple[tuple[str, Value], ...]:
    return ("levels", recipe.levels), ("strength", recipe.strength), *recipe.options


def titles(recipes: Sequence[Recipe]) -> list[str]:
    """Short names that tell the recipes apart: solver, prior, and the options that differ."""
    names: list[str] = []
    for recipe in recipes:
        twins = [
            other
            for other in recipes
            if (other.solver, other.prior) == (recipe.solver, recipe.prior)
        ]
        parts = [METHODS[recipe.solver].title if recipe.solver in METHODS else recipe.solver]
        if not recipe.is_baseline and recipe.prior != "haar":
            parts.append(recipe.prior)
        if recipe.shifts > 1:
            parts.append(f"{recipe.shifts} shifts")
        mine = _details(recipe)
        parts += (
            f"{key}={value:g}" if isinstance(value, float) else f"{key}={value}"
            for key, value in mine
            if any((key, value) not in _details(twin) for twin in twins)
        )
        name, copy = " · ".join(parts), 1
        while (name if copy == 1 else f"{name} ({copy})") in names:
            copy += 1
        names.append(name if copy == 1 else f"{name} ({copy})")
    return names


class Job:
    """A recipe at work on a subject. Looking at it happens off the solver's clock."""

    def __init__(self, subject: Subject, recipe: Recipe) -> None:
        self.subject, self.recipe = subject, recipe
        self._posed = subject.suited_to(recipe)
        self._model, self._b, self._options = self._posed.pose(recipe)
        self._models = [self._model, *(self._shifted(by) for by in offsets(recipe.shifts)[1:])]
        with as_input_error():
            self.driver = Lockstep(self._models, self._b, recipe.method, self._options)
        self._yardstick = None
        if subject.original is not None:
            self._yardstick = Yardstick(subject.original, subject.window.span)
        self._sensing, self._b_norm = as_operator(self._posed.operator, float), norm(self._b)
        self._curves: list[Point] = []
        self._next_point = 1.0

    def _shifted(self, offset: tuple[int, int]) -> Model:
        assert isinstance(self._posed, Acquisition)
        shape, recipe = self._posed.instrument.unknowns, self.recipe
        synthesis = Rolled(shape, offset) @ Wavelet(shape, recipe.prior, recipe.levels).H
        return Model(self._posed.operator @ synthesis, None, synthesis.apply)

    def advance(self) -> bool:
        try:
            return self.driver.advance()
        except (Exception, SystemExit) as error:  # a plugin may raise anything
            raise SolverError(f"{self.recipe.solver} failed: {describe(error)}") from error

    @property
    def is_point_due(self) -> bool:
        return self.driver.iterations >= self._next_point

    def observe(self) -> tuple[Array, Point]:
        """The current image and its numbers. They join the curves when a point is due."""
        driver, flat = self.driver, np.zeros(())
        for each, model in zip(driver.drivers[::-1], self._models[::-1], strict=True):
            x = each.x
            if each.stop == "diverged":
                parts, bound = x.view(x.real.dtype), 1e6 * self._b_norm
                np.clip(np.nan_to_num(parts, copy=False), -bound, bound, out=parts)
            flat = model.synthesise(x) + flat if flat.ndim else model.synthesise(x)
        flat = flat / len(self._models)
        image, misfit = self._posed.image(flat), distance(self._b, self._sensing.apply(flat))
        psnr, error = self._yardstick(image) if self._yardstick else (math.nan, math.nan)
        costs = driver.iterations, driver.products, driver.seconds
        point = Point(*costs, error, psnr, misfit / (self._b_norm or 1), *self._sparsity(x, misfit))
        if self.is_point_due:
            self._curves.append(point)
            self._next_point = driver.iterations * _CURVE_GROWTH
        return image, point

    def _sparsity(self, x: Array, misfit: float) -> tuple[float, float]:
        """The objective and the size of the support, for the priors that have them."""
        prior, size, support = self._model.prior, math.nan, math.nan
        if prior is None and not self.recipe.is_baseline:
            size, support = l1_norm(x), float(np.count_nonzero(x != 0))
        elif isinstance(prior, Analysis):
            size = prior.huber(x, 1e-7 * self.subject.window.span, np.empty_like(x))
        lam = float(self._options.get("lam") or 0)
        return lam * size + misfit**2 / 2 if lam else size, support

    @property
    def curves(self) -> tuple[Point, ...]:
        return tuple(self._curves)

    def certificate(self) -> Array | None:
        dual = self.driver.drivers[0].dual
        if dual is None or not isinstance(self.subject, SignalProblem):
            return None
        return np.asarray(-self._sensing.H.apply(dual))

    def finish(self, failure: SolverError | None = None) -> Run:
        """The record of the run as it stands."""
        image, point = self.observe()
        original, similarity = self.subject.original, None
        if original is not None and isinstance(self.subject, Acquisition):
            similarity = ssim(magnitude(image), original, self.subject.window.span)
        earlier = (each for each in self._curves if each.iterations < point.iterations)
        return Run(
            image=image,
            psnr=None if original is None else point.psnr,
            ssim=similarity,
            relative_error=None if original is None else point.relative_error,
            residual=point.residual,
            seconds=point.seconds,
            products=self.driver.products,
            iterations=self.driver.iterations,
            stop=FAILED if failure else str(self.driver.stop or STOPPED),
            recipe=self.recipe,
            subject=self.subject,
            curves=(*earlier, point),
            certificate=self.certificate(),
            message=str(failure or ""),
        )


def complete(
    subject: Subject,
    recipe: Recipe,
    watch: Callable[[Job], object] = lambda _: None,
    until: Callable[[Job], bool] = lambda _: False,
) -> Run:
    """Run a recipe to its end, calling `watch` after each iteration. A failure is in the record."""
    job = Job(subject, recipe)
    try:
        while job.advance() and not until(job):
            watch(job)
    except SolverError as failure:
        return job.finish(failure)
    return job.finish()
