"""What real instruments measure: the waves of MRI, and the shadows of CT."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from csgui.instruments.views import logarithmic
from csgui.lessons import facts as live
from csgui.lessons.figure import (
    GREEN,
    ORANGE,
    Axis,
    above,
    beside,
    box,
    mark,
    picture,
    plot,
    through,
)
from csgui.lessons.lesson_file import LessonStep
from csgui.lessons.scenes.base import View, scene
from csgui.lessons.scenes.material import grey, picture_of, signed, square, with_sampling
from csgui.lessons.scenes.pictures import arranged, comparison
from solvers import Option
from solvers.operators.radon import Radon

_SIDE = 128
_FASTEST = 32  # stripes across the picture: the part of the map that is shown
_RAYS = 13  # that are drawn


def _stripes(name: str, default: int) -> Option:
    return Option(name, int, default, "", -_FASTEST, _FASTEST)


@scene("wave", _stripes("across", 3), _stripes("down", 2))
def wave(step: LessonStep, across: int, down: int) -> View:
    """One place of the picture's Fourier transform, and the wave that measures it."""
    x, (rows, columns) = square(step.picture, 2 * _SIDE), np.indices((2 * _SIDE,) * 2)
    shown = np.s_[_SIDE - _FASTEST : _SIDE + _FASTEST + 1]
    spectrum = np.fft.fftshift(np.fft.fft2(x))[shown, shown]
    place = complex(across, down)
    facts = {
        "across": live.count(abs(across)),
        "down": live.count(abs(down)),
        "reading": live.count(abs(spectrum[down + _FASTEST, across + _FASTEST])),
    }

    def point(_: object, last: complex, now: complex) -> dict[str, Any]:
        right, below = (min(max(round(each), -_FASTEST), _FASTEST) for each in (now.real, now.imag))
        return {"across": right, "down": below}

    chart = picture(
        "map",
        "The map of waves",
        grey(logarithmic(spectrum)),
        through("rings", place, GREEN, "ring", size=12),
        box("line", place - 0.5 - 0.5j, 1 + 1j, GREEN, "ring", size=1.5),
        caption=f"Size at the ring: {facts['reading']}",
        drag=point,
    )
    pattern = picture(
        "wave",
        "The wave at the ring",
        signed(np.cos(np.pi * (across * columns + down * rows) / _SIDE)),
        caption=f"{facts['across']} across, {facts['down']} down",
    )
    edge, ticks = _FASTEST + 0.5, [(each, str(abs(each))) for each in range(-30, 31, 10)]
    chart = replace(
        chart,
        across=Axis(-edge, edge, "repeats across", ticks=ticks),
        up=Axis(edge, -edge, "repeats down", ticks=ticks),
    )
    figure = beside(chart, above(pattern, picture("picture", "The picture", grey(x))))
    return View(figure, facts, with_sampling(step, sensing="fourier"))


def _detectors(size: tuple[int, ...]) -> int:
    """As many as a simulated scanner has."""
    return math.ceil(math.hypot(*size)) + 2


def _with_views(step: LessonStep, views: int, arc: float = 180) -> LessonStep:
    size = picture_of(step).size
    ratio = min(views * _detectors(size) / math.prod(size), 1)
    return with_sampling(step, sensing="projections", ratio=ratio, options=(("arc", arc),))


@scene("shadow", Option("angle", float, 0.0, "", 0, 180))
def shadow(step: LessonStep, angle: float) -> View:
    x, angles, detectors = square(step.picture, _SIDE), np.arange(181.0), _detectors((_SIDE,) * 2)
    scanner = Radon(x.shape, angles, detectors, float(detectors // 2), math.inf)
    sinogram, now = scanner.apply(x).real.reshape(angles.size, -1), round(angle)
    facts = {"angle": live.degrees(now), "rays": live.count(detectors)}
    facts["width"] = live.count(np.count_nonzero(sinogram[now] > 0.05 * sinogram.max()))
    heading = 1j * np.exp(-1j * np.radians(now))  # at 0°, down the picture
    offsets = np.linspace(-0.42, 0.42, _RAYS) * _SIDE * heading / 1j + _SIDE / 2 * (1 + 1j)
    rays = (
        through("line", start + _SIDE * np.array([-heading, heading]), ORANGE, "rays", size=1)
        for start in offsets
    )
    body = picture(
        "picture", "A slice, and some rays", grey(x), *rays, caption=f"at {facts['angle']}"
    )
    top = sinogram.max() or 1
    profile = plot(
        "shadow",
        f"Its shadow: {facts['rays']} sums",
        Axis(0, detectors, "ray", counts=True),
        Axis(0, 1.05 * top),
        mark(
            "area", [0, *range(detectors), detectors], [0, *sinogram[now], 0], ORANGE, opacity=0.2
        ),
        mark("line", np.arange(detectors), sinogram[now], ORANGE),
        colour=ORANGE,
        caption=f"{facts['width']} wide",
        aspect=1.7,
    )
    stack = picture(
        "sinogram",
        "The sinogram: one shadow in each row",
        grey(sinogram / top * (angles <= now)[:, None]),
        mark("line", [0, detectors], now + 0.5, ORANGE),
        drag=lambda _, last, now: {"angle": min(int(now.imag), 180)},
    )
    figure = beside(body, above(profile, replace(stack, aspect=1.9)))
    return View(figure, facts, _with_views(replace(step, size=_SIDE), 45))


@scene(
    "views",
    Option("views", int, 20, "", 1, 1000),
    Option("arc", float, 180.0, "", 1, 180),
    extras=("labels",),
)
def views(step: LessonStep, views: int, arc: float, labels: object) -> View:
    """A CT scan from so many views, spread over `arc` degrees."""
    step = _with_views(step, views, arc)
    original, mask, results, facts = comparison(step, labels)
    acquisition = (
        facts["m"] / picture_of(step).pixels[0, 0].size / _detectors(picture_of(step).size)
    )
    facts |= {"views": live.count(acquisition), "arc": live.degrees(arc)}
    caption = f"{facts['views']} over {facts['arc']}"
    directions = replace(mask, title="The views", caption=caption)
    return View(arranged(step, original, directions, *results), facts, step)


@scene("camera", extras=("labels",))
def camera(step: LessonStep, labels: object) -> View:
    """A single-pixel camera, with random patterns as large as the picture."""
    step = replace(step, size=min(step.size or 48, 64))
    step = with_sampling(step, sensing="blocks", options=(("block", max(step.size or 0, 2)),))
    original, mask, results, facts = comparison(step, labels)
    patterns = replace(mask, title="Some patterns", caption=f"{facts['m']} in all")
    return View(arranged(step, original, patterns, *results), facts, step)
