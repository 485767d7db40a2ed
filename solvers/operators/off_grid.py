"""MRI along spokes, spirals or any other path through k-space, with one coil or several."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from solvers.compiled import Array
from solvers.operators.density import area_weights, balancing_weights
from solvers.operators.nufft import FINE, NonUniformFourier
from solvers.operators.preconditioned import DensityCompensated, estimate_norm
from solvers.threads import cores, side_by_side

_LEAST_SHARED = 1 << 14  # pixels; below this, waking a thread costs more than it saves
_MOST_THREADS = 4  # for one transform, which takes only milliseconds


class OffGridSense(DensityCompensated):
    """x -> W^½ F (sensitivities[c] x), coil after coil, where F is a `NonUniformFourier`.

    W are density weights, and `weigh` applies W^½ to recorded samples. Pruessmann, Weiger, Börnert
    and Boesiger, "Advances in Sensitivity Encoding with Arbitrary k-Space Trajectories".

    Parameters
    ----------
    shape : (int, int)
        The image's rows and columns.
    points : array
        (..., 2), in cycles per pixel, down and then across.
    density : array, optional
        A scanner's own weights, in any unit.
    sensitivities : array, optional
        (coils, H, W). With (sets, coils, H, W), x is (H, W, sets), and each coil sees the sum.
    accuracy : float
        That of F.

    Examples
    --------
    >>> import numpy as np
    >>> from solvers.operators import OffGridSense
    >>> points = np.random.default_rng(0).uniform(-0.5, 0.5, (100, 2))
    >>> OffGridSense((16, 16), points, sensitivities=np.ones((2, 16, 16))).shape
    (200, 256)
    """

    def __init__(
        self,
        shape: tuple[int, int],
        points: ArrayLike,
        density: ArrayLike | None = None,
        sensitivities: ArrayLike | None = None,
        accuracy: float = FINE,
    ) -> None:
        # Threads within a transform vary its rounding, which only a coarse accuracy hides.
        is_shared = accuracy > FINE and math.prod(shape) >= 4 * _LEAST_SHARED
        threads = min(cores(), _MOST_THREADS) if is_shared else 1
        self.fourier = NonUniformFourier(shape, points, accuracy, threads)
        super().__init__(*self.fourier.shape, is_complex=True)
        self._density = None if density is None else np.ravel(density).astype(float)
        self._balancing = balancing_weights(shape, self.fourier.points, self._density)
        self._maps: Array | None = None
        self._roots = np.sqrt(self._balancing).astype("f4")
        self._roots /= estimate_norm(self)  # of one coil, which bounds that of all
        if sensitivities is not None:
            sets = np.asarray(sensitivities)
            sets = sets.reshape(len(sets) if sets.ndim == 4 else 1, -1, math.prod(shape))
            coils = sets.shape[1]
            if coils > 1:  # the coils share the threads instead
                self.fourier = NonUniformFourier(shape, points, accuracy)
            self._maps = np.ascontiguousarray(sets, np.result_type(sets, "c8"))
            self._conjugates = self._maps.conj()
            gram = np.einsum("scp,tcp->pst", self._conjugates, self._maps)
            self._power = np.einsum("pss->ps", gram).real.ravel()
            self._roots /= math.sqrt(abs(gram).sum(axis=2).max())  # Gershgorin's bound
            self.shape = (coils * self.fourier.shape[0], self._power.size)
        self.noise_gain = math.sqrt(np.mean(self._roots**2))

    def _by_coil(self, y: Array) -> Array:
        return y.reshape(-1, self.fourier.shape[0])

    def _for_each_coil(self, work: Callable[[int], object], coils: int) -> None:
        """Side by side where that pays. Each coil has its own output, so rounding never varies."""
        side_by_side(work, range(coils), self.shape[1] >= _LEAST_SHARED)

    def _forward(self, x: Array, out: Array) -> None:
        samples, maps = self._by_coil(out), self._maps
        if maps is None:
            self.fourier.apply(x, out)
        else:
            seen, layers = (
                self._scratch("seen", maps.shape, x.dtype)[0],
                x.reshape(-1, len(maps)).T,
            )

            def sample(coil: int) -> None:
                np.multiply(maps[0, coil], layers[0], out=seen[coil])
                for further, layer in zip(maps[1:, coil], layers[1:], strict=True):
                    seen[coil] += further * layer
                self.fourier.apply(seen[coil], samples[coil])

            self._for_each_coil(sample, len(seen))
        samples *= self._roots

    def _backward(self, y: Array, out: Array) -> None:
        self._combine(self._by_coil(y) * self._roots, out)

    def _combine(self, samples: Array, out: Array) -> None:
        if self._maps is None:
            self.fourier.H.apply(samples, out)
            return
        seen = self._scratch("seen", self._maps.shape, out.dtype)

        def spread(coil: int) -> None:
            self.fourier.H.apply(samples[coil], seen[0, coil])
            for number in reversed(range(len(seen))):
                np.multiply(seen[0, coil], self._conjugates[number, coil], out=seen[number, coil])

        self._for_each_coil(spread, len(samples))
        seen.sum(axis=1, out=out.reshape(-1, len(seen)).T)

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
