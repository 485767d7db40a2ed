"""How close a reconstruction is to the original."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from csgui.arrays import Array
from csgui.data.picture import magnitude
from solvers.kernels import distance, norm
from solvers.threads import WORTH_SHARING, side_by_side

_WINDOW = 7
_C1, _C2 = 0.01**2, 0.03**2  # as in the paper; they steady SSIM in dark and in flat windows
_TILE = 128
_EXACT = float(np.finfo(float).eps)


class Quality(NamedTuple):
    psnr: float
    relative_error: float  # |image - original| / |original|


class Metrics:
    """Compares images with one original. An exact match gets 313 dB, not infinity."""

    def __init__(self, original: Array, span: float) -> None:
        self._original = original.reshape(-1)
        self._full_scale = span * math.sqrt(original.size)
        self._size = norm(self._original) or self._full_scale

    def __call__(self, image: Array) -> Quality:
        compared = image if np.iscomplexobj(self._original) else magnitude(image)
        error = distance(compared.reshape(-1), self._original)
        return Quality(-20 * math.log10(max(error / self._full_scale, _EXACT)), error / self._size)


def ssim(image: Array, original: Array, span: float) -> float:
    """The mean structural similarity, over 7×7 windows or the largest that fit.

    Wang, Bovik, Sheikh and Simoncelli, "Image Quality Assessment: From Error Visibility to
    Structural Similarity". Colour channels are averaged.
    """
    side = min(_WINDOW, *((n - 1) // 2 * 2 + 1 for n in original.shape[:2]))

    def summed(corner: tuple[int, ...]) -> tuple[float, int]:
        place = tuple(slice(start, start + _TILE + side - 1) for start in corner)
        values = _similarity(image[place], original[place], span, side)
        return values.sum(), values.size

    # Tiles keep the work in the cache. They overlap by a window, so none is too thin.
    corners = itertools.product(*(range(0, n - side + 1, _TILE) for n in original.shape[:2]))
    total, count = np.sum(side_by_side(summed, corners, original.size > WORTH_SHARING), axis=0)
    return float(total / count)


def _window_sums(values: Array, side: int) -> Array:
    """Sums of `side` neighbouring rows, for an odd `side`: one row, and then pairs of them."""
    count, pairs = len(values) - side + 1, values[1:] + values[:-1]
    return np.asarray(sum((pairs[k : k + count] for k in range(1, side, 2)), values[:count]))


def _similarity(image: Array, original: Array, span: float, side: int) -> Array:
    def local_mean(values: Array) -> Array:
        down = _window_sums(values, side)
        return _window_sums(down.swapaxes(0, 1), side).swapaxes(0, 1) * side**-2

    x, y = (np.multiply(each, 1 / span, dtype=float) for each in (image, original))
    mean_x, mean_y = local_mean(x), local_mean(y)
    product, squares = mean_x * mean_y, mean_x**2 + mean_y**2
    unbiased = side**2 / max(side**2 - 1, 1)
    variances = unbiased * (local_mean(x * x + y * y) - squares)
    covariance = unbiased * (local_mean(x * y) - product)
    agreement = (2 * product + _C1) * (2 * covariance + _C2)
    return np.asarray(agreement / ((squares + _C1) * (variances + _C2)))
