"""The quick estimate of the coils' sensitivities: their blurred images, normalised."""

import numpy as np

from csgui.arrays import Array


def waves(size: int, offsets: Array) -> Array:
    """(size, offsets): the wave across a centred image for each offset in k-space."""
    turns = np.outer(np.arange(size) - size // 2, offsets) / size
    return np.asarray(np.exp(2j * np.pi * turns), np.complex64)


def blurred_images(
    centre: Array,
    size: tuple[int, int],
    echo: tuple[int, int] | None = None,
    offset: tuple[int, int] = (0, 0),
) -> Array:
    """The images from a block of k-space, tapered around its `echo` or else its middle.

    `offset` is how far that point lies from the middle of the whole k-space.
    """
    peaks = echo or (centre.shape[1] // 2, centre.shape[2] // 2)
    down, across = (
        waves(pixels, np.arange(length) - peak + shift) * _taper(length, peak)
        for pixels, length, peak, shift in zip(size, centre.shape[1:], peaks, offset, strict=True)
    )
    return np.asarray(down @ (centre / abs(centre).max()).astype(np.complex64) @ across.T)


def _taper(length: int, peak: int) -> Array:
    """A Hann window whose two halves may differ in length."""
    offsets = np.arange(length) - peak
    reach = np.where(offsets < 0, peak + 1, length - peak)
    return np.asarray(np.cos(np.pi / 2 * offsets / reach) ** 2, np.float32)


def lowres_maps(centre: Array, size: tuple[int, int], echo: tuple[int, int] | None = None) -> Array:
    """(coils, *size), of unit length at each pixel. They include the object's smooth phase."""
    return normalised(blurred_images(centre, size, echo))


def normalised(maps: Array) -> Array:
    """Along the coils, which are the third axis from the end."""
    lengths = np.linalg.norm(maps, axis=-3, keepdims=True)
    return np.asarray(maps / np.where(lengths > 0, lengths, 1))
