"""Where a reconstruction might be wrong, and by how much, judged without an original."""

import math
from dataclasses import dataclass, field

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.experiment.acquisition import Acquisition
from csgui.experiment.run import FAILED, STOPPED, Run
from csgui.experiment.uncertainty.again import Again
from csgui.experiment.uncertainty.holding_out import by_holding_out
from csgui.experiment.uncertainty.simulating import by_simulating

__all__ = ["ErrorEstimate", "estimate_error"]

_LEAST_ERROR = 1e-8  # of the range


@dataclass(frozen=True, eq=False)
class ErrorEstimate:
    """`error` is the expected size of the error at each pixel, (H, W), in the image's units."""

    error: Array = field(repr=False)
    psnr: float
    method: str  # how it was found

    def sentence(self) -> str:
        return f"Estimated PSNR: about {self.psnr:.0f} dB, {self.method}."


def estimate_error(run: Run) -> ErrorEstimate:
    """Estimate a finished run's error. It takes three or four times as long as the run did."""
    if not isinstance(run.subject, Acquisition) or run.image.shape != run.subject.shape:
        raise InputError("the error can be estimated for one picture or frame only")
    if run.stop in (FAILED, STOPPED) or not np.isfinite(run.image).all():
        raise InputError("the error can be estimated only for a run that came to its end")
    again = Again(run)
    if again.taken.has_orthonormal_rows:
        squares, method = by_holding_out(again), "from measurements that were held out"
    else:
        squares, method = by_simulating(again), "roughly, from simulated measurements of the result"
    psnr = -20 * math.log10(max(math.sqrt(squares.mean()), _LEAST_ERROR))
    return ErrorEstimate(run.subject.window.span * np.sqrt(squares), psnr, method)
