"""Point-spread functions by name. Each sums to 1, and has odd sides."""

import math
import re

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError

USAGE = "gaussian:SIGMA or motion:LENGTH[:DEGREES]"
_LARGEST = 500  # pixels


def gaussian(sigma: float) -> Array:
    reach = math.ceil(4 * sigma)
    line = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    return np.asarray(np.outer(line, line) / line.sum() ** 2)


def along(path: Array) -> Array:
    """Of a point that spends equal times at the places `path`, as down + i across, about 0."""
    reach = math.floor(max(abs(path.real).max(), abs(path.imag).max())) + 1
    places = np.arange(-reach, reach + 1)
    down, across = (
        np.maximum(1 - abs(part[:, None] - places), 0) for part in (path.real, path.imag)
    )
    return np.asarray(down.T @ across / len(path))


def motion(length: float, degrees: float = 0.0) -> Array:
    """A straight line, turned anticlockwise from the horizontal."""
    count = 16 * math.ceil(length)
    times = (np.arange(count) + 0.5) / count - 0.5
    return along(1j * np.exp(1j * math.radians(degrees)) * length * times)


def is_name(text: object) -> bool:
    return isinstance(text, str) and bool(re.match(r"(gaussian|motion)(:|$)", text))


def by_name(text: str) -> Array:
    kind, *words = text.split(":")
    try:
        numbers = [float(word) for word in words] or [2.0 if kind == "gaussian" else 15.0]
    except ValueError:
        numbers = [math.nan]
    is_gaussian = kind == "gaussian"
    width = numbers[0] * (8 if is_gaussian else 1)
    if len(numbers) > 2 - is_gaussian or not (np.isfinite(numbers).all() and 0 < width <= _LARGEST):
        raise InputError(f"a PSF by name is {USAGE}, up to {_LARGEST} pixels wide; not {text!r}")
    return gaussian(*numbers) if is_gaussian else motion(*numbers)


def shrunk(kernel: Array, scale: float) -> Array:
    """On pixels that are 1 / `scale` times as wide, with the same origin and the same sum."""
    for _ in range(2):
        places = (np.arange(len(kernel)) - len(kernel) // 2) * scale
        reach = math.ceil(abs(places).max() + scale / 2 - 0.5)
        distances = abs(np.arange(-reach, reach + 1)[:, None] - places)
        overlaps = np.clip(((1 + scale) / 2 - distances) / scale, 0, 1)
        kernel = np.tensordot(overlaps, kernel, 1).swapaxes(0, 1)
    return np.ascontiguousarray(kernel)
