"""Where an image is busy. That is where reconstructions go wrong, and where noise hides."""

import numpy as np

from csgui.arrays import Array


def local_energy(image: Array, width: float = 2.0) -> Array:
    """The mean square around each pixel of an image (H, W, ...), over all its channels."""
    from scipy.ndimage import gaussian_filter

    squares = abs(image.reshape(*image.shape[:2], -1)) ** 2
    return np.asarray(gaussian_filter(squares.mean(axis=2), width))


def local_detail(image: Array, width: float = 2.0) -> Array:
    """The `local_energy` of the image's finest detail."""
    from scipy.ndimage import gaussian_filter

    return local_energy(image - gaussian_filter(image, 1.0, axes=(0, 1)), width)
