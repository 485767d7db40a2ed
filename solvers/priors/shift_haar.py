"""Shrinkage in the undecimated Haar frame.

Coifman and Donoho, "Translation-Invariant De-Noising". The image is mirrored at its edges and
stored flat, so every loop runs over contiguous memory. A large one goes tile by tile, which keeps
the work in the cache.
"""

import functools
import itertools

import numpy as np

from solvers.compiled import Array, kernel, larger, scalar_for
from solvers.kernels import fill
from solvers.priors.base import Denoiser, Evidence
from solvers.threads import WORTH_SHARING, in_parts, side_by_side

_LEVELS = 3
_MARGIN = 2**_LEVELS
_CHUNK = 1024
_TILE = 192, 384
_PER_LEVEL = 0.36  # the threshold of a level, relative to the next finer one


@functools.lru_cache(64)
def mirrored(size: int, before: int, total: int) -> Array:
    """Which of `size` samples each of `total` places shows, when the ends are mirrors."""
    return np.pad(np.arange(size), (before, total - size - before), mode="symmetric")


@kernel
def _pad(image: Array, rows: Array, columns: Array, planes: Array) -> None:
    width = columns.size - 2 * _MARGIN
    for i in range(rows.size):
        for plane in range(len(planes)):
            source, out = image[rows[i], :, plane], planes[plane, i * columns.size :]
            middle, inside = source[columns[_MARGIN] :], out[_MARGIN:]
            for j in range(width):
                inside[j] = middle[j]
            for j in range(_MARGIN):
                out[j], inside[width + j] = source[columns[j]], source[columns[-_MARGIN + j]]


@kernel
def _subtract(image: Array, rows: Array, columns: Array, planes: Array, removed: Array) -> None:
    """The reverse of `_pad`, for `planes` less `removed`."""
    for i in range(_MARGIN, rows.size - _MARGIN):
        for plane in range(len(planes)):
            row, start = image[rows[i], columns[_MARGIN] :, plane], i * columns.size + _MARGIN
            before, less = planes[plane, start:], removed[plane, start:]
            for j in range(columns.size - 2 * _MARGIN):
                row[j] = before[j] - less[j]


@kernel
def _average(fine: Array, coarse: Array, right: int, down: int) -> None:
    quarter = scalar_for(fine, 0.25)
    for plane in range(len(fine)):
        a, b, out = fine[plane], fine[plane, right:], coarse[plane]
        c, d = fine[plane, down:], fine[plane, down + right :]
        for j in range(d.size):
            out[j] = quarter * (a[j] + b[j] + c[j] + d[j])


@kernel
def _remove(
    fine: Array, coarse: Array, out: Array, right: int, down: int, threshold: float, work: Array
) -> None:
    """What shrinkage takes from this level's details, plus what `coarse` says it took above."""
    quarter, limit = scalar_for(fine, 0.25), scalar_for(fine, 4 * threshold)
    share, common = work[0], work[1]
    fill(out.reshape(-1), 0.0)
    end = fine.shape[1] - down - right
    for start in range(0, end, _CHUNK):
        size = min(_CHUNK, end - start)
        fill(share, 0.0)
        for plane in range(len(fine)):
            a, b = fine[plane, start:], fine[plane, start + right :]
            c, d = fine[plane, start + down :], fine[plane, start + down + right :]
            for j in range(size):
                p, q, r = a[j] - d[j], b[j] - c[j], a[j] + d[j] - b[j] - c[j]
                share[j] += (p + p) * p + (q + q) * q + r * r
        for j in range(size):
            share[j] = quarter * limit / larger(np.sqrt(share[j]), limit)
        for plane in range(len(fine)):
            a, b = fine[plane, start:], fine[plane, start + right :]
            c, d = fine[plane, start + down :], fine[plane, start + down + right :]
            above = coarse[plane, start:]
            # The three details of a 2×2 block together are the block less its mean.
            for j in range(size):
                common[j] = quarter * (above[j] - share[j] * (a[j] + b[j] + c[j] + d[j]))
            for offset in (0, right, down, down + right):
                corner, target = fine[plane, start + offset :], out[plane, start + offset :]
                for j in range(size):
                    target[j] += common[j] + share[j] * corner[j]


def _spans(size: int, longest: int) -> list[Array]:
    """Along one axis, the samples that each tile shows, with its margins."""
    shown = mirrored(size, _MARGIN, size + 2 * _MARGIN)
    return [shown[start : start + longest + 2 * _MARGIN] for start in range(0, size, longest)]


class ShiftHaar(Denoiser):
    """Three levels of undecimated Haar shrinkage: Haar without its blocks."""

    momentum = 0.8
    share_in_holes = 0.1  # on its own, it fills them with steps

    def thresholds(self, evidence: Evidence) -> Array:
        span, detail, noise, ratio, blindness = evidence
        last = self.strength * (1e-5 * span + 0.008 * detail + 1.1 * noise * ratio**0.3)
        first = max(last, (1e-3 + 0.2 * blindness) * span + detail)
        return np.geomspace(first, last, 24 + round(80 * blindness))

    def denoise(self, x: Array, threshold: float, iteration: int = 0) -> None:
        image = self._interleaved(x)
        height, width, _ = image.shape
        if image.size <= WORTH_SHARING:
            (rows,), (columns,) = _spans(height, height), _spans(width, width)
            self._denoise_tile(image, image, rows, columns, threshold)
            return
        result = self._scratch("result", x.size, x.dtype)
        out = self._interleaved(result)
        tiles = itertools.product(_spans(height, _TILE[0]), _spans(width, _TILE[1]))
        if iteration == 0:  # only this thread's compiling is kept off the clock
            self._denoise_tile(image, out, *next(tiles), threshold)
        side_by_side(lambda tile: self._denoise_tile(image, out, *tile, threshold), tiles)
        in_parts(lambda part: np.copyto(x[part], result[part]), x.size)

    def _denoise_tile(
        self, image: Array, out: Array, rows: Array, columns: Array, threshold: float
    ) -> None:
        stride, shape = columns.size, (image.shape[2], rows.size * columns.size)
        *levels, above, removed = self._scratch(f"{shape}", (_LEVELS + 2, *shape), image.dtype)
        _pad(image, rows, columns, levels[0])
        for level in range(_LEVELS - 1):
            _average(levels[level], levels[level + 1], 2**level, 2**level * stride)
        above[:] = 0
        work = self._scratch("work", (2, _CHUNK), image.dtype)
        for level in reversed(range(_LEVELS)):
            reach, lowered = 2**level, threshold * _PER_LEVEL**level
            _remove(levels[level], above, removed, reach, reach * stride, lowered, work)
            above, removed = removed, above
        _subtract(out, rows, columns, levels[0], above)
