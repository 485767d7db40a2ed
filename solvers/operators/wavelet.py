"""Orthogonal wavelet transforms of images of any size."""

import math
from collections.abc import Sequence

import numpy as np

from solvers.compiled import Array
from solvers.operators import haar
from solvers.operators.base import Operator
from solvers.shape import Shape


def check_wavelet(name: str) -> None:
    """Raise ValueError unless `name` is an orthogonal wavelet."""
    if name == "haar":
        return
    import pywt

    if name not in pywt.wavelist(kind="discrete"):
        raise ValueError(f"unknown wavelet {name!r}; use haar, dbN, symN or coifN")
    # PyWavelets calls dmey orthogonal, but its truncated filter is only nearly so.
    if name == "dmey" or not pywt.Wavelet(name).orthogonal:
        raise ValueError(f"the wavelet {name} is not orthogonal; use haar, dbN, symN or coifN")


class Wavelet(Operator):
    """An image's wavelet coefficients; `Wavelet(...).H` builds the image from them.

    The image is padded with zeros to a multiple of 2^levels, so W.H @ W = I at every size. The
    coefficients, reshaped to `pyramid_shape`, are one pyramid per channel with the coarsest at the
    top left. A small image gets no more levels than it has use for.

    Parameters
    ----------
    shape : tuple of int
        (n,), (H, W) or (H, W, channels).
    wavelet : str
        "haar", or an orthogonal dbN, symN or coifN of PyWavelets.
    levels : int
        How often the image is halved.

    Examples
    --------
    >>> import numpy as np
    >>> from solvers.operators import Wavelet
    >>> W, x = Wavelet((6, 6), "db2", 2), np.arange(36.0)
    >>> np.allclose(W.H @ (W @ x), x)
    True
    """

    orthonormal_columns = True
    norm_bound = 1.0

    def __init__(self, shape: Sequence[int], wavelet: str = "haar", levels: int = 4) -> None:
        check_wavelet(wavelet)
        if levels < 1:
            raise ValueError(f"levels must be at least 1, not {levels}")
        self._dimensions = height, width, channels = Shape.of(shape).dimensions
        shorter, longer = sorted(math.ceil(math.log2(side)) for side in (height, width))
        self.wavelet, self.levels = wavelet, min(levels, max(shorter, 4), max(longer, 1))
        block = 2**self.levels
        self.pyramid_shape = channels, -(-height // block) * block, -(-width // block) * block
        super().__init__(math.prod(self.pyramid_shape), height * width * channels)
        self.orthonormal_rows = self.shape[0] == self.shape[1]
        self._is_own_layout = self.pyramid_shape == (1, height, width)

    def _approximations(self, image: Array, finest: str) -> list[Array]:
        """A buffer for each level. The image itself is the finest where its layout allows."""
        _, height, width = self.pyramid_shape
        coarser = [
            self._scratch(f"level {level}", (height >> level, width >> level), image.dtype)
            for level in range(1, self.levels + 1)
        ]
        if self._is_own_layout:
            return [image.reshape(height, width), *coarser]
        return [self._scratch(finest, (height, width), image.dtype), *coarser]

    def _forward(self, x: Array, out: Array) -> None:
        height, width, _ = self._dimensions
        levels = self._approximations(x, "zero-padded")
        for channel, pyramid in enumerate(out.reshape(self.pyramid_shape)):
            if not self._is_own_layout:
                levels[0][:height, :width] = x.reshape(self._dimensions)[:, :, channel]
            for level in range(self.levels):
                self._split(levels[level], levels[level + 1], pyramid)
            _quadrants(pyramid, levels[-1])[0][:] = levels[-1]

    def _backward(self, y: Array, out: Array) -> None:
        height, width, _ = self._dimensions
        levels = self._approximations(out, "uncropped")
        for channel, pyramid in enumerate(y.reshape(self.pyramid_shape)):
            levels[-1][:] = _quadrants(pyramid, levels[-1])[0]
            for level in reversed(range(self.levels)):
                self._merge(levels[level], levels[level + 1], pyramid)
            if not self._is_own_layout:
                out.reshape(self._dimensions)[:, :, channel] = levels[0][:height, :width]

    def _split(self, fine: Array, coarse: Array, pyramid: Array) -> None:
        if self.wavelet == "haar":
            haar.split(fine, coarse, pyramid)
            return
        import pywt

        coarse[:], details = pywt.dwt2(fine, self.wavelet, mode="periodization")
        for quadrant, detail in zip(_quadrants(pyramid, coarse)[1:], details, strict=True):
            np.copyto(quadrant, detail)

    def _merge(self, fine: Array, coarse: Array, pyramid: Array) -> None:
        if self.wavelet == "haar":
            haar.merge(fine, coarse, pyramid)
            return
        import pywt

        details = _quadrants(pyramid, coarse)[1:]
        fine[:] = pywt.idwt2((coarse, details), self.wavelet, mode="periodization")


def _quadrants(pyramid: Array, coarse: Array) -> tuple[Array, Array, Array, Array]:
    """The places of one level's approximation and details, in PyWavelets' order."""
    h, w = coarse.shape
    upper, lower = pyramid[:h], pyramid[h : 2 * h]
    return upper[:, :w], lower[:, :w], upper[:, w : 2 * w], lower[:, w : 2 * w]
