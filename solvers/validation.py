"""Hold-out validation: measurements that a reconstruction has not seen judge its guesses.

`held_rows` chooses them, for plug-and-play, for the estimate of the noise and for that of the
error. `best_mixture` weighs a guess against a fallback by them.
"""

import math

import numpy as np
from numpy.random import Generator

from solvers.compiled import Array
from solvers.kernels import distance, dot, update
from solvers.operators import Operator, PixelMask
from solvers.operators.derived import without_rows
from solvers.priors.base import Denoiser
from solvers.shape import Shape

_CORE = 0.35  # the share of lowest frequencies that is never held out
_MOSTLY_GAPS = 0.4  # beyond this share, losing a single pixel leaves a typical gap
_MOST_COPIES = 30
_CELL = 32  # pixels; gaps are copied in squares of this side, whose errors count as independent
_FEWEST = 10  # rows for one weight
_BANDS = 5
_CLEARLY_LESS = 0.85  # only evidence for a weight below this overrules the prior
_BENEFIT_OF_DOUBT = 1.5  # standard errors, in favour of a refinement
_FEW_CELLS = 4  # with so many, the evidence on gaps counts half at best
_DOUBT = 0.25  # the standard deviation of the best weight in gaps, around the usual one


def independent_random(seed: int = 0) -> Generator:
    """Seeded, but unlike any plain seed: rows drawn with a mask's own numbers are not random."""
    return np.random.default_rng([seed, 0, 1])


def held_rows(
    A: Operator, share: float, channels: int = 1, *, scattered: bool = False, seed: int = 0
) -> Array:
    """The indices of about `share` of the rows, the same for one `seed`.

    Of a spectrum, they are in order of frequency, and the lowest are left out. With `channels`, a
    frequency is held in all of them, or the others would give it away. Pixels are held out in the
    shapes of the missing ones, unless they are to be `scattered`.
    """
    if isinstance(A, PixelMask):
        mask = A.mask.reshape(Shape.of(A.mask.shape).dimensions)
        places = _like_gaps(np.asarray(mask.all(axis=2)), share, scattered, seed)
        return np.flatnonzero(np.broadcast_to(places[:, :, None], mask.shape)[mask])
    rows, frequencies = A.shape[0], A.frequencies()
    if frequencies is None or rows % channels or np.ptp(frequencies.reshape(-1, channels), 1).any():
        channels = 1
    count = round(share * rows)
    groups = np.random.default_rng(seed).choice(rows // channels, count // channels, False)
    held = np.ravel(channels * groups[:, None] + np.arange(channels))
    return (
        held if frequencies is None else held[np.argsort(frequencies[held])][round(_CORE * count) :]
    )


def _like_gaps(known: Array, share: float, scattered: bool, seed: int) -> Array:
    gaps, random = 1 - known.mean(), independent_random(seed)
    if scattered or not 0 < gaps < _MOSTLY_GAPS:
        return np.asarray(known & (random.random(known.shape) < share))
    count, copies = min(math.ceil(share / gaps), _MOST_COPIES), np.zeros_like(known)
    for _ in range(count):
        copies |= np.roll(~known, random.integers(known.shape), (0, 1))
    squares = random.random([-(-side // _CELL) for side in known.shape]) < share / gaps / count
    chosen = squares.repeat(_CELL, 0).repeat(_CELL, 1)[: len(known), : known.shape[1]]
    return np.asarray(known & copies & chosen)


def best_mixture(fallback: Array, guess: Array, cells: Array | None = None) -> tuple[float, float]:
    """The w that minimises |(1 - w) fallback + w guess|, and its standard error.

    Both are errors on held-out rows. Errors in one of the `cells` may be correlated.
    """
    move = fallback - guess
    if not (energy := dot(move, move)):
        return 1.0, math.inf
    weight = dot(move, fallback) / energy
    scores = (move.conj() * (fallback - weight * move)).real / energy
    return weight, float(np.linalg.norm(scores if cells is None else np.bincount(cells, scores)))


class HoldOut:
    """Rows that plug-and-play does without at first. This base class only judges a refinement."""

    def __init__(self, A: Operator, share: float, fewest: int = _FEWEST, channels: int = 1) -> None:
        self._A, self.rows = A, held_rows(A, share, channels) if share else np.empty(0, int)
        self.rows = self.rows[: None if self.rows.size >= fewest else 0]
        self._weights: Array | float = 1.0  # of the prior's guess at each held row
        self._fallback: Array | float = 0.0  # the fallback's errors on them

    def start(self, x: Array, b: Array) -> None:
        """Make x a first image that does without the held rows."""

    def judge(self, errors: Array) -> None:
        """Learn from b - Ax on the held rows."""

    def correct(self, x: Array, exact: Array | None) -> None:
        """Mix the fallback into the unmeasured part of x. `exact` is b, if it has no noise."""

    def prefers_data(self, noise: float) -> bool:
        """Whether the prior failed everywhere, and by more than the noise explains."""
        return False

    def weight_of(self, refined: Array, plain: Array) -> float:
        """The w in [0, 1] for (1 - w) corrected + w refined, from their errors."""
        corrected = self._fallback + self._weights * (plain - self._fallback)
        weight, error = best_mixture(np.asarray(corrected, refined.dtype), refined)
        return min(max(weight + _BENEFIT_OF_DOUBT * error, 0.0), 1.0)


class _InBands(HoldOut):
    """The fallback is zero, with a weight for each band of frequencies.

    Where the unmeasured coefficients are only noise, whatever a prior puts there is an error.
    """

    def __init__(self, A: Operator, frequencies: Array, channels: int) -> None:
        super().__init__(A, 0.04, _BANDS * _FEWEST, channels)
        self._bands = np.array_split(np.arange(self.rows.size), _BANDS)
        self._edges = [frequencies[self.rows[band[0]]] for band in self._bands[1:] if band.size]
        self._by_band, self._least_error = np.ones(_BANDS), math.inf

    def start(self, x: Array, b: Array) -> None:
        self._fallback, kept = b[self.rows], b.copy()
        kept[self.rows] = 0
        if self.rows.size:
            self._A.H.apply(kept, x)

    def judge(self, errors: Array) -> None:
        for number, band in enumerate(self._bands):
            values, missed = np.asarray(self._fallback)[band], errors[band]
            weight, variance = best_mixture(values, missed)[0], dot(missed, missed) / band.size
            error = math.sqrt(variance) / (distance(values, missed) or 1)  # a band's are alike
            self._least_error = min(self._least_error, variance)
            if weight + 2 * error < _CLEARLY_LESS:
                self._by_band[number] = max(weight - error, 0.0)
        self._weights = self._by_band.repeat([band.size for band in self._bands])

    def correct(self, x: Array, exact: Array | None) -> None:
        if self._by_band.min() < 1:
            unmeasured = self._A.complement()
            bands = np.searchsorted(self._edges, unmeasured.frequencies())
            guessed = unmeasured.apply(x)
            guessed *= 1 - self._by_band[bands]
            x -= unmeasured.H.apply(guessed)

    def prefers_data(self, noise: float) -> bool:
        return bool(self._by_band.max() < 0.5 and self._least_error > 1.5 * noise**2)


class _InGaps(HoldOut):
    """The fallback is a smooth fill, which does better than sharp edges on a gentle slope.

    `usual` is the prior's weight in thin gaps, before any evidence. In wide ones it is less.
    """

    def __init__(self, A: PixelMask, usual: float) -> None:
        from solvers.operators.holes import thickness

        super().__init__(A, 0.06, 5 * _FEWEST)
        dimensions = Shape.of(A.mask.shape).dimensions
        self._weights = usual ** math.sqrt(thickness(np.asarray(A.mask.reshape(dimensions).all(2))))
        down, across, _ = np.unravel_index(np.flatnonzero(A.mask)[self.rows], dimensions)
        self._cells = down // _CELL * dimensions[1] + across // _CELL

    def start(self, x: Array, b: Array) -> None:
        x[:] = without_rows(self._A, self.rows).interpolated(x)
        self._fallback = (b - self._A @ x)[self.rows]

    def judge(self, errors: Array) -> None:
        weight, error = best_mixture(np.asarray(self._fallback), errors, self._cells)
        if error < math.inf:
            shares = np.bincount(self._cells, abs(self._fallback - errors) ** 2)
            fewness = float(np.sum((shares / shares.sum()) ** 2))
            trust = 1 / (1 + (error / _DOUBT) ** 2 + (_FEW_CELLS * fewness) ** 2)
            self._weights = min(max(trust * weight + (1 - trust) * float(self._weights), 0.0), 1.0)

    def correct(self, x: Array, exact: Array | None) -> None:
        if (weight := float(self._weights)) < 1:
            fill = self._A.interpolated(x if exact is None else self._A.H.apply(exact))
            update(x, weight, 1 - weight, np.asarray(fill))


def hold_out(A: Operator, prior: Denoiser) -> HoldOut:
    rows, columns = A.shape
    if isinstance(A, PixelMask) and rows < columns:
        return _InGaps(A, prior.stages()[-1].share_in_holes)
    if (frequencies := A.frequencies()) is not None and rows < columns:
        return _InBands(A, frequencies, prior.channels if prior.passes else 1)
    # One of few rows that overlap shows how well its neighbours are fitted, not what is invented.
    can_judge = rows < columns if A.orthonormal_rows else rows >= columns and frequencies is None
    return HoldOut(A, min(0.02, 4000 / rows) if prior.passes and can_judge else 0)
