"""Cameras that measure through patterns: a single-pixel camera, or one with a sensor per block."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from csgui.arrays import Array
from csgui.data.instrument import Choices, Measurements, RawData, Views, simulation
from csgui.data.limits import check_memory
from csgui.data.picture import check_magnitude
from csgui.data.storable import expect
from csgui.errors import InputError
from csgui.instruments.views import linear, montage
from csgui.instruments.weighted import Weighted, refuse_other_sampling
from csgui.settings.sampling import DEFAULT_RATIO, Sampling
from solvers import Option
from solvers.operators.patterns import Patterns, all_places
from solvers.shape import Shape

BLOCK = Option("block", int, 33, "The side of a block, in pixels.", 2, 64)
_DRAWN_PIXELS = 64**2  # so many pixels of the first patterns are drawn, or one whole pattern
_LIGHT = 0.9  # of its absolute sum: an image that sums to more is negative only by error


@dataclass(frozen=True, eq=False)
class Camera(Weighted):
    """`patterns` and `places` are those of `Patterns`."""

    kind = "camera"
    noun = "patterns"
    inverse_title = "Least squares"

    shape: tuple[int, ...]
    patterns: Array
    places: Array
    sensing: str = "patterns"

    def check(self) -> None:
        expect("the places of the blocks", self.places, "i", (max(len(self.places), 1), 2))
        if self.patterns.ndim != 3 or not self.patterns.any():
            raise InputError("its patterns make no sense")
        corners = self.places * self.patterns.shape[1:]
        if corners.min() < 0 or (corners >= self.size).any():
            raise InputError("a block lies outside the image")
        if len(np.unique(self.places, axis=0)) < len(self.places):
            raise InputError("two blocks have the same place")

    @property
    def title(self) -> str:
        return "Block camera" if len(self.places) > 1 else "Single-pixel camera"

    @cached_property
    def operator(self) -> Patterns:
        return Patterns(self.shape, self.patterns, self.places)

    @property
    def count(self) -> int:
        return len(self.places) * len(self.patterns) * self.colours

    @property
    def ratio(self) -> float:
        return min(len(self.patterns) / self.patterns[0].size, 1.0)

    def describe(self) -> str:
        count, height, width = self.patterns.shape
        blocks = f", in each of {len(self.places)} blocks" if len(self.places) > 1 else ""
        return f"{count:,} patterns of {width}×{height}{blocks}"

    def drawing(self) -> Array:
        """The first few patterns, side by side."""
        side = max(1, math.ceil(math.sqrt(_DRAWN_PIXELS / self.patterns[0].size)))
        first = linear(self.patterns[: side**2].real.astype(float))
        return montage(np.pad(first, ((0, 0), (0, 1), (0, 1))))[:-1, :-1]

    def views(self, b: Array) -> Views:
        def readings() -> Array:
            """Each block's readings, in a square at its place."""
            values = self.raw(b).real.reshape(len(self.places), self.colours, -1).mean(axis=1)
            side = math.ceil(math.sqrt(values.shape[1]))
            grid = np.zeros((*(self.places.max(axis=0) + 1), side**2), np.float32)
            grid[*self.places.T, : values.shape[1]] = linear(values)
            rows, columns, _ = grid.shape
            return grid.reshape(rows, columns, side, side).swapaxes(1, 2).reshape(rows * side, -1)

        return {"CameraData": readings}

    def rough_image(self, b: Array) -> Array:
        """The least-squares image of random patterns is snow, and has quite another range."""
        image = self.solved(b)
        is_light = np.isrealobj(image) and image.sum() > _LIGHT * abs(image).sum()
        return np.maximum(image, 0) if is_light else image

    def exported(self, b: Array) -> Mapping[str, Any]:
        self.refuse_colour_export()
        readings = self.raw(b).reshape(len(self.places), -1)
        arrays = {"patterns": self.patterns, "measurements": readings, "shape": self.size}
        if len(self.places) > 1:
            arrays |= {"block_rows": self.places[:, 0], "block_columns": self.places[:, 1]}
        return arrays


@dataclass(frozen=True, eq=False)
class CameraData(RawData):
    """What a camera read through its `patterns`: (blocks, channels, patterns)."""

    kind = "readings"

    values: Array
    patterns: Array
    places: Array
    shape: tuple[int, ...]

    def check(self) -> None:
        camera = Camera(self.shape, self.patterns, self.places)
        camera.check()
        layout = len(self.places), camera.colours, len(self.patterns)
        expect("the readings", self.values, "fc", layout)

    @property
    def size(self) -> tuple[int, int]:
        return self.shape[0], self.shape[1]

    def choices(self, sampling: Sampling) -> Choices:
        return Choices(ratio=True, as_measured=True)

    def take(self, sampling: Sampling) -> Measurements:
        """A ratio keeps the first patterns, and the image from all is then the reference."""
        refuse_other_sampling(sampling, "patterns", "blocks")
        check_memory(self.shape, 2)
        check_memory((len(self.patterns), self.patterns[0].size), 0.25)
        check_magnitude(float(abs(self.values).max()))
        whole = Camera(self.shape, self.patterns, self.places)
        b = whole.from_raw(self.values)
        if not sampling.ratio:
            return Measurements(whole, b)
        count = max(1, round(sampling.ratio * len(self.patterns)))
        part = replace(whole, patterns=self.patterns[:count], has_solved_reference=whole.ratio < 1)
        reference = whole.rough_image(b)
        reference = abs(reference) if np.iscomplexobj(reference) else reference
        return Measurements(part, part.from_raw(self.values[:, :, :count]), reference.astype(float))


@simulation("blocks", "Blocks", options=(BLOCK,))
def blocks(shape: Shape, sampling: Sampling) -> Camera:
    """Random patterns on each block, as in a block camera.

    All blocks share one set of orthonormal Gaussian patterns, as in Kulkarni et al., "ReconNet".
    """
    side = int(sampling.option(BLOCK) or 0)
    block = tuple(min(side, length) for length in shape.plane)
    count = max(1, round((sampling.ratio or DEFAULT_RATIO) * math.prod(block)))
    gaussian = np.random.default_rng(sampling.seed).standard_normal((count, math.prod(block)))
    patterns = np.linalg.qr(gaussian.T)[0].T.reshape(count, *block)
    return Camera(shape, patterns, all_places(shape.plane, block), "blocks")
