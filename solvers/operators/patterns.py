"""A camera that multiplies the scene by patterns and records each sum, whole or block by block."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solvers.compiled import Array
from solvers.operators.adapters import Matrix
from solvers.operators.preconditioned import Preconditioned, estimate_norm
from solvers.shape import Shape

_MOST_WORK = 1e11  # multiplications to make the rows orthonormal: a few seconds
_REDUNDANT = 1e-5  # a singular value below this share of the largest is rounding
_STEEP = 0.35  # a median singular value below this share of the second says little of the scale
_MOST_AMPLIFICATION = 2.0  # of the noise, in the root mean square, by making the rows orthonormal


class _WhitenedRows:
    """Patterns M as P M, with orthonormal rows. Patterns that repeat others drop out."""

    are_orthonormal = True

    def __init__(self, patterns: Array) -> None:
        is_wide = len(patterns) <= patterns.shape[1]
        thin = patterns if is_wide else patterns.conj().T
        squares, vectors = np.linalg.eigh(thin @ thin.conj().T)
        kept = squares > _REDUNDANT**2 * squares[-1]
        self.scales, basis = np.sqrt(squares[kept]), vectors[:, kept].conj().T
        if is_wide:
            self._mixing = basis / self.scales[:, None]
            self.balanced = self._mixing @ patterns
        else:
            self._mixing = basis @ thin / squares[kept, None]
            self.balanced = basis

    def weigh(self, values: Array) -> Array:
        return np.asarray(values @ self._mixing.T)

    def unweigh(self, mixed: Array) -> Array:
        return np.asarray((mixed * self.scales**2) @ self._mixing.conj())


class _LevelledRows(_WhitenedRows):
    """Too many patterns to factorise. Only what they all share is scaled down to the rest."""

    are_orthonormal = False

    def __init__(self, patterns: Array) -> None:
        mean = patterns.mean(axis=0)
        varying = (patterns - mean).astype("c8" if np.iscomplexobj(patterns) else "f4")
        spread = estimate_norm(Matrix(varying))
        self._shared = min(1.0, spread / (math.sqrt(len(patterns)) * np.linalg.norm(mean) or 1))
        varying += self._shared * mean
        self._norm = estimate_norm(Matrix(varying))
        varying /= self._norm
        self.scales, self.balanced = np.full(len(patterns), self._norm), varying

    def weigh(self, values: Array) -> Array:
        mean = values.mean(axis=-1, keepdims=True)
        return np.asarray((values - (1 - self._shared) * mean) / self._norm)

    def unweigh(self, mixed: Array) -> Array:
        mean = mixed.mean(axis=-1, keepdims=True)
        return np.asarray((mixed + (1 / self._shared - 1) * mean) * self._norm)


class _Group(NamedTuple):
    """Blocks of which the same part lies inside the image."""

    blocks: Array  # which they are
    pixels: Array  # (blocks, their pixels), as places in the flat image
    rows: _WhitenedRows
    entries: slice  # where their measurements lie in b


def all_places(shape: tuple[int, ...], block: tuple[int, ...]) -> Array:
    """The row and column of every block that covers a part of the image, row by row."""
    counts = -(-shape[0] // block[0]), -(-shape[1] // block[1])
    return np.indices(counts).reshape(2, -1).T


class Patterns(Preconditioned):
    """Every block's inner products with some patterns, recombined so that the rows are orthogonal.

    The camera records (blocks, channels, patterns), and `weigh` turns that into b. The rows are
    orthonormal, so the constant part of 0/1 patterns slows nothing down. But where that would
    amplify the noise, as for a blur, the weak rows keep their lengths: see `row_norms`.

    Parameters
    ----------
    shape : tuple of int
        The image's: (H, W) or (H, W, 3).
    patterns : array
        (count, height, width). At the image's own size, they make a single-pixel camera.
    places : array, optional
        Each measured block's row and column, counted in blocks. Past the edge a block sees black.

    Examples
    --------
    >>> import numpy as np
    >>> from solvers.operators import Patterns
    >>> patterns = np.random.default_rng(0).random((4, 4, 4)) < 0.5
    >>> A = Patterns((8, 8), patterns)
    >>> A.shape, A.orthonormal_rows
    ((16, 64), True)
    """

    def __init__(
        self, shape: tuple[int, ...], patterns: ArrayLike, places: ArrayLike | None = None
    ) -> None:
        patterns = np.asarray(patterns)
        patterns = patterns.astype(np.result_type(patterns, float), copy=False)
        height, width, channels = self._dimensions = Shape.of(shape).dimensions
        block = patterns.shape[1], patterns.shape[2]
        corners = (all_places(shape, block) if places is None else np.asarray(places)) * block
        visible = np.minimum(block, (height, width) - corners)
        if corners.min() < 0 or visible.min() < 1:
            raise ValueError("a block lies outside the image")
        index = np.arange(math.prod(shape)).reshape(self._dimensions)
        self._layout = len(corners), channels, len(patterns)
        self._groups: list[_Group] = []
        rows = 0
        for down, across in np.unique(visible, axis=0):
            blocks = np.flatnonzero((visible == (down, across)).all(axis=1))
            origins = index[corners[blocks, 0], corners[blocks, 1]].reshape(-1, 1)
            cut = patterns[:, :down, :across].reshape(len(patterns), -1)
            made = (_WhitenedRows if cut.size * min(cut.shape) <= _MOST_WORK else _LevelledRows)(
                cut
            )
            entries = slice(rows, rows := rows + len(origins) * len(made.scales))
            pixels = origins + index[:down, :across, 0].reshape(-1)
            self._groups.append(_Group(blocks, pixels, made, entries))
        super().__init__(rows, index.size, is_complex=np.iscomplexobj(patterns))
        self.orthonormal_rows = all(group.rows.are_orthonormal for group in self._groups)
        scales = np.concatenate([np.tile(g.rows.scales, len(g.pixels)) for g in self._groups])
        # The largest singular value may be that of the patterns' common mean.
        typical, second = np.median(scales), max(g.rows.scales[-2:][0] for g in self._groups)
        self.noise_gain = 1 / float(typical if typical > _STEEP * second else second)
        self.singular_values = (scales * self.noise_gain).astype("f4")  # by row, about 1
        self._norms: Array | float = 1.0
        if self.orthonormal_rows and np.mean(self.singular_values**-2) > _MOST_AMPLIFICATION**2:
            self._norms = self.row_norms = np.minimum(self.singular_values, 1)
            self.orthonormal_rows = False
        self._cast: dict[tuple[int, str], Array] = {}

    def _matrix(self, number: int, like: Array) -> Array:
        """A group's rows in the precision of `like`, because BLAS takes no mixture."""
        key, rows = (number, like.dtype.str), self._groups[number].rows.balanced
        if key not in self._cast:
            self._cast[key] = rows.astype(like.dtype, copy=False)
        return self._cast[key]

    def _forward(self, x: Array, out: Array) -> None:
        for number, group in enumerate(self._groups):
            out[group.entries] = np.ravel(x[group.pixels] @ self._matrix(number, x).T)
        out *= self._norms

    def _backward(self, y: Array, out: Array) -> None:
        out[:], y = 0, y * self._norms
        for number, group in enumerate(self._groups):
            values = y[group.entries].reshape(len(group.pixels), -1)
            out[group.pixels] = (values.conj() @ self._matrix(number, y)).conj()

    def weigh(self, values: Array) -> Array:
        values = values.reshape(self._layout)
        mixed = [group.rows.weigh(values[group.blocks]).reshape(-1) for group in self._groups]
        return np.asarray(np.concatenate(mixed) * self._norms)

    def direct_inverse(self, b: Array) -> Array:
        """The least-squares image of least norm."""
        return self.H.apply(b / self._norms**2)

    def unweigh(self, b: Array) -> Array:
        values, b = np.empty(self._layout, b.dtype), b / self._norms
        for group in self._groups:
            mixed = b[group.entries].reshape(len(group.blocks), self._layout[1], -1)
            values[group.blocks] = group.rows.unweigh(mixed)
        return values.reshape(-1)
