"""One solve of a study. A trial holds all that it depends on, so any worker can run it."""

import base64
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from csgui.arrays import Array
from csgui.data import limits
from csgui.data.acquisition import Acquisition, Source
from csgui.data.picture import Picture, magnitude
from csgui.data.scale import Scale
from csgui.data.signals import SignalProblem, SignalSettings, support_errors
from csgui.errors import InputError
from csgui.pipeline import measure, open_input
from csgui.recon.job import Job, complete
from csgui.recon.refusals import refusal
from csgui.settings import Settings
from csgui.settings.reading import Reading
from csgui.settings.recipe import Recipe
from csgui.settings.sampling import Sampling

Outcome = dict[str, Any]
_NOISE_STREAM = 4  # those below it draw the problem


@dataclass(frozen=True)
class SignalTrial:
    solver: str
    settings: SignalSettings
    cell: Any = None  # the study's own name for this place in its grid
    shared: tuple[tuple[str, Any], ...] = ()  # options for the solvers that have them
    until_error: float = 0.0  # stop as soon as no entry is further from the truth than this
    deviations: tuple[float, float] = (0.0, 0.0)  # of noise on x and on b, kept from the solver

    @property
    def memory(self) -> float:
        """About how many bytes a dense matrix takes, with the factors of its SVD if need be."""
        if self.settings.ensemble == "dct":
            return 0
        is_factorised = Recipe.parse(self.solver).method.needs_orthonormal_rows
        return 8 * self.settings.m * self.settings.n * (6 if is_factorised else 2)

    def objection(self, recipe: Recipe) -> InputError | None:
        """Why that solver cannot take a problem of this size."""
        reason = recipe.method.objection(self.settings.m, self.settings.n, False, "basis")
        return InputError(reason) if reason else None

    def check(self) -> None:
        if objection := self.objection(Recipe.parse(self.solver)):
            raise objection

    def problem(self) -> SignalProblem:
        problem, (on_x, on_b) = self.settings.draw(), self.deviations
        if not (on_x or on_b):
            return problem
        normal = np.random.default_rng([self.settings.seed, _NOISE_STREAM]).standard_normal
        noise = problem.operator @ (on_x * normal(self.settings.n)) + on_b * normal(self.settings.m)
        return replace(problem, b=problem.b + noise)

    def run(self) -> Outcome:
        return self._solve(self.problem())

    def _solve(
        self, problem: SignalProblem, watch: Callable[[Job], None] = lambda _: None
    ) -> Outcome:
        truth = problem.original
        assert truth is not None

        def is_near(job: Job) -> bool:
            return bool(self.until_error and abs(job.driver.x - truth).max() <= self.until_error)

        recipe = Recipe.parse(self.solver, shared=dict(self.shared))
        run = complete(problem, recipe, watch, is_near, sharpen=False)
        return run.numbers() | {
            "error": run.relative_error,
            "largest_error": float(abs(run.image - truth).max()),
            "wrong_support": sum(wrong.size for wrong in support_errors(run.image, truth)),
        }


@lru_cache(maxsize=2)
def study_picture(name: str, size: int | None = None, grey: bool = False) -> Source:
    source = open_input(name, Settings(Reading(size=size))).source
    if grey and isinstance(source, Picture) and source.pixels.ndim == 3:
        return replace(source, pixels=source.pixels.mean(axis=2))
    return source


@dataclass(frozen=True)
class PictureTrial:
    solver: str
    picture: str
    sampling: Sampling
    size: int | None = None
    grey: bool = False
    shared: tuple[tuple[str, Any], ...] = ()
    keeps_preview: bool = False

    @property
    def memory(self) -> float:
        """About how many bytes a worker needs for it."""
        return limits.run_memory(self._measure().shape)

    def _measure(self) -> Acquisition:
        source = study_picture(self.picture, self.size, self.grey)
        return measure(source, Reading(), self.sampling).acquisition

    def objection(self, recipe: Recipe) -> InputError | None:
        """Nothing can be said without reading the picture, which `check` does."""
        return None

    def check(self) -> None:
        """Raise InputError if the picture cannot be read, or the solver cannot take it."""
        if refused := refusal(self._measure(), Recipe.parse(self.solver)):
            raise refused

    def run(self) -> Outcome:
        acquisition = self._measure()
        run = complete(acquisition, Recipe.parse(self.solver, shared=dict(self.shared)))
        outcome = run.numbers() | {"error": run.relative_error}
        if self.keeps_preview:
            levels = Scale.of(acquisition.window).levels(magnitude(run.image))
            outcome["preview"] = [levels.shape, base64.b64encode(levels.tobytes()).decode()]
        return outcome


def preview(outcome: Outcome) -> Array:
    shape, text = outcome["preview"]
    return np.frombuffer(base64.b64decode(text), np.uint8).reshape(shape)


Trial = SignalTrial | PictureTrial
