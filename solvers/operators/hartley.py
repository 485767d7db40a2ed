"""The k-space of a real image, as real equations."""

import ducc0
import numpy as np
from numpy.typing import ArrayLike

from solvers.compiled import Array
from solvers.kernels import gather, scatter
from solvers.operators.base import Evidence
from solvers.operators.sensing import PartialFourier, Sensing

_FEWEST_PAIRED = 40
_ROUNDING = 1e-6  # of the largest sample, in single precision


def _opposite(grid: Array) -> Array:
    """A centred spectrum at the negated frequencies."""
    return np.roll(grid[::-1, ::-1], [1 - side % 2 for side in grid.shape[:2]], (0, 1))


def is_of_real_image(fourier: PartialFourier, b: Array) -> bool:
    """Whether b has enough opposite samples, and all are conjugate to within rounding."""
    spectrum = np.zeros(fourier.mask.shape, b.dtype)
    spectrum[fourier.mask] = b
    paired = fourier.mask & _opposite(fourier.mask)
    if np.count_nonzero(paired) < _FEWEST_PAIRED:
        return False
    differences = abs(spectrum - _opposite(spectrum).conj())[paired]
    return bool(differences.max() <= _ROUNDING * abs(b).max())


class PartialHartley(Sensing):
    """The real minus the imaginary part of what `PartialFourier` measures.

    A real image's spectrum has conjugate values at opposite frequencies, so one complex sample
    tells two of these real ones. `noise_gain` is their noise over that of the samples.
    """

    is_centred = True

    def __init__(self, mask: ArrayLike, noise_gain: float = 1.0) -> None:
        super().__init__(mask)
        self._noise_gain = noise_gain
        places = np.arange(self.mask.size).reshape(self._dimensions)
        self._indices = np.fft.fftshift(places, (0, 1))[self.mask.reshape(self._dimensions)]

    @classmethod
    def standing_for(cls, fourier: PartialFourier, b: Array) -> tuple["PartialHartley", Array]:
        """The operator and the measurements that say all that b says about a real image."""
        spectrum = np.zeros(fourier.mask.shape, b.dtype)
        spectrum[fourier.mask] = b
        counts = fourier.mask.astype(np.uint8) + _opposite(fourier.mask)
        known = counts > 0
        values = (spectrum + _opposite(spectrum).conj())[known] / counts[known]
        return cls(known, float(np.sqrt(np.mean(1 / counts[known])))), values.real - values.imag

    def with_mask(self, mask: Array) -> "PartialHartley":
        return PartialHartley(mask, self._noise_gain)

    def amended(self, evidence: Evidence) -> Evidence:
        return evidence._replace(noise=self._noise_gain * evidence.noise)

    def _transform(self, image: Array) -> Array:
        return np.asarray(ducc0.fft.genuine_fht(image, (0, 1), inorm=1, out=image))

    def _forward(self, x: Array, out: Array) -> None:
        image = np.fft.ifftshift(x.reshape(self._dimensions), (0, 1))
        gather(out, self._transform(image).reshape(-1), self._indices)

    def _backward(self, y: Array, out: Array) -> None:
        scatter(out, y, self._indices)
        image = out.reshape(self._dimensions)
        image[:] = np.fft.fftshift(self._transform(image), (0, 1))
