"""A race's curves as numbers, for the window and for figures to draw."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from csgui.arrays import Array
from csgui.data.run import Inner, Point
from csgui.settings.recipe import Recipe

CURVES = {
    "relative_error": "Relative error",
    "psnr": "PSNR (dB)",
    "gap": "Distance from the optimum",
    "residual": "Residual",
    "objective": "Objective",
    "support": "Support size",
}
CLOCKS = {"seconds": "Seconds", "products": "Products", "iterations": "Iterations"}
SHOWN = "shown:"  # starts the name of a solver's own number
_LINEAR = ("psnr", "support")  # the others are drawn on a logarithmic axis
NEED_ORIGINAL = ("relative_error", "psnr")
_HEAD_START = 1.2  # a factor; the direct inverse's level begins so much before the first point


class Traced(Protocol):
    """A run, finished or not."""

    @property
    def recipe(self) -> Recipe: ...
    @property
    def curves(self) -> Sequence[Point]: ...
    @property
    def inner(self) -> Sequence[Inner]: ...


def measures(runs: Sequence[Traced]) -> dict[str, str]:
    """What can be drawn, with its title: `CURVES`, and the numbers that the solvers show."""
    return CURVES | {SHOWN + each.name: each.name for run in runs for each in run.inner}


def is_linear(runs: Sequence[Traced], measure: str) -> bool:
    """A solver's own number is drawn on a logarithmic axis if it is always positive."""
    if measure in CURVES:
        return measure in _LINEAR
    return any((_values(run, measure) <= 0).any() for run in runs)


def _values(run: Traced, name: str) -> Array:
    if not name.startswith(SHOWN):
        return np.array([getattr(at, name) for at in run.curves], float)
    return np.array(dict(run.inner).get(name.removeprefix(SHOWN), [None] * len(run.curves)), float)


def series(runs: Sequence[Traced], measure: str, clock: str) -> list[tuple[Array, Array]]:
    """The points of each run that can be drawn.

    The direct inverse, and a result from elsewhere, are levels across them all.
    """
    linear, found = is_linear(runs, measure), []
    for run in runs:
        x, y = _values(run, clock), _values(run, measure)
        kept = np.isfinite(y) & ((x > 0) | run.recipe.is_external) & ((y > 0) | linear)
        found.append((x[kept], y[kept]))
    times = [x for run, (x, _) in zip(runs, found, strict=True) if not run.recipe.is_level]
    spanned = np.concatenate([np.empty(0), *times])
    for number, run in enumerate(runs):
        x, y = found[number]
        if not run.recipe.is_level:
            continue
        # The direct inverse's residual is zero by construction.
        if measure not in NEED_ORIGINAL or (run.recipe.is_external and not spanned.size):
            found[number] = x[:0], y[:0]
        elif y.size and spanned.size:
            found[number] = np.array([spanned.min() / _HEAD_START, spanned.max()]), y[[-1, -1]]
    return found
