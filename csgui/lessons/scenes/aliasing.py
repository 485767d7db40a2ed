"""What the gaps between measured waves do to a signal."""

from dataclasses import replace
from typing import Any

import numpy as np

from csgui.arrays import Array
from csgui.data.signals import SignalSettings
from csgui.lessons import facts as live
from csgui.lessons.figure import (
    BLUE,
    FAINT,
    GREEN,
    INK,
    MUTED,
    ORANGE,
    PURPLE,
    RED,
    Axis,
    Mark,
    Panel,
    above,
    bare,
    mark,
    plot,
)
from csgui.lessons.lesson_file import LessonStep
from csgui.lessons.scenes.base import View, scene
from csgui.settings.recipe import Recipe
from solvers import Option

_N = 120  # which 2, 3, 4, 5 and 6 divide
_PLACES, _HEIGHTS = [37, 78, 55], [1.0, 0.7, 0.2]
_SIGNAL = np.bincount(_PLACES, _HEIGHTS, _N)
_COLOURS = BLUE, ORANGE, GREEN
_ACROSS = Axis(-1, _N, counts=True)
_STRONG = 0.5  # the threshold that finds the spikes to subtract
GAPS = Option("gaps", str, "regular", "", choices=("regular", "random"))


def _zero_filled(x: Array, mask: Array) -> Array:
    """Scaled so that a lone spike keeps its height."""
    return np.asarray(np.fft.ifft(np.fft.fft(x) * mask).real / mask.mean())


def _strong_part(naive: Array, mask: Array) -> Array:
    """The spikes that stand out, with the heights that explain `naive` best."""
    found, strong = np.flatnonzero(naive > _STRONG), np.zeros(_N)
    leaks = np.array([_zero_filled(unit, mask)[found] for unit in np.eye(_N)[found]])
    strong[found] = np.linalg.lstsq(leaks.reshape(found.size, found.size), naive[found])[0]
    return strong


def _mask(step: LessonStep, gaps: str, every: int) -> Array:
    regular = np.arange(_N) % every == 0
    shuffled = np.random.default_rng(step.signal.seed).permutation(regular)
    return np.asarray(regular if gaps == "regular" else shuffled)


def _stems(places: Any, values: Array, colour: str, name: str, label: str = "") -> Mark:
    return mark("stems", np.arange(_N)[places], values[places], colour, name, size=3, label=label)


def _result(title: str, *marks: Mark, **more: Any) -> Panel:
    rings = mark("rings", _PLACES, _HEIGHTS, INK, "truth", label="true")
    across = _ACROSS._replace(label="entry")
    return plot("result", title, across, Axis(-0.45, 1.2), *marks, rings, **more)


def _view(step: LessonStep, mask: Array, result: Panel, facts: dict[str, Any], *wave: Mark) -> View:
    """The signal, with a `wave` if there is one to show; the waves measured; and the result."""
    signal = plot(
        "signal",
        "The true signal",
        _ACROSS,
        Axis(-1.15 if wave else 0, 1.25),
        *wave,
        *(
            mark("stems", place, height, colour if wave else MUTED, size=3)
            for place, height, colour in zip(_PLACES, _HEIGHTS, _COLOURS, strict=True)
        ),
        mark("rings", _PLACES, _HEIGHTS, INK, "truth"),
    )
    acquisition = np.flatnonzero(np.fft.fftshift(mask))
    comb = plot(
        "waves",
        f"{acquisition.size} of {_N} waves, by how often they repeat",
        Axis(-1, _N, ticks=[(at, str(abs(at - _N // 2))) for at in range(0, _N, 12)]),
        bare(0, 1),
        mark("bars", np.arange(_N), 1, FAINT, label="skipped", size=0.6),
        mark("bars", acquisition, 1, INK, "waves", label="measured", size=0.6),
    )
    facts |= {"n": live.count(_N), "m": live.count(acquisition.size)}
    settings = SignalSettings(_N, acquisition.size, len(_PLACES), seed=step.signal.seed)
    experiment = replace(step, signal=settings, recipes=(Recipe.baseline(), Recipe("rone-l1")))
    figure = above(comb, signal, result, weights=(1.5, 3.5 if wave else 2.4, 5))
    return View(figure, facts, experiment)


@scene("copies", Option("every", int, 4, "", 1, 6), signals=True)
def copies(step: LessonStep, every: int) -> View:
    """Three spikes, measured by every so many waves. Each has its ghosts in its own colour."""
    mask, period = _mask(step, "regular", every), _N // every
    seen, along = _zero_filled(_SIGNAL, mask), np.linspace(0, _N - 1, 400)
    alike = [np.arange(place % period, _N, period) for place in _PLACES]
    facts = {
        "every": live.count(every),
        "period": live.count(period),
        "spikes": live.count(np.count_nonzero(abs(seen) > 1e-9)),
        "tallest": live.fixed(abs(seen - _SIGNAL).max()),
    }
    ghosts = (
        _stems(at, seen, colour, "ghosts") for at, colour in zip(alike, _COLOURS, strict=True)
    )
    heights = np.cos(2 * np.pi * (along - _PLACES[0]) / period)
    wave = (
        mark("line", along, heights, MUTED, "wave", label=f"a measured wave, period {period}"),
        mark("dots", alike[0], 1, BLUE, "crests"),
    )
    result = _result("Zero-filled", *ghosts, caption=f"{facts['spikes']} spikes")
    return _view(step, mask, result, facts, *wave)


@scene("threshold", GAPS, Option("threshold", float, 0.5, "", 0, 1.2), signals=True)
def thresholding(step: LessonStep, gaps: str, threshold: float) -> View:
    mask = _mask(step, gaps, 4)
    seen = _zero_filled(_SIGNAL, mask)
    kept, band = abs(seen) > threshold + 1e-9, threshold * np.array([1, 1, -1, -1])
    facts = {
        "threshold": live.fixed(threshold),
        "true": live.count(np.count_nonzero(kept[_PLACES])),
        "false": live.count(np.count_nonzero(kept[_SIGNAL == 0])),
        "low": bool(gaps == "random" and kept[_SIGNAL == 0].any()),
    }
    result = _result(
        "Zero-filled",
        mark("area", [-1, _N, _N, -1], band, PURPLE, "threshold", opacity=0.12),
        mark("dashes", [-1, _N], threshold, PURPLE, "threshold", size=2),
        mark("dashes", [-1, _N], -threshold, PURPLE, "threshold", size=2),
        _stems(~kept, seen, MUTED, "dropped", "dropped"),
        _stems(kept, seen, BLUE, "kept", "kept"),
        caption=f"Kept: {facts['true']} true, {facts['false']} false",
        drag=lambda _, last, now: {"threshold": min(round(abs(now.imag), 2), 1.2)},
    )
    return _view(step, mask, result, facts)


@scene("leaks", Option("subtract", float, 0.0, "", 0, 1), signals=True)
def leaks(step: LessonStep, subtract: float) -> View:
    mask, small = _mask(step, "random", 4), _PLACES[-1]
    naive = _zero_filled(_SIGNAL, mask)
    strong = _strong_part(naive, mask)
    seen = naive - subtract * (_zero_filled(strong, mask) - strong)
    worst = int(abs(seen * (_SIGNAL == 0)).argmax())
    facts: dict[str, Any] = {
        "subtract": live.percent(subtract),
        "noise": live.fixed(abs(seen[worst])),
        "small": live.fixed(seen[small]),
        "clear": bool(seen[small] > abs(seen[worst])),
    }
    result = _result(
        "With leaks subtracted" if subtract else "Zero-filled",
        _stems(_SIGNAL == 0, seen, MUTED, "leaks"),
        _stems(strong != 0, seen, BLUE, "found", "found"),
        _stems([small], seen, GREEN, "small", f"small: {facts['small']}"),
        _stems([worst], seen, RED, "noise", f"tallest false: {facts['noise']}"),
    )
    return _view(step, mask, result, facts)
