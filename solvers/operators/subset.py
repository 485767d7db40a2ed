"""Some of an operator's rows, for judging a reconstruction by the others."""

import math

import numpy as np
from numpy.random import Generator

from solvers.compiled import Array
from solvers.operators.base import Evidence, Operator, image_dimensions
from solvers.operators.sensing import PixelMask, Sensing

_CORE_SHARE, _CORE_RADIUS = 0.3, 0.2  # the core ends at whichever comes first
_MOST_COPIES = 30
_PATCH = 32  # pixels; a copy of the gaps is thinned in squares of this side
_MOSTLY_GAPS = 0.4  # beyond this share, losing a single pixel leaves a typical gap


class _Rows(Operator):
    def __init__(self, whole: Operator, kept: Array) -> None:
        self._whole, self._kept = whole, np.flatnonzero(kept)
        super().__init__(self._kept.size, whole.shape[1], is_complex=whole.is_complex)
        self.orthonormal_rows = whole.orthonormal_rows or None
        self.norm_bound, self.patience = whole.norm_bound, whole.patience

    def _forward(self, x: Array, out: Array) -> None:
        out[:] = self._whole.apply(x)[self._kept]

    def _backward(self, y: Array, out: Array) -> None:
        padded = self._scratch("padded", self._whole.shape[0], y.dtype)
        padded[self._kept] = y
        self._whole.H.apply(padded, out)

    def amended(self, evidence: Evidence) -> Evidence:
        return self._whole.amended(evidence)


def keeping(A: Operator, kept: Array) -> Operator:
    """The rows of A where `kept` is true."""
    if not isinstance(A, Sensing):
        return _Rows(A, kept)
    mask = A.mask.copy()
    mask[A.mask] = kept
    return A.with_mask(mask)


def independent_random() -> Generator:
    """Seeded, but unlike any plain seed: rows drawn with a mask's own numbers are not random."""
    return np.random.default_rng([0, 0, 1])


def random_rows(A: Operator, share: float, random: Generator) -> Array:
    """True for about `share` of the rows that A can do without.

    It cannot do without its lowest frequencies. A place is taken in all channels or in none, and
    pixels are taken in the shapes of the missing ones.
    """
    if isinstance(A, Sensing):
        mask = A.mask.reshape(image_dimensions(A.mask.shape))
        if isinstance(A, PixelMask):
            places = _like_gaps(np.asarray(mask.all(axis=2)), share, random)
        else:
            places = random.random(mask.shape[:2]) < share
        chosen = np.broadcast_to(places[:, :, None], mask.shape)[mask]
    else:
        chosen = random.random(A.shape[0]) < share
    if (frequencies := A.frequencies()) is not None:
        chosen &= frequencies > min(np.quantile(frequencies, _CORE_SHARE), _CORE_RADIUS)
    return np.asarray(chosen)


def _like_gaps(known: Array, share: float, random: Generator) -> Array:
    gaps = 1 - known.mean()
    if not 0 < gaps < _MOSTLY_GAPS:
        return np.asarray(known & (random.random(known.shape) < share))
    count, copies = min(math.ceil(share / gaps), _MOST_COPIES), np.zeros_like(known)
    for _ in range(count):
        copies |= np.roll(~known, random.integers(known.shape), (0, 1))
    squares = random.random([-(-side // _PATCH) for side in known.shape]) < share / gaps / count
    chosen = squares.repeat(_PATCH, 0).repeat(_PATCH, 1)[: len(known), : known.shape[1]]
    return np.asarray(known & copies & chosen)
