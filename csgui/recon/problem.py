"""The one problem that every solver gets from an acquisition."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from csgui.arrays import Array
from csgui.data.acquisition import Acquisition
from csgui.data.instrument import Instrument
from csgui.data.run import Noise, NoiseOrigin
from csgui.instruments.weighted import CAUTION, LEAST_MISFIT, Weighted
from csgui.recon.constraints import as_real
from csgui.recon.noise import estimate_noise
from solvers.data_term import heaviness
from solvers.kernels import norm
from solvers.operators import Operator, PixelMask
from solvers.operators.preconditioned import least_squares
from solvers.shape import Shape

_OFFSET = 0.1  # a constant image that leaves less than this share of |b| is taken out first
_LOCAL = 3  # scattered pixels and scan lines have a `clustering` of about 1, scratches over 10
_STATIONARY = 0.7  # the second half of the least-squares steps leaves more than this of the misfit


@dataclass(frozen=True, eq=False)
class ImagingProblem:
    """b = A x + noise, where x is the flat image less `offset`."""

    A: Operator
    b: Array
    shape: Shape
    offset: complex
    span: float  # the range of the image's values
    instrument: Instrument
    given: Noise | None  # what a simulation, the user or the instrument knows

    @cached_property
    def noise(self) -> Noise | None:
        """None if the data cannot tell, or if they are the image itself."""
        if self.given or self.is_the_image:
            return self.given
        return estimate_noise(self.A, self.b, self.shape, self.span)

    @cached_property
    def is_the_image(self) -> bool:
        """Whether the data are complete, or are a picture with local damage: its grain stays."""
        if isinstance(self.A, PixelMask) and self.instrument.ratio < 1:
            from solvers.operators.holes import clustering

            known = self.A.mask.reshape(self.shape.dimensions).all(axis=2)
            return clustering(np.asarray(known)) > _LOCAL
        return bool(self.A.orthonormal_rows and self.instrument.ratio == 1)

    @property
    def is_noise_estimated(self) -> bool:
        return not self.given or self.given.origin == NoiseOrigin.ESTIMATED

    @property
    def model_error(self) -> float:
        """The misfit for each row below which rows that nearly repeat take too long to fit."""
        is_weighted = isinstance(self.instrument, Weighted) and self.instrument.fitting_steps
        return LEAST_MISFIT * norm(self.b) / math.sqrt(self.b.size) if is_weighted else 0.0

    @cached_property
    def least_misfit(self) -> float:
        """The root mean square of the residual that no image avoids."""

        def misfit(steps: int) -> float:
            return norm(self.b - self.A @ least_squares(self.A, self.b, steps))

        least = misfit(steps) if (steps := self.instrument.fitting_steps) else 0.0
        if least and not self.is_noise_estimated and least < _STATIONARY * misfit(steps // 2):
            least = 0.0
        return max(least / math.sqrt(self.b.size), self.model_error)


def imaging_problem(acquisition: Acquisition, as_real_equations: bool) -> ImagingProblem:
    """It is made once, and shared by all runs."""
    key = ImagingProblem, as_real_equations
    if key not in acquisition.derived:
        A, b, gain = acquisition.operator, acquisition.b, 1.0
        if as_real_equations:
            A, b, gain = as_real(A, b)
        offset, b = _without_offset(A, b, acquisition)
        instrument, span = acquisition.instrument, acquisition.window.span
        given = _given_noise(acquisition, gain)
        acquisition.derived[key] = ImagingProblem(
            A, b, instrument.unknowns, offset, span, instrument, given
        )
    problem: ImagingProblem = acquisition.derived[key]
    return problem


def _given_noise(acquisition: Acquisition, gain: float) -> Noise | None:
    stated, span = acquisition.sampling.noise, acquisition.window.span
    if acquisition.is_simulated or stated is not None:
        origin = NoiseOrigin.SIMULATED if acquisition.is_simulated else NoiseOrigin.STATED
        return Noise(gain * (stated or 0.0) * span, origin)
    if (found := acquisition.instrument.estimate_noise(acquisition.b)) is not None:
        # Heavy noise on many rows leaves no room for fine detail in the estimate.
        sure = heaviness(found / span) * acquisition.ratio**3
        sure = 1.0 if acquisition.instrument.amplifies_noise else sure
        return Noise(
            float(gain * found), NoiseOrigin.ESTIMATED, float(CAUTION + (1 - CAUTION) * sure)
        )
    # A part of a complete scan is a simulation whose original, noise included, is that scan.
    return Noise(0.0, NoiseOrigin.SIMULATED) if acquisition.is_thinned else None


def _without_offset(A: Operator, b: Array, acquisition: Acquisition) -> tuple[complex, Array]:
    """The c that minimises |b - c A1|, and that residual, if little of b remains. Else 0 and b.

    Tolerances and thresholds are relative to |b|, so a large constant would drown the image.
    """
    low, high = acquisition.window
    if A.orthonormal_rows and max(low, -high) < high - low:  # which spares a large picture the test
        return 0.0, b
    flat = A @ np.ones(A.shape[1], np.result_type(b, float))
    offset = (np.vdot(flat, b) / (np.vdot(flat, flat) or 1)).item()
    rest = b - offset * flat
    return (offset, rest) if norm(rest) < _OFFSET * norm(b) else (0.0, b)
