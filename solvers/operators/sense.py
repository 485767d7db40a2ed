"""Parallel MRI: several coils see one image, each through its own sensitivity."""

import numpy as np
from numpy.typing import ArrayLike

from solvers.compiled import Array, kernel
from solvers.operators.base import Operator
from solvers.operators.sensing import PartialFourier


@kernel
def _add_conjugate_product(out: Array, sensitivity: Array, image: Array) -> None:
    for i in range(out.size):
        out[i] += np.conj(sensitivity[i]) * image[i]


class Sense(Operator):
    """x -> the masked k-space of sensitivities[c] x, coil after coil.

    Pruessmann, Weiger, Scheidegger and Boesiger, "SENSE: Sensitivity Encoding for Fast MRI".
    """

    orthonormal_rows = False

    def __init__(self, mask: ArrayLike, sensitivities: ArrayLike) -> None:
        self._fourier = PartialFourier(mask)
        maps = np.asarray(sensitivities)
        if maps.shape[1:] != self._fourier.mask.shape:
            raise ValueError(f"sensitivities of shape {maps.shape} do not fit (coils, *mask.shape)")
        self._maps = np.array(maps, np.result_type(maps, np.complex64)).reshape(len(maps), -1)
        rows, columns = self._fourier.shape
        super().__init__(len(maps) * rows, columns, is_complex=True)
        self.norm_bound = float(np.linalg.norm(self._maps, axis=0).max())

    def _forward(self, x: Array, out: Array) -> None:
        seen = self._scratch("seen", x.size, x.dtype)
        for sensitivity, samples in zip(self._maps, out.reshape(len(self._maps), -1), strict=True):
            self._fourier.apply(np.multiply(sensitivity, x, out=seen), samples)

    def _backward(self, y: Array, out: Array) -> None:
        seen = self._scratch("seen", out.size, y.dtype)
        out[:] = 0
        for sensitivity, samples in zip(self._maps, y.reshape(len(self._maps), -1), strict=True):
            self._fourier._backward(samples, seen)
            _add_conjugate_product(out, sensitivity, seen)
