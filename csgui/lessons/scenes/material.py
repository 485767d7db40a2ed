"""Pictures, measurements and solutions. They are kept, so that a slider goes back at once."""

from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from csgui import pipeline
from csgui.arrays import Array
from csgui.data.acquisition import Acquisition
from csgui.data.picture import Picture, Window, magnitude
from csgui.data.run import Run, Subject
from csgui.data.scale import Scale, ramp
from csgui.data.signals import SignalSettings
from csgui.errors import InputError
from csgui.io.sources import load_image
from csgui.lessons.figure import BLUE, ORANGE
from csgui.lessons.lesson_file import LessonStep
from csgui.progress import report
from csgui.report.display import error_map
from csgui.settings.reading import Reading
from csgui.settings.recipe import Recipe
from csgui.settings.sampling import Sampling
from csgui.style import CANVAS

MAGNIFIED = 10  # errors, in their maps
_BASELINE = Recipe.baseline()


_SIGNED = ramp(f"{BLUE} {CANVAS.window} {ORANGE}")


def grey(values: Array, window: Window | None = None) -> Array:
    """As bytes. Colour stays colour."""
    return Scale.of(window or Window(0, 1)).levels(magnitude(values))


def signed(values: Array, top: float = 1) -> Array:
    """Orange above zero, and blue below."""
    return Scale(-top, top, _SIGNED).colours(values)


@lru_cache(8)
def _loaded(name: str, size: int | None) -> Picture:
    picture = load_image(name)
    return picture.shrunk(size) if size else picture


def picture_of(step: LessonStep) -> Picture:
    return _loaded(step.picture, step.size)


def square(name: str, side: int) -> Array:
    """The middle of a picture, in grey values from 0 to 1."""
    whole = _loaded(name, None)
    (height, width), least = whole.size, min(whole.size)
    if least < side:
        raise InputError(f"this scene needs a picture of at least {side}×{side} pixels")
    middle = whole.cropped((width - least) // 2, (height - least) // 2, least, least)
    pixels = np.nan_to_num(magnitude(middle.shrunk(side).pixels)).reshape(side, side, -1)
    return np.asarray((pixels.mean(axis=2) - whole.levels.low) / whole.levels.span)


def side_of(step: LessonStep, usual: int, most: int) -> int:
    """The step's `size`, for scenes whose patterns need a power of two."""
    side = step.size or usual
    if side & (side - 1) or not 2 <= side <= most:
        raise InputError(f"the size of this scene is a power of two, from 2 to {most}")
    return side


@lru_cache(4)
def _measured(name: str, size: int | None, sampling: Sampling) -> Acquisition:
    return pipeline.measure(_loaded(name, size), Reading(), sampling).acquisition


def measured(step: LessonStep) -> Acquisition:
    return _measured(step.picture, step.size, step.sampling)


def _run(subject: Subject, recipe: Recipe) -> Run:
    return pipeline.solve(subject, recipe, lambda _: report(), sharpen=False)


class Solution(NamedTuple):
    image: Array  # bytes
    errors: Array  # as bytes, magnified; black without an original
    psnr: float | None
    residual: float


@lru_cache(96)
def _solved(name: str, size: int | None, sampling: Sampling, recipe: Recipe) -> Solution:
    acquisition = _measured(name, size, sampling)
    run = _run(acquisition, recipe)
    errors = error_map(
        run.image, run.image if acquisition.original is None else acquisition.original
    )
    shown = grey(run.image, acquisition.window), grey(MAGNIFIED * errors / acquisition.window.span)
    return Solution(*shown, run.psnr, run.residual)


def solved(step: LessonStep, recipe: Recipe = _BASELINE) -> Solution:
    return _solved(step.picture, step.size, step.sampling, recipe)


@lru_cache(16)
def solved_signal(settings: SignalSettings, recipe: Recipe) -> Run:
    return _run(settings.draw(), recipe)


def with_sampling(step: LessonStep, **changes: Any) -> LessonStep:
    return replace(step, sampling=replace(step.sampling, **changes))


def forget() -> None:
    """A lesson is opened anew, and its pictures may have been edited."""
    for kept in (_loaded, _measured, _solved, solved_signal):
        kept.cache_clear()
