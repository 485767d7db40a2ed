"""Density weights: how much of k-space each sample stands for, in cells of the image's grid."""

import numpy as np

from solvers.compiled import Array
from solvers.operators.nufft import COARSE, NonUniformFourier

_GAP_CELLS = 4.0  # the deviation of a blur that bridges the gaps between sparse readouts
_COVERING_ROUNDS = 2  # the first overshoots beside the gaps
_WEDGE = 2.7  # times the next widest gap; those between golden angles differ 2.62-fold


def _blurred(shape: tuple[int, int], points: Array, weights: Array, cells: float) -> Array:
    """The weights' sum in each cell of k-space, blurred over `cells` and read at the points."""
    from scipy.ndimage import fourier_gaussian, map_coordinates

    places = points * shape
    cell = np.ravel_multi_index(tuple(np.rint(places).astype(int).T), shape, mode="wrap")
    sums: Array = np.bincount(cell, weights, shape[0] * shape[1]).reshape(shape)
    if cells:
        spectrum = np.fft.rfft2(sums.astype("f4"))
        sums = np.fft.irfft2(fourier_gaussian(spectrum, cells, shape[1]), shape)
    return np.asarray(map_coordinates(sums, places.T, order=1, mode="grid-wrap"))


def balancing_weights(shape: tuple[int, int], points: Array, start: Array | None = None) -> Array:
    """Weights W that bring the rows of W^½ F as near to orthonormal as weights can.

    A sample far from all others gets 1, and those that crowd one cell share it. This is a step
    w ← w / (K w) of Pipe and Menon, "Sampling Density Compensation in MRI: Rationale and an
    Iterative Numerical Solution", where K holds the rows' squared inner products. From a count of
    each cell's samples, or from a scanner's weights, further steps change little.
    """
    if start is None:
        start = 1 / _blurred(shape, points, np.ones(len(points)), 0)
    weights = start / start.max()
    # K is a convolution with the square of the image's window, a triangle of twice its size.
    doubled = NonUniformFourier((2 * shape[0], 2 * shape[1]), points, COARSE)
    down, across = (2 - 2 * abs(np.arange(-n, n, dtype="f4")) / n for n in shape)
    spread = doubled.H.apply(weights.astype("c8"))
    spread *= np.outer(down, across).reshape(-1)
    crowding = np.maximum(doubled.apply(spread).real, weights)
    return np.asarray(weights / np.where(weights > 0, crowding, 1))


def area_weights(shape: tuple[int, int], points: Array, balancing: Array) -> Array:
    """The balancing weights, raised to cover the gaps between readouts too, as gridding needs."""
    from scipy.special import ndtr

    radii = np.hypot(*points.T)
    # The blur also reaches past the trajectory's rim, where there is no gap to cover.
    inside = ndtr((radii.max() - radii) * min(shape) / _GAP_CELLS)
    areas = balancing
    for _ in range(_COVERING_ROUNDS):
        covered = _blurred(shape, points, areas, _GAP_CELLS) / inside
        areas = np.maximum(areas / np.maximum(covered, 1e-3), balancing)
    return areas


def angular_shares(degrees: Array) -> Array:
    """The angle in radians that each line through the centre stands for.

    It reaches halfway to its neighbours. A missing wedge is not shared out.
    """
    directions, which, repeats = np.unique(
        np.round(degrees, 6) % 180, return_inverse=True, return_counts=True
    )
    gaps = np.diff(directions, append=directions[0] + 180)
    if len(gaps) > 2 and gaps.max() > _WEDGE * np.sort(gaps)[-2]:
        gaps[gaps.argmax()] = np.median(gaps)
    return np.asarray(np.radians(gaps + np.roll(gaps, 1))[which] / (2 * repeats[which]))
