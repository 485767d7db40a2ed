"""Which coefficients get measured.

A kind of mask ranks all places, and the mask is the best `count` of them. So every mask has exactly
the samples asked for, at any size and aspect ratio.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.instruments.transforms import SENSINGS
from csgui.settings.declaration import CustomMask
from csgui.settings.sampling import DEFAULT_RATIO, Sampling
from solvers.compiled import kernel


@dataclass
class Lattice:
    """The places to choose from, as offsets from the lowest frequency."""

    down: Array  # a column
    across: Array  # a row
    ratio: float
    spectral: bool
    random: np.random.Generator

    @property
    def shape(self) -> tuple[int, int]:
        return self.down.size, self.across.size

    @property
    def count(self) -> int:
        return max(1, round(self.ratio * self.down.size * self.across.size))

    @cached_property
    def radius(self) -> Array:
        """The distance from the lowest frequency, with 1 at the highest along each axis."""
        down, across = (axis / max(abs(axis).max(), 1) for axis in (self.down, self.across))
        squares = down**2 + across**2
        return np.asarray(np.sqrt(squares, out=squares))


def _variable_density(grid: Lattice) -> Array:
    ranks = grid.random.random(grid.shape)
    np.subtract(1, ranks, out=ranks)
    for row, radius in zip(ranks, grid.radius, strict=True):  # a large grid is slow to copy
        row *= radius**2
    return ranks


def _uniform(grid: Lattice) -> Array:
    ranks = grid.random.random(grid.shape)
    # Without the lowest frequency the mean brightness would be lost.
    return ranks * (grid.radius > 0) if grid.spectral else ranks


def _low_pass(grid: Lattice) -> Array:
    return grid.radius


def _rows(grid: Lattice) -> Array:
    ranks = 1 - grid.random.random(grid.down.shape)
    return np.broadcast_to(ranks * grid.down**2 if grid.spectral else ranks, grid.shape)


def _along_curves(grid: Lattice, distance: Callable[[Array, Array, float], Array]) -> Array:
    """The distance to a family of curves, just dense enough to be one sample wide."""
    radius, angle = np.hypot(grid.down, grid.across), np.arctan2(grid.down, grid.across)
    some = grid.random.integers(radius.size, size=20_000)
    trial = radius.flat[some], angle.flat[some]
    low, high = 0.5, 8.0 * sum(grid.shape)
    for _ in range(16):
        density = math.sqrt(low * high)
        covered = np.mean(distance(*trial, density) < 0.5)
        low, high = (density, high) if covered < grid.ratio else (low, density)
    return distance(radius, angle, high) + 1e-3 * grid.radius


def _radial(grid: Lattice) -> Array:
    turn = grid.random.random()

    def distance(radius: Array, angle: Array, density: float) -> Array:
        lines = math.ceil(density)
        return np.asarray(radius * np.pi / lines * abs((angle * lines / np.pi + turn) % 1 - 0.5))

    return _along_curves(grid, distance)


def _spiral(grid: Lattice) -> Array:
    turn, reach = grid.random.random(), math.hypot(*grid.shape)
    power = 0.4 if grid.spectral else 1.0  # tighter towards the low frequencies

    def distance(radius: Array, angle: Array, turns: float) -> Array:
        winding = turns * (radius / reach) ** power - angle / (2 * np.pi) + turn
        pitch = reach * (radius / reach) ** (1 - power) / (turns * power)
        return np.asarray(pitch * abs(winding % 1 - 0.5) * (radius > 0))

    return _along_curves(grid, distance)


@kernel
def _throw_darts(order: Array, spacing: Array, scale: float) -> Array:
    """Visit the places in `order`, and keep each that no kept one is too close to."""
    height, width = spacing.shape
    kept, blocked = np.zeros(spacing.shape, np.bool_), np.zeros(spacing.shape, np.bool_)
    for place in order:
        i, j = place // width, place % width
        if not blocked[i, j]:
            kept[i, j], reach = True, scale * spacing[i, j]
            for row in range(max(0, i - int(reach)), min(height, i + int(reach) + 1)):
                half = int(math.sqrt(reach**2 - (row - i) ** 2))
                blocked[row, max(0, j - half) : j + half + 1] = True
    return kept


def _poisson(grid: Lattice) -> Array:
    # The jitter makes the count vary smoothly with the spacing, which a lattice alone does not.
    spacing = grid.random.uniform(0.8, 1.2, grid.shape) * (grid.radius if grid.spectral else 1)
    ranks = grid.random.random(grid.shape)
    order, best = np.argsort(ranks, axis=None), np.ones(grid.shape, bool)
    low, high = 0.25, 40 / grid.ratio
    for _ in range(12):
        scale = math.sqrt(low * high)
        kept = _throw_darts(order, spacing, scale)
        low, high, best = (scale, high, kept) if kept.sum() >= grid.count else (low, scale, best)
    return np.where(spacing > 0, np.where(best, ranks * spacing, np.inf), -1)


class MaskKind(NamedTuple):
    title: str
    help: str
    rank: Callable[[Lattice], Array]


MASKS = {
    "variable-density": MaskKind(
        "Variable density", "Random, with a density that falls as 1/r².", _variable_density
    ),
    "uniform": MaskKind("Uniform", "Random, with every place as likely as any other.", _uniform),
    "radial": MaskKind("Radial lines", "Straight lines through the lowest frequency.", _radial),
    "spiral": MaskKind("Spiral", "One spiral out from the lowest frequency.", _spiral),
    "rows": MaskKind("Whole rows", "Random rows, as a Cartesian MRI scan takes them.", _rows),
    "low-pass": MaskKind("Low-pass", "The lowest frequencies and nothing else.", _low_pass),
    "poisson": MaskKind("Poisson disc", "Random, but never two samples close together.", _poisson),
}


def make_mask(kind: str, size: tuple[int, int], ratio: float, sensing: str, seed: int) -> Array:
    """A boolean mask with round(ratio H W) samples, or round(ratio H) rows, and at least one."""
    down, across = (np.arange(n) - (n // 2 if SENSINGS[sensing].centred else 0) for n in size)
    random = np.random.default_rng([seed, 0])
    grid = Lattice(down[:, None], across[None, :], ratio, sensing != "pixels", random)
    count = max(1, round(ratio * size[0])) * size[1] if kind == "rows" else grid.count
    ranks = np.ravel(MASKS[kind].rank(grid))
    cutoff = np.partition(ranks, count - 1)[count - 1]
    mask = ranks < cutoff
    mask[np.flatnonzero(ranks == cutoff)[: count - np.count_nonzero(mask)]] = True
    return np.asarray(mask.reshape(size))


def mask_for(sampling: Sampling, sensing: str, size: tuple[int, int]) -> Array:
    """The mask that `sampling` asks for, on the grid of one of `SENSINGS`."""
    if not isinstance(sampling.mask, CustomMask):
        kind = sampling.mask or SENSINGS[sensing].masks[0]
        return make_mask(kind, size, sampling.ratio or DEFAULT_RATIO, sensing, sampling.seed)
    if sampling.mask.size != size:
        height, width = sampling.mask.size
        raise InputError(f"the mask is {width}×{height}, but the picture is {size[1]}×{size[0]}")
    mask = sampling.mask.array()
    if not mask.any():
        raise InputError("the mask is empty: it measures nothing")
    return mask
