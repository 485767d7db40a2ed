"""Isotropic total variation.

Rudin, Osher and Fatemi, "Nonlinear Total Variation Based Noise Removal Algorithms".
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from solvers.compiled import Array, kernel, larger, scalar_for
from solvers.kernels import dot, fill
from solvers.operators.sensing import PartialDCT
from solvers.priors.base import Analysis, ImagePrior
from solvers.priors.declaration import prior


@kernel
def _gradient(image: Array, planes: int, out: Array) -> None:
    """Forward differences down and across rows of interleaved planes; zero at the far edges."""
    height, length = image.shape
    for i in range(height):
        row, below, right = image[i], image[min(i + 1, height - 1)], image[i, planes:]
        down, across = out[0, i], out[1, i]
        for j in range(length):
            down[j] = below[j] - row[j]
        for j in range(length - planes):
            across[j] = right[j] - row[j]
        across[length - planes :] = 0


@kernel
def _gradient_adjoint(field: Array, planes: int, out: Array) -> None:
    height, length = out.shape
    for i in range(height):
        row, right, across = out[i], out[i, planes:], field[1, i]
        fill(row, 0.0)
        if i > 0:
            above = field[0, i - 1]
            for j in range(length):
                row[j] += above[j]
        if i < height - 1:
            down = field[0, i]
            for j in range(length):
                row[j] -= down[j]
        for j in range(length - planes):
            row[j] -= across[j]
        for j in range(length - planes):
            right[j] += across[j]


@kernel
def _clip(field: Array, planes: int, bound: float, out: Array) -> None:
    down, across, new_down, new_across = field[0], field[1], out[0], out[1]
    t = scalar_for(field, bound)
    if planes == 1:  # the common case, in a form that vectorises
        for j in range(down.size):
            share = t / larger(np.sqrt(down[j] * down[j] + across[j] * across[j]), t)
            new_down[j], new_across[j] = share * down[j], share * across[j]
        return
    for start in range(0, down.size, planes):
        energy = scalar_for(field, 0)
        for j in range(np.uintp(start), np.uintp(start + planes)):
            energy += down[j] * down[j] + across[j] * across[j]
        share = t / larger(np.sqrt(energy), t)
        for j in range(np.uintp(start), np.uintp(start + planes)):
            new_down[j], new_across[j] = share * down[j], share * across[j]


class TotalVariation(ImagePrior, Analysis):
    """The sum over pixels of the gradient's length. It favours flat regions with sharp edges.

    Parameters
    ----------
    shape : tuple of int
        The image's: (H, W) or (H, W, channels).

    Examples
    --------
    >>> import numpy as np
    >>> import solvers
    >>> from solvers.priors import TotalVariation
    >>> image = np.kron([[0.0, 1.0], [1.0, 0.5]], np.ones((16, 16))).ravel()
    >>> A = solvers.operators.PixelMask(np.random.default_rng(0).random((32, 32)) < 0.5)
    >>> x = solvers.solve(A, A @ image, prior=TotalVariation((32, 32))).x
    >>> bool(abs(x - image).mean() < 0.02)
    True
    """

    norm_squared = 8.0

    def __init__(self, shape: Sequence[int]) -> None:
        super().__init__(shape)
        self._dct = PartialDCT(np.ones(self._dimensions, bool))
        # With mirrored edges, the DCT diagonalises U.H U.
        self._curvatures = [2 - 2 * np.cos(np.pi * np.arange(n) / n) for n in self._dimensions[:2]]
        self._gains: dict[np.dtype[Any], Array] = {}

    def _inverse_gains(self, shift: float, dtype: np.dtype[Any]) -> Array:
        """What (U.H U + shift I)^-1 does to each DCT coefficient; zero where that is undefined."""
        gains = np.add.outer(*self._curvatures, dtype=dtype)
        gains += shift
        np.reciprocal(gains, out=gains, where=gains > 0)
        return np.asarray(gains.reshape(-1).repeat(self._dimensions[2]))

    def coefficients(self, x: Array) -> Array:
        return np.zeros(2 * x.view(x.real.dtype).size, x.real.dtype)

    def _rows(self, x: Array) -> Array:
        return self._interleaved(x).reshape(self._dimensions[0], -1)

    def _count_planes(self, z: Array) -> int:
        return z.size // (2 * self._dimensions[0] * self._dimensions[1])

    def analyse(self, x: Array, out: Array) -> Array:
        _gradient(self._rows(x), self._count_planes(out), out.reshape(2, self._dimensions[0], -1))
        return out

    def synthesise(self, z: Array, out: Array) -> Array:
        field = z.reshape(2, self._dimensions[0], -1)
        _gradient_adjoint(field, self._count_planes(z), self._rows(out))
        return out

    def clip(self, z: Array, bound: float, out: Array) -> Array:
        _clip(z.reshape(2, -1), self._count_planes(z), bound, out.reshape(2, -1))
        return out

    def solve(self, v: Array) -> Array:
        spectrum = self._dct.apply(v, self._scratch("spectrum", v.size, v.dtype))
        if v.dtype not in self._gains:
            self._gains[v.dtype] = self._inverse_gains(1, v.real.dtype)
        spectrum *= self._gains[v.dtype]
        return self._dct.H.apply(spectrum, v)

    def lift(self, g: Array, out: Array) -> Array:
        spectrum = self._dct.apply(g, self._scratch("spectrum", g.size, g.dtype))
        spectrum *= self._inverse_gains(0, g.real.dtype)
        return self.analyse(self._dct.H.apply(spectrum), out)

    def flat_patterns(self, x: Array) -> list[Array]:
        patterns = [np.zeros_like(x) for _ in range(self._interleaved(x).shape[2])]
        for plane, pattern in enumerate(patterns):
            self._interleaved(pattern)[:, :, plane] = 1
        return patterns

    def huber(self, x: Array, width: float, out: Array) -> float:
        size = 2 * self._rows(x).size
        z, cut = (
            self._scratch(f"{name} of {x.dtype}", size, x.real.dtype) for name in ("z", "cut")
        )
        self.synthesise(self.clip(self.analyse(x, z), width, cut), out)
        return (dot(cut, z) - dot(cut, cut) / 2) / width


@prior("tv", "Total variation", kind="analysis", memory=1.2)
def total_variation(shape: Sequence[int]) -> TotalVariation:
    """Flat regions with sharp edges."""
    return TotalVariation(shape)
