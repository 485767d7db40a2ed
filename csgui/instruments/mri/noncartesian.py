"""Non-Cartesian MRI: radial spokes, spiral arms or any other readouts."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from csgui.arrays import Array
from csgui.data.instrument import Choices, Measurements, RawData, Views, simulation
from csgui.data.limits import check_memory
from csgui.data.picture import check_magnitude
from csgui.data.storable import expect
from csgui.errors import InputError
from csgui.instruments.mri import trajectories
from csgui.instruments.mri.kspace import combined
from csgui.instruments.mri.lowres_maps import lowres_maps
from csgui.instruments.mri.whitening import covariance, mixing
from csgui.instruments.views import linear, logarithmic, montage
from csgui.instruments.weighted import Weighted, refuse_other_sampling, share_of
from csgui.settings.sampling import DEFAULT_RATIO, Sampling
from solvers.operators.nufft import COARSE, FINE
from solvers.operators.off_grid import OffGridSense
from solvers.operators.preconditioned import DensityCompensated, least_squares
from solvers.shape import Shape
from solvers.threads import one_blas_thread

_REFERENCE_STEPS = 4  # of least squares: they mend gridding's shading, and add little noise
_ENOUGH_SAMPLES = 0.4  # per pixel; with fewer, least squares is too streaky to be a reference
_CONTRADICTION = 0.2  # well-calibrated scans stay below a tenth
_MOST_LOST = 2e-3  # of the signal's energy, when coils are mixed into fewer
_FEWEST_COILS = 4
_BELOW_NOISE = 0.3  # a bound on the transform's error, which stays several times lower still


@dataclass(frozen=True, eq=False)
class OffGrid(Weighted):
    """`points` are (readouts, samples, 2), in cycles per pixel, down and then across."""

    kind = "off-grid"
    title = "Non-Cartesian MRI"
    inverse_title = "Gridding"

    shape: tuple[int, ...]
    points: Array
    density: Array | None = None
    maps: Array | None = None  # ([sets,] coils, H, W)
    sensing: str = "non-cartesian"
    recorded_coils: int = 1  # before they were mixed into those of `maps`
    accuracy: float = FINE  # of its transform, which need not be far below the noise

    def check(self) -> None:
        expect("the trajectory", self.points, "f", (*self.points.shape[:2], 2))
        expect("the density weights", self.density, "f", self.points.shape[:2])
        if self.maps is not None:
            expect("the coil maps", self.maps, "c", (*self.maps.shape[:-2][:2], *self.shape))
            if self.maps.ndim < 3:
                raise InputError("the coil maps have no axis of coils")
        if not self.points.any() or (self.maps is not None and not self.maps.any()):
            raise InputError("the trajectory or the coil maps are all zero")
        if self.density is not None and not (self.density.min() >= 0 < self.density.max()):
            raise InputError("density weights cannot be negative, or all zero")

    @cached_property
    def noun(self) -> str:
        if len(self.points) == 1:
            return "readouts"
        return "spokes" if trajectories.are_straight(self.points) else "arms"

    @cached_property
    def operator(self) -> DensityCompensated:
        accuracy = min(max(self.accuracy, FINE), COARSE)
        grey = OffGridSense(self.size, self.points, self.density, self.maps, accuracy)
        return self.in_colour(grey)

    @property
    def coils(self) -> int:
        return 1 if self.maps is None else int(self.maps.shape[-3])

    @property
    def unknowns(self) -> Shape:
        if self.maps is None or self.maps.ndim == 3:
            return super().unknowns
        return Shape.of(self.shape, sets=len(self.maps))

    def image(self, flat: Array, b: Array) -> Array:
        """With sets of maps, the root sum of squares of their images, in the first one's phase."""
        if self.unknowns == self.shape:
            return super().image(flat, b)
        layers = np.moveaxis(flat.reshape(self.unknowns), 2, 0)
        return combined(layers, layers[0])

    @property
    def count(self) -> int:
        return self.points.size // 2 * self.coils * self.colours

    @property
    def ratio(self) -> float:
        return min(self.points.size / 2 / math.prod(self.size), 1.0)

    @property
    def coil_maps(self) -> Array | None:
        return self.maps

    @property
    def assumptions(self) -> tuple[str, ...]:
        said = f"the {self.recorded_coils} coils are mixed into the {self.coils} strongest"
        return (
            (said, *super().assumptions)
            if self.recorded_coils > self.coils
            else super().assumptions
        )

    def rough_image(self, b: Array) -> Array:
        """In single precision, whose transform is several times faster."""
        unit = float(abs(b).max()) or 1.0
        return np.asarray(super().rough_image((b / unit).astype("c8")).astype(b.dtype) * unit)

    def describe(self) -> str:
        readouts, samples, _ = self.points.shape
        each = f"{readouts} {self.noun} of " if readouts > 1 else ""
        coils = f", {self.recorded_coils} coils" if self.recorded_coils > 1 else ""
        return f"{each}{samples:,} samples{coils}"

    def _on_grid(self, values: Array) -> Array:
        """Each cell of k-space with the greatest value in it."""
        cells = np.rint(self.points.reshape(-1, 2) * self.size).astype(int)
        grid = np.zeros(self.size, np.float32)
        np.maximum.at(grid, tuple(((cells + np.array(self.size) // 2) % self.size).T), values)
        return grid

    def drawing(self) -> Array:
        return self._on_grid(np.ones(self.points.size // 2))

    def _values(self, b: Array) -> Array:
        return self.raw(b).reshape(self.coils, *self.points.shape[:2], self.colours)

    def views(self, b: Array) -> Views:
        def kspace() -> Array:
            sizes = np.linalg.norm(self._values(b), axis=(0, 3)).reshape(-1)
            return logarithmic(self._on_grid(sizes / (sizes.max() or 1)))

        def single_coils() -> Array:
            one = OffGridSense(self.size, self.points, self.density)
            images = [abs(one.direct_inverse(one.weigh(coil))) for coil in self._values(b)]
            return linear(montage(np.reshape(images, (-1, *self.size))))

        if (maps := self.maps) is None:
            return {"k-space": kspace}
        return {
            "k-space": kspace,
            "Coil maps": lambda: linear(montage(abs(maps).reshape(-1, *self.size))),
            "Single coils": single_coils,
        }

    def exported(self, b: Array) -> Mapping[str, Any]:
        self.refuse_colour_export()
        arrays = {
            "kspace": self._values(b)[..., 0],
            "trajectory": self.points,
            "shape": self.size,
            "dcf": self.density,
            "sensitivities": self.maps,
        }
        return {name: values for name, values in arrays.items() if values is not None}


@dataclass(frozen=True, eq=False)
class NonCartesianData(RawData):
    """k-space `values`, (coils, readouts, samples), at the `points` of `OffGrid`."""

    kind = "readouts"

    values: Array
    points: Array
    shape: tuple[int, int]
    density: Array | None = None
    sensitivities: Array | None = None
    noise: Array | None = None  # a noise scan, (coils, samples)

    def check(self) -> None:
        coils = self.values.shape[:1]
        expect("the k-space", self.values, "c", (*coils, *self.points.shape[:2]))
        if self.sensitivities is not None:
            sets = self.sensitivities.shape[:-3]
            expect("the coil maps", self.sensitivities, "c", (*sets, *coils, *self.shape))
        if self.noise is not None:
            expect("the noise scan", self.noise, "c", (*coils, *self.noise.shape[-1:]))
        OffGrid(self.shape, self.points, self.density, self.sensitivities).check()

    @property
    def size(self) -> tuple[int, int]:
        return self.shape

    def choices(self, sampling: Sampling) -> Choices:
        return Choices(ratio=len(self.points) > 1, as_measured=True)

    def take(self, sampling: Sampling) -> Measurements:
        refuse_other_sampling(sampling, "readouts", "fourier", "spokes")
        check_memory(self.shape, 3 + len(self.values) / 4)
        check_magnitude(float(abs(self.values).max()))
        if not sampling.ratio:
            return Measurements(*self._part(slice(None), sampling))
        if len(self.points) == 1:
            raise InputError("a ratio keeps a share of the spokes or arms, and this scan has one")
        whole, b = self._part(slice(None), sampling)
        is_sparse = whole.ratio < _ENOUGH_SAMPLES
        image = whole.solved(b) if is_sparse else least_squares(whole.operator, b, _REFERENCE_STEPS)
        kept = share_of(*trajectories.directions(self.points), sampling.ratio)
        return Measurements(
            *self._part(kept, sampling, is_sparse), abs(whole.image(image, b)).astype(float)
        )

    @one_blas_thread()
    def _part(
        self, kept: Array | slice, sampling: Sampling, has_solved_reference: bool = False
    ) -> tuple[OffGrid, Array]:
        points, values = self.points[kept], self.values[:, kept]
        density = None if self.density is None else self.density[kept]
        maps = self.sensitivities
        if len(values) > 1:
            mix = mixing(self.noise, values.reshape(len(values), -1))
            values, maps = mix(values), None if maps is None else _mixed(mix.__call__, maps)
        noise = trajectories.estimate_noise(self.shape, points, values)
        if len(values) > 1:
            fewer = partial(np.tensordot, _worthwhile_mixtures(values, noise.deviation), axes=1)
            values = fewer(values)
            maps = (
                _central_maps(self.shape, points, values) if maps is None else _mixed(fewer, maps)
            )
        enough = _BELOW_NOISE * noise.deviation / (float(values.std()) or 1)
        instrument = OffGrid(
            self.shape,
            points,
            density,
            maps,
            recorded_coils=len(self.values),
            accuracy=enough if sampling.noise is None else FINE,
            noise=noise.deviation,
            doubts=_doubts(noise.contradiction),
            has_solved_reference=has_solved_reference,
        )
        return instrument, instrument.from_raw(values)


def _mixed(mix: Callable[[Array], Array], maps: Array) -> Array:
    return mix(maps.swapaxes(0, -3)).swapaxes(0, -3)


def _worthwhile_mixtures(values: Array, deviation: float) -> Array:
    """(virtual coils, coils). Each costs two transforms a step, so the faintest are dropped.

    Together those hold less signal than the scan holds noise, so a clean scan keeps all.
    """
    energies, mixtures = np.linalg.eigh(covariance(values.reshape(len(values), -1)))
    lost = np.maximum(energies - deviation**2, 0).cumsum()
    dropped = np.count_nonzero(lost < min(len(values) * deviation**2, _MOST_LOST * lost[-1]))
    kept = max(len(values) - int(dropped), _FEWEST_COILS)
    return np.eye(len(values)) if kept >= len(values) else mixtures[:, ::-1][:, :kept].conj().T


def _central_maps(shape: tuple[int, int], points: Array, values: Array) -> Array:
    centre = trajectories.cartesian_centre(shape, points, values)
    if centre is None:
        raise InputError(
            "too few samples lie near the centre of k-space to estimate the coils' maps from; "
            "give the maps with --sensitivities"
        )
    return lowres_maps(centre, shape)


def _doubts(contradiction: float) -> tuple[str, ...]:
    if contradiction < _CONTRADICTION:
        return ()
    return (
        f"Where the readouts meet, they contradict each other by {min(contradiction, 1):.0%}. "
        "Gradient delays, motion, a wrong trajectory or too small an image do that, and shade "
        "or streak the result.",
    )


@simulation("spokes", "Spokes")
def spokes(shape: Shape, sampling: Sampling) -> OffGrid:
    """Golden-angle spokes off the grid, as in radial MRI."""
    samples = max(*shape.plane, 2)
    count = max(1, round((sampling.ratio or DEFAULT_RATIO) * math.prod(shape.plane) / samples))
    points = trajectories.spokes(trajectories.GOLDEN_ANGLE * np.arange(count), samples)
    return OffGrid(shape, points, sensing="spokes")
