"""Cross-validation of a denoiser's guesses at missing pixels, against a smooth fill.

Which of the two is better depends on the picture: a prior that keeps edges sharp puts steps into
a smooth slope. So gaps like the real ones are cut elsewhere, both fill them, and the result is
the mixture that would have done best there.
"""

import math

import numpy as np

from solvers.compiled import Array
from solvers.kernels import dot, update
from solvers.methods.parts.holdout import Holdout, JudgingHoldout
from solvers.operators.base import Operator, image_dimensions
from solvers.operators.sensing import PixelMask
from solvers.operators.subset import independent_random, keeping, random_rows
from solvers.priors.base import Denoiser

_SHARE = 0.06
_FEWEST = 50
_CELL = 32  # errors within so many pixels of each other are not independent
_FEW_CELLS = 4  # with so many, the evidence counts half at best
_DOUBT = 0.25  # how far the best share usually lies from the expected one


class GapHoldout(Holdout):
    """`share` is the part that the prior usually deserves in thin gaps. In wide ones it is less."""

    def __init__(self, operator: PixelMask, share: float) -> None:
        from solvers.operators.holes import thickness

        super().__init__(operator)
        known = operator.mask.reshape(image_dimensions(operator.mask.shape)).all(axis=2)
        self._pixels, self._share = operator, share ** math.sqrt(thickness(np.asarray(known)))
        held = random_rows(operator, _SHARE, independent_random())
        self._kept = ~held if np.count_nonzero(held) >= _FEWEST else np.ones_like(held)
        self.indices = np.flatnonzero(~self._kept)

    def start(self, x: Array, b: Array) -> None:
        x[:] = keeping(self._pixels, self._kept).interpolated(x)
        self._smooth_errors = (b - self._pixels @ x)[self.indices]

    def judge(self, values: Array, errors: Array) -> None:
        move = self._smooth_errors - errors
        if energy := dot(move, move):
            best = dot(move, self._smooth_errors) / energy
            pulls = (move.conj() * (self._smooth_errors - best * move)).real / energy
            cells = self._cells()
            spread = float(np.linalg.norm(np.bincount(cells, pulls)))
            fewness = float(np.sum(np.bincount(cells, abs(move) ** 2 / energy) ** 2))
            weight = 1 / (1 + (spread / _DOUBT) ** 2 + (_FEW_CELLS * fewness) ** 2)
            self._share = min(max(weight * best + (1 - weight) * self._share, 0.0), 1.0)

    def _corrected(self, values: Array, errors: Array) -> Array:
        return np.asarray(self._share * errors + (1 - self._share) * self._smooth_errors)

    def _cells(self) -> Array:
        dimensions = image_dimensions(self._pixels.mask.shape)
        places = np.flatnonzero(self._pixels.mask)[self.indices]
        down, across, _ = np.unravel_index(places, dimensions)
        return np.asarray(down // _CELL * dimensions[1] + across // _CELL)

    def correct(self, x: Array, exact: Array | None) -> None:
        """Mix a smooth fill into the missing pixels. With noise, it starts from those of x."""
        if self._share < 1:
            known = x if exact is None else self._pixels.H.apply(exact)
            update(x, self._share, 1 - self._share, self._pixels.interpolated(known))


def holdout_for(operator: Operator, prior: Denoiser) -> Holdout:
    if isinstance(operator, PixelMask) and not operator.mask.all():
        return GapHoldout(operator, prior.stages()[-1].share_in_holes)
    rows, columns = operator.shape
    # A row of few that overlap shows how well its neighbours are fitted, and not what is invented.
    can_judge = rows < columns if operator.orthonormal_rows else rows >= columns
    if prior.passes and can_judge and operator.frequencies() is None:
        return JudgingHoldout(operator)
    return Holdout(operator, prior.channels if prior.passes else 1)
