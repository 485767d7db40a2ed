"""A race's curves as numbers, for the window and for figures to draw."""

from collections.abc import Sequence

import numpy as np

from csgui.arrays import Array
from csgui.data.run import Point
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
LINEAR = ("psnr", "support")  # the others are drawn on a logarithmic axis
NEED_ORIGINAL = ("relative_error", "psnr")
_HEAD_START = 1.2  # a factor; the direct inverse's level begins so much before the first point


def series(
    runs: Sequence[tuple[Recipe, Sequence[Point]]], measure: str, clock: str
) -> list[tuple[Array, Array]]:
    """The points of each run that can be drawn. The direct inverse is a level across them all."""

    def points(curve: Sequence[Point]) -> tuple[Array, Array]:
        x, y = (np.array([getattr(at, name) for at in curve], float) for name in (clock, measure))
        kept = np.isfinite(y) & (x > 0) & ((y > 0) | (measure in LINEAR))
        return x[kept], y[kept]

    found = [points(curve) for _, curve in runs]
    times = [x for (recipe, _), (x, _) in zip(runs, found, strict=True) if not recipe.is_baseline]
    spanned = np.concatenate([np.empty(0), *times])
    for number, (recipe, _) in enumerate(runs):
        x, y = found[number]
        if recipe.is_baseline and measure not in NEED_ORIGINAL:
            found[number] = x[:0], y[:0]  # its residual is zero by construction
        elif recipe.is_baseline and y.size and spanned.size:
            found[number] = np.array([spanned.min() / _HEAD_START, spanned.max()]), y[[-1, -1]]
    return found
