"""Cross-validation of a prior: does it predict measurements that it has not seen?

Where the unmeasured coefficients are only noise, as in a very smooth picture, whatever a prior
puts there is an error, and zero would have been better.
"""

import math

import numpy as np

from solvers.compiled import Array
from solvers.kernels import dot
from solvers.operators.base import Operator

_SHARE = 0.04
_CORE = 0.35  # the share of lowest frequencies that is never held back
_BANDS = 5
_FEWEST = 10  # per band


class Holdout:
    """A few measurements, in bands of frequency, that the solver does without at first."""

    def __init__(self, operator: Operator) -> None:
        self.indices = np.empty(0, int)
        self._sensing: Operator | None = None
        self._trust = np.ones(_BANDS)
        self._least_error = math.inf  # the mean squared error of the best band's predictions
        rows, columns = operator.shape
        count = round(_SHARE * rows)
        has_enough = rows < columns and count * (1 - _CORE) >= _BANDS * _FEWEST
        if has_enough and (frequencies := operator.frequencies()) is not None:
            chosen = np.random.default_rng(0).choice(rows, count, replace=False)
            self.indices = chosen[np.argsort(frequencies[chosen])][round(_CORE * count) :]
            bands = np.array_split(self.indices, _BANDS)
            self._sensing, self._edges = operator, [frequencies[band[0]] for band in bands[1:]]

    def release(self, b: Array, residual: Array) -> None:
        """Judge the predictions for the held measurements, and stop holding them."""
        if not self.indices.size:
            return
        for number, band in enumerate(np.array_split(self.indices, _BANDS)):
            predicted = b[band] - residual[band]
            error = dot(residual[band], residual[band]) / band.size
            self._least_error = min(self._least_error, error)
            if energy := dot(predicted, predicted):
                best = dot(predicted, b[band]) / energy
                spread = math.sqrt(error / energy)
                if best + 2 * spread < 0.85:  # only clear evidence overrules the prior
                    self._trust[number] = max(best - spread, 0.0)
        self.indices = np.empty(0, int)

    def prefers_data(self, noise: float) -> bool:
        """Whether the prior failed everywhere, and by more than the noise explains."""
        return bool(self._trust.max() < 0.5 and self._least_error > 1.5 * noise**2)

    def correct(self, x: Array) -> None:
        """Scale down the unmeasured coefficients of x in the bands where predictions failed."""
        if self._sensing is None or self._trust.min() == 1:
            return
        unmeasured = self._sensing.complement()
        guessed, frequencies = unmeasured.apply(x), unmeasured.frequencies()
        assert frequencies is not None
        guessed *= 1 - self._trust[np.searchsorted(self._edges, frequencies)]
        x -= unmeasured.H.apply(guessed)
