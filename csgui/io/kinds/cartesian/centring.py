"""Where k-space has its centre, and whether the picture's halves have changed places."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from csgui.arrays import Array
from csgui.instruments.mri.kspace import to_images
from csgui.io.guess.interpretation import Inquiry
from csgui.io.guess.survey import Survey, energy, peakedness
from csgui.settings.reading import LAYOUTS, SWAPS

# Down and across: whether the lowest frequency, and whether the picture's origin, is at index 0.
_AT_ZERO = {
    "centred": ((False, False), (False, False)),
    "corner": ((True, True), (True, True)),
    "shifted": ((False, False), (True, True)),
    "top": ((True, False), (True, False)),
    "left": ((False, True), (False, True)),
}
_SWAPPED = dict(
    zip(SWAPS, ((False, False), (True, False), (False, True), (True, True)), strict=True)
)
_SWAP_STATEMENTS = {
    "none": "the picture is not split",
    "rows": "the picture's top and bottom halves are swapped back",
    "columns": "the picture's left and right halves are swapped back",
    "both": "the picture's quarters are swapped back",
}
_NEAR_CORNER = 0.1  # of the axis; the peak of an asymmetric echo lies further in
_WRAPS = 0.05  # the energy just across the edge, against that on the peak's other side
_LEAST_SIDE = 24  # a smaller picture says nothing about its border
_SEAM = 1.25  # a cut through the picture jumps by this much more than any edge in it
_FAINT_SEAM = 2.5  # or perhaps by this much more than the usual step between rows
_SMOOTHER = 0.95  # in total variation; aliasing alone moves it by a few per cent
_EMPTY, _DIM = 0.2, 0.4  # the energy in the middle against that at the border


class _Sign(IntEnum):
    WHOLE, NONE, PERHAPS_SPLIT, SPLIT = range(4)


_SWAP_REASONS = {
    _Sign.WHOLE: "nothing says that it is",
    _Sign.NONE: "assumed, since its border does not tell; --swap mends a split",
    _Sign.PERHAPS_SPLIT: "assumed, though it may be",
    _Sign.SPLIT: "its border lay in its middle",
}


@dataclass(frozen=True)
class Centring:
    """Takes the file's k-space to the one for which image = fftshift(ifft2(ifftshift(k)))."""

    layout: str
    swapped: tuple[bool, bool] = (False, False)
    by_signs: bool = False  # on odd axes: by n/2 pixels, and not by n // 2

    def moved(self, values: Array) -> Array:
        """With the lowest frequency in the middle."""
        axes = [
            axis
            for axis, at_zero in zip((-2, -1), _AT_ZERO[self.layout][0], strict=True)
            if at_zero
        ]
        return np.fft.fftshift(values, axes) if axes else values

    def apply(self, kspace: Array, size: tuple[int, ...] | None = None) -> Array:
        """`size` is the whole grid's, if this is only its centre."""
        kspace, size = self.moved(kspace), size or kspace.shape[-2:]
        turns = []
        for axis, (count, length) in enumerate(zip(kspace.shape[-2:], size, strict=True)):
            at_zero, swapped = _AT_ZERO[self.layout][1][axis], self.swapped[axis]
            shift = length // 2 * (at_zero != (swapped and not self.by_signs))
            shift = 2 * shift + length * (swapped and self.by_signs)  # in half pixels
            turns.append((np.arange(count) - count // 2) * shift % (2 * length) / (2 * length))
        if not any(map(np.any, turns)):
            return kspace
        return np.asarray(kspace * np.exp(2j * np.pi * np.add.outer(*turns)))

    @property
    def depth(self) -> tuple[bool, bool]:
        """For a third axis: whether its lowest frequency, and its first slice, is at index 0."""
        frequencies, origins = _AT_ZERO[self.layout]
        return all(frequencies), all(a != b for a, b in zip(origins, self.swapped, strict=True))


def decide_layout(inquiry: Inquiry, survey: Survey, plane: tuple[int, int]) -> Centring:
    statements = {name: f"k-space is {meaning}" for name, meaning in LAYOUTS.items()}
    guess, reason, sure = "centred", "assumed, since it has no peak; it may be no k-space", True
    if inquiry.reading.layout is None and survey.is_peaked:
        profiles = [survey.profile(axis) for axis in plane]
        offsets = [min(p.argmax(), len(p) - p.argmax()) / len(p) for p in profiles]
        near = [
            offset <= _NEAR_CORNER and _wraps(p)
            for offset, p in zip(offsets, profiles, strict=True)
        ]
        at_zero = tuple(bool(any(near) and offset < 0.25) for offset in offsets)
        guess = next(name for name, (frequencies, _) in _AT_ZERO.items() if frequencies == at_zero)
        reason = "by its peak"
        if any(
            p.argmax() == 0 and p[-1] and not _wraps(p) and peakedness(p) > 10 for p in profiles
        ):
            reason = "the k-space ends at its peak, as half of one from rfft2 does; save all of it"
            sure = False
    return Centring(inquiry.decide("layout", guess, reason, statements, sure=sure))


def _wraps(profile: Array) -> bool:
    """Whether the peak goes on across the edge of the array."""
    around = np.roll(profile, -int(profile.argmax()))
    reach = min(profile.argmax(), len(profile) - profile.argmax()) + 1
    before, after = around[-reach - 3 : -reach + 1 or None].sum(), around[reach : reach + 4].sum()
    return bool(min(before, after) >= _WRAPS * max(before, after) or not min(before, after))


def decide_swap(inquiry: Inquiry, centring: Centring, kspace: Array, survey: Survey) -> Centring:
    """Signs that alternate along an axis, or a missing shift, move the picture by half its size."""
    reading, signs = inquiry.reading, [_Sign.WHOLE] * 2
    if reading.layout is None and reading.swap is None and survey.is_peaked:
        picture = _picture(centring.apply(kspace))
        signs = [_sign_of_split(picture), _sign_of_split(picture.T)]
    # A forgotten shift splits both axes, so one that is surely split speaks for the other.
    least = _Sign.PERHAPS_SPLIT if _Sign.SPLIT in signs else _Sign.SPLIT
    guess, doubted = (
        next(name for name, each in _SWAPPED.items() if each == tuple(s >= bound for s in signs))
        for bound in (least, _Sign.PERHAPS_SPLIT)
    )
    if doubted != guess:
        inquiry.warnings.append(
            "The picture is taken as it is, though its border may lie in its middle. "
            f"If it looks split, --swap {doubted} mends that."
        )
    quiet = reading.swap is None and max(signs) == _Sign.WHOLE
    swap = inquiry.decide("swap", guess, _SWAP_REASONS[max(signs)], _SWAP_STATEMENTS, quiet=quiet)
    return _undoing(replace(centring, swapped=_SWAPPED[swap]), kspace)


def _undoing(centring: Centring, kspace: Array) -> Centring:
    """On an odd axis, alternating signs and a missing shift differ by half a pixel.

    Scanners alternate along one axis, and people forget a shift along both. The other cause is
    taken only if it makes the edges ring clearly less.
    """
    shifted, signed = (replace(centring, by_signs=each) for each in (False, True))
    usual, other = (shifted, signed) if all(centring.swapped) else (signed, shifted)
    if not any(np.array(kspace.shape[-2:]) % 2 * centring.swapped):
        return usual
    rings_less = _variation(other.apply(kspace)) < _SMOOTHER * _variation(usual.apply(kspace))
    return other if rings_less else usual


def _picture(kspace: Array) -> Array:
    scale = np.abs(kspace).max() or 1
    return np.asarray(np.sqrt(sum(energy(to_images(coil / scale)) for coil in kspace)))


def _variation(kspace: Array) -> float:
    picture = _picture(kspace)
    return float(sum(np.abs(np.diff(picture, axis=axis)).sum() for axis in (0, 1)))


def _sign_of_split(picture: Array) -> _Sign:
    """Whether the top and bottom halves have changed places.

    A picture's border is either empty, or a seam where its two ends do not match.
    """
    length, half = len(picture), len(picture) // 2
    if length < _LEAST_SIDE:
        return _Sign.WHOLE
    jumps = np.abs(picture - np.roll(picture, 1, axis=0)).mean(axis=1)
    edges = np.delete(jumps, np.r_[-2:3, half - 2 : half + 4])
    at_border, in_middle = jumps[0], jumps[half : half + 2].max()
    rows, reach = (picture**2).mean(axis=1), max(length // 48, 1)
    border, middle = (rows[np.arange(-reach, reach + 1) + at].mean() for at in (0, length - half))
    if at_border > max(_SEAM * edges.max(), in_middle / 2) or border <= _EMPTY * rows.mean():
        return _Sign.WHOLE
    if in_middle > _SEAM * max(edges.max(), at_border) or middle < _EMPTY * border:
        return _Sign.SPLIT
    if in_middle > _FAINT_SEAM * max(np.median(edges), at_border) or middle < _DIM * border:
        return _Sign.PERHAPS_SPLIT
    return _Sign.NONE
