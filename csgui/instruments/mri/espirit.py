"""Coil maps as the eigenvectors of the calibration data's subspace, at each pixel.

Uecker et al., "ESPIRiT: An Eigenvalue Approach to Autocalibrating Parallel MRI: Where SENSE Meets
GRAPPA". Where an eigenvalue is 1, there may be signal along its eigenvector. Two such eigenvalues
mean that two parts of the object are folded onto one pixel.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from csgui.arrays import Array
from csgui.instruments.mri.lowres_maps import normalised, waves

_KERNEL = 6  # the side of a patch of k-space, as in the paper
_LEAST_SINGULAR_VALUE = 0.005  # as a share of the largest, for data that have no noise
_MOST_SINGULAR_VALUE = 0.05  # what is above this is signal, unless both measures of noise say no
_ABOVE_NOISE = 1.2  # patches overlap, so their noise exceeds the edge of Marchenko and Pastur
_LOWER_QUARTILE = 0.4  # m×n of noise have it near sqrt(n) - 0.4 sqrt(m), with m <= n
_SKETCH = 48  # the side of the grid on which the eigenproblems are solved outright
_REFINEMENTS = 2
_BAND = 16  # rows at a time, which keeps their matrices in the cache


class Eigenmaps(NamedTuple):
    vectors: Array  # (2, coils, H, W), with arbitrary phases
    values: Array  # (2, H, W), the larger first

    @property
    def size(self) -> tuple[int, int]:
        return self.values.shape[1], self.values.shape[2]


class Espirit:
    """Calibrates on a full block of k-space, (coils, h, w), whose noise is white."""

    def __init__(self, centre: Array, deviation: float) -> None:
        kernel = tuple(min(_KERNEL, (side + 1) // 2) for side in centre.shape[1:])
        basis, self.deviation = _signal_space(centre, kernel, deviation)
        self._taps = _convolution(basis, kernel)
        values, vectors = np.linalg.eigh(self._matrices((_SKETCH, _SKETCH)).transpose(2, 3, 0, 1))
        self.sketch = Eigenmaps(
            vectors[..., :-3:-1].transpose(3, 2, 0, 1), values[..., :-3:-1].transpose(2, 0, 1)
        )

    def _matrices(self, size: tuple[int, int], rows: slice = slice(None)) -> Array:
        """The convolution in the image's space: (coils, coils, rows, W)."""
        down, across = (
            waves(pixels, np.arange(taps) - taps // 2)
            for pixels, taps in zip(size, self._taps.shape[2:], strict=True)
        )
        partial = down[rows] @ self._taps
        whole: Array = partial.reshape(-1, across.shape[1]) @ across.T
        return whole.reshape(*partial.shape[:3], -1)

    def rough_values(self, size: tuple[int, int]) -> Array:
        """The largest eigenvalues at full size, interpolated from the sketch."""
        down, across = map(_interpolation, size)
        return np.asarray(down @ self.sketch.values[0] @ across.T)

    def eigenmaps(self, size: tuple[int, int]) -> Eigenmaps:
        """At full size, by subspace iteration from the nearest pixel of the sketch."""
        rows, columns = (_in_sketch(side).round().astype(int) % _SKETCH for side in size)
        bands = [
            _refined(
                self._matrices(size, np.s_[top : top + _BAND]),
                self.sketch.vectors[:, :, rows[top : top + _BAND]][..., columns],
            )
            for top in range(0, size[0], _BAND)
        ]
        return Eigenmaps(*(np.concatenate(parts, axis=-2) for parts in zip(*bands, strict=True)))


def _in_sketch(side: int) -> Array:
    """Where each pixel along a side lies on the sketch."""
    return np.asarray((np.arange(side) - side // 2) * _SKETCH / side + _SKETCH // 2)


def _interpolation(side: int) -> Array:
    """(side, sketch): linear interpolation, which wraps around as the maps do."""
    apart = abs(np.subtract.outer(_in_sketch(side), np.arange(_SKETCH)))
    return np.asarray((1 - np.minimum(apart, _SKETCH - apart)).clip(0), np.float32)


def _signal_space(centre: Array, kernel: tuple[int, ...], deviation: float) -> tuple[Array, float]:
    """An orthonormal basis, in columns, of the patches that occur in the calibration data.

    The weakest directions hold no signal, so they also show the least that the noise can be. The
    edge of k-space does not, if the scanner has filtered it.
    """
    patches = sliding_window_view(centre, kernel, (1, 2)).transpose(0, 3, 4, 1, 2)
    patches = patches.reshape(len(centre) * math.prod(kernel), -1).astype(complex)
    energies, basis = np.linalg.eigh(patches @ patches.conj().T)
    sizes, (short, long) = np.sqrt(energies.clip(0)), np.sqrt(sorted(patches.shape))
    quartile = np.quantile(sizes[-min(patches.shape) :], 0.25)
    found = float(quartile / (long - _LOWER_QUARTILE * short))
    surely_noise, noise = _ABOVE_NOISE * np.sort([deviation, found]) * (long + short)
    least = np.clip(noise, _LEAST_SINGULAR_VALUE * sizes[-1], _MOST_SINGULAR_VALUE * sizes[-1])
    return basis[:, sizes > max(least, surely_noise)], found


def _convolution(basis: Array, kernel: tuple[int, ...]) -> Array:
    """Projecting every patch and averaging is a convolution, with taps (coils, coils, h, w)."""
    height, width = kernel
    coils = len(basis) // (height * width)
    projector = (basis @ basis.conj().T).reshape(coils, *kernel, coils, *kernel)
    taps = np.zeros((coils, coils, 2 * height - 1, 2 * width - 1), np.complex64)
    for row, column in np.ndindex(kernel):
        top, left = height - 1 - row, width - 1 - column
        part = projector[..., row, column].transpose(0, 3, 1, 2)
        taps[:, :, top : top + height, left : left + width] += part / (height * width)
    return taps


def _refined(matrices: Array, pair: Array) -> Eigenmaps:
    """The two leading eigenpairs of each matrix, from a pair of vectors near them."""

    def inner(first: Array, second: Array) -> Array:
        return np.asarray((first.conj() * second).sum(axis=0))

    def multiplied(vectors: Array) -> Array:
        return np.asarray(sum(matrices[:, c] * vectors[:, None, c] for c in range(len(matrices))))

    for _ in range(_REFINEMENTS):
        first, second = multiplied(pair)
        first = normalised(first)
        pair = np.array([first, normalised(second - first * inner(first, second))])
    # Iteration cannot part two nearly equal eigenvalues; one Jacobi rotation does.
    (first, second), (first_image, second_image) = pair, multiplied(pair)
    upper, lower = inner(first, first_image).real, inner(second, second_image).real
    coupling = inner(second, first_image)
    angle = np.arctan2(2 * abs(coupling), upper - lower) / 2
    cosine, sine = np.cos(angle), np.sin(angle) * np.exp(1j * np.angle(coupling))
    mean, spread = (upper + lower) / 2, np.hypot((upper - lower) / 2, abs(coupling))
    return Eigenmaps(
        np.array([cosine * first + sine * second, cosine * second - sine.conj() * first]),
        np.array([mean + spread, mean - spread]),
    )
