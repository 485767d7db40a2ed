"""From numbers to colours and captions. The window and the exported figures share these."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple, TypeGuard

import numpy as np

from csgui.arrays import Array
from csgui.data.acquisition import Acquisition
from csgui.data.picture import magnitude
from csgui.data.run import Run, Subject
from csgui.data.scale import GREY, Scale, ramp
from csgui.errors import TooLargeError
from csgui.instruments.transforms import SENSINGS
from csgui.recon.constraints import constraints_for
from csgui.report.ticks import round_up
from csgui.settings.recipe import TUNING, Recipe
from csgui.style import BASELINE_COLOUR, SERIES, solver_colours
from solvers.declaration import Value
from solvers.operators import Wavelet

_TYPICAL = 0.99  # the share of a map's errors that its scale covers
_OUTLIER = 3  # a run whose errors are this many times the first one's sets no scale
_NEGLIGIBLE = 1e-4  # of the picture's range
_DETAIL_ZOOM = 4

_CONSTRAINTS = {"nonnegative": "x ≥ 0"}
_WEIGHTS = {"lam": "λ", "epsilon": "ε", "sigma": "σ"}
STOPS = {
    "max_iterations": "iteration limit",
    "max_seconds": "time limit",
    "max_products": "product limit",
}


def run_colour(index: int) -> str:
    """A colour for a series that is no solver."""
    return SERIES[index % len(SERIES)]


def run_colours(recipes: Sequence[Recipe]) -> list[str]:
    colours = iter(solver_colours(recipe.solver for recipe in recipes if not recipe.is_baseline))
    return [BASELINE_COLOUR if recipe.is_baseline else next(colours) for recipe in recipes]


def _details(recipe: Recipe) -> tuple[tuple[str, Value], ...]:
    return *((name, getattr(recipe, name)) for name in TUNING if name != "shifts"), *recipe.options


def _title(recipe: Recipe, recipes: Sequence[Recipe]) -> str:
    if recipe.is_external:
        return recipe.solver
    parts = [recipe.method.title if recipe.is_loaded else recipe.solver]
    if not recipe.is_baseline and recipe.prior != "haar":
        parts.append(recipe.prior)
    if recipe.shifts > 1:
        parts.append(f"{recipe.shifts} shifts")
    ours = (each for each in recipes if not each.is_external)
    twins = [each for each in ours if (each.solver, each.prior) == (recipe.solver, recipe.prior)]
    parts += (
        f"{key}={value:g}" if isinstance(value, float) else f"{key}={value}"
        for key, value in _details(recipe)
        if any((key, value) not in _details(twin) for twin in twins)
    )
    return " · ".join(parts)


def _titles(recipes: Sequence[Recipe]) -> list[str]:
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


def run_titles(recipes: Sequence[Recipe], subject: Subject | None) -> list[str]:
    """Names that tell the runs apart, with the direct inverse under its instrument's name."""
    inverse = subject.instrument.inverse_title if isinstance(subject, Acquisition) else ""
    pairs = zip(recipes, _titles(recipes), strict=True)
    return [inverse if recipe.is_baseline and inverse else title for recipe, title in pairs]


def as_sentences(notes: Sequence[str], between: str = " ") -> str:
    return between.join(f"{note[:1].upper()}{note[1:].rstrip('.')}." for note in notes)


def reason(refusal: Exception) -> str:
    """Why a solver cannot run, without the advice that is meant for the command line."""
    return refusal.reason if isinstance(refusal, TooLargeError) else str(refusal)


HEAT = ramp("000004 1f0c48 550f6d 88226a ba3655 e35933 f98c0a f9c932 fcffa4")
DIVERGING = ramp("053061 2166ac 67a9cf d1e5f0 f7f7f7 fddbc7 ef8a62 b2182b 67001f")
CYCLIC = ramp("e2d9e2 6f8fbf 5e43a5 2f1436 8e2c50 c6896c e2d9e2")


class Orientation(NamedTuple):
    """How a picture is shown: mirrored left to right if at all, and then turned clockwise."""

    turns: int = 0
    is_mirrored: bool = False

    def turned(self) -> "Orientation":
        return Orientation((self.turns + 1) % 4, self.is_mirrored)

    def flipped(self, *, vertically: bool) -> "Orientation":
        """With the picture as it is now shown flipped once more."""
        return Orientation((2 * vertically - self.turns) % 4, not self.is_mirrored)

    def apply(self, image: Array) -> Array:
        return np.rot90(image[:, ::-1] if self.is_mirrored else image, -self.turns)


MASK_SCALE = Scale(0, 1, GREY)
PHASE_SCALE = Scale(-math.pi, math.pi, CYCLIC)
ERROR_STYLES = ("absolute", "signed", "logarithmic")


def error_map(image: Array, reference: Array, style: str = "absolute") -> Array:
    """One number per pixel. Of colour channels, the signed error takes the mean."""
    difference = magnitude(image) - magnitude(reference)
    if difference.ndim == 2:
        return difference if style == "signed" else np.abs(difference)
    red, green, blue = np.moveaxis(difference if style == "signed" else np.abs(difference), 2, 0)
    return np.asarray((red + green + blue) / 3)


def thinned(shape: tuple[int, ...], side: int) -> tuple[slice, slice]:
    """About side × side pixels. An odd stride does not lock onto the wavelets' blocks."""
    stride = max(1, round(math.sqrt(shape[0] * shape[1]) / side)) | 1
    return np.s_[::stride, ::stride]


def typical_error(images: Sequence[Array], reference: Array, span: float) -> float:
    """A round number near the largest errors, leaving out stray pixels and stray runs."""
    some, peaks = thinned(reference.shape, 128), []
    for image in images:
        if image is not reference:
            errors = error_map(image[some], reference[some])
            visible = errors[errors > _NEGLIGIBLE * span]  # all of them may lie in a small hole
            peaks.append(float(np.quantile(visible if visible.size else errors, _TYPICAL)))
    sane = [peak for peak in peaks if peak <= max(_OUTLIER * peaks[0], _NEGLIGIBLE * span)]
    usual = min(max(max(sane, default=span / 5), _NEGLIGIBLE * span), span)
    return round_up(usual, (1, 1.5, 2, 3, 5, 7))


def error_scale(top: float, style: str) -> Scale:
    if style == "signed":
        return Scale(-top, top, DIVERGING)
    return Scale(top * 1e-4, top, HEAT, True) if style == "logarithmic" else Scale(0, top, HEAT)


def telling_region(images: Sequence[Array]) -> tuple[int, int, int, int]:
    """Left, top, width and height of the part of the picture where the images differ most."""
    from scipy.ndimage import uniform_filter

    height, width = images[0].shape[:2]
    some = thinned((height, width), 256)
    spread = np.var([magnitude(image[some]) for image in images], axis=0)
    spread = spread.reshape(*spread.shape[:2], -1).sum(axis=2)
    side = min(max(min(height, width) // _DETAIL_ZOOM, 16), height, width)
    local = uniform_filter(spread, max(side // some[0].step, 1), mode="constant")
    row, column = (int(n) * some[0].step for n in np.unravel_index(local.argmax(), local.shape))
    left = min(max(column - side // 2, 0), width - side)
    return left, min(max(row - side // 2, 0), height - side), side, side


def fitted(pyramid: Array, size: tuple[int, ...]) -> Array:
    """A padded pyramid at the picture's size, by dropping evenly spread rows and columns."""
    pairs = zip(size, pyramid.shape, strict=True)
    return np.asarray(pyramid[np.ix_(*(np.arange(n) * padded // n for n, padded in pairs))])


def transformed(
    image: Array, domain: str, acquisition: Acquisition, wavelet: str, levels: int
) -> Array:
    """The image's "wavelets" or "spectrum" in the picture's own layout, of its grey values."""
    grey = image.mean(axis=2) if image.ndim == 3 else image
    if domain == "wavelets":
        transform = Wavelet(grey.shape, wavelet, levels)
        return fitted(transform.apply(grey).reshape(transform.pyramid_shape[1:]), grey.shape)
    is_spectral = acquisition.sensing in SENSINGS and acquisition.sensing != "pixels"
    sensing = SENSINGS[acquisition.sensing if is_spectral else "fourier"]
    return sensing.build(np.ones(grey.shape, bool)).apply(grey).reshape(grey.shape)


def duration(seconds: float) -> str:
    if math.isnan(seconds):
        return ""
    if seconds >= 0.9995:
        return f"{seconds:.3g} s" if seconds < 100 else f"{seconds:.0f} s"
    return f"{1e3 * seconds:.0f} ms" if seconds >= 0.00995 else f"{1e3 * seconds:.1f} ms"


def score(psnr: float | None, residual: float | None, seconds: float | None = None) -> str:
    """A run's caption, from what is known."""
    parts = [f"{psnr:.1f} dB"] if _is_known(psnr) else []
    parts = parts or ([f"residual {residual:.1g}"] if _is_known(residual) else [])
    return " · ".join([*parts, duration(seconds)] if _is_known(seconds) else parts)


def _is_known(value: float | None) -> TypeGuard[float]:
    return value is not None and not math.isnan(value)


def cell(name: str, value: object) -> str:
    """A number of `Run.numbers` as a table shows it."""
    if isinstance(value, tuple):
        return ", ".join(str(_CONSTRAINTS.get(name, name)) for name in value) or "–"
    if isinstance(value, str):
        return STOPS.get(value, value)
    if not isinstance(value, int | float) or math.isnan(value):
        return "–"
    if name == "seconds":
        return duration(value)
    formats = {"psnr": ".2f", "ssim": ".4f", "products": ",.0f", "iterations": ",.0f"}
    if name in formats:
        return format(value, formats[name])
    return re.sub(r"e\+?(-?)0?", r"e\1", f"{value:.1e}") if value else "0"


COLUMNS = {
    "psnr": "PSNR",
    "ssim": "SSIM",
    "relative_error": "Rel. error",
    "residual": "Residual",
    "seconds": "Time",
    "products": "Products",
    "iterations": "Iterations",
    "gap": "Gap",
    "unused_constraints": "Cannot use",
    "stop": "Stop",
}


def columns(subject: Subject) -> list[str]:
    """The columns worth showing. The residual stands in where errors are unknown."""
    hidden = ["psnr", "ssim", "relative_error"] if subject.original is None else ["residual"]
    if not (isinstance(subject, Acquisition) and constraints_for(subject, Recipe.baseline())):
        hidden.append("unused_constraints")
    return [name for name in COLUMNS if name not in hidden]


def remarks(run: Run) -> list[str]:
    """The weight that a run was given, and the constraints that it could not use."""
    weight, unused = run.regularisation, run.unused_constraints
    said = [f"{_WEIGHTS.get(weight.name)} = {weight.value:.3g}"] if weight and weight.value else []
    return [*said, f"cannot use {cell('', unused)}"] if unused else said
