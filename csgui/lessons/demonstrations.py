"""The two small computations that only the lessons need."""

import math
from typing import NamedTuple

import numpy as np

from csgui.arrays import Array
from csgui.data.picture import Picture
from csgui.recon.metrics import Metrics
from solvers.operators import Wavelet


class Approximation(NamedTuple):
    image: Array
    kept: Array  # the coefficients that remain, as one pyramid
    kept_count: int
    psnr: float


def keep_largest(picture: Picture, share: float) -> Approximation:
    """The picture from the largest of its Haar coefficients alone."""
    transform = Wavelet(picture.pixels.shape)
    coefficients = transform.apply(picture.pixels)
    count = min(max(1, round(share * picture.pixels.size)), coefficients.size)
    coefficients[np.argpartition(abs(coefficients), -count)[:-count]] = 0
    image = transform.H.apply(coefficients).reshape(picture.pixels.shape)
    kept = abs(coefficients).reshape(transform.pyramid_shape).max(axis=0)
    return Approximation(
        image, kept, count, Metrics(picture.pixels, picture.levels.span)(image).psnr
    )


def least_norm_points(foot: complex) -> tuple[complex, complex]:
    """The points of least ℓ1 and least ℓ2 norm on the line whose nearest point to 0 is `foot`."""
    reach = abs(foot) ** 2
    on_first_axis = abs(foot.real) >= abs(foot.imag)
    return complex(reach / foot.real, 0) if on_first_axis else complex(0, reach / foot.imag), foot


def foot_at(degrees: float) -> complex:
    return complex(math.cos(math.radians(degrees)), math.sin(math.radians(degrees)))
