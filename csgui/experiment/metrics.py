"""How close a reconstruction is to the original."""

import math
from typing import NamedTuple

import numpy as np

from csgui.arrays import Array
from csgui.experiment.acquisition import magnitude
from solvers.kernels import distance, norm
from solvers.threads import WORTH_SHARING, side_by_side

_WINDOW = 7
_EXACT = float(np.finfo(float).eps)


class Quality(NamedTuple):
    psnr: float
    relative_error: float  # |image - original| / |original|


class Yardstick:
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
    # A band of rows at a time keeps memory small. Bands overlap by a window, so none is thin.
    band = max(3 * side, 2**16 // original[0].size)

    def summed(top: int) -> tuple[float, int]:
        rows = slice(top, top + band + side - 1)
        values = _similarity(image[rows], original[rows], span, side)
        return values.sum(), values.size

    tops = range(0, len(original) - side + 1, band)
    total, count = np.sum(side_by_side(summed, tops, original.size > WORTH_SHARING), axis=0)
    return float(total / count)


def _similarity(image: Array, original: Array, span: float, side: int) -> Array:
    def local_mean(values: Array) -> Array:
        rows = sum(values[k : len(values) - side + 1 + k] for k in range(side))
        rows = np.asarray(rows)
        total = sum(rows[:, k : rows.shape[1] - side + 1 + k] for k in range(side))
        return np.asarray(total / side**2)

    x, y = image.astype(float) / span, original.astype(float) / span
    mean_x, mean_y = local_mean(x), local_mean(y)
    unbiased = side**2 / max(side**2 - 1, 1)
    variances = unbiased * (local_mean(x * x + y * y) - mean_x**2 - mean_y**2)
    covariance = unbiased * (local_mean(x * y) - mean_x * mean_y)
    luminance = (2 * mean_x * mean_y + 0.01**2) / (mean_x**2 + mean_y**2 + 0.01**2)
    return np.asarray(luminance * (2 * covariance + 0.03**2) / (variances + 0.03**2))
