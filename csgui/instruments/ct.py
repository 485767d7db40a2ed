"""Parallel-beam computed tomography."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from csgui.arrays import Array
from csgui.data.instrument import Choices, Measurements, RawData, Views, simulation
from csgui.data.limits import check_memory
from csgui.data.picture import check_magnitude
from csgui.data.storable import expect
from csgui.errors import InputError
from csgui.instruments.views import linear
from csgui.instruments.weighted import Weighted, refuse_other_sampling, share_of
from csgui.settings.sampling import DEFAULT_RATIO, Sampling
from solvers import Option
from solvers.operators.preconditioned import DensityCompensated
from solvers.operators.projections import FilteredProjections
from solvers.operators.radon import Radon
from solvers.shape import Shape

ARC = Option("arc", float, 180.0, "The views span only this many degrees.", 1, 180)
_DRAWING = 256  # pixels on a side
_ENOUGH_RAYS = 0.2  # per pixel; with fewer, back-projection is too streaky to be a reference
_AIR = 0.03  # of the densest ray: what a ray may read and still have missed the object
_NEGATIVE = 0.25  # of the highest ray: rays further below zero are more than noise
_DENSE = 1 / 3  # views for each detector, from which neighbouring views are alike
_STRETCH = 16  # detectors
_WHITE = 1.25  # noise is no more than this many times as rough across the views as along them
_MEDIAN_SIZE = 0.6745  # of Gaussian noise, in deviations
_DIFFERENCE_GAIN = math.sqrt(70)  # on white noise: the norm of (1, -4, 6, -4, 1)


def _arc(sampling: Sampling) -> float:
    return float(sampling.option(ARC) or 0)


def is_cut_off(sinogram: Array) -> bool:
    """Whether the object reaches past the detector's ends in some views."""
    ends = sinogram[:, [0, -1]]
    allowed = _AIR * abs(sinogram).max() + 3 * noise_of(sinogram)
    return bool(np.quantile(abs(ends), 0.9, axis=0).max() > allowed)


def has_negative_rays(sinogram: Array) -> bool:
    """Whether some rays are further below zero than noise or a slight offset explains."""
    return bool(sinogram.min() < -_NEGATIVE * sinogram.max() - 5 * noise_of(sinogram))


def noise_of(sinogram: Array) -> float:
    """The standard deviation of white noise, from the median size of fourth differences."""
    if sinogram.shape[1] < 5:
        return 0.0
    return float(np.median(abs(np.diff(sinogram, 4))) / (_MEDIAN_SIZE * _DIFFERENCE_GAIN))


def photon_noise(sinogram: Array) -> float:
    """The noise on the noisiest stretch of the detector, which some pixels see in every view.

    A stretch counts only if its roughness is white, and so is not the object's fine detail. Few
    views cannot tell the two apart, and get one median over all rays.
    """
    if len(sinogram) < _DENSE * sinogram.shape[1]:
        return noise_of(sinogram)
    stretches = np.array_split(sinogram, max(sinogram.shape[1] // _STRETCH, 1), axis=1)
    pairs = ((noise_of(each), noise_of(each.T)) for each in stretches)
    white = (min(along, across) for along, across in pairs if across < _WHITE * along)
    return max(noise_of(sinogram), *white, 0.0)


@dataclass(frozen=True, eq=False)
class Projections(Weighted):
    """`angles`, `axis` and `radius` are those of `Radon`."""

    kind = "projections"
    sensing = "projections"
    title = "Parallel-beam CT"
    noun = "views"
    inverse_title = "Filtered back-projection"

    shape: tuple[int, ...]
    angles: Array
    detectors: int
    axis: float
    radius: float | None = None
    nonnegative: bool = True

    def check(self) -> None:
        expect("the angles", self.angles, "f", (max(self.angles.size, 1),))
        if not 0 <= self.axis < self.detectors or not (self.radius is None or self.radius >= 0):
            raise InputError("its detector makes no sense")
        check_memory((self.angles.size, self.detectors), 4)

    @cached_property
    def operator(self) -> DensityCompensated:
        radius = math.inf if self.radius is None else self.radius
        radon = Radon(self.size, self.angles, self.detectors, self.axis, radius)
        return self.in_colour(FilteredProjections(radon, nonnegative=False))

    @property
    def count(self) -> int:
        return len(self.angles) * self.detectors * self.colours

    @property
    def ratio(self) -> float:
        return min(self.count / math.prod(self.shape), 1.0)

    def describe(self) -> str:
        views = len(self.angles)
        arc = np.ptp(self.angles) * views / max(views - 1, 1)
        return f"{views} views of {self.detectors} rays over {min(arc, 360):.0f}°"

    @property
    def assumptions(self) -> tuple[str, ...]:
        said = ["the beams are parallel, and at 0° they run down the image"]
        if self.radius is not None:
            said.append("the object lies within the circle that the detector sees")
        return *said, *super().assumptions

    def drawing(self) -> Array:
        """Each view's central ray."""
        turns, along = np.radians(self.angles)[:, None], np.linspace(-0.48, 0.48, 2 * _DRAWING)
        rows, columns = (
            np.rint((0.5 + along * part) * _DRAWING).astype(int)
            for part in (np.cos(turns), np.sin(turns))
        )
        drawing = np.zeros((_DRAWING, _DRAWING), np.float32)
        drawing[rows, columns] = 1
        return drawing

    def _sinogram(self, b: Array) -> Array:
        views = self.raw(b).reshape(len(self.angles), self.detectors, -1)
        return np.asarray(views.mean(axis=2))

    def views(self, b: Array) -> Views:
        def sinogram() -> Array:
            height = max(1, self.detectors // len(self.angles))  # of a view, to fill a square
            views = self._sinogram(b).real[np.argsort(self.angles)]
            return linear(views).repeat(height, axis=0)

        return {"Sinogram": sinogram}

    def image(self, flat: Array, b: Array) -> Array:
        image = flat.copy()
        self.operator.constrain(image)
        return image.reshape(self.shape)

    def rough_image(self, b: Array) -> Array:
        image = super().rough_image(b)
        return np.maximum(image, 0) if self.nonnegative else image

    def fitted_to(self, b: Array) -> Self:
        views = self.raw(b).reshape(len(self.angles), self.detectors, -1)
        is_signed = np.iscomplexobj(b) or any(map(has_negative_rays, np.moveaxis(views, 2, 0)))
        fitted = replace(self, nonnegative=not is_signed)
        vars(fitted)["operator"] = self.operator
        return fitted

    def exported(self, b: Array) -> Mapping[str, Any]:
        self.refuse_colour_export()
        geometry = {"angles": self.angles, "axis": self.axis, "shape": self.size}
        return {"sinogram": self._sinogram(b), **geometry}


@dataclass(frozen=True, eq=False)
class Sinogram(RawData):
    """Line integrals, (views, detectors), at `angles` in degrees."""

    kind = "sinogram"

    values: Array
    angles: Array
    axis: float
    shape: tuple[int, int]
    nonnegative: bool = True
    doubts: tuple[str, ...] = ()

    def check(self) -> None:
        expect("the sinogram", self.values, "f", (self.angles.size, *self.values.shape[-1:]))
        self._instrument().check()

    @property
    def size(self) -> tuple[int, int]:
        return self.shape

    def choices(self, sampling: Sampling) -> Choices:
        return Choices(ratio=True, options=(ARC,), as_measured=True)

    def _instrument(self) -> Projections:
        detectors = self.values.shape[1]
        reach = max(self.axis, detectors - 1 - self.axis)
        return Projections(
            self.shape,
            self.angles,
            detectors,
            self.axis,
            None if is_cut_off(self.values) else reach,
            self.nonnegative,
            noise=photon_noise(self.values),
            doubts=self.doubts,
        )

    def take(self, sampling: Sampling) -> Measurements:
        refuse_other_sampling(sampling, "views", "projections")
        check_memory(self.shape, 2)
        check_magnitude(float(abs(self.values).max()))
        whole, arc = self._instrument(), _arc(sampling)
        b = whole.from_raw(self.values)
        if not sampling.ratio and arc == 180:
            return Measurements(whole, b)
        kept = np.flatnonzero((self.angles - self.angles.min()) % 180 < arc)
        kept = kept[share_of(self.angles[kept], 180, sampling.ratio or 1)]
        is_sparse = whole.ratio < _ENOUGH_RAYS
        part = replace(whole, angles=self.angles[kept], has_solved_reference=is_sparse)
        reference = whole.solved(b).astype(float) if is_sparse else whole.rough_image(b)
        return Measurements(part, part.from_raw(self.values[kept]), reference)


@simulation("projections", "Projections", options=(ARC,))
def projections(shape: Shape, sampling: Sampling) -> Projections:
    """Shadows from several sides, as in CT.

    There are `ratio` rays for each pixel, on a detector that sees the picture's corners.
    """
    detectors = math.ceil(math.hypot(*shape.plane)) + 2
    views = max(1, round((sampling.ratio or DEFAULT_RATIO) * math.prod(shape.plane) / detectors))
    angles = np.linspace(0, _arc(sampling), views, endpoint=False)
    return Projections(shape, angles, detectors, float(detectors // 2))
