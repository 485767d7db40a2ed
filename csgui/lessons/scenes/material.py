"""Pictures, measurements and solutions. They are kept, so that a slider goes back at once."""

from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError, SolverError
from csgui.experiment.acquisition import Acquisition, acquire, magnitude
from csgui.experiment.display import Scale, error_map
from csgui.experiment.picture import Picture, Window
from csgui.experiment.run import FAILED, Run, Subject, complete
from csgui.experiment.settings import Recipe, Sampling
from csgui.experiment.signals import SignalSettings
from csgui.files.lessons import LessonStep
from csgui.files.sources import load_image
from csgui.lessons.figure import BLUE, ORANGE
from csgui.progress import report
from csgui.style import CANVAS

MAGNIFIED = 10  # errors, in their maps
_BASELINE = Recipe.baseline()


def _ramp(*colours: str) -> Array:
    anchors = np.array([list(bytes.fromhex(colour[1:])) for colour in colours])
    places = np.linspace(0, 255, len(anchors))
    return np.array([np.interp(range(256), places, each) for each in anchors.T], np.uint8).T


_SIGNED = _ramp(BLUE, CANVAS.window, ORANGE)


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
    return acquire(_loaded(name, size), sampling)


def measured(step: LessonStep) -> Acquisition:
    return _measured(step.picture, step.size, step.sampling)


def _run(subject: Subject, recipe: Recipe) -> Run:
    run = complete(subject, recipe, lambda _: report(), sharpen=False)
    if run.stop == FAILED:
        raise SolverError(run.message)
    return run


class Solution(NamedTuple):
    image: Array  # bytes
    errors: Array  # as bytes, magnified; black without an original
    psnr: float | None
    residual: float


@lru_cache(96)
def _solved(name: str, size: int | None, sampling: Sampling, recipe: Recipe) -> Solution:
    taken = _measured(name, size, sampling)
    run = _run(taken, recipe)
    errors = error_map(run.image, run.image if taken.original is None else taken.original)
    shown = grey(run.image, taken.window), grey(MAGNIFIED * errors / taken.window.span)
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
