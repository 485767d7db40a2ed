"""Shrinkage in the DCT of overlapping 8×8 blocks.

Guleryuz, "Weighted Averaging for Denoising with Overcomplete Dictionaries". The image is stored
as 64 sub-images, one for each position within a block. Then one arithmetic instruction serves many
blocks at once, and shifting the grid of blocks only changes which sub-image is read from where.
"""

import math
from collections.abc import Sequence

import numpy as np

from solvers.compiled import Array, inlined, kernel, larger, scalar_for
from solvers.kernels import fill
from solvers.priors.base import Denoiser, Evidence
from solvers.priors.declaration import STRENGTH, prior
from solvers.priors.shift_haar import ShiftHaar, mirrored

_LANES = 64  # blocks in flight; a constant, so that the compiler sees they do not overlap
_C1, _C2, _C3, _C4, _C5, _C6, _C7 = (math.cos(k * math.pi / 16) / 2 for k in range(1, 8))


@inlined
def _dct(v: Array, step: int) -> None:
    """The orthonormal DCT of v[0], v[step], ... v[7 step], in every lane."""
    c1, c2, c3, c4 = scalar_for(v, _C1), scalar_for(v, _C2), scalar_for(v, _C3), scalar_for(v, _C4)
    c5, c6, c7 = scalar_for(v, _C5), scalar_for(v, _C6), scalar_for(v, _C7)
    for j in range(_LANES):
        s0, d0 = v[j] + v[j + 7 * step], v[j] - v[j + 7 * step]
        s1, d1 = v[j + step] + v[j + 6 * step], v[j + step] - v[j + 6 * step]
        s2, d2 = v[j + 2 * step] + v[j + 5 * step], v[j + 2 * step] - v[j + 5 * step]
        s3, d3 = v[j + 3 * step] + v[j + 4 * step], v[j + 3 * step] - v[j + 4 * step]
        v[j] = c4 * (s0 + s3 + s1 + s2)
        v[j + step] = c1 * d0 + c3 * d1 + c5 * d2 + c7 * d3
        v[j + 2 * step] = c2 * (s0 - s3) + c6 * (s1 - s2)
        v[j + 3 * step] = c3 * d0 - c7 * d1 - c1 * d2 - c5 * d3
        v[j + 4 * step] = c4 * (s0 + s3 - s1 - s2)
        v[j + 5 * step] = c5 * d0 - c1 * d1 + c7 * d2 + c3 * d3
        v[j + 6 * step] = c6 * (s0 - s3) - c2 * (s1 - s2)
        v[j + 7 * step] = c7 * d0 - c5 * d1 + c3 * d2 - c1 * d3


@inlined
def _inverse_dct(v: Array, step: int) -> None:
    c1, c2, c3, c4 = scalar_for(v, _C1), scalar_for(v, _C2), scalar_for(v, _C3), scalar_for(v, _C4)
    c5, c6, c7 = scalar_for(v, _C5), scalar_for(v, _C6), scalar_for(v, _C7)
    for j in range(_LANES):
        outer, middle = c4 * (v[j] + v[j + 4 * step]), c4 * (v[j] - v[j + 4 * step])
        wide = c2 * v[j + 2 * step] + c6 * v[j + 6 * step]
        narrow = c6 * v[j + 2 * step] - c2 * v[j + 6 * step]
        f1, f3, f5, f7 = v[j + step], v[j + 3 * step], v[j + 5 * step], v[j + 7 * step]
        d0, d1 = c1 * f1 + c3 * f3 + c5 * f5 + c7 * f7, c3 * f1 - c7 * f3 - c1 * f5 - c5 * f7
        d2, d3 = c5 * f1 - c1 * f3 + c7 * f5 + c3 * f7, c7 * f1 - c5 * f3 + c3 * f5 - c1 * f7
        v[j], v[j + 7 * step] = outer + wide + d0, outer + wide - d0
        v[j + step], v[j + 6 * step] = middle + narrow + d1, middle + narrow - d1
        v[j + 2 * step], v[j + 5 * step] = middle - narrow + d2, middle - narrow - d2
        v[j + 3 * step], v[j + 4 * step] = outer - wide + d3, outer - wide - d3


@kernel
def _garrote(blocks: Array, threshold: float, weights: Array, gain: Array) -> None:
    """Shrink all but each block's mean, and weigh a block by how few coefficients survive."""
    limit, one = scalar_for(blocks, threshold**2), scalar_for(blocks, 1)
    fill(weights, 1.0)
    for k in range(1, 64):
        fill(gain, 0.0)
        for plane in range(len(blocks)):
            values = blocks[plane, k * _LANES :]
            for j in range(_LANES):
                gain[j] += values[j] * values[j]
        for j in range(_LANES):
            gain[j] = one - limit / larger(gain[j], limit)
            weights[j] += gain[j]
        for plane in range(len(blocks)):
            values = blocks[plane, k * _LANES :]
            for j in range(_LANES):
                values[j] *= gain[j]
    for j in range(_LANES):
        weights[j] = one / weights[j]


@kernel
def _denoise_blocks(phases: Array, sums: Array, starts: Array, count: int, limit: float) -> None:
    """Add every denoised block, weighted, to `sums`, whose last plane collects the weights."""
    planes = len(phases)
    blocks = np.empty((planes, 64 * _LANES), phases.dtype)
    weights, gain = np.empty(_LANES, phases.dtype), np.empty(_LANES, phases.dtype)
    for first in range(0, count, _LANES):
        for grid in starts:
            for plane in range(planes):
                for k in range(64):
                    source, lanes = phases[plane, grid[k] + first :], blocks[plane, k * _LANES :]
                    for j in range(_LANES):
                        lanes[j] = source[j]
                for k in range(8):
                    _dct(blocks[plane, 8 * k * _LANES :], _LANES)
                for k in range(8):
                    _dct(blocks[plane, k * _LANES :], 8 * _LANES)
            _garrote(blocks, limit, weights, gain)
            for plane in range(planes):
                for k in range(8):
                    _inverse_dct(blocks[plane, k * _LANES :], 8 * _LANES)
                for k in range(8):
                    _inverse_dct(blocks[plane, 8 * k * _LANES :], _LANES)
                for k in range(64):
                    total, lanes = sums[plane, grid[k] + first :], blocks[plane, k * _LANES :]
                    for j in range(_LANES):
                        total[j] += weights[j] * lanes[j]
            for k in range(64):
                total = sums[planes, grid[k] + first :]
                for j in range(_LANES):
                    total[j] += weights[j]


@kernel
def _split_phases(image: Array, rows: Array, columns: Array, phases: Array) -> None:
    across, length = columns.size // 8, phases.shape[1] // 64
    for plane in range(image.shape[2]):
        for i in range(rows.size):
            source = image[rows[i], :, plane]
            for phase in range(8):
                out = phases[plane, (i % 8 * 8 + phase) * length + i // 8 * across :]
                for j in range(across):
                    out[j] = source[np.uintp(columns[8 * j + phase])]


@kernel
def _merge_phases(image: Array, sums: Array, across: int) -> None:
    height, width, planes = image.shape
    length = sums.shape[1] // 64
    for i in range(height):
        for phase in range(min(8, width)):
            start = (i % 8 * 8 + phase) * length + (i // 8 + 1) * across + 1
            for plane in range(planes):
                out, total, weight = (
                    image[i, phase::8, plane],
                    sums[plane, start:],
                    sums[-1, start:],
                )
                for j in range(out.size):
                    out[j] = total[j] / weight[j]


class PatchDCT(Denoiser):
    """Garrote shrinkage of 8×8 DCT blocks on eight shifted grids, starting from `ShiftHaar`.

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
    >>> from solvers.priors import PatchDCT
    >>> image = np.kron([[0.0, 1.0], [1.0, 0.5]], np.ones((16, 16))).ravel()
    >>> A = solvers.operators.PixelMask(np.random.default_rng(0).random((32, 32)) < 0.5)
    >>> x = solvers.solve(A, A @ image, prior=PatchDCT((32, 32))).x
    >>> bool(abs(x - image).mean() < 0.02)
    True
    """

    momentum = 0.75
    share_in_holes = 0.6

    def stages(self) -> Sequence[Denoiser]:
        return ShiftHaar(self._dimensions, self.strength), self

    def thresholds(self, evidence: Evidence) -> Array:
        span, detail, noise, ratio, _ = evidence
        last = self.strength * (1e-4 * span + 0.17 * detail + 1.45 * noise * ratio**0.17)
        first = max(last, 1e-3 * span + 3.4 * detail + noise)
        return np.geomspace(first, last, 25)

    def denoise(self, x: Array, threshold: float, iteration: int = 0) -> None:
        image = self._interleaved(x)
        height, width, planes = image.shape
        down, across = (height + 7) // 8 + 2, (width + 7) // 8 + 2
        length = down * across + _LANES + 1
        phases = self._scratch(f"phases of {x.dtype}", (planes, 64 * length), image.dtype)
        sums = self._scratch(f"sums of {x.dtype}", (planes + 1, 64 * length), image.dtype)
        _split_phases(image, mirrored(height, 8, 8 * down), mirrored(width, 8, 8 * across), phases)
        # Each row offset and each column offset occurs once among the eight grids.
        shifts = np.random.default_rng(iteration).permutation(8)
        rows = np.arange(8)[:, None, None] + np.arange(8)[:, None]
        columns = shifts[:, None, None] + np.arange(8)
        starts = (rows % 8 * 8 + columns % 8) * length + rows // 8 * across + columns // 8
        sums[:] = 0
        _denoise_blocks(phases, sums, starts.reshape(8, 64), (down - 1) * across, threshold)
        _merge_phases(image, sums, across)


@prior("patch-dct", "Patch DCT", kind="denoiser", options=[STRENGTH])
def patch_dct(shape: Sequence[int], strength: float) -> PatchDCT:
    """Simple 8×8 patches: good for photographs."""
    return PatchDCT(shape, strength)
