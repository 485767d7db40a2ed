"""Cartesian MRI with several coils. `csgui.instruments.mri.calibration` makes it from a scan."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from csgui.arrays import Array
from csgui.data.instrument import Instrument, Measurements, Views
from csgui.data.storable import expect
from csgui.errors import InputError
from csgui.instruments.mri.diagnosis import is_beyond_noise, local_cause
from csgui.instruments.mri.kspace import bounds, combined, to_images, to_kspace
from csgui.instruments.views import logarithmic, montage
from solvers.operators import Operator, PartialFourier, Sense
from solvers.operators.preconditioned import least_squares
from solvers.shape import COILS, Shape

_BRIGHTEST = 0.999  # the quantile shown as white: coils are very bright next to themselves


@dataclass(frozen=True, eq=False)
class Coils(Instrument):
    """b and `maps` are of virtual coils: mixtures of the real ones, with white noise."""

    kind = "coils"
    sensing = "fourier"
    title = "Parallel MRI"
    noun = "Fourier coefficients"
    follows_misfit = True  # which also covers what the maps miss
    fitting_steps = 8  # later steps only fit noise

    mask: Array
    maps: Array  # (coils, H, W), or (sets, coils, H, W)
    shape: tuple[int, ...]
    unmixing: Array | None = None  # (real coils, virtual coils); None if they are the same
    restoring: Array | None = None  # likewise, for the misfit that returns to the image
    shading: Array | None = None  # (sets, H, W): from the unknowns to the image of given maps
    band: tuple[int, int, int, int] | None = None  # top, bottom, left, right; outside is padding
    deviation: float = 0.0  # of the noise in b; 0 if it is not known
    remarks: tuple[str, ...] = ()
    weakness: str = ""  # the likely cause, should the maps not explain the data
    doubts: tuple[str, ...] = ()  # warnings that hold whatever the misfit

    def check(self) -> None:
        expect("the mask", self.mask, "b", self.shape)
        if self.mask.ndim != 2 or not self.mask.any() or self.maps.ndim not in (3, 4):
            raise InputError("its mask or its coil maps make no sense")
        sets, coils = self._sets.shape[:2]
        expect("the coil maps", self._sets, "c", (sets, coils, *self.shape))
        expect("the shading", self.shading, "f", (sets, *self.shape))
        for matrix in (self.unmixing, self.restoring):
            expect("the mixing of coils", matrix, "c", (len(self._to_real), coils))

    @property
    def _sets(self) -> Array:
        return self.maps.reshape(-1, *self.maps.shape[-3:])

    @property
    def _to_real(self) -> Array:
        return np.eye(self.maps.shape[-3]) if self.unmixing is None else self.unmixing

    @cached_property
    def operator(self) -> Operator:
        return Sense(self.mask, self.maps)

    @property
    def unknowns(self) -> Shape:
        return Shape.of(self.shape, sets=len(self._sets))

    @property
    def ratio(self) -> float:
        return np.count_nonzero(self.mask) / self.mask.size

    @property
    def grid_mask(self) -> Array:
        return self.mask

    @property
    def coil_maps(self) -> Array:
        return self.maps

    @property
    def assumptions(self) -> tuple[str, ...]:
        return self.remarks

    def describe(self) -> str:
        return f"{super().describe()}, {len(self._to_real)} coils"

    def image(self, flat: Array, b: Array) -> Array:
        """The root sum of squares of the real coils, with the phase of the unknowns."""
        layers = np.moveaxis(flat.reshape(*self.shape, -1), 2, 0)
        if self.shading is not None:
            return combined(layers * self.shading.astype(flat.real.dtype), layers[0])
        if self.unmixing is None:
            return combined(layers, layers[0])
        return self.merged((self._sets * layers[:, None]).sum(axis=0), b, layers[0])

    def rough_image(self, b: Array) -> Array:
        """The zero-filled root sum of squares."""
        if self.shading is not None:
            return super().rough_image(b)
        return np.asarray(np.linalg.norm(to_images(self._real_kspace(b)), axis=0))

    def merged(self, images: Array, b: Array, phase_of: Array) -> Array:
        """One image from those of the virtual coils."""
        kspace = to_kspace(images)
        misfit = b.reshape(len(images), -1).astype(kspace.dtype) - kspace[:, self.mask]
        kspace = _mixed(self._to_real, kspace)
        if self.restoring is not None:
            kspace[:, self.mask] += _mixed(self.restoring, misfit)
        # Detail beyond the scan's resolution could only be invented.
        top, bottom, left, right = self.band or (0, self.shape[0], 0, self.shape[1])
        kspace[:, :top] = kspace[:, bottom:] = kspace[:, :, :left] = kspace[:, :, right:] = 0
        return combined(to_images(kspace), phase_of)

    def _real_kspace(self, b: Array) -> Array:
        grid = np.zeros((len(self._to_real), *self.shape), b.dtype)
        grid[:, self.mask] = _mixed(self._to_real, b.reshape(self.maps.shape[-3], -1))
        return grid

    def views(self, b: Array) -> Views:
        def single_coils() -> Array:
            images = abs(to_images(self._real_kspace(b)))
            return montage((images / (np.quantile(images, _BRIGHTEST) or 1)).clip(0, 1))

        def coil_maps() -> Array:
            real = abs(np.array([_mixed(self._to_real, each) for each in self._sets]))
            lengths = np.linalg.norm(real, axis=1, keepdims=True)
            weights = np.linalg.norm(self._sets, axis=1, keepdims=True).clip(0, 1)
            return montage(
                (real * weights / np.where(lengths, lengths, 1)).reshape(-1, *self.shape)
            )

        return {
            "k-space": lambda: logarithmic(np.linalg.norm(self._real_kspace(b), axis=0)),
            "Coil maps": coil_maps,
            "Single coils": single_coils,
        }

    def estimate_noise(self, b: Array) -> float:
        return self.deviation

    def warnings(self, b: Array, misfit: float) -> tuple[str, ...]:
        noise, data = self.deviation * math.sqrt(b.size), float(np.linalg.norm(b))
        if not noise or not is_beyond_noise(misfit, noise, data):
            return self.doubts
        residual = b - self.operator @ least_squares(self.operator, b, self.fitting_steps)
        least = float(np.linalg.norm(residual))
        if not is_beyond_noise(least, noise, data) and least < misfit / 2:
            return (
                f"This result misses the data by {misfit / noise:.1f} times the noise, though "
                "another could fit them: the solver stopped early, or smoothed too much.",
                *self.doubts,
            )
        missed, measured = (each.reshape(self.maps.shape[-3], -1) for each in (residual, b))
        cause = local_cause(missed, measured, self.mask, self.deviation) or self.weakness
        return (
            f"Do not trust this result: the model cannot explain the data, and misses them by "
            f"{misfit / noise:.1f} times the noise. Likely cause: {cause}.",
            *self.doubts,
        )

    def with_orthonormal_rows(self, b: Array) -> Measurements:
        return Measurements(
            CoilByCoil(self, self.shape), b.reshape(self.maps.shape[-3], -1).T.ravel()
        )

    def exported(self, b: Array) -> Mapping[str, Any]:
        return {"coefficients": self._real_kspace(b), "mask": self.mask, "sensing": self.sensing}


@dataclass(frozen=True, eq=False)
class CoilByCoil(Instrument):
    """The same scan with each coil's image as an unknown. b holds the coils sample by sample."""

    sensing = "fourier"
    title = "Parallel MRI, coil by coil"
    noun = Coils.noun
    follows_misfit = True

    coils: Coils
    shape: tuple[int, ...]

    @property
    def unknowns(self) -> Shape:
        return Shape.of(self.shape, coils=self.coils.maps.shape[-3])

    @cached_property
    def operator(self) -> Operator:
        return PartialFourier(np.broadcast_to(self.coils.mask[:, :, None], self.unknowns))

    @property
    def ratio(self) -> float:
        return self.coils.ratio

    def drawing(self) -> Array:
        return self.coils.drawing()

    def _by_coil(self, b: Array) -> Array:
        return b.reshape(-1, self.unknowns.length(COILS)).T.ravel()

    def views(self, b: Array) -> Views:
        return self.coils.views(self._by_coil(b))

    def image(self, flat: Array, b: Array) -> Array:
        images, coils = np.moveaxis(flat.reshape(self.unknowns), 2, 0), self.coils
        layers = (coils.maps.reshape(-1, *images.shape).conj() * images).sum(axis=1)
        if coils.shading is not None:
            return coils.image(np.moveaxis(layers, 0, 2).ravel(), self._by_coil(b))
        return coils.merged(images, self._by_coil(b), layers[0])

    def estimate_noise(self, b: Array) -> float:
        return self.coils.deviation

    def warnings(self, b: Array, misfit: float) -> tuple[str, ...]:
        if self.coils.mask[bounds(self.coils.mask)].all():
            return ()
        return (
            "This solver needs orthonormal rows, so each coil was solved alone, and ghosts that "
            "the coil maps would remove may remain. FISTA, FAL and FPC_AS use the maps.",
        )


def _mixed(matrix: Array, coils: Array) -> Array:
    return np.asarray(np.tensordot(matrix.astype(coils.dtype), coils, 1))
