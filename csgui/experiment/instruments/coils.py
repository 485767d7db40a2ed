"""Cartesian MRI with several coils."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse.linalg import lsqr

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.experiment.instruments.base import Instrument, Views, expect
from csgui.experiment.instruments.views import logarithmic
from solvers.operators import Operator, Sense


@dataclass(frozen=True, eq=False)
class Coils(Instrument):
    kind = "coils"
    sensing = "fourier"
    title = "Parallel MRI"
    noun = "Fourier coefficients"

    mask: Array
    maps: Array
    shape: tuple[int, ...]

    def check(self) -> None:
        expect("the mask", self.mask, "b", self.shape)
        expect("the coil maps", self.maps, "c", (*self.maps.shape[:1], *self.shape))
        if self.mask.ndim != 2 or not self.mask.any():
            raise InputError("its mask makes no sense")

    @cached_property
    def operator(self) -> Operator:
        return Sense(self.mask, self.maps)

    @property
    def ratio(self) -> float:
        return np.count_nonzero(self.mask) / self.mask.size

    @property
    def grid_mask(self) -> Array:
        return self.mask

    @property
    def coil_maps(self) -> Array:
        return self.maps

    def describe(self) -> str:
        return f"{super().describe()}, {len(self.maps)} coils"

    def drawing(self) -> Array:
        return self.mask.astype(np.float32)

    def _kspace(self, b: Array) -> Array:
        grid = np.zeros(self.maps.shape, b.dtype)
        grid[:, self.mask] = b.reshape(len(grid), -1)
        return grid

    def views(self, b: Array) -> Views:
        return {"k-space": lambda: logarithmic(np.linalg.norm(self._kspace(b), axis=0))}

    def unexplained(self, b: Array) -> float:
        """Several coils contradict each other by their noise."""
        return float(lsqr(self.operator, b, iter_lim=8)[3]) / math.sqrt(b.size)

    def exported(self, b: Array) -> Mapping[str, Any]:
        return {"coefficients": self._kspace(b), "mask": self.mask, "sensing": self.sensing}
