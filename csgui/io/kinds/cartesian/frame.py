"""One frame of an array of k-space, and the matching part of the arrays beside it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.io.formats.base import check_frame_size, frame_index
from csgui.io.formats.contents import Contents, Entry
from csgui.io.guess.interpretation import Inquiry, describe_shape
from csgui.io.guess.survey import Survey
from csgui.io.kinds.cartesian.axes import COILS, COLUMNS, DEPTH, MOST_COILS, ROWS, fullness
from csgui.io.kinds.cartesian.centring import Centring, decide_layout

_LEAST_FULLNESS = 0.85  # of the lines that a volume is cut along; whole numbers have chance zeros


@dataclass(frozen=True)
class KspaceFrame:
    """One frame's place in an array of k-space."""

    entry: Entry
    axes: dict[str, int]
    at: dict[int, int]  # along the axes that stack frames
    layer: int  # along the depth
    centring: Centring
    contents: Contents

    @classmethod
    def chosen(
        cls, inquiry: Inquiry, entry: Entry, axes: dict[str, int], survey: Survey
    ) -> "KspaceFrame":
        length = {role: entry.shape[axis] for role, axis in axes.items()}
        if length.get(COILS, 1) > MOST_COILS:
            raise InputError(f"it would have {length[COILS]} coils, and the limit is {MOST_COILS}")
        check_frame_size(length[ROWS], length[COLUMNS], 4 * length.get(COILS, 1))
        stack = [axis for axis in entry.long_axes if axis not in axes.values()]
        lengths = (*(entry.shape[axis] for axis in stack), length.get(DEPTH, 1))
        inquiry.frames = math.prod(lengths)
        *places, layer = frame_index(inquiry.reading.frame, lengths)
        centring = decide_layout(inquiry, survey, (axes[ROWS], axes[COLUMNS]))
        return cls(
            entry, axes, dict(zip(stack, places, strict=True)), layer, centring, inquiry.contents
        )

    def load(self) -> Array:
        """As (coils, H, W), laid out as the file has it."""
        order = [self.axes[role] for role in (COILS, ROWS, COLUMNS) if role in self.axes]
        if DEPTH in self.axes:
            values = self._slice(self.entry, order, self.axes[DEPTH], self.at)
        else:
            values = self.entry.part(order, self.at).astype(complex)
        return values if COILS in self.axes else values[None]

    def _slice(self, entry: Entry, order: Sequence[int], depth: int, at: dict[int, int]) -> Array:
        """One row of the inverse Fourier transform along `depth`, a slab at a time."""
        whole, count = self.entry.shape[self.axes[DEPTH]], entry.shape[depth]
        frequency_at_zero, origin_at_zero = self.centring.depth
        frequencies = np.arange(count) - count // 2
        frequencies = np.fft.ifftshift(frequencies) if frequency_at_zero else frequencies
        place = self.layer - (0 if origin_at_zero else whole // 2)
        size = [entry.shape[axis] for axis in order]

        def all_slices() -> Array:
            volume = np.zeros((whole, *size), complex)
            for (*cuts, along), slab in _checked_slabs(entry, order, depth, at):
                volume[:, *cuts][frequencies[along] % whole] = np.moveaxis(slab, -1, 0)
            return np.fft.ifft(volume, axis=0, norm="ortho", out=volume)

        if self.contents.has_room(16 * whole * math.prod(size)):
            key = tuple(at.items()), self.centring.depth
            name = DEPTH, entry is self.entry, entry.shape, *order
            return np.array(self.contents.once(name, all_slices, key)[place])
        weights = np.exp(2j * np.pi * frequencies * place / whole) / math.sqrt(whole)
        values = np.zeros(size, complex)
        for (*cuts, along), slab in _checked_slabs(entry, order, depth, at):
            values[tuple(cuts)] += slab @ weights[along]
        return values

    def mask_from(self, stored: Entry) -> Array | None:
        """This frame's part of a stored mask: a grid, or one line. None if it has no such part."""
        shape, plane = self.entry.shape, [self.axes[ROWS], self.axes[COLUMNS]]
        is_plain = len(stored.long_axes) < 3 and DEPTH not in self.axes
        matching = _matching_axes(stored.shape, shape, self.axes.get(COILS))
        if is_plain and (matching is None or len(stored.shape) < 3):
            if stored.size > math.prod(shape[axis] for axis in plane):
                return None
            values = np.not_equal(stored.load(), 0)
            return np.asarray(values if values.ndim == 2 else np.atleast_1d(values.squeeze()))
        if matching is None:
            return None
        at = {own: self.at[axis] for axis, own in matching.items() if axis in self.at}
        kept = [matching[axis] for axis in (self.axes.get(DEPTH), *plane) if axis in matching]
        lengths = [shape[axis] if axis in matching else 1 for axis in plane]
        return np.asarray(stored.part(kept, at).reshape(-1, *lengths).any(axis=0))

    def like(self, other: Entry, is_kspace: bool = True) -> Array:
        """Calibration data or coil maps for this frame, as ([sets,] coils, h, w)."""
        roles = sorted(self.axes, key=self.axes.__getitem__)
        at, long = {}, other.long_axes
        if len(other.shape) == len(self.entry.shape):
            at = {a: n for a, n in self.at.items() if other.shape[a] == self.entry.shape[a]}
        long = [axis for axis in long if axis not in at]
        axes = _same_roles(
            other.shape, long, roles, [self.entry.shape[self.axes[r]] for r in roles]
        )
        sets = [axis for axis in long if axis not in axes.values()]
        order = [*sets, *(axes[role] for role in (COILS, ROWS, COLUMNS) if role in axes)]
        if DEPTH in axes and is_kspace:
            values = self._slice(other, order, axes[DEPTH], at)
        else:
            values = other.part(order, at | ({axes[DEPTH]: self.layer} if DEPTH in axes else {}))
        values = (
            values.astype(complex) if COILS in axes else values.astype(complex)[..., None, :, :]
        )
        size = tuple(self.entry.shape[self.axes[role]] for role in (ROWS, COLUMNS))
        if not is_kspace:
            return values
        return self.centring.apply(values, size)


def _checked_slabs(
    entry: Entry, order: Sequence[int], depth: int, at: dict[int, int]
) -> Iterator[tuple[tuple[slice, ...], Array]]:
    """The slabs with their depth last. After the last one, gaps along the depth are refused."""
    is_measured = np.zeros([entry.shape[axis] for axis in (*order[-2:], depth)], bool)
    for cuts, slab in entry.slabs([*order, depth], at):
        is_measured[cuts[-3:]] |= (slab != 0).reshape(-1, *slab.shape[-3:]).any(0)
        yield cuts, slab
    if fullness(is_measured, 2) < _LEAST_FULLNESS:
        raise InputError(
            "this 3-D k-space has gaps along its depth, so it does not split into slices; "
            "csgui needs one axis that is measured in full"
        )


def _matching_axes(
    own: Sequence[int], shape: Sequence[int], coils: int | None
) -> dict[int, int] | None:
    """From the data's axes to the mask's long ones, if it broadcasts with or without coils."""
    every = range(len(shape))
    for axes in (
        every,
        [axis for axis in every if axis != coils],
        [a for a in every if shape[a] > 1],
    ):
        pairs = list(zip(axes, range(len(own)), strict=False))
        if len(axes) == len(own) and all(own[b] in (1, shape[a]) for a, b in pairs):
            return {a: b for a, b in pairs if own[b] > 1}
    return None


def _same_roles(
    shape: Sequence[int], long: Sequence[int], roles: Sequence[str], lengths: Sequence[int]
) -> dict[str, int]:
    """The axes that suit the data's `roles` best: of the same length, and in the same order."""

    def misfit(axes: Sequence[int]) -> tuple[bool, int, bool, int]:
        fits = {role: shape[a] - n for role, a, n in zip(roles, axes, lengths, strict=True)}
        is_turned = axes[roles.index(ROWS)] > axes[roles.index(COLUMNS)]
        is_impossible = bool(fits.get(COILS)) or max(fits.values()) > 0
        wrong = np.count_nonzero([*fits.values()])
        return is_impossible, int(wrong), list(axes) != sorted(axes), is_turned

    if not len(roles) <= len(long) <= len(roles) + 1:
        raise InputError(
            f"an array of {describe_shape(shape)} values does not suit k-space with the axes "
            f"{', '.join(roles)}"
        )
    return dict(zip(roles, min(permutations(long, len(roles)), key=misfit), strict=True))
