"""Shrinkage in the undecimated Haar frame.

Coifman and Donoho, "Translation-Invariant De-Noising". The image is mirrored at its edges and
stored flat, so every loop runs over contiguous memory. A large one goes tile by tile, which keeps
the work in the cache.
"""

import functools
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.compiled import Array, kernel, larger, scalar_for
from solvers.priors.base import Denoiser, Evidence
from solvers.priors.declaration import STRENGTH, prior
from solvers.threads import WORTH_SHARING, in_parts, side_by_side

_LEVELS = 3
_MARGIN = 2**_LEVELS
_TILE = 192, 384
_PER_LEVEL = 0.36  # the threshold of a level, relative to the next finer one


@functools.lru_cache(64)
def mirrored(size: int, before: int, total: int) -> Array:
    """Which of `size` samples each of `total` places shows, when the ends are mirrors."""
    return np.pad(np.arange(size), (before, total - size - before), mode="symmetric")


# The kernels take unsigned offsets and make no slices, which halves the time to compile them.


@kernel
def _average(fine: Array, coarse: Array, right: np.uintp, down: np.uintp) -> None:
    """The mean of the 2×2 block that begins at each place."""
    quarter = scalar_for(fine, 0.25)
    for j in range(np.uintp(fine.size) - down - right):
        coarse[j] = quarter * (fine[j] + fine[j + right] + fine[j + down] + fine[j + down + right])


@kernel
def _weigh(fine: Array, share: Array, right: np.uintp, down: np.uintp, threshold: float) -> None:
    """The share of each block's details that shrinkage takes, judged by all planes together."""
    zero, limit = scalar_for(fine, 0), scalar_for(fine, 4 * threshold)
    blocks = np.uintp(share.size) - down - right
    for plane in range(fine.shape[0]):
        for j in range(blocks):
            a, b = fine[plane, j], fine[plane, j + right]
            c, d = fine[plane, j + down], fine[plane, j + down + right]
            p, q, r = a - d, b - c, a + d - b - c
            share[j] = (share[j] if plane else zero) + (p + p) * p + (q + q) * q + r * r
    for j in range(blocks):
        share[j] = limit / larger(np.sqrt(share[j]), limit)


@kernel
def _remove(fine: Array, above: Array, share: Array, right: np.uintp, down: np.uintp) -> None:
    """Replace a level by what shrinkage takes from it, given what it took from the level above.

    The three details of a block together are the block less its mean. Each place lies in four.
    """
    quarter, last = scalar_for(fine, 0.25), down + right
    blocks = np.uintp(share.size) - last
    for plane in range(fine.shape[0]):
        level, common = fine[plane], above[plane]
        for j in range(blocks):
            total = level[j] + level[j + right] + level[j + down] + level[j + last]
            common[j] -= share[j] * quarter * total
        for j in range(blocks):
            shares = share[j] + share[j + right] + share[j + down] + share[j + last]
            commons = common[j] + common[j + right] + common[j + down] + common[j + last]
            level[j + last] = quarter * (commons + shares * level[j + last])


class _Span(NamedTuple):
    """A tile along one axis."""

    inside: slice  # of the image
    shown: Array  # the samples of the image that the tile shows, with its margins


def _spans(size: int, longest: int) -> list[_Span]:
    shown = mirrored(size, _MARGIN, size + 2 * _MARGIN)
    return [
        _Span(slice(start, start + longest), shown[start : start + longest + 2 * _MARGIN])
        for start in range(0, size, longest)
    ]


def _cut_out(planes: Array, down: _Span, across: _Span, tile: Array) -> None:
    """Copy a tile with its margins. Only at the image's edges do they have to be mirrored."""
    _, height, width = planes.shape
    top, left = down.inside.start - _MARGIN, across.inside.start - _MARGIN
    rows = slice(max(-top, 0), min(height - top, down.shown.size))
    columns = slice(max(-left, 0), min(width - left, across.shown.size))
    tile[:, rows, columns] = planes[
        :, top + rows.start : top + rows.stop, left + columns.start : left + columns.stop
    ]
    for edge in slice(columns.start), slice(columns.stop, None):
        if (shown := across.shown[edge]).size:
            tile[:, rows, edge] = tile[:, rows, shown - left]
    for edge in slice(rows.start), slice(rows.stop, None):
        if (shown := down.shown[edge]).size:
            tile[:, edge] = tile[:, shown - top]


class ShiftHaar(Denoiser):
    """Soft thresholding of three levels of undecimated Haar details: cycle spinning in full.

    Parameters
    ----------
    shape : tuple of int
        The image's: (H, W) or (H, W, channels).
    strength : float
        Multiplies the last threshold.

    Examples
    --------
    >>> import numpy as np
    >>> import solvers
    >>> from solvers.priors import ShiftHaar
    >>> image = np.kron([[0.0, 1.0], [1.0, 0.5]], np.ones((16, 16))).ravel()
    >>> A = solvers.operators.PixelMask(np.random.default_rng(0).random((32, 32)) < 0.5)
    >>> x = solvers.solve(A, A @ image, prior=ShiftHaar((32, 32))).x
    >>> bool(abs(x - image).mean() < 0.02)
    True
    """

    momentum = 0.8
    ct_noise = 2.2, 0.23
    in_blur = 0.2, 0.6
    share_in_holes = 0.1  # on its own, it fills them with steps

    def thresholds(self, evidence: Evidence) -> Array:
        span, detail, noise, ratio, unmeasured_energy = evidence
        last = self.strength * (1e-5 * span + 0.008 * detail + 1.1 * noise * ratio**0.3)
        first = max(last, (1e-3 + 0.2 * unmeasured_energy) * span + detail)
        return np.geomspace(first, last, 24 + round(80 * unmeasured_energy))

    def denoise(self, x: Array, threshold: float, iteration: int = 0) -> None:
        planes = self._interleaved(x).transpose(2, 0, 1)
        _, height, width = planes.shape
        if planes.size <= WORTH_SHARING:
            (down,), (across,) = _spans(height, height), _spans(width, width)
            self._denoise_tile(planes, planes, down, across, threshold)
            return
        result = self._scratch("result", x.size, x.dtype)
        out = self._interleaved(result).transpose(2, 0, 1)
        tiles = itertools.product(_spans(height, _TILE[0]), _spans(width, _TILE[1]))
        if iteration == 0:  # only this thread's compiling is kept off the clock
            self._denoise_tile(planes, out, *next(tiles), threshold)
        side_by_side(lambda tile: self._denoise_tile(planes, out, *tile, threshold), tiles)
        in_parts(lambda part: np.copyto(x[part], result[part]), x.size)

    def _denoise_tile(
        self, planes: Array, out: Array, down: _Span, across: _Span, threshold: float
    ) -> None:
        shape = len(planes), down.shown.size, across.shown.size
        pyramid = self._scratch(f"pyramid {shape}", (_LEVELS + 1, *shape), planes.dtype)
        share = self._scratch(f"share {shape}", shape[1] * shape[2], planes.dtype)
        levels = pyramid.reshape(_LEVELS + 1, len(planes), -1)
        reaches = [(np.uintp(2**n), np.uintp(2**n * shape[2])) for n in range(_LEVELS)]
        _cut_out(planes, down, across, pyramid[0])
        for n in range(_LEVELS - 1):
            _average(levels[n].ravel(), levels[n + 1].ravel(), *reaches[n])
        levels[_LEVELS] = 0
        for n in reversed(range(_LEVELS)):
            _weigh(levels[n], share, *reaches[n], threshold * _PER_LEVEL**n)
            _remove(levels[n], levels[n + 1], share, *reaches[n])
        inside, removed = (
            np.s_[:, down.inside, across.inside],
            pyramid[0, :, _MARGIN:-_MARGIN, _MARGIN:-_MARGIN],
        )
        np.subtract(planes[inside], removed, out=out[inside])


@prior("shift-haar", "Shift-invariant Haar", kind="denoiser", options=[STRENGTH])
def shift_haar(shape: Sequence[int], strength: float) -> ShiftHaar:
    """Haar at every shift: fast, and no blocks."""
    return ShiftHaar(shape, strength)
