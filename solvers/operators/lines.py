"""The Fourier transform of Cartesian MRI, which spares the lines that a scan skips."""

import ducc0
import numpy as np
from numpy.typing import ArrayLike

from solvers.compiled import Array, kernel
from solvers.kernels import gather, scatter
from solvers.operators.base import Operator

_ROW_PADDING = 8  # rows a power of two apart evict each other from the cache


@kernel
def _take_lines(lines: Array, spectrum: Array, chosen: Array) -> None:
    for i in range(lines.shape[0]):
        for j in range(chosen.size):
            lines[i, j] = spectrum[i, chosen[j]]


@kernel
def _put_lines(spectrum: Array, lines: Array, chosen: Array) -> None:
    for i in range(lines.shape[0]):
        for j in range(chosen.size):
            spectrum[i, chosen[j]] = lines[i, j]


class LineFourier(Operator):
    """`PartialFourier` for a 2-D mask. It transforms across the measured lines first, and then
    only along those, so at eightfold undersampling it costs little more than half.
    """

    orthonormal_rows = True
    norm_bound = 1.0

    def __init__(self, mask: ArrayLike) -> None:
        mask = np.array(mask, bool)
        super().__init__(int(mask.sum()), mask.size, is_complex=True)
        self._size = mask.shape
        places = [(at - n // 2) % n for at, n in zip(np.nonzero(mask), mask.shape, strict=True)]
        turns = sum(at * (n // 2) % n / n for at, n in zip(places, mask.shape, strict=True))
        self._phases = {np.dtype(kind): np.exp(2j * np.pi * turns).astype(kind) for kind in "FD"}
        self._is_turned = bool(mask.any(axis=1).mean() < mask.any(axis=0).mean())  # whole rows
        along, across = places[::-1] if self._is_turned else places
        self._chosen, line = np.unique(across, return_inverse=True)
        self._layout = mask.shape[self._is_turned], self._chosen.size + _ROW_PADDING
        self._indices = np.ravel_multi_index((along, line), self._layout)

    def _upright(self, flat: Array) -> Array:
        """An image, turned so that the lines are its columns."""
        return flat.reshape(self._size).T if self._is_turned else flat.reshape(self._size)

    def _lines(self, dtype: np.dtype[np.generic]) -> tuple[Array, Array]:
        buffer = self._scratch("lines", self._layout, dtype)
        return buffer.reshape(-1), buffer[:, :-_ROW_PADDING]

    def _forward(self, x: Array, out: Array) -> None:
        image, (flat, lines) = self._upright(x), self._lines(x.dtype)
        spectrum = self._scratch("spectrum", image.shape, x.dtype)
        ducc0.fft.c2c(image, (1,), True, inorm=1, out=spectrum)
        _take_lines(lines, spectrum, self._chosen)
        ducc0.fft.c2c(lines, (0,), True, inorm=1, out=lines)
        gather(out, flat, self._indices)
        out *= self._phases[x.dtype]

    def _backward(self, y: Array, out: Array) -> None:
        image, (flat, lines) = self._upright(out), self._lines(y.dtype)
        scatter(flat, y * self._phases[y.dtype].conj(), self._indices)
        ducc0.fft.c2c(lines, (0,), False, inorm=1, out=lines)
        sparse = self._scratch("sparse", image.shape, y.dtype)  # its other lines stay zero
        _put_lines(sparse, lines, self._chosen)
        ducc0.fft.c2c(sparse, (1,), False, inorm=1, out=image)
