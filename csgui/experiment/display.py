"""From numbers to colours and captions. The window and the exported figures share these."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from csgui.arrays import Array
from csgui.errors import TooLargeError
from csgui.experiment.acquisition import Acquisition, magnitude
from csgui.experiment.picture import Window
from csgui.experiment.run import Subject, titles
from csgui.experiment.sensing import SENSINGS
from csgui.experiment.settings import Recipe
from csgui.experiment.ticks import round_up
from csgui.style import BASELINE_COLOUR, SERIES, solver_colours
from solvers.operators import Wavelet

_TYPICAL = 0.99  # the share of a map's errors that its scale covers
_OUTLIER = 3  # a run whose errors are this many times the first one's sets no scale
_NEGLIGIBLE = 1e-4  # of the picture's range
_DETAIL_ZOOM = 4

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


def run_titles(recipes: Sequence[Recipe], subject: Subject | None) -> list[str]:
    """Names that tell the runs apart, with the direct inverse under its instrument's name."""
    inverse = subject.instrument.inverse_title if isinstance(subject, Acquisition) else ""
    pairs = zip(recipes, titles(recipes), strict=True)
    return [inverse if recipe.is_baseline and inverse else title for recipe, title in pairs]


def as_sentences(notes: Sequence[str], between: str = " ") -> str:
    return between.join(f"{note[:1].upper()}{note[1:].rstrip('.')}." for note in notes)


def reason(refusal: Exception) -> str:
    """Why a solver cannot run, without the advice that is meant for the command line."""
    return refusal.reason if isinstance(refusal, TooLargeError) else str(refusal)


def _ramp(colours: str) -> Array:
    anchors = np.array([list(bytes.fromhex(colour)) for colour in colours.split()])
    places = np.linspace(0, 255, len(anchors))
    channels = [np.interp(np.arange(256), places, channel) for channel in anchors.T]
    return np.asarray(np.round(np.transpose(channels)), np.uint8)


GREY = _ramp("000000 ffffff")
HEAT = _ramp("000004 1f0c48 550f6d 88226a ba3655 e35933 f98c0a f9c932 fcffa4")
DIVERGING = _ramp("053061 2166ac 67a9cf d1e5f0 f7f7f7 fddbc7 ef8a62 b2182b 67001f")
CYCLIC = _ramp("e2d9e2 6f8fbf 5e43a5 2f1436 8e2c50 c6896c e2d9e2")


@dataclass(frozen=True, eq=False)
class Scale:
    """Maps values from `low` to `high` onto a palette. Colour pictures ignore the palette."""

    low: float
    high: float
    palette: Array
    logarithmic: bool = False

    @classmethod
    def of(cls, window: Window) -> "Scale":
        return cls(window.low, window.high, GREY)

    def levels(self, values: Array) -> Array:
        """The values as bytes."""
        low, high = self.low, self.high
        if self.logarithmic:
            values, low, high = np.log(np.maximum(values, low)), math.log(low), math.log(high)
        scaled = np.subtract(values, low, dtype=np.result_type(values, np.float32), order="C")
        scaled *= 255 / (high - low)
        scaled += 0.5
        return np.asarray(scaled.clip(0, 255, out=scaled), np.uint8)

    def colours(self, values: Array) -> Array:
        levels = self.levels(values)
        return levels if levels.ndim == 3 else self.palette[levels]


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


def transformed(image: Array, domain: str, taken: Acquisition, wavelet: str, levels: int) -> Array:
    """The image's "wavelets" or "spectrum" in the picture's own layout, of its grey values."""
    grey = image.mean(axis=2) if image.ndim == 3 else image
    if domain == "wavelets":
        transform = Wavelet(grey.shape, wavelet, levels)
        return fitted(transform.apply(grey).reshape(transform.pyramid_shape[1:]), grey.shape)
    is_spectral = taken.sensing in SENSINGS and taken.sensing != "pixels"
    sensing = SENSINGS[taken.sensing if is_spectral else "fourier"]
    return sensing.build(np.ones(grey.shape, bool)).apply(grey).reshape(grey.shape)


def duration(seconds: float) -> str:
    if seconds >= 0.9995:
        return f"{seconds:.3g} s" if seconds < 100 else f"{seconds:.0f} s"
    return f"{1e3 * seconds:.0f} ms" if seconds >= 0.00995 else f"{1e3 * seconds:.1f} ms"


def score(psnr: float | None, residual: float, seconds: float | None = None) -> str:
    """A run's caption."""
    quality = f"residual {residual:.1g}" if psnr is None or math.isnan(psnr) else f"{psnr:.1f} dB"
    return quality if seconds is None else f"{quality} · {duration(seconds)}"


def cell(name: str, value: object) -> str:
    """A number of `Run.numbers` as a table shows it."""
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
    "stop": "Stop",
}


def columns(has_original: bool) -> list[str]:
    """The columns worth showing. The residual stands in where errors are unknown."""
    hidden = ("residual",) if has_original else ("psnr", "ssim", "relative_error")
    return [name for name in COLUMNS if name not in hidden]
