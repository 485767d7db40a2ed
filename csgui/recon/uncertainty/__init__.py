"""Where a reconstruction might be wrong, and by how much, judged without an original."""

import math
from dataclasses import dataclass, field

import numpy as np

from csgui.arrays import Array
from csgui.data.acquisition import Acquisition
from csgui.data.run import FAILED, STOPPED, Run
from csgui.errors import InputError
from csgui.recon.uncertainty.bootstrap import by_bootstrap
from csgui.recon.uncertainty.hold_out import by_holding_out
from csgui.recon.uncertainty.rerun import Rerun

__all__ = ["ErrorEstimate", "estimate_error"]

_LEAST_ERROR = 1e-8  # of the range


@dataclass(frozen=True, eq=False)
class ErrorEstimate:
    """The result of `estimate_error`.

    Attributes
    ----------
    error : ndarray
        (H, W): the expected size of the error at each pixel, in the image's units.
    psnr : float
        The estimated PSNR, in dB.
    method : str
        How it was found.

    Examples
    --------
    >>> import csgui
    >>> run = csgui.reconstruct("sample:camera", size=96)
    >>> csgui.estimate_error(run).error.shape
    (96, 96)
    """

    error: Array = field(repr=False)
    psnr: float
    method: str  # how it was found

    def sentence(self) -> str:
        return f"Estimated PSNR: about {self.psnr:.0f} dB, {self.method}."


def estimate_error(run: Run) -> ErrorEstimate:
    """Estimate a run's error without its original. It takes three or four times as long as the run.

    Parameters
    ----------
    run : Run
        A finished run on one picture or frame.

    Returns
    -------
    ErrorEstimate
        A map of the error, and a PSNR.

    Examples
    --------
    >>> import csgui
    >>> run = csgui.reconstruct("sample:camera", size=96)
    >>> abs(csgui.estimate_error(run).psnr - run.psnr) < 3
    True
    """
    if not isinstance(run.subject, Acquisition) or run.image.shape != run.subject.shape:
        raise InputError("the error can be estimated for one picture or frame only")
    if run.stop in (FAILED, STOPPED) or not np.isfinite(run.image).all():
        raise InputError("the error can be estimated only for a run that came to its end")
    rerun = Rerun(run)
    if rerun.A.orthonormal_rows:
        squares, method = by_holding_out(rerun), "from measurements that were held out"
    else:
        squares, method = by_bootstrap(rerun), "roughly, from simulated measurements of the result"
    psnr = -20 * math.log10(max(math.sqrt(squares.mean()), _LEAST_ERROR))
    return ErrorEstimate(run.subject.window.span * np.sqrt(squares), psnr, method)
