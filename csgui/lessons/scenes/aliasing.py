"""What the gaps between measured waves do to a signal."""

from dataclasses import replace
from typing import Any

import numpy as np

from csgui.arrays import Array
from csgui.experiment.settings import Recipe
from csgui.experiment.signals import SignalSettings
from csgui.files.lessons import LessonStep
from csgui.lessons import facts as live
from csgui.lessons.figure import (
    BLUE,
    FAINT,
    GREEN,
    INK,
    MUTED,
    ORANGE,
    PURPLE,
    Axis,
    Panel,
    above,
    bare,
    mark,
    note,
    plot,
)
from csgui.lessons.scenes.base import View, scene
from solvers import Option

_N = 120  # which 2, 3, 4, 5 and 6 divide
_PLACES, _HEIGHTS = [37, 78, 55], [1.0, 0.7, 0.2]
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


def _comb(mask: Array) -> Panel:
    speeds, taken = np.arange(_N), np.flatnonzero(mask)
    return plot(
        "waves",
        f"Waves measured: {taken.size} of {_N}",
        bare(-1, _N),
        bare(0, 1),
        mark("bars", speeds, 1, FAINT, label="skipped", size=0.6),
        mark("bars", taken, 1, GREEN, "waves", label="measured", size=0.6),
    )


@scene(
    "aliasing",
    GAPS,
    Option("every", int, 4, "", 1, 6),
    Option("threshold", float, 1.1, "", 0, 1.2),
    Option("subtract", float, 0.0, "", 0, 1),
    signals=True,
)
def aliasing(step: LessonStep, gaps: str, every: int, threshold: float, subtract: float) -> View:
    """Three spikes, measured by one Fourier coefficient in `every`."""
    x, places = np.zeros(_N), np.arange(_N)
    x[_PLACES] = _HEIGHTS
    mask = places % every == 0
    if gaps == "random":
        mask = np.random.default_rng(step.signal.seed).permutation(mask)
    naive = _zero_filled(x, mask)
    strong = _strong_part(naive, mask)
    seen = naive - subtract * (_zero_filled(strong, mask) - strong)
    kept = abs(seen) > threshold
    facts: dict[str, Any] = {
        "n": live.count(_N),
        "m": live.count(mask.sum()),
        "every": live.count(every),
        "spikes": live.count(np.count_nonzero(abs(seen) > 1e-9)),
        "threshold": live.fixed(threshold),
        "subtract": live.percent(subtract),
        "true": live.count(np.count_nonzero(kept & (x != 0))),
        "false": live.count(np.count_nonzero(kept & (x == 0))),
        "noise": live.fixed(abs(seen[x == 0]).max()),
        "weakest": live.fixed(abs(seen[x != 0]).min()),
    }
    facts["clear"] = facts["weakest"] > facts["noise"]
    small = _PLACES[-1]
    across, up = Axis(-1, _N, counts=True), Axis(-0.45, 1.2)
    truth = mark("rings", _PLACES, _HEIGHTS, INK, "truth", label="true")
    signal = plot(
        "signal",
        "The true signal",
        across,
        Axis(0, 1.25),
        mark("stems", _PLACES, _HEIGHTS, MUTED),
        replace(truth, label=""),
    )
    tally = f"{facts['spikes']} spikes" if gaps == "regular" else ""
    if "threshold" in step.hide:
        kept[:] = False
    else:
        tally = f"Past the threshold: {facts['true']} true, {facts['false']} false"
    result = plot(
        "result",
        "Zero-filled",
        across._replace(label="entry"),
        up,
        mark(
            "area",
            [-1, _N, _N, -1],
            threshold * np.array([1, 1, -1, -1]),
            PURPLE,
            "threshold",
            opacity=0.1,
        ),
        mark("dashes", [-1, _N], threshold, PURPLE, "threshold", label="threshold", size=2),
        mark("dashes", [-1, _N], -threshold, PURPLE, "threshold", size=2),
        mark("stems", places[~kept], seen[~kept], ORANGE, "rest", size=3),
        mark("stems", places[kept], seen[kept], BLUE, "kept", size=3),
        truth,
        *(mark("dashes", [-1, _N], side * facts["noise"], ORANGE, "noise") for side in (1, -1)),
        mark("stems", small, seen[small], BLUE, "small", size=3),
        note(
            small,
            max(facts["noise"], _HEIGHTS[-1]) + 0.05,
            facts["weakest"],
            BLUE,
            "small",
            side="above",
        ),
        note(
            _N,
            facts["noise"] + 0.09,
            f"tallest false spike: {facts['noise']}",
            ORANGE,
            "noise",
            side="left",
        ),
        caption=tally,
        drag=None if "threshold" in step.hide else _move_threshold,
    )
    settings = SignalSettings(_N, int(mask.sum()), len(_PLACES), seed=step.signal.seed)
    experiment = replace(step, signal=settings, recipes=(Recipe.baseline(), Recipe("rone-l1")))
    return View(above(signal, _comb(mask), result, weights=(2.4, 1, 5.5)), facts, experiment)


def _move_threshold(_: object, last: complex, now: complex) -> dict[str, Any]:
    return {"threshold": min(round(abs(now.imag), 2), 1.2)}
