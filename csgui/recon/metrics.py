"""How close a reconstruction is to the original."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from csgui.arrays import Array
from csgui.data.picture import Picture, magnitude
from csgui.errors import InputError
from solvers.kernels import distance, norm
from solvers.threads import WORTH_SHARING, side_by_side

_WINDOW, _REACH = 7, 5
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


@dataclass(frozen=True)
class Score:
    psnr: float
    ssim: float
    relative_error: float
    nmse: float  # its square


def score(
    image: ArrayLike | Picture,
    reference: ArrayLike | Picture,
    *,
    peak: float | None = None,
    clip: bool = False,
    ssim: str = "uniform",
) -> Score:
    """Score an image as csgui scores its own runs. Complex values count by their moduli.

    Parameters
    ----------
    image, reference : array or Picture
        Of the same shape, (H, W) or (H, W, 3), and in the same units.
    peak : float, optional
        The full scale of PSNR and SSIM. By default it is the reference's: 255 for bytes, 1 for a
        picture from 0 to 1, and otherwise its range.
    clip : bool
        Whether the image is first clipped to that scale.
    ssim : {"uniform", "gaussian"}
        7×7 windows, or the Gaussian ones of Wang et al. with a deviation of 1.5 pixels.

    Returns
    -------
    Score
        With `psnr` in dB, `ssim`, `relative_error` = |error| / |reference|, and its square `nmse`.

    Examples
    --------
    >>> import csgui
    >>> picture = csgui.load_image("sample:phantom")
    >>> round(csgui.score(picture.pixels + 0.1, picture).psnr, 3)
    20.0
    """
    found, known = (
        each if isinstance(each, Picture) else Picture.from_array(each)
        for each in (image, reference)
    )
    x, y = magnitude(found.pixels), magnitude(known.pixels)
    if x.shape != y.shape:
        raise InputError(f"the image has the shape {x.shape}, but the reference {y.shape}")
    if np.isnan(x).any() or np.isnan(y).any():
        raise InputError("an image that holds NaN cannot be scored")
    if peak is not None and not 0 < peak < math.inf:
        raise InputError(f"peak must be a positive number, not {peak}")
    if ssim not in _SSIMS:
        raise InputError(f"ssim must be one of {', '.join(_SSIMS)}, not {ssim!r}")
    low = min(known.levels.low, 0) if peak else known.levels.low
    span = peak or known.levels.span
    x = x.clip(low, low + span) if clip else x
    psnr, error = Metrics(y, span)(x)
    return Score(psnr, _SSIMS[ssim](x, y, span), error, error**2)


def gaussian_ssim(image: Array, original: Array, span: float) -> float:
    """Over the 11×11 Gaussian windows that lie within the image."""
    from scipy.ndimage import gaussian_filter

    if min(original.shape[:2]) <= 2 * _REACH:
        raise InputError(f"Gaussian SSIM needs more than {2 * _REACH} pixels a side")

    def local_mean(values: Array) -> Array:
        smooth = gaussian_filter(values, 1.5, radius=_REACH, axes=(0, 1))
        return np.asarray(smooth[_REACH:-_REACH, _REACH:-_REACH])

    return float(_compared(image, original, span, local_mean, 1.0).mean())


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

    return _compared(image, original, span, local_mean, side**2 / max(side**2 - 1, 1))


def _compared(
    image: Array,
    original: Array,
    span: float,
    local_mean: Callable[[Array], Array],
    unbiased: float,
) -> Array:
    x, y = (np.multiply(each, 1 / span, dtype=float) for each in (image, original))
    mean_x, mean_y = local_mean(x), local_mean(y)
    product, squares = mean_x * mean_y, mean_x**2 + mean_y**2
    variances = unbiased * (local_mean(x * x + y * y) - squares)
    covariance = unbiased * (local_mean(x * y) - product)
    agreement = (2 * product + _C1) * (2 * covariance + _C2)
    return np.asarray(agreement / ((squares + _C1) * (variances + _C2)))


_SSIMS = {"uniform": ssim, "gaussian": gaussian_ssim}
