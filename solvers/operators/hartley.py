"""The k-space of a real image, as real equations."""

import ducc0
import numpy as np
from numpy.typing import ArrayLike

from solvers.compiled import Array
from solvers.kernels import gather, scatter
from solvers.operators.sensing import PartialFourier, Sensing


def _opposite(grid: Array) -> Array:
    """A centred spectrum at the negated frequencies."""
    return np.roll(grid[::-1, ::-1], [1 - side % 2 for side in grid.shape[:2]], (0, 1))


def asymmetry(fourier: PartialFourier, b: Array) -> Array:
    """|b(k) - conj b(-k)| wherever both are measured. For a real image it is zero."""
    spectrum = np.zeros(fourier.mask.shape, b.dtype)
    spectrum[fourier.mask] = b
    return np.asarray(
        abs(spectrum - _opposite(spectrum).conj())[fourier.mask & _opposite(fourier.mask)]
    )


class PartialHartley(Sensing):
    """The real minus the imaginary part of what `PartialFourier` measures.

    A real image's spectrum has conjugate values at opposite frequencies, so one complex sample
    tells two of these real ones.
    """

    is_centred = True

    def __init__(self, mask: ArrayLike) -> None:
        super().__init__(mask)
        places = np.arange(self.mask.size).reshape(self._dimensions)
        self._indices = np.fft.fftshift(places, (0, 1))[self.mask.reshape(self._dimensions)]

    @classmethod
    def standing_for(
        cls, fourier: PartialFourier, b: Array
    ) -> tuple["PartialHartley", Array, float]:
        """All that b says about a real image: the operator, its b, and its noise over that of b."""
        spectrum = np.zeros(fourier.mask.shape, b.dtype)
        spectrum[fourier.mask] = b
        counts = fourier.mask.astype(np.uint8) + _opposite(fourier.mask)
        known = counts > 0
        values = (spectrum + _opposite(spectrum).conj())[known] / counts[known]
        return cls(known), values.real - values.imag, float(np.sqrt(np.mean(1 / counts[known])))

    def _transform(self, image: Array) -> Array:
        return np.asarray(ducc0.fft.genuine_fht(image, (0, 1), inorm=1, out=image))

    def _forward(self, x: Array, out: Array) -> None:
        image = np.fft.ifftshift(x.reshape(self._dimensions), (0, 1))
        gather(out, self._transform(image).reshape(-1), self._indices)

    def _backward(self, y: Array, out: Array) -> None:
        scatter(out, y, self._indices)
        image = out.reshape(self._dimensions)
        image[:] = np.fft.fftshift(self._transform(image), (0, 1))
