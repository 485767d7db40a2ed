"""Coefficients that somebody measured, with no original to go with them."""

from dataclasses import dataclass

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError

_CALIBRATION = 32  # sensitivities are smooth; a wider centre only adds anatomy to them
_LEAST_CALIBRATION = 5


@dataclass(frozen=True, eq=False)
class Measured:
    """`coefficients` is (H, W), (H, W, 3) or, for k-space, (coils, H, W); zero outside `mask`."""

    sensing: str
    coefficients: Array
    mask: Array
    coils: int = 0  # 0 where there is no coil axis
    notes: tuple[str, ...] = ()  # what was assumed in reading it
    frames: int = 1
    frame: int = 0
    arrays: tuple[str, ...] = ()

    @property
    def size(self) -> tuple[int, int]:
        return self.mask.shape[0], self.mask.shape[1]

    @property
    def shape(self) -> tuple[int, ...]:
        """The image's shape."""
        return self.size if self.coils else self.coefficients.shape

    @property
    def is_complete(self) -> bool:
        """Whether the mask is one large solid block. Scanners pad the rest with zeros."""
        rows, columns = (np.flatnonzero(self.mask.any(axis)) for axis in (1, 0))
        block = self.mask[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        return bool(block.all() and 2 * block.size > self.mask.size)

    def values(self, mask: Array) -> Array:
        """The measurements in the operator's order."""
        return np.ravel(self.coefficients[:, mask] if self.coils else self.coefficients[mask])


def centred_image(kspace: Array) -> Array:
    axes = (-2, -1)
    image = np.fft.ifft2(np.fft.ifftshift(kspace, axes), norm="ortho")
    return np.fft.fftshift(image, axes)


def full_centre(mask: Array) -> tuple[slice, slice]:
    """A large, fully sampled rectangle around the centre of k-space."""

    def around(reach: list[int]) -> tuple[slice, slice]:
        rows, columns = (
            slice(max(n // 2 - r, 0), n // 2 + r + 1)
            for n, r in zip(mask.shape, reach, strict=True)
        )
        return rows, columns

    reach = [0, 0]
    for _ in range(_CALIBRATION // 2):
        for axis in (0, 1):
            reach[axis] += 1
            reach[axis] -= not mask[around(reach)].all()
    return around(reach)


def estimate_sensitivities(kspace: Array, mask: Array) -> Array:
    """Each coil's low-resolution image, over the root sum of squares of them all."""
    centre = full_centre(mask)
    height, width = mask[centre].shape
    if min(height, width) < _LEAST_CALIBRATION:
        raise InputError(
            f"several coils need a fully sampled centre of k-space, at least {_LEAST_CALIBRATION}×"
            f"{_LEAST_CALIBRATION}, to estimate their sensitivities; this one is {width}×{height}"
        )
    window = np.zeros(mask.shape)
    window[centre] = np.outer(np.hanning(height + 2)[1:-1], np.hanning(width + 2)[1:-1])
    images = centred_image(kspace * window)
    total = np.linalg.norm(images, axis=0)
    return np.asarray(images / np.where(total > 0, total, 1), np.complex64)
