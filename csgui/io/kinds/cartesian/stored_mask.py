"""Which samples of Cartesian k-space were measured."""

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.io.guess.interpretation import Inquiry, describe_shape
from csgui.io.kinds.cartesian.centring import Centring
from csgui.io.kinds.cartesian.frame import KspaceFrame
from csgui.io.kinds.masks import MASK_NAMES, decide_mask_layout

_AGREEMENT = 0.02  # of the samples: a form of the mask must suit the zeros this much better
# Noise rounds to zero about as often as to each of 1, -1, i and -i, and more often if it is weak.
_ZEROS_PER_UNIT = 0.75


def measured_samples(inquiry: Inquiry, name: str, frame: KspaceFrame, kspace: Array) -> Array:
    """The mask of `kspace`, which is (coils, H, W). Both are laid out as the file has them."""
    found = inquiry.contents.beside(name, MASK_NAMES)
    stored = frame.mask_from(inquiry.contents.entries[found]) if found else None
    if found and stored is None:
        inquiry.note(f"{found} is not used, because its shape does not suit the k-space")
    elif found:
        inquiry.roles[found] = "the mask"
    if stored is None:
        mask, source = np.any(kspace != 0, axis=0), "its zeros"
        lines = np.outer(mask.any(axis=1), mask.any(axis=0))
        if _are_chance(kspace, lines, int(np.sum(lines & ~mask))):
            mask, source = lines, "its empty lines; other zeros are rounded samples"
    else:
        present = np.any((kspace != 0) & np.isfinite(kspace), axis=0)
        mask, source = _fitted(inquiry, stored, present, frame.centring), "the file's mask"
    inquiry.note(f"{mask.mean():.1%} measured, by {source}")
    return np.asarray(mask)


def _are_chance(kspace: Array, lines: Array, zeros: int) -> bool:
    """Whether the samples are whole numbers, or multiples of one step, that can round to zero."""
    if not zeros:
        return False
    # A gap is a zero in every coil, so one coil that cannot round to zero settles it.
    if len(kspace) > 1 and not _are_chance(kspace[:1], lines, zeros):
        return False
    samples = np.nan_to_num(kspace[:, lines])
    parts = np.abs(np.stack([samples.real, samples.imag]))
    steps = parts / (parts[parts > 0].min() if parts.any() else 1)
    if not np.array_equal(parts, parts.round()) and np.abs(steps - steps.round()).max() > 0.01:
        return False
    units = np.count_nonzero(steps.sum(axis=0).round() == 1) / len(kspace)
    return bool(zeros <= _ZEROS_PER_UNIT * units + 2)


def _fitted(inquiry: Inquiry, stored: Array, present: Array, centring: Centring) -> Array:
    """The stored mask on the grid. Where the data have gaps, those say how it is meant."""
    height, width = present.shape
    if stored.shape == present.shape:
        forms = [stored, stored.T] if height == width else [stored]
    elif stored.shape == (width, height):
        forms = [stored.T]
    else:
        lines = [
            stored.reshape(shape)
            for shape in ((1, width), (height, 1))
            if stored.size == max(shape) == max(stored.shape)
        ]
        forms = sorted(lines, key=lambda line: line.shape != stored.shape)
    if not forms:
        raise InputError(
            f"its mask is {describe_shape(stored.shape)}, but its k-space is {height}×{width}"
        )
    forms = [np.broadcast_to(form, present.shape) for form in forms]
    if inquiry.reading.mask_layout is None:
        shifted = [shift(form) for form in forms for shift in (np.fft.fftshift, np.fft.ifftshift)]
        for form in (*forms, *shifted, ~forms[0]):
            if np.mean(form != present) < min(_AGREEMENT, np.mean(~present) / 2):
                if form is not forms[0]:
                    inquiry.note("the mask is turned, shifted or inverted to match the zeros")
                return form.copy()
    # With no gaps to go by, a mask that is not dense in either place is laid out like its k-space.
    is_corner = centring.layout == "corner"
    if decide_mask_layout(inquiry, forms[0], is_corner) == is_corner:
        return forms[0].copy()
    return np.fft.ifftshift(forms[0]) if is_corner else np.fft.fftshift(forms[0])
