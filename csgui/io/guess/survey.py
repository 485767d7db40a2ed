"""Evidence on what the axes of an array of k-space are, from where its energy lies."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from csgui.arrays import Array
from csgui.io.formats.base import check_frame_size
from csgui.io.formats.contents import Entry

_MOST_SURVEYED = 2**25  # values; of a larger array only two planes are looked at
_MOST_MEMBERS = 2**11
_MOST_COMPARED = 16  # the strongest of them
_REACH = 16  # of the centre of k-space, which nearly every scan measures densely
_SMOOTH = 3.0  # the frequencies that make up a coil's sensitivity, as a Gaussian's deviation
PEAKED = 6  # times the median; the energy of coils or slices varies less, that of k-space more
_FLAT = 3
_COPIES = 0.97  # the share of the energy in one common picture
# Coil likeness was 0.5 to 0.97 on real and simulated coils, and below 0.2 on slices and along kz.
SURELY_COILS, NO_COILS = 0.5, 0.2
_IN_PHASE = 0.8  # the share of the energy in their mean; folded and cropped coils stayed below it
_LEAST_MEASURED = 0.9  # of the innermost samples, for a verdict against coils


class AxisEvidence(NamedTuple):
    """What the members along one axis look like."""

    coil_likeness: float | None  # 1 for coils, 0 for unrelated pictures; None if it cannot be told
    is_clear: bool = False  # whether the centre is dense enough to trust a low likeness
    are_copies: bool = False
    focus: float = 0.0  # how much more the energy gathers here than after a Fourier transform
    profile: Array = np.ones(1)  # the energy of each member near the centre of k-space
    are_in_phase: bool = False  # as slices of one coil are, and coils are not


def peakedness(profile: Array) -> float:
    return float(profile.max() / np.median(profile[profile > 0])) if profile.any() else 1.0


def energy(values: Array) -> Array:
    """Squared moduli in double precision. Values that are no numbers count for nothing."""
    moduli = np.nan_to_num(np.abs(values).astype(float), posinf=0)
    return np.asarray(np.minimum(moduli, 1e100) ** 2)


class Survey:
    """Looks at an array as little as it must, and a slab at a time."""

    def __init__(self, entry: Entry, apart: int | None = None) -> None:
        """`apart` is an axis that is known to be none of the picture's."""
        self.entry, self.shape = entry, entry.shape
        self._open = [axis for axis in entry.long_axes if axis != apart]
        self.longest = sorted(sorted(self._open, key=self.shape.__getitem__)[-2:])

    @cached_property
    def profiles(self) -> dict[int, Array]:
        """The energy at each place along each axis."""
        axes, places = self.entry.long_axes, [dict[int, int]()]
        if self.entry.size > _MOST_SURVEYED:
            check_frame_size(*(self.shape[axis] for axis in self.longest))
            middle = {axis: self.shape[axis] // 2 for axis in axes if axis not in self.longest}
            axes, places = self.longest, [*places, middle]
        sums = {axis: np.zeros(self.shape[axis]) for axis in axes}
        for at in places:
            for cuts, slab in self.entry.slabs(axes, at):
                squares = energy(slab)
                for n, axis in enumerate(axes):
                    sums[axis][cuts[n]] += squares.sum(tuple({*range(len(axes))} - {n}))
        return sums

    def profile(self, axis: int) -> Array:
        return self.profiles[axis] if axis in self.profiles else self.verdict(axis).profile

    @cached_property
    def plane(self) -> list[int]:
        """The two axes of the picture: the longest, unless k-space does not peak along them."""
        peaks = {
            axis: peakedness(profile)
            for axis, profile in self.profiles.items()
            if axis in self._open
        }
        if min(peaks[axis] for axis in self.longest) > _FLAT:
            others = [axis for axis in peaks if axis not in self.longest]
            is_tie = any(self.shape[a] == self.shape[b] for a in others for b in self.longest)
            if not is_tie:
                return self.longest
        peaked = [axis for axis in peaks if peaks[axis] > PEAKED and self.shape[axis] >= 8]
        by_length = sorted(peaked, key=self.shape.__getitem__)
        return sorted(by_length[-2:]) if len(peaked) > 1 else self.longest

    @property
    def is_peaked(self) -> bool:
        """Whether it has one peak, as the k-space of any picture has."""
        return all(peakedness(self.profiles[axis]) > _FLAT for axis in self.plane)

    @cached_property
    def spare(self) -> list[int]:
        return [axis for axis in self.entry.long_axes if axis not in self.plane]

    def _centres(self, axis: int, at: dict[int, int]) -> Array:
        """The samples around the peak of each member along `axis`, as (members, rows, columns)."""
        rows, columns = self.plane
        down, across = (_around(self.profiles[each]) for each in self.plane)
        others = {each: place for each, place in at.items() if each != axis}
        blocks = [
            [self.entry.part([axis, *self.plane], {**others, rows: r, columns: c}) for c in across]
            for r in down
        ]
        centres = np.nan_to_num(np.block(blocks).astype(complex), copy=False, posinf=0, neginf=0)
        return np.asarray(centres / (np.abs(centres).max() or 1))

    @cached_property
    def _strongest(self) -> dict[int, int]:
        """A place on the spare axes that has much signal."""
        at = {axis: self.shape[axis] // 2 for axis in self.spare}
        for axis in self.spare:
            if axis in self.profiles:
                at[axis] = int(self.profiles[axis].argmax())
            elif self.shape[axis] <= _MOST_MEMBERS:
                at[axis] = int(energy(self._centres(axis, at)).sum(axis=(1, 2)).argmax())
        return at

    def verdict(self, axis: int) -> AxisEvidence:
        if not self.is_peaked or self.shape[axis] > _MOST_MEMBERS:
            return AxisEvidence(None)
        members = self._centres(axis, self._strongest)
        profile, other = (
            energy(m).sum(axis=(1, 2)) for m in (members, np.fft.fft(members, axis=0))
        )
        focus = _concentration(profile) / _concentration(other) if profile.any() else 0.0
        compared = np.argsort(-profile)[: np.count_nonzero(profile > 1e-9 * profile.max())]
        found = _compare(members := members[compared[:_MOST_COMPARED]])
        # Where the object fills the frame, its cut edges outweigh all its detail.
        inner = _compare(_tapered(members)).coil_likeness or 0.0
        if found.coil_likeness is not None and found.coil_likeness < SURELY_COILS <= inner:
            found = found._replace(coil_likeness=inner)
        coherent = (
            energy(members.sum(axis=0)).sum() > _IN_PHASE * len(members) * energy(members).sum()
        )
        return found._replace(focus=focus, profile=profile, are_in_phase=bool(coherent))


def _around(profile: Array) -> list[slice]:
    """The places within reach of the peak, in two pieces if they wrap around the edge."""
    length, reach = len(profile), min(_REACH, len(profile) // 2)
    start = (int(profile.argmax()) - reach) % length
    end = start + 2 * reach
    return [slice(start, end)] if end <= length else [slice(start, None), slice(end - length)]


def _tapered(members: Array) -> Array:
    """The k-space of their centred pictures under a Hann window."""
    for axis in (1, 2):
        members = members / 2 + (np.roll(members, 1, axis) + np.roll(members, -1, axis)) / 4
    return members


def _concentration(profile: Array) -> float:
    return float(((profile / profile.sum()) ** 2).sum())


def _compare(members: Array) -> AxisEvidence:
    """Coils see one picture through smooth weights, so their blurred pictures predict how its
    detail is shared among them. Of different slices they predict nothing."""
    count, height, width = members.shape
    if count < 2 or min(height, width) < _REACH:
        return AxisEvidence(None, are_copies=count < 2)
    down, across = np.ogrid[-(height // 2) : height // 2, -(width // 2) : width // 2]
    radius = np.hypot(down, across)
    low = np.exp(-((radius / _SMOOTH) ** 2) / 2)
    band = np.clip(radius / _SMOOTH - 1, 0, 1) * np.exp(-((radius / _REACH) ** 4))
    members = members / np.maximum(
        np.linalg.norm(members * band, axis=(1, 2), keepdims=True), 1e-30
    )
    blurred, detail = (np.fft.ifft2(members * weights) for weights in (low, band))
    total = energy(detail).sum()
    if not total:
        return AxisEvidence(None, are_copies=True)
    common = np.linalg.norm(detail.reshape(count, -1), 2) ** 2 / total
    if common > _COPIES:
        return AxisEvidence(None, are_copies=True)
    weights = blurred / np.maximum(np.linalg.norm(blurred, axis=0), 1e-30)
    predicted = energy((weights.conj() * detail).sum(axis=0)).sum() / total
    is_clear = (members != 0).any(axis=0)[radius < 2 * _SMOOTH].mean() >= _LEAST_MEASURED
    return AxisEvidence(float((predicted - common) / (1 - common)), bool(is_clear))
