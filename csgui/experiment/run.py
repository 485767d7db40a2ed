"""A run in progress, and its record."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from csgui.arrays import Array
from csgui.errors import SolverError, as_input_error, describe
from csgui.experiment.acquisition import Acquisition, Source, magnitude
from csgui.experiment.metrics import Yardstick, ssim
from csgui.experiment.noise import noise_sentence
from csgui.experiment.settings import Recipe
from csgui.experiment.shifts import Lockstep, offsets
from csgui.experiment.signals import SignalProblem
from solvers import METHODS
from solvers.declaration import Value
from solvers.kernels import norm
from solvers.proof.duality import Standing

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
    note: str = ""  # what was found out about noise that nobody stated, as sentences

    @property
    def mask(self) -> Array:
        return self.subject.mask

    @property
    def settings(self) -> dict[str, Any]:
        """The sampling and the recipe, with the defaults filled in."""
        recipe = self.recipe
        return self.subject.settings | {
            "solver": recipe.solver,
            "prior": recipe.prior,
            "levels": recipe.levels,
            "strength": recipe.strength,
            "options": dict(recipe.options),
            "shifts": recipe.shifts,
        }

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to distrust the result, as sentences."""
        if self.recipe.is_baseline or self.stop == FAILED:
            return ()
        return self.subject.suited_to(self.recipe).warnings(self.residual)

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


def _details(recipe: Recipe) -> tuple[tuple[str, Value], ...]:
    return ("levels", recipe.levels), ("strength", recipe.strength), *recipe.options


def _title(recipe: Recipe, recipes: Sequence[Recipe]) -> str:
    parts = [METHODS[recipe.solver].title if recipe.solver in METHODS else recipe.solver]
    if not recipe.is_baseline and recipe.prior != "haar":
        parts.append(recipe.prior)
    if recipe.shifts > 1:
        parts.append(f"{recipe.shifts} shifts")
    twins = [each for each in recipes if (each.solver, each.prior) == (recipe.solver, recipe.prior)]
    parts += (
        f"{key}={value:g}" if isinstance(value, float) else f"{key}={value}"
        for key, value in _details(recipe)
        if any((key, value) not in _details(twin) for twin in twins)
    )
    return " · ".join(parts)


def titles(recipes: Sequence[Recipe]) -> list[str]:
    """Short names that tell the recipes apart: solver, prior, and the options that differ."""
    names: list[str] = []
    for recipe in recipes:
        name = title = _title(recipe, recipes)
        copy = 1
        while name in names:
            copy += 1
            name = f"{title} ({copy})"
        names.append(name)
    return names


class Job:
    """A recipe at work on a subject. Looking at it happens off the solver's clock."""

    def __init__(self, subject: Subject, recipe: Recipe) -> None:
        self.subject, self.recipe = subject, recipe
        self._posed = subject.suited_to(recipe)
        self._model, b, options = self._posed.pose(recipe)
        shifted = (self._posed.pose(recipe, offset)[0] for offset in offsets(recipe.shifts)[1:])
        with as_input_error():
            self.driver = Lockstep([self._model, *shifted], b, recipe.method, options)
        self._yardstick = None
        if subject.original is not None:
            self._yardstick = Yardstick(subject.original, subject.window.span)
        self._b_norm = norm(b)
        self._has_objective = self.driver.is_convex and not recipe.is_baseline
        self._curves: list[tuple[Point, Standing]] = []
        self._next_point = 1.0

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
        image, point, stand = self._look()
        if self.is_point_due:
            self._curves.append((point, stand))
            self._next_point = self.driver.iterations * _CURVE_GROWTH
        return image, point

    def _look(self) -> tuple[Array, Point, Standing]:
        driver = self.driver
        flat, residual, stand, support = driver.look()
        image, misfit = self._posed.image(flat), norm(residual) / (self._b_norm or 1)
        psnr, error = self._yardstick(image) if self._yardstick else (math.nan, math.nan)
        objective = stand.objective if self._has_objective else math.nan
        costs = driver.iterations, driver.products, driver.seconds
        counted = support if self._has_objective and self._model.prior is None else math.nan
        return image, Point(*costs, error, psnr, misfit, objective, counted), stand

    @property
    def curves(self) -> tuple[Point, ...]:
        return tuple(point for point, _ in self._curves)

    def certificate(self) -> Array | None:
        return self.driver.certificate()

    def finish(self, failure: SolverError | None = None, *, sharpen: bool = True) -> Run:
        """The record of the run as it stands. Without `sharpen`, no more is proven for its gap."""
        image, point, stand = self._look()
        original, similarity = self.subject.original, None
        if original is not None and original.ndim > 1:
            similarity = ssim(magnitude(image), original, self.subject.window.span)
        earlier = (each for each in self._curves if each[0].iterations < point.iterations)
        bound = self.driver.bound(sharpen and not failure) if self._has_objective else None
        curves = tuple(
            each if bound is None else each._replace(gap=its.gap(bound))
            for each, its in (*earlier, (point, stand))
        )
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
            curves=curves,
            certificate=self.certificate(),
            message=str(failure or self.driver.message),
            gap=None if bound is None else curves[-1].gap,
            note=self._note(point.residual * self._b_norm),
        )

    def _note(self, misfit: float) -> str:
        is_chosen = self.driver.is_convex or self.recipe.is_baseline
        if is_chosen or "lam" in dict(self.recipe.options):
            return ""
        return noise_sentence(self._posed, misfit) if isinstance(self._posed, Acquisition) else ""


def complete(
    subject: Subject,
    recipe: Recipe,
    watch: Callable[[Job], object] = lambda _: None,
    until: Callable[[Job], bool] = lambda _: False,
    *,
    sharpen: bool = True,
) -> Run:
    """Run a recipe to its end, calling `watch` after each iteration. A failure is in the record."""
    job = Job(subject, recipe)
    try:
        while job.advance() and not until(job):
            watch(job)
    except SolverError as failure:
        return job.finish(failure)
    return job.finish(sharpen=sharpen)
