"""Measurements as pictures from 0 to 1."""

import math

import numpy as np

from csgui.arrays import Array

_FAINTEST = 0.02  # the quantile of the measured magnitudes that is barely visible
_DARKEST = 0.08  # how bright that is, to tell it from what was not measured
_MOST_DECADES = 7  # below this, single precision holds only rounding


def logarithmic(values: Array) -> Array:
    """Magnitudes on a logarithmic scale. Zeros are black."""
    sizes = np.abs(values)
    present = sizes > 0
    if not present.any():
        return np.zeros(sizes.shape, np.float32)
    high = float(sizes.max())
    low = min(
        max(float(np.quantile(sizes[present], _FAINTEST)), high / 10**_MOST_DECADES), high / 2
    )
    levels = np.log(np.maximum(sizes, low) / low) / math.log(high / low)
    return np.asarray(present * (_DARKEST + (1 - _DARKEST) * levels), np.float32)


def linear(values: Array) -> Array:
    """From the least value to the greatest."""
    return np.asarray((values - values.min()) / (np.ptp(values) or 1), np.float32)


def montage(images: Array) -> Array:
    """A stack of images as one, in rows, and about as wide as it is high."""
    count, height, width = images.shape
    rows = min(count, max(1, round(math.sqrt(count * width / height) - 0.35)))
    columns = -(-count // rows)
    rows = -(-count // columns)
    tiles = np.pad(images, ((0, rows * columns - count), (0, 0), (0, 0)))
    return tiles.reshape(rows, columns, height, width).swapaxes(1, 2).reshape(rows * height, -1)
