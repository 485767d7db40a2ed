"""What the instruments off the grid share: equations that are reweighted, and readouts to thin."""

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.experiment.instruments.base import Instrument, Recording, add_noise
from csgui.experiment.sampling import Sampling
from solvers import solve
from solvers.kernels import norm
from solvers.operators.balanced import Balanced, Crowded, EachChannel, least_squares
from solvers.priors import ShiftHaar

_LEAST_MISFIT = 3e-4  # of b; rows that nearly repeat cannot be fitted closer in reasonable time
_CAUTION = 0.6  # an estimate of the noise includes fine detail, which should stay
_FITTING_STEPS = 20
_WIDEST_GAP = 3  # times the mean gap; golden angles stay below 2
_IN_ORDER = 0.9  # the share of readouts that turn the same way; the others wrap around


@dataclass(frozen=True, eq=False, kw_only=True)
class Weighted(Instrument):
    """An instrument whose b is a reweighting of the values that it records."""

    noise: float | None = None  # the deviation of a recorded value; None in a simulation
    doubts: tuple[str, ...] = ()  # where the data contradict the model, as sentences
    has_solved_reference: bool = False  # its whole scan is too sparse for a direct inverse

    @property
    @abstractmethod
    def operator(self) -> Balanced: ...

    @property
    @abstractmethod
    def count(self) -> int:
        """How many values it records."""

    @property
    def size(self) -> tuple[int, int]:
        return self.shape[0], self.shape[1]

    @property
    def channels(self) -> int:
        return math.prod(self.shape[2:])

    @property
    def assumptions(self) -> tuple[str, ...]:
        said = "the whole scan is sparse too, so the reference is its shift-haar reconstruction"
        return (said,) * self.has_solved_reference

    def solved(self, b: Array) -> Array:
        """The image by the quickest good prior."""
        single, lam = b.astype("c8" if np.iscomplexobj(b) else "f4"), self.noise_level(b)
        image = solve(self.operator, single, "fista", prior=ShiftHaar(self.shape), lam=lam).x
        return image.reshape(self.shape)

    def in_colour(self, grey: Crowded) -> Crowded:
        return EachChannel(grey, self.channels) if self.channels > 1 else grey

    def raw(self, b: Array) -> Array:
        return self.operator.unweigh(b)

    def from_raw(self, values: Array) -> Array:
        if values.size != self.count:
            raise InputError(f"it has {values.size} measurements instead of {self.count}")
        return self.operator.weigh(values)

    def measure(self, pixels: Array, deviation: float, random: np.random.Generator) -> Array:
        """The noise is white as recorded, and has the stated deviation once it is weighted."""
        A = self.operator
        return A.weigh(add_noise(A.record(pixels), deviation / A.noise_gain, random))

    def noise_level(self, b: Array) -> float:
        if self.operator.orthonormal_rows:
            return 0.0
        least = _LEAST_MISFIT * norm(b) / math.sqrt(b.size)
        return max(_CAUTION * (self.noise or 0.0) * self.operator.noise_gain, least)

    def unexplained(self, b: Array) -> float:
        if self.noise is None or self.operator.orthonormal_rows:
            return self.noise_level(b)
        misfit = np.linalg.norm(b - self.operator @ least_squares(self.operator, b, _FITTING_STEPS))
        return max(float(misfit) / math.sqrt(b.size), self.noise_level(b))

    def warnings(self, b: Array, misfit: float) -> tuple[str, ...]:
        return self.doubts

    def refuse_colour_export(self) -> None:
        if self.channels > 1:
            raise InputError(f"{self.noun} in colour cannot be exported; save the experiment")


@dataclass(frozen=True, eq=False, kw_only=True)
class Recorded(Recording):
    """What a `Weighted` instrument recorded, and where in which file it was."""

    notes: tuple[str, ...] = ()
    frames: int = 1
    frame: int = 0
    arrays: tuple[str, ...] = ()


def refuse_other_sampling(sampling: Sampling, noun: str, *sensings: str) -> None:
    if sampling.sensing not in (None, *sensings):
        raise InputError(f"these are measured {noun}, not {sampling.sensing} measurements")
    if sampling.mask:
        raise InputError(f"measured {noun} take no mask; a ratio keeps a share of them")


def share_of(directions: Array, period: float, ratio: float) -> Array:
    """Which readouts a shorter scan has: the first, if they go all round, or else evenly spread."""
    count = max(1, round(ratio * len(directions)))
    turned = np.round(directions - directions[0], 4) % period
    gaps = np.diff(np.sort(turned[:count]), append=period)
    if gaps.max() < min(_WIDEST_GAP / count, 1 - 1 / count) * period and not _is_even(turned):
        return np.arange(count)
    around = np.argsort(turned, kind="stable")
    return np.sort(around[np.arange(count) * len(directions) // count])


def _is_even(turned: Array) -> bool:
    """Whether the readouts simply go round in order."""
    rises = np.diff(turned) > 0
    return bool(max(rises.mean(), 1 - rises.mean()) > _IN_ORDER)
