"""From numbers to colours and captions. The window and the exported figures share these."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from csgui.arrays import Array
from csgui.experiment.acquisition import Acquisition, magnitude
from csgui.experiment.picture import Window
from csgui.experiment.sensing import SENSINGS
from csgui.experiment.settings import CustomMask
from solvers.operators import Wavelet

# Okabe and Ito's colours, then some of Tol's: all are safe for colour-blind readers.
_RUN_COLOURS = [
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#cc79a7",
    "#56b4e9",
    "#d55e00",
    "#999933",
    "#8866cc",
    "#aa4499",
    "#44aa99",
]
BASELINE_COLOUR = "#8a8f98"

CURVES = {
    "relative_error": "Relative error",
    "psnr": "PSNR (dB)",
    "residual": "Residual",
    "objective": "Objective",
    "support": "Support size",
}
CLOCKS = {"seconds": "Seconds", "products": "Products", "iterations": "Iterations"}
STOPS = {
    "max_iterations": "iteration limit",
    "max_seconds": "time limit",
    "max_products": "product limit",
}


def run_colour(index: int) -> str:
    return _RUN_COLOURS[index % len(_RUN_COLOURS)]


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


def error_scale(images: Iterable[Array], reference: Array, style: str, span: float) -> Scale:
    """One scale for all error maps, ending at a round number near their largest errors."""
    stride = max(1, round(math.sqrt(reference.shape[0] * reference.shape[1]) / 96)) | 1
    some = np.s_[::stride, ::stride]
    peaks = [
        np.quantile(error_map(image[some], reference[some]), 0.98)
        for image in images
        if image is not reference
    ]
    top = min(max(max(peaks, default=span / 5), 1e-6 * span), span)
    power = 10 ** math.floor(math.log10(top))
    top = power * next(step for step in (1, 2, 3, 5, 10, 20) if step * power >= top)
    if style == "signed":
        return Scale(-top, top, DIVERGING)
    return Scale(top * 1e-4, top, HEAT, True) if style == "logarithmic" else Scale(0, top, HEAT)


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
    sensing = SENSINGS["fourier" if taken.sensing == "pixels" else taken.sensing]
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
    return format(value, formats.get(name, ".2e"))


COLUMNS = {
    "psnr": "PSNR",
    "ssim": "SSIM",
    "relative_error": "Rel. error",
    "residual": "Residual",
    "seconds": "Time",
    "products": "Products",
    "iterations": "Iterations",
    "stop": "Stop",
}


def columns(has_original: bool) -> list[str]:
    """The columns worth showing. The residual stands in where errors are unknown."""
    hidden = ("residual",) if has_original else ("psnr", "ssim", "relative_error")
    return [name for name in COLUMNS if name not in hidden]


def summary(taken: Acquisition) -> str:
    """The measurements in one line. It never names a file, whose name may be a patient's."""
    height, width = taken.mask.shape
    sampling, title = taken.sampling, SENSINGS[taken.sensing].title
    what = "pixels" if taken.sensing == "pixels" else f"{title} coefficients"
    parts = [f"{taken.ratio:.1%} of {width}×{height} {what}"]
    if taken.sensitivities is not None:
        parts.append(f"{len(taken.sensitivities)} coils")
    if taken.original is not None and not isinstance(sampling.mask, CustomMask):
        kind = sampling.mask or SENSINGS[taken.sensing].masks[0]
        parts += f"{kind} mask", f"seed {sampling.seed}"
    if sampling.noise:
        parts.append(f"noise {100 * sampling.noise:g}%")
    return ", ".join(parts)
