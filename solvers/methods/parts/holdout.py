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
_JUDGING_SHARE, _MOST_JUDGING = 0.02, 4000
_CLEARLY_LESS = 0.85  # only evidence for a share below this overrules the prior
_BENEFIT_OF_DOUBT = 1.5  # standard errors, in favour of a refinement


def _random_rows(frequencies: Array, count: int, channels: int) -> Array:
    """About so many rows, in whole groups if each frequency has one row for each channel."""
    if frequencies.size % channels or np.ptp(frequencies.reshape(-1, channels), axis=1).any():
        channels = 1
    groups = np.random.default_rng(0).choice(frequencies.size // channels, count // channels, False)
    return np.ravel(channels * groups[:, None] + np.arange(channels))


class Holdout:
    """A few measurements, in bands of frequency, that the solver does without at first.

    With `channels`, a frequency is held in all of them, or the others would give it away.
    """

    def __init__(self, operator: Operator, channels: int = 1) -> None:
        self.indices = np.empty(0, int)
        self._sensing: Operator | None = None
        self._trust = np.ones(_BANDS)
        self._least_error = math.inf  # the mean squared error of the best band's predictions
        rows, columns = operator.shape
        count = round(_SHARE * rows)
        has_enough = rows < columns and count * (1 - _CORE) >= _BANDS * _FEWEST
        if has_enough and (frequencies := operator.frequencies()) is not None:
            chosen = _random_rows(frequencies, count, channels)
            self.indices = chosen[np.argsort(frequencies[chosen])][round(_CORE * count) :]
            bands = np.array_split(self.indices, _BANDS)
            self._sensing, self._edges = operator, [frequencies[band[0]] for band in bands[1:]]

    def start(self, x: Array, b: Array) -> None:
        """Make x the first image that does without the held measurements."""
        if self._sensing is not None:
            kept = b.copy()
            kept[self.indices] = 0
            self._sensing.H.apply(kept, x)

    def judge(self, values: Array, errors: Array) -> None:
        """Learn from the errors in predicting the held measurements, which have these values."""
        bands = zip(np.array_split(values, _BANDS), np.array_split(errors, _BANDS), strict=True)
        for number, (true, missed) in enumerate(bands):
            predicted, error = true - missed, dot(missed, missed) / missed.size
            self._least_error = min(self._least_error, error)
            if energy := dot(predicted, predicted):
                best = dot(predicted, true) / energy
                spread = math.sqrt(error / energy)
                if best + 2 * spread < _CLEARLY_LESS:
                    self._trust[number] = max(best - spread, 0.0)

    def prefers_data(self, noise: float) -> bool:
        """Whether the prior failed everywhere, and by more than the noise explains."""
        return bool(self._trust.max() < 0.5 and self._least_error > 1.5 * noise**2)

    def correct(self, x: Array, exact: Array | None) -> None:
        """Scale down the unmeasured coefficients of x in the bands where predictions failed.

        `exact` is b, if it has no noise.
        """
        if self._sensing is None or self._trust.min() == 1:
            return
        unmeasured = self._sensing.complement()
        guessed, frequencies = unmeasured.apply(x), unmeasured.frequencies()
        assert frequencies is not None
        guessed *= 1 - self._trust[np.searchsorted(self._edges, frequencies)]
        x -= unmeasured.H.apply(guessed)

    def _corrected(self, values: Array, errors: Array) -> Array:
        """What `correct` makes of these errors."""
        trust = np.repeat(self._trust, [band.size for band in np.array_split(errors, _BANDS)])
        return np.asarray(values - trust * (values - errors))

    def lead(self, values: Array, before: Array, after: Array) -> float:
        """How far to go from the corrected image towards a refined one, given their errors."""
        before = self._corrected(values, before).astype(after.dtype)
        move = before - after
        if not (energy := dot(move, move)):
            return 1.0
        best = dot(move, before) / energy
        spread = float(np.linalg.norm((move.conj() * (before - best * move)).real)) / energy
        return min(max(best + _BENEFIT_OF_DOUBT * spread, 0.0), 1.0)


class JudgingHoldout(Holdout):
    """Of measurements with no bands, such as coils' or a camera's, a few judge a refinement."""

    def __init__(self, operator: Operator) -> None:
        super().__init__(operator)
        rows = operator.shape[0]
        count = min(round(_JUDGING_SHARE * rows), _MOST_JUDGING)
        self.indices = np.random.default_rng(0).choice(rows, count * (count >= _FEWEST), False)

    def judge(self, values: Array, errors: Array) -> None:
        """There are no bands to distrust."""
