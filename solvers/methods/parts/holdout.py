"""Cross-validation of a prior: does it predict measurements that it has not seen?

Where the unmeasured coefficients are only noise, as in a very smooth picture, whatever a prior
puts there is an error, and zero would have been better.
"""

import math

import numpy as np

from solvers.compiled import Array
from solvers.kernels import dot, update
from solvers.operators.base import Operator

_SHARE = 0.04
_CORE = 0.35  # the share of lowest frequencies that is never held back
_BANDS = 5
_FEWEST = 10  # per band
_HELD_PASSES = 0.3  # later passes need all the measurements
_SURPLUS_SHARE, _MOST_SURPLUS = 0.02, 4000
_CLEARLY_LESS = 0.85  # only evidence for a share below this overrules the prior
_NO_GAIN = 0.5  # a move whose best share is below this ends farther off than it began


class Holdout:
    """A few measurements, in bands of frequency, that the solver does without at first."""

    def __init__(self, operator: Operator) -> None:
        self.indices = np.empty(0, int)
        self._sensing: Operator | None = None
        self._trust = np.ones(_BANDS)
        self._least_error = math.inf  # the mean squared error of the best band's predictions
        self._rival: tuple[Array, Array] | None = None  # an image, and its errors on the held
        self.lasts = _HELD_PASSES  # the share of a refinement's passes that goes without them
        self._lead = 1.0  # how far to go from the rival towards the final image
        rows, columns = operator.shape
        count = round(_SHARE * rows)
        has_enough = rows < columns and count * (1 - _CORE) >= _BANDS * _FEWEST
        if has_enough and (frequencies := operator.frequencies()) is not None:
            chosen = np.random.default_rng(0).choice(rows, count, replace=False)
            self.indices = chosen[np.argsort(frequencies[chosen])][round(_CORE * count) :]
            bands = np.array_split(self.indices, _BANDS)
            self._sensing, self._edges = operator, [frequencies[band[0]] for band in bands[1:]]

    def start(self, x: Array, b: Array) -> None:
        """Make x the first image that does without the held measurements."""
        if self._sensing is not None:
            kept = b.copy()
            kept[self.indices] = 0
            self._sensing.H.apply(kept, x)

    def set_rival(self, x: Array, residual: Array) -> None:
        """Keep an image to fall back on, should later steps predict worse than it does."""
        if self.indices.size:
            self._rival = x.copy(), residual[self.indices]

    def release(self, b: Array, residual: Array) -> None:
        """Judge the predictions for the held measurements, and stop holding them."""
        if not self.indices.size:
            return
        errors = residual[self.indices]
        if self._rival is not None:
            self._lead = _best_lead(self._rival[1], errors)
            errors = self._lead * errors + (1 - self._lead) * self._rival[1]
        self._judge(b[self.indices], errors)
        self.indices = np.empty(0, int)

    def _judge(self, values: Array, errors: Array) -> None:
        # A refinement's predictions are bolder, and would fail the usual test by chance.
        limit = _CLEARLY_LESS if self._rival is None else _NO_GAIN
        bands = zip(np.array_split(values, _BANDS), np.array_split(errors, _BANDS), strict=True)
        for number, (true, missed) in enumerate(bands):
            predicted, error = true - missed, dot(missed, missed) / missed.size
            self._least_error = min(self._least_error, error)
            if energy := dot(predicted, predicted):
                best = dot(predicted, true) / energy
                spread = math.sqrt(error / energy)
                if best + 2 * spread < limit:
                    self._trust[number] = max(best - spread, 0.0)

    def prefers_data(self, noise: float) -> bool:
        """Whether the prior failed everywhere, and by more than the noise explains."""
        return bool(self._trust.max() < 0.5 and self._least_error > 1.5 * noise**2)

    def correct(self, x: Array, exact: Array | None) -> None:
        """Scale down the unmeasured coefficients of x in the bands where predictions failed.

        `exact` is b, if it has no noise.
        """
        if self._rival is not None and self._lead < 1:
            update(x, self._lead, 1 - self._lead, self._rival[0])
        if self._sensing is None or self._trust.min() == 1:
            return
        unmeasured = self._sensing.complement()
        guessed, frequencies = unmeasured.apply(x), unmeasured.frequencies()
        assert frequencies is not None
        guessed *= 1 - self._trust[np.searchsorted(self._edges, frequencies)]
        x -= unmeasured.H.apply(guessed)


class SurplusHoldout(Holdout):
    """Of more measurements than unknowns, as with coils, a few only judge a refinement."""

    def __init__(self, operator: Operator) -> None:
        super().__init__(operator)
        rows = operator.shape[0]
        count = min(round(_SURPLUS_SHARE * rows), _MOST_SURPLUS)
        self.indices = np.random.default_rng(0).choice(rows, count * (count >= _FEWEST), False)
        self.lasts = 1.0  # the others are enough

    def _judge(self, values: Array, errors: Array) -> None:
        """There are no bands to distrust."""


def _best_lead(before: Array, after: Array) -> float:
    """The share of a move that predicts best, or 1 unless the evidence against it is clear."""
    move = before - after
    if not (energy := dot(move, move)):
        return 1.0
    best = dot(move, before) / energy
    spread = float(np.linalg.norm((move.conj() * (before - best * move)).real)) / energy
    return max(best, 0.0) if best + 2 * spread < _NO_GAIN else 1.0
