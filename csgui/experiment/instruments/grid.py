"""Some entries of an orthonormal transform of the image, picked by a mask."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.experiment.instruments.base import Instrument, Simulation, Taken, Views, expect
from csgui.experiment.instruments.views import linear, logarithmic
from csgui.experiment.sampling import Sampling
from csgui.experiment.sensing import SENSINGS
from solvers.operators import Operator, PartialFourier
from solvers.operators.hartley import PartialHartley, is_of_real_image


@dataclass(frozen=True, eq=False)
class Grid(Instrument):
    kind = "grid"

    sensing: str
    mask: Array
    shape: tuple[int, ...]

    def check(self) -> None:
        expect("the mask", self.mask, "b", self.shape[:2])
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

    def drawing(self) -> Array:
        return self.mask.astype(np.float32)

    def _filled(self, b: Array) -> Array:
        grid = np.zeros(self.shape, b.dtype)
        grid[self.mask] = b.reshape(-1, *self.shape[2:])
        return grid

    def views(self, b: Array) -> Views:
        def grey() -> Array:
            grid = self._filled(b)
            return grid.mean(axis=2) if grid.ndim == 3 else grid

        if self.sensing == "pixels":
            return {"Measured pixels": lambda: linear(grey().real) * self.mask}
        title = "k-space" if self.sensing == "fourier" else self.noun
        return {title: lambda: logarithmic(grey())}

    def exported(self, b: Array) -> Mapping[str, Any]:
        return {"coefficients": self._filled(b), "mask": self.mask, "sensing": self.sensing}

    def of_real_image(self, b: Array, is_known: bool) -> Taken | None:
        if not isinstance(self.operator, PartialFourier):
            return None
        if not (is_known or is_of_real_image(self.operator, b)):
            return None
        hartley, values = PartialHartley.standing_for(self.operator, b)
        return Taken(_RealSpectrum(self.sensing, self.mask, self.shape, hartley, is_known), values)


@dataclass(frozen=True, eq=False)
class _RealSpectrum(Grid):
    """k-space as a solver takes it when the image is real. It is never saved."""

    hartley: PartialHartley
    is_known: bool  # beforehand; measured k-space still gives a complex array

    @cached_property
    def operator(self) -> Operator:
        return self.hartley

    def image(self, flat: Array, b: Array) -> Array:
        return flat.reshape(self.shape) if self.is_known else flat.reshape(self.shape) + 0j


def _simulated(sensing: str, shape: tuple[int, ...], sampling: Sampling) -> Grid:
    return Grid(sensing, sampling.mask_for(sensing, (shape[0], shape[1])), shape)


SIMULATIONS = {
    name: Simulation(each.title, each.help, partial(_simulated, name), each.masks)
    for name, each in SENSINGS.items()
}
