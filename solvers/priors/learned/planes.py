"""What the network sees of an image. Training and reconstruction both prepare it here."""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import uniform_filter

from solvers.compiled import Array

DETAIL_WIDTH = 7  # detail is what is left when the mean of so many pixels squared is taken away
_PHASE_WIDTH = 9  # a scanner's phase varies more slowly than this
_LEVEL_WIDTH = 25
_LEVEL_PER_DETAIL = 0.05  # even well measured detail is a little uncertain
_LEVEL_FLOOR = 0.05  # the share of the mean squared level that reaches the calmest places


def _blurred(planes: Array, width: int) -> Array:
    return np.asarray(uniform_filter(planes, (1, width, width), mode="nearest"))


def _detail(planes: Array) -> Array:
    return np.asarray(planes - _blurred(planes, DETAIL_WIDTH))


class Planes:
    """An orthogonal map from images like x to real planes (count, H, W), the busiest first.

    It takes out the smooth phase and turns the colours to their principal axes. So one network
    for grey pictures serves all, and neither a constant phase nor the channels' order matters.
    """

    def __init__(self, x: Array, dimensions: tuple[int, int, int], sign: int = 1) -> None:
        self._dimensions, self._dtype = dimensions, x.dtype
        self._phase: Array | None = None
        if np.iscomplexobj(x) and x.imag.any():
            smooth = _blurred(_blurred(self._channels(x), _PHASE_WIDTH), _PHASE_WIDTH)
            self._phase = np.exp(1j * np.angle(smooth)).astype(x.dtype)
        parts = self._parts(x)
        self._axes = np.ones((1, 1), parts.dtype)
        if len(parts) > 1:
            detail = _detail(parts).reshape(len(parts), -1).astype(float)
            axes = np.linalg.eigh(detail @ detail.T)[1].T[::-1]
            self._axes = np.where(axes.sum(1, keepdims=True) < 0, -axes, axes).astype(parts.dtype)
        self._axes *= sign

    def _channels(self, x: Array) -> Array:
        return x.reshape(self._dimensions).transpose(2, 0, 1)

    def _parts(self, x: Array) -> Array:
        if self._phase is None:
            return self._channels(x).real
        turned = self._channels(x) * self._phase.conj()
        return np.concatenate([turned.real, turned.imag])

    def _mixed(self, matrix: Array, planes: Array) -> Array:
        # Not by BLAS, whose threads would then spin while the network needs the cores.
        return np.asarray(np.einsum("ij,jhw->ihw", matrix, np.ascontiguousarray(planes)))

    def split(self, x: Array) -> Array:
        """The planes of a flat image."""
        return self._mixed(self._axes, self._parts(x))

    def join(self, planes: Array) -> Array:
        """The flat image with these planes."""
        parts = self._mixed(self._axes.T, planes)
        if self._phase is not None:
            real, imaginary = np.split(parts, 2)
            parts = (real + 1j * imaginary) * self._phase
        return np.ascontiguousarray(parts.transpose(1, 2, 0), self._dtype).reshape(-1)


def context(planes: Array, measured: Callable[[Array], Array], noise: float) -> Array:
    """Five maps for each plane, (count, 5, H, W), that tell the network about the instrument.

    `measured` keeps the part of some planes that the instrument sees: A.H A / |A|^2. The maps are
    the level of error to expect, which is the unit of all else; the detail that was guessed and
    not measured; the first plane's detail, which guides the others; what the instrument sees of
    a constant; and the deviation of the noise.
    """
    detail = _detail(planes)
    guessed = detail - measured(detail)
    energy = guessed**2 + (_LEVEL_PER_DETAIL * detail) ** 2
    energy = np.maximum(_blurred(_blurred(energy, _LEVEL_WIDTH), _LEVEL_WIDTH), 0) + noise**2 / 2
    energy += _LEVEL_FLOOR * energy.mean(axis=(1, 2), keepdims=True) + 1e-4 * energy.mean()
    level = np.sqrt(energy + np.finfo(np.float32).tiny)
    guide = np.zeros_like(planes)
    guide[1:] = detail[0] / level[0]
    coverage = measured(np.ones_like(planes))
    return np.stack([level, guessed / level, guide, coverage, noise / level], 1, dtype=np.float32)
