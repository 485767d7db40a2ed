"""Parallel-beam tomography."""

import math

import numpy as np
import scipy

from solvers.compiled import Array
from solvers.operators.density import angular_shares
from solvers.operators.preconditioned import DensityCompensated, estimate_norm
from solvers.operators.radon import Radon

_LOWEST_FREQUENCY = 0.7  # in cosine steps; here the views' means weigh as much as the rest


class FilteredProjections(DensityCompensated):
    """Each view's cosine transform, times the root of a ramp filter.

    The ramp evens out the views' overlap at low frequencies, and turns flat where they part.

    Parameters
    ----------
    radon : Radon
        The geometry. `weigh` turns its sinogram into the b of this operator.
    nonnegative : bool
        Whether plug-and-play keeps the image from falling below zero.

    Examples
    --------
    >>> import numpy as np
    >>> from solvers.operators import FilteredProjections, Radon
    >>> radon = Radon((8, 8), [0, 45], 16)
    >>> A, x = FilteredProjections(radon), np.ones(64)
    >>> np.allclose(A @ x, A.weigh(radon @ x))
    True
    """

    def __init__(self, radon: Radon, nonnegative: bool = True) -> None:
        super().__init__(*radon.shape)
        self.radon, self.nonnegative = radon, nonnegative
        self._shares = angular_shares(radon.angles)[:, None]
        steps = np.maximum(np.arange(radon.detectors), _LOWEST_FREQUENCY)
        ramp, longest_ray = steps / (2 * radon.detectors) * self._shares, radon.longest_ray
        self._roots = np.sqrt(np.minimum(ramp, 1 / longest_ray)).astype("f4")
        self._roots /= estimate_norm(self)
        self.noise_gain = math.sqrt(np.mean(self._roots**2))
        self.missing_wedge = max(1 - float(self._shares.sum()) / math.pi, 0)  # of all directions

    def _views(self, values: Array) -> Array:
        return values.reshape(self._roots.shape)

    def weigh(self, values: Array) -> Array:
        return np.ravel(scipy.fft.dct(self._views(values), norm="ortho") * self._roots)

    def unweigh(self, b: Array) -> Array:
        return np.ravel(scipy.fft.idct(self._views(b) / self._roots, norm="ortho"))

    def _forward(self, x: Array, out: Array) -> None:
        out[:] = self.weigh(self.radon.apply(x))

    def _backward(self, y: Array, out: Array) -> None:
        self.radon.H.apply(scipy.fft.idct(self._views(y) * self._roots, norm="ortho"), out)

    def direct_inverse(self, b: Array) -> Array:
        """Filtered back-projection, with the ramp of Ramachandran and Lakshminarayanan."""
        detectors = self.radon.detectors
        lags = np.fft.ifftshift(np.arange(-detectors, detectors))
        ramp = scipy.fft.fft(np.sinc(lags) / 2 - np.sinc(lags / 2) ** 2 / 4).real
        spectra = scipy.fft.fft(self._views(self.unweigh(b)), 2 * detectors)
        views = scipy.fft.ifft(spectra * ramp)[:, :detectors]
        views = views if np.iscomplexobj(b) else views.real
        return self.radon.H.apply((views * self._shares).astype(b.dtype))

    def constrain(self, x: Array) -> None:
        x *= self.radon.support.reshape(-1)
        if self.nonnegative and not np.iscomplexobj(x):
            np.maximum(x, 0, out=x)
