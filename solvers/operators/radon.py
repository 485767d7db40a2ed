"""Parallel-beam projections, by the Fourier slice theorem."""

import math

import numpy as np
import scipy
from numpy.typing import ArrayLike

from solvers.compiled import Array
from solvers.operators.base import Operator
from solvers.operators.nufft import NonUniformFourier


class Radon(Operator):
    """An image's line integrals, (views, detectors), as `skimage.transform.radon(x, angles).T`.

    A view's Fourier transform is a spoke of the image's. The image is real, so its even and odd
    columns go through one transform of half the size, as its real and imaginary parts.

    Parameters
    ----------
    shape : (int, int)
        The image's rows and columns. It turns about its pixel (H // 2, W // 2).
    angles : array
        Of the views, in degrees.
    detectors : int
        Rays in a view, a pixel apart.
    axis : float, optional
        The detector that sees that pixel; by default the middle one.
    radius : float
        Pixels farther from the axis count as zero.

    Examples
    --------
    >>> import numpy as np
    >>> from solvers.operators import Radon
    >>> views = (Radon((8, 8), [0, 45], 16) @ np.ones(64)).reshape(2, 16)
    >>> views.sum(axis=1).round()
    array([64., 64.])
    """

    orthonormal_rows = False

    def __init__(
        self,
        shape: tuple[int, int],
        angles: ArrayLike,
        detectors: int,
        axis: float | None = None,
        radius: float = math.inf,
    ) -> None:
        self.image_shape, self.angles = shape, np.asarray(angles, float).reshape(-1)
        self.detectors, self.axis = detectors, detectors // 2 if axis is None else axis
        super().__init__(len(self.angles) * detectors, math.prod(shape))
        distances = np.hypot(*np.ix_(*(np.arange(side) - side // 2 for side in shape)))
        self.support = distances <= radius
        self.longest_ray = min(max(shape), 2 * radius + 1)  # along a row or a column
        # The views are periodic, so a period must hold the image's shadow beside the detector.
        reach = min(radius, distances.max()) + max(self.axis, detectors - self.axis)
        self._period = 2 * scipy.fft.next_fast_len(math.ceil(max(reach, detectors) / 2) + 4, True)
        self._lay_spokes()

    def _lay_spokes(self) -> None:
        height, width = self.image_shape
        pairs, turns = (width + 1) // 2, np.radians(self.angles)[:, None]
        frequencies = np.fft.rfftfreq(self._period)
        down, across = -np.sin(turns) * frequencies, np.cos(turns) * frequencies
        points = np.stack([down, 2 * across], axis=-1)
        self._fourier = NonUniformFourier((height, pairs), np.stack([points, -points]))
        origin = across * (2 * (pairs // 2) - width // 2) + frequencies * self.axis
        even = math.sqrt(height * pairs) / 2 * np.exp(-2j * np.pi * origin)
        even *= np.sinc(down) * np.sinc(across)  # pixels are squares
        odd = 1j * even * np.exp(-2j * np.pi * across)
        # What the transform at k, and the conjugate of that at -k, add to a spoke.
        shares = np.stack([even - odd, even + odd])
        self._shares = {np.dtype("f8"): shares, np.dtype("f4"): shares.astype("c8")}

    def _paired(self, like: Array) -> tuple[Array, Array]:
        """A buffer as the image, and as flat pairs of columns."""
        height, width = self.image_shape
        buffer = self._scratch("paired", (height, width + width % 2), like.dtype)
        buffer[:, width:] = 0
        return buffer[:, :width], buffer.view(self._shares[like.dtype].dtype).reshape(-1)

    def _forward(self, x: Array, out: Array) -> None:
        if np.iscomplexobj(x):
            out.real, out.imag = self.apply(x.real), self.apply(x.imag)
            return
        (image, pairs), shares = self._paired(x), self._shares[x.dtype]
        np.multiply(x.reshape(image.shape), self.support, out=image)
        ahead, behind = self._fourier.apply(pairs).reshape(shares.shape)
        views = scipy.fft.irfft(shares[0] * ahead + shares[1] * behind.conj(), self._period)
        out.reshape(-1, self.detectors)[:] = views[:, : self.detectors]

    def _backward(self, y: Array, out: Array) -> None:
        if np.iscomplexobj(y):
            out.real, out.imag = self.H.apply(y.real), self.H.apply(y.imag)
            return
        (image, pairs), shares = self._paired(y), self._shares[y.dtype]
        spokes = scipy.fft.rfft(y.reshape(-1, self.detectors), self._period, norm="forward")
        spokes[:, 1:-1] *= 2  # these stand for their mirror images too
        self._fourier.H.apply(
            np.stack([shares[0].conj() * spokes, shares[1] * spokes.conj()]), pairs
        )
        np.multiply(image, self.support, out=out.reshape(image.shape))
