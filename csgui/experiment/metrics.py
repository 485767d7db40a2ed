"""How close a reconstruction is to the original."""

import math
from typing import NamedTuple

import numpy as np

from solvers.compiled import Array

_WINDOW = 7
_EXACT = float(np.finfo(float).eps)


class Quality(NamedTuple):
    psnr: float
    relative_error: float


def quality(image: Array, original: Array, span: float) -> Quality:
    """PSNR in dB and |image - original| / |original|. An exact match gets 313 dB, not infinity."""
    error, size = _norm(image - original), _norm(original)
    deviation = error / math.sqrt(original.size) / span
    psnr = -20 * math.log10(max(deviation, _EXACT))
    return Quality(psnr, error / (size or span * math.sqrt(original.size)))


def _norm(values: Array) -> float:
    flat = values.reshape(-1).view(values.real.dtype)
    return math.sqrt(np.einsum("i,i", flat, flat, dtype=float))  # BLAS would wake its threads


def ssim(image: Array, original: Array, span: float) -> float:
    """The mean structural similarity, over 7×7 windows or the largest that fit.

    Wang, Bovik, Sheikh and Simoncelli, "Image Quality Assessment: From Error Visibility to
    Structural Similarity". Colour channels are averaged.
    """
    side = min(_WINDOW, *((n - 1) // 2 * 2 + 1 for n in original.shape[:2]))
    band = max(1, 2**16 // original[0].size)  # a band of rows at a time keeps memory small
    maps = (
        _similarity(
            image[top : top + band + side - 1], original[top : top + band + side - 1], span, side
        )
        for top in range(0, len(original) - side + 1, band)
    )
    total, count = np.sum([(each.sum(), each.size) for each in maps], axis=0)
    return float(total / count)


def _similarity(image: Array, original: Array, span: float, side: int) -> Array:
    def local_mean(values: Array) -> Array:
        rows = sum(values[k : len(values) - side + 1 + k] for k in range(side))
        rows = np.asarray(rows)
        return (
            np.asarray(sum(rows[:, k : rows.shape[1] - side + 1 + k] for k in range(side)))
            / side**2
        )

    x, y = image.astype(float) / span, original.astype(float) / span
    mean_x, mean_y = local_mean(x), local_mean(y)
    unbiased = side**2 / max(side**2 - 1, 1)
    variances = unbiased * (local_mean(x * x + y * y) - mean_x**2 - mean_y**2)
    covariance = unbiased * (local_mean(x * y) - mean_x * mean_y)
    luminance = (2 * mean_x * mean_y + 0.01**2) / (mean_x**2 + mean_y**2 + 0.01**2)
    return np.asarray(luminance * (2 * covariance + 0.03**2) / (variances + 0.03**2))
