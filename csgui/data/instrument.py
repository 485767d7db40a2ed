"""What every instrument offers, so that nothing else has to ask which one it is."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from csgui.arrays import Array
from csgui.data.picture import Reference, check_crop
from csgui.data.provenance import Provenance
from csgui.data.storable import Storable
from csgui.errors import InputError
from csgui.settings.origins import Digest
from csgui.settings.sampling import Sampling
from solvers import Option
from solvers.operators import Operator
from solvers.shape import COLOUR, Shape

# Pictures of the data by their titles. Each is 2-D, from 0 to 1, and made when it is called.
Views = dict[str, Callable[[], Array]]


class Instrument(Storable, ABC):
    """A way of measuring an image of `shape`. It holds no measurements; those are `b`."""

    shape: tuple[int, ...]
    sensing: str  # its name in settings and records
    inverse_title = "Zero-filled"  # what `operator.direct_inverse` is called
    nonnegative = False  # whether its images have no negative values, unless a user says otherwise
    follows_misfit = False  # whether the misfit sets the regularisation, if no noise is stated
    amplifies_noise = False  # then less than the whole of an estimate smooths too little
    fitting_steps = 0  # of least squares, to find the misfit that no image avoids; 0: there is none

    @property
    @abstractmethod
    def title(self) -> str: ...

    @property
    @abstractmethod
    def noun(self) -> str:
        """What it measures, in the plural: "DCT coefficients", "views"."""

    @property
    @abstractmethod
    def operator(self) -> Operator:
        """From the flat unknowns to b. Subclasses cache it."""

    @property
    def ratio(self) -> float:
        """How much it measures, as a share of what would determine the image."""
        return float(min(self.operator.shape[0] / self.operator.shape[1], 1.0))

    def drawing(self) -> Array:
        """Where it measures, 2-D and from 0 to 1: its mask, or else what it sees of white."""
        if self.grid_mask is not None:
            return self.grid_mask.astype(np.float32)
        seen = abs(self.operator.H @ (self.operator @ np.ones(self.operator.shape[1], "f4")))
        return np.asarray(seen.reshape(self.unknowns.dimensions).mean(axis=2) / (seen.max() or 1))

    def views(self, b: Array) -> Views:
        """Pictures of the measurements, the most telling first."""
        return {}

    def describe(self) -> str:
        """What is measured, in a few words."""
        return f"{self.ratio:.1%} of {self.size[1]}×{self.size[0]} {self.noun}"

    @property
    def missing(self) -> str | None:
        """Why nothing can run on it."""
        return None

    @property
    def plugins(self) -> tuple[Digest, ...]:
        """The user's files that it was built from."""
        return ()

    @property
    def grid_mask(self) -> Array | None:
        """Its mask, if it picks entries of a grid."""
        return None

    @property
    def coil_maps(self) -> Array | None:
        return None

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What it decided by itself, for the user to check."""
        return ()

    @property
    def size(self) -> tuple[int, int]:
        """The image's rows and columns."""
        return Shape.of(self.shape).plane

    @property
    def colours(self) -> int:
        return Shape.of(self.shape).length(COLOUR)

    @property
    def unknowns(self) -> Shape:
        """The shape of the operator's input."""
        return Shape.of(self.shape)

    def image(self, flat: Array, b: Array) -> Array:
        """The image that a solver's unknowns stand for."""
        return flat.reshape(self.shape)

    def rough_image(self, b: Array) -> Array:
        """A quick image with the right range of values, for data that have no reference."""
        return self.image(self.operator.direct_inverse(b), b)

    def raw(self, b: Array) -> Array:
        """The values behind b, which are what a file keeps: weights may change with the version."""
        return b

    def from_raw(self, values: Array) -> Array:
        return values

    def measure(self, pixels: Array, deviation: float, random: np.random.Generator) -> Array:
        """The b of a picture, with Gaussian noise."""
        return add_noise(self.operator.apply(pixels), deviation, random)

    def fitted_to(self, b: Array) -> Self:
        """Itself, with what a simulation's b shows filled in, as it would be for measured data."""
        return self

    def estimate_noise(self, b: Array) -> float | None:
        """The standard deviation of the noise in b, if measurements that overlap show it."""
        return None

    def with_orthonormal_rows(self, b: Array) -> "Measurements | None":
        """The same data in a model for the solvers that need orthonormal rows, if there is one."""
        return None

    def warnings(self, b: Array, misfit: float) -> tuple[str, ...]:
        """Reasons to distrust a result whose |Ax - b| is `misfit`, as sentences."""
        return ()

    def exported(self, b: Array) -> Mapping[str, Any]:
        """The arrays of a measurements file, which csgui reads back."""
        raise InputError(f"{self.noun} cannot be exported; save the experiment instead")


def add_noise(values: Array, deviation: float, random: np.random.Generator) -> Array:
    """In place. Complex noise has the stated deviation in total."""
    if deviation:
        parts = values.reshape(-1).view(values.real.dtype)
        parts += (
            deviation * math.sqrt(values.size / parts.size) * random.standard_normal(parts.size)
        )
    return values


Builder = Callable[[Shape, Sampling], Instrument]


class Simulation(NamedTuple):
    """An instrument that can be pointed at any picture. `name` is its value of `sensing`."""

    name: str
    title: str
    help: str
    build: Builder  # from the picture's shape
    masks: tuple[str, ...] = ()  # the kinds of mask that suit it, the default first
    options: tuple[Option, ...] = ()  # its own, which `Sampling.options` holds
    is_users: bool = False  # then its options are no flags, but go through --set


def simulation(name: str, title: str, **declaration: Any) -> Callable[[Builder], Simulation]:
    """Declare a builder as a simulation. The first line of its docstring is the help text."""

    def declare(build: Builder) -> Simulation:
        summary = (build.__doc__ or "").strip().partition("\n")[0]
        return Simulation(name, title, summary, build, **declaration)

    return declare


@dataclass(frozen=True)
class Choices:
    """Which fields of `Sampling` have a say for a source."""

    sensings: Mapping[str, Simulation] = field(default_factory=dict)  # empty: it is fixed
    masks: tuple[str, ...] = ()  # if there are any, a painted mask is taken too
    ratio: bool = False
    seed: bool = False
    options: tuple[Option, ...] = ()
    as_measured: bool = False  # whether no mask and no ratio mean all that was measured


class Measurements(NamedTuple):
    """Measurements, and the image from all the data if only a part of them is used."""

    instrument: Instrument
    b: Array
    reference: Array | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class RawData(Provenance, Storable, ABC):
    """What a real instrument measured, as it was read."""

    crop: tuple[int, int, int, int] | None = None  # left, top, width and height of the result
    value_range: tuple[float, float] | None = None  # black and white, if the file states them
    reference: Reference | None = None  # of the whole result, or of the part that is kept

    @property
    @abstractmethod
    def size(self) -> tuple[int, int]:
        """The image's height and width, before any crop."""

    @abstractmethod
    def take(self, sampling: Sampling) -> Measurements:
        """All the data, or the part of them that `sampling` asks for."""

    def choices(self, sampling: Sampling) -> Choices:
        return Choices(as_measured=True)

    def cropped(self, left: int, top: int, width: int, height: int) -> Self:
        """The same data, of whose result only this part is kept."""
        old_left, old_top, columns, rows = self.crop or (0, 0, *self.size[::-1])
        check_crop((left, top, width, height), (rows, columns), "image")
        return replace(self, crop=(old_left + left, old_top + top, width, height))
