"""MRI along spokes, spirals or any other path through k-space, with one coil or several."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from solvers.compiled import Array
from solvers.operators.balanced import Crowded, estimate_norm
from solvers.operators.base import Evidence
from solvers.operators.density import area_weights, balancing_weights
from solvers.operators.nufft import NonUniformFourier


class OffGridSense(Crowded):
    """x -> W^½ F (sensitivities[c] x), coil after coil, where F is a `NonUniformFourier`.

    Pruessmann, Weiger, Börnert and Boesiger, "Advances in Sensitivity Encoding with Arbitrary
    k-Space Trajectories". `density` holds a scanner's own density weights, in any unit.
    """

    patience = 0.6  # real scans gain nothing from more, and clean ones get more in any case

    def __init__(
        self,
        shape: tuple[int, int],
        points: ArrayLike,
        density: ArrayLike | None = None,
        sensitivities: ArrayLike | None = None,
    ) -> None:
        self.fourier = NonUniformFourier(shape, points)
        super().__init__(*self.fourier.shape, is_complex=True)
        self._density = None if density is None else np.ravel(density).astype(float)
        self._balancing = balancing_weights(shape, self.fourier.points, self._density)
        self._maps: Array | None = None
        self._roots = np.sqrt(self._balancing).astype("f4")
        self._roots /= estimate_norm(self)  # of one coil, which bounds that of all
        if sensitivities is not None:
            maps = np.asarray(sensitivities)
            self._maps = maps.astype(np.result_type(maps, "c8")).reshape(len(maps), -1)
            self._conjugates = self._maps.conj()
            self._power = np.linalg.norm(self._maps, axis=0) ** 2
            self._roots /= math.sqrt(self._power.max())
            self.shape = (len(maps) * self.fourier.shape[0], self.fourier.shape[1])
        self.noise_gain = math.sqrt(np.mean(self._roots**2))

    def amended(self, evidence: Evidence) -> Evidence:
        """Further coils add equations, but hardly any more noise to the image."""
        rows, columns = self.fourier.shape
        return super().amended(evidence)._replace(ratio=min(rows / columns, 1.0))

    def _by_coil(self, y: Array) -> Array:
        return y.reshape(-1, self.fourier.shape[0])

    def _forward(self, x: Array, out: Array) -> None:
        if self._maps is None:
            self.fourier.apply(x, out)
        else:
            seen = self._scratch("seen", x.size, x.dtype)
            for sensitivity, samples in zip(self._maps, self._by_coil(out), strict=True):
                self.fourier.apply(np.multiply(sensitivity, x, out=seen), samples)
        self._by_coil(out)[:] *= self._roots

    def _backward(self, y: Array, out: Array) -> None:
        self._combine(self._by_coil(y) * self._roots, out)

    def _combine(self, coils: Array, out: Array) -> None:
        if self._maps is None:
            self.fourier.H.apply(coils, out)
            return
        seen = self._scratch("seen", out.size, out.dtype)
        out[:] = 0
        for conjugate, samples in zip(self._conjugates, coils, strict=True):
            out += np.multiply(conjugate, self.fourier.H.apply(samples, seen), out=seen)

    def weigh(self, values: Array) -> Array:
        return np.ravel(self._by_coil(values) * self._roots)

    def unweigh(self, b: Array) -> Array:
        return np.ravel(self._by_coil(b) / np.where(self._roots > 0, self._roots, 1))

    @cached_property
    def areas(self) -> Array:
        """The cells of k-space that each sample stands for."""
        areas = area_weights(self.fourier.image_shape, self.fourier.points, self._balancing)
        return areas if self._density is None else self._density * areas.sum() / self._density.sum()

    def direct_inverse(self, b: Array) -> Array:
        """Gridding: the adjoint, with every sample weighted by its area."""
        image = np.empty(self.shape[1], np.result_type(b, "c8"))
        self._combine((self._by_coil(self.unweigh(b)) * self.areas).astype(image.dtype), image)
        if self._maps is not None:
            image /= np.maximum(self._power, 1e-3 * self._power.max())
        return image
