"""Blur: convolution with a point-spread function."""

import math
from collections.abc import Sequence

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from solvers.compiled import Array
from solvers.operators.base import Operator
from solvers.shape import Shape


class Convolution(Operator):
    """x -> the part of psf ∗ x that the sensor sees. The PSF's origin is at (h // 2, w // 2).

    Light reaches the sensor from beyond its edges, so x is a larger scene, of the shape `scene`.
    The sensor faces its part `window`.

    Parameters
    ----------
    shape : tuple of int
        The sensor's: (H, W) or (H, W, channels).
    psf : array
        (h, w), or (h, w, channels). It is real, and may be as large as the sensor.
    wrapped : bool
        Whether the scene is periodic instead, and has the sensor's shape.

    Examples
    --------
    >>> import numpy as np
    >>> from solvers.operators import Convolution
    >>> A = Convolution((6, 6), np.ones((3, 3)) / 9)
    >>> A.scene, A.shape
    ((8, 8), (36, 64))
    """

    def __init__(self, shape: Sequence[int], psf: ArrayLike, *, wrapped: bool = False) -> None:
        sensor, kernel = Shape.of(shape), np.atleast_3d(np.asarray(psf, float))
        if kernel.ndim != 3 or kernel.shape[2] not in (1, sensor.channels) or not kernel.any():
            raise ValueError(f"a PSF of the shape {np.shape(psf)} does not suit images of {sensor}")
        reach = np.subtract(kernel.shape[:2], 1) * (not wrapped)
        # Sides that transform quickly. What they add to the scene is seen by no pixel.
        sides = [scipy.fft.next_fast_len(int(n), real=True) for n in sensor.plane + reach]
        self.scene = sensor if wrapped else sensor.with_plane(*sides)
        self.wrapped, self._sensor = wrapped, sensor.dimensions
        margins = np.subtract(self.scene.plane, sensor.plane) // 2
        self.window = tuple(slice(m, m + n) for m, n in zip(margins, sensor.plane, strict=True))
        super().__init__(math.prod(sensor), math.prod(self.scene))
        periodic = np.zeros((*self.scene.plane, kernel.shape[2]))
        down, across = (
            (np.arange(n) - n // 2) % side
            for n, side in zip(kernel.shape, self.scene.plane, strict=False)
        )
        np.add.at(periodic, np.ix_(down, across), kernel)
        self.transfer: Array = scipy.fft.rfft2(periodic, axes=(0, 1))
        self._single = self.transfer.astype("c8")
        self.norm_bound, self.orthonormal_rows = float(abs(self.transfer).max()), False

    def filtered(self, x: Array, gains: Array) -> Array:
        """The scene x, (rows, columns, channels), with its half spectrum multiplied by `gains`."""
        if np.iscomplexobj(x):
            return np.asarray(self.filtered(x.real, gains) + 1j * self.filtered(x.imag, gains))
        spectrum = scipy.fft.rfft2(x.reshape(self.scene.dimensions), axes=(0, 1))
        spectrum *= gains
        return np.asarray(scipy.fft.irfft2(spectrum, self.scene.plane, (0, 1), overwrite_x=True))

    def _gains(self, like: Array) -> Array:
        return self._single if like.real.dtype == np.float32 else self.transfer

    def _forward(self, x: Array, out: Array) -> None:
        out.reshape(self._sensor)[:] = self.filtered(x, self._gains(x))[self.window]

    def _backward(self, y: Array, out: Array) -> None:
        padded = self._scratch("padded", self.scene.dimensions, y.dtype)
        padded[self.window] = y.reshape(self._sensor)
        out[:] = self.filtered(padded, self._gains(y).conj()).reshape(-1)

    def extended(self, image: Array) -> Array:
        """A flat scene that is `image` within the window, and its mirror image outside."""
        sides = zip(self.window, self.scene.plane, strict=True)
        padding = [*((part.start, side - part.stop) for part, side in sides), (0, 0)]
        return np.pad(image.reshape(self._sensor), padding, "symmetric").reshape(-1)

    def direct_inverse(self, b: Array) -> Array:
        """The blurred picture itself, at the scene's brightness."""
        gain = self.transfer[0, 0].real
        gain = np.where(abs(gain) > 0.1 * (self.norm_bound or 0), gain, 1)
        return self.extended((b.reshape(self._sensor) / gain).astype(b.dtype))
