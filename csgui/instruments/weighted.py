"""What the instruments off the grid share: equations that are reweighted, and readouts to thin."""

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from csgui.arrays import Array
from csgui.data.instrument import Instrument, add_noise
from csgui.errors import InputError
from csgui.settings.sampling import Sampling
from solvers import solve
from solvers.kernels import norm
from solvers.operators.preconditioned import (
    DensityCompensated,
    EachChannel,
    Preconditioned,
)
from solvers.priors import ShiftHaar

LEAST_MISFIT = 3e-4  # of b; rows that nearly repeat cannot be fitted closer in reasonable time
CAUTION = 0.6  # an estimate of the noise includes fine detail, which should stay
_WIDEST_GAP = 3  # times the mean gap; golden angles stay below 2
_IN_ORDER = 0.9  # the share of readouts that turn the same way; the others wrap around


@dataclass(frozen=True, eq=False, kw_only=True)
class Weighted(Instrument):
    """An instrument whose b is a reweighting of the values that it records."""

    noise: float | None = None  # the deviation of a recorded value, as the data show it
    doubts: tuple[str, ...] = ()  # where the data contradict the model, as sentences
    has_solved_reference: bool = False  # its whole scan is too sparse for a direct inverse

    @property
    @abstractmethod
    def operator(self) -> Preconditioned: ...

    @property
    @abstractmethod
    def count(self) -> int:
        """How many values it records."""

    @property
    def fitting_steps(self) -> int:  # type: ignore[override]
        return 0 if self.operator.orthonormal_rows or self.operator.row_norms is not None else 20

    @property
    def assumptions(self) -> tuple[str, ...]:
        said = "the whole scan is sparse too, so the reference is its shift-haar reconstruction"
        return (said,) if self.has_solved_reference else ()

    def solved(self, b: Array) -> Array:
        """The image by the quickest good prior, as the reference for a part of the scan."""
        A, single = self.operator, b.astype("c8" if np.iscomplexobj(b) else "f4")
        sigma = (noise := self.estimate_noise(b)) and CAUTION * noise
        if self.fitting_steps:
            sigma = max(sigma or 0.0, LEAST_MISFIT * norm(b) / math.sqrt(b.size))
        nonnegative = self.nonnegative and np.isrealobj(b)
        found = solve(
            A, single, prior=ShiftHaar(self.unknowns), sigma=sigma, nonnegative=nonnegative
        )
        return found.x.reshape(self.unknowns)

    def in_colour(self, grey: DensityCompensated) -> DensityCompensated:
        return EachChannel(grey, self.colours) if self.colours > 1 else grey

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

    def estimate_noise(self, b: Array) -> float | None:
        return None if self.noise is None else self.noise * self.operator.noise_gain

    def warnings(self, b: Array, misfit: float) -> tuple[str, ...]:
        return self.doubts

    def refuse_colour_export(self) -> None:
        if self.colours > 1:
            raise InputError(f"{self.noun} in colour cannot be exported; save the experiment")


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
