"""Some entries of an orthonormal transform of the image, picked by a mask."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from csgui.arrays import Array
from csgui.data.instrument import Instrument, Simulation, Views
from csgui.data.storable import expect
from csgui.errors import InputError
from csgui.instruments.masks import mask_for
from csgui.instruments.transforms import SENSINGS
from csgui.instruments.views import linear, logarithmic
from csgui.settings.sampling import Sampling
from solvers.operators import Operator
from solvers.shape import Shape


@dataclass(frozen=True, eq=False)
class Grid(Instrument):
    kind = "grid"

    sensing: str
    mask: Array
    shape: tuple[int, ...]

    def check(self) -> None:
        expect("the mask", self.mask, "b", self.size)
        if self.sensing not in SENSINGS or not self.mask.any():
            raise InputError("its mask or sensing makes no sense")

    @property
    def title(self) -> str:
        return SENSINGS[self.sensing].title

    @property
    def noun(self) -> str:
        return "pixels" if self.sensing == "pixels" else f"{self.title} coefficients"

    @cached_property
    def operator(self) -> Operator:
        return SENSINGS[self.sensing].operator(self.mask, self.shape)

    @property
    def ratio(self) -> float:
        return np.count_nonzero(self.mask) / self.mask.size

    @property
    def grid_mask(self) -> Array:
        return self.mask

    def _filled(self, b: Array) -> Array:
        grid = np.zeros(self.shape, b.dtype)
        grid[self.mask] = b.reshape(grid[self.mask].shape)
        return grid

    def views(self, b: Array) -> Views:
        def grey() -> Array:
            return np.asarray(self._filled(b).reshape(self.unknowns.dimensions).mean(axis=-1))

        if self.sensing == "pixels":
            return {"Measured pixels": lambda: linear(grey().real) * self.mask}
        title = "k-space" if self.sensing == "fourier" else self.noun
        return {title: lambda: logarithmic(grey())}

    def exported(self, b: Array) -> Mapping[str, Any]:
        return {"coefficients": self._filled(b), "mask": self.mask, "sensing": self.sensing}


def _simulated(sensing: str, shape: Shape, sampling: Sampling) -> Grid:
    return Grid(sensing, mask_for(sampling, sensing, shape.plane), shape)


SIMULATIONS = [
    Simulation(name, each.title, each.help, partial(_simulated, name), each.masks)
    for name, each in SENSINGS.items()
]
