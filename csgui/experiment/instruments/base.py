"""What every instrument offers, so that nothing else has to ask which one it is."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.experiment.picture import check_crop
from csgui.experiment.sampling import Sampling
from solvers import Option
from solvers.operators import Operator

# Pictures of the data by their titles. Each is 2-D, from 0 to 1, and made when it is called.
Views = dict[str, Callable[[], Array]]


class Storable:
    """A frozen dataclass that a .csgui file stores field by field, under the name `kind`.

    Fields may be arrays, numbers, text, None, and tuples or dataclasses of these. Their types are
    checked on loading; whatever else must hold is for `check` to say.
    """

    kind: ClassVar[str]
    kinds: ClassVar[dict[str, type["Storable"]]] = {}

    def __init_subclass__(cls) -> None:
        if "kind" in vars(cls):
            Storable.kinds[cls.kind] = cls

    def check(self) -> None:
        """Raise InputError if the fields, which came from a file, do not fit together."""


def expect(name: str, array: Array | None, kinds: str, *shapes: tuple[int, ...]) -> None:
    """Require one of NumPy's `kinds` and, if any are given, one of `shapes`. None passes."""
    if array is not None and (
        array.dtype.kind not in kinds or (shapes and array.shape not in shapes)
    ):
        raise InputError(f"{name} has the wrong shape or type")


class Instrument(Storable, ABC):
    """A way of measuring an image of `shape`. It holds no measurements; those are `b`."""

    shape: tuple[int, ...]
    sensing: str  # its name in settings and records
    inverse_title = "Zero-filled"  # what `operator.direct_inverse` is called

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
    @abstractmethod
    def ratio(self) -> float:
        """How much it measures, as a share of what would determine the image."""

    @abstractmethod
    def drawing(self) -> Array:
        """Where it measures, as a 2-D array from 0 to 1."""

    @abstractmethod
    def views(self, b: Array) -> Views:
        """Pictures of the measurements, the most telling first."""

    def describe(self) -> str:
        """What is measured, in a few words."""
        return f"{self.ratio:.1%} of {self.shape[1]}×{self.shape[0]} {self.noun}"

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
    def unknowns(self) -> tuple[int, ...]:
        """The shape of the operator's input, as the priors see it."""
        return self.shape

    def image(self, flat: Array, b: Array) -> Array:
        """The image that a solver's unknowns stand for."""
        return flat.reshape(self.shape)

    def rough_image(self, b: Array) -> Array:
        """A quick image with the right range of values, for data that have no reference."""
        return self.image(self.operator.direct_inverse(b), b)

    def aimed_at(self, pixels: Array) -> Self:
        """Itself, adapted to the picture that it is about to measure."""
        return self

    def raw(self, b: Array) -> Array:
        """The values behind b, which are what a file keeps: weights may change with the version."""
        return b

    def from_raw(self, values: Array) -> Array:
        return values

    def measure(self, pixels: Array, deviation: float, random: np.random.Generator) -> Array:
        """The b of a picture, with Gaussian noise."""
        return add_noise(self.operator.apply(pixels), deviation, random)

    def unexplained(self, b: Array) -> float:
        """The root mean square of the misfit that no image avoids. It sets the least epsilon."""
        return 0.0

    def noise_level(self, b: Array) -> float | None:
        """The deviation of the noise in b, which sets the least lam. None: what is unexplained."""
        return None

    def with_orthonormal_rows(self, b: Array) -> "Taken | None":
        """The same data in a model for the solvers that need orthonormal rows, if there is one."""
        return None

    def of_real_image(self, b: Array, is_known: bool) -> "Taken | None":
        """Complex data as real equations, if the image is known to be real or b proves it."""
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


class Simulation(NamedTuple):
    """An instrument that can be pointed at any picture."""

    title: str
    help: str
    build: Callable[[tuple[int, ...], Sampling], Instrument]  # from the picture's shape
    masks: tuple[str, ...] = ()  # the kinds of mask that suit it, the default first
    options: tuple[Option, ...] = ()  # its own choices, which `Sampling.options` holds


@dataclass(frozen=True)
class Choices:
    """Which fields of `Sampling` have a say for a source."""

    sensings: Mapping[str, Simulation] = field(default_factory=dict)  # empty: it is fixed
    masks: tuple[str, ...] = ()  # if there are any, a painted mask is taken too
    ratio: bool = False
    noise: bool = True  # of measured data, it is the noise to allow for
    seed: bool = False
    options: tuple[Option, ...] = ()
    as_measured: bool = False  # whether no mask and no ratio mean all that was measured


class Taken(NamedTuple):
    """Measurements, and the image from all the data if only a part of them is used."""

    instrument: Instrument
    b: Array
    reference: Array | None = None


class _FromFile:
    """Where data came from. A recording redeclares these as fields if it fills them in."""

    notes: tuple[str, ...] = ()  # what was assumed in reading it
    frames: int = 1
    frame: int = 0
    arrays: tuple[str, ...] = ()  # all that the file offers, this one first


@dataclass(frozen=True, eq=False, kw_only=True)
class Recording(_FromFile, Storable, ABC):
    """What a real instrument measured, as it was read."""

    crop: tuple[int, int, int, int] | None = None  # left, top, width and height of the result

    @property
    @abstractmethod
    def size(self) -> tuple[int, int]:
        """The image's height and width, before any crop."""

    @abstractmethod
    def take(self, sampling: Sampling) -> Taken:
        """All the data, or the part of them that `sampling` asks for."""

    def choices(self, sampling: Sampling) -> Choices:
        return Choices(as_measured=True)

    def cropped(self, left: int, top: int, width: int, height: int) -> Self:
        """The same data, of whose result only this part is kept."""
        old_left, old_top, columns, rows = self.crop or (0, 0, *self.size[::-1])
        check_crop((left, top, width, height), (rows, columns), "image")
        return replace(self, crop=(old_left + left, old_top + top, width, height))
