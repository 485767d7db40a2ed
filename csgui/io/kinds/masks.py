"""Masks from files and arrays: what counts as marked, and how it lies on the picture's grid."""

import math
from dataclasses import replace

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.io.formats.base import check_frame_size
from csgui.io.formats.contents import Contents, last_word
from csgui.io.guess.interpretation import AS_STATED, Inquiry
from csgui.io.kinds.pictures import picture_axes
from csgui.settings.declaration import CustomMask

MASK_NAMES = ("mask", "masks", "sampling_mask", "mask_matrix")

_MOST_LABELS = 8  # smooth or compressed strokes have more levels than this
_FAINT = 1 / 16  # of the brightest level: below it lies the noise of compression
_HIGHEST_LABEL = 127
_DEVIATIONS = 3.5  # by which the corners must be denser than the middle, or the other way round
_CHANCE = 1e-3  # that a random mask is solid around a place
_FIRST_OF_A_STACK = "of a stack of masks, the first is used"
_LAYOUT_STATEMENTS = {
    "centred": "the mask has its low frequencies in the centre",
    "corner": "the mask has its low frequencies in the corners",
}


def marks_in(contents: Contents, array: str | None, file: str | None) -> CustomMask:
    """The mask that a file or an array holds. One line of values has the size (1, n) or (n, 1)."""
    notes = []
    named = [last_word(name) for name in contents.numbers() if "mask" in last_word(name)]
    name = contents.only(array, ["mask"] if "mask" in named else named, file or "")
    entry = contents.entries[name]
    if entry.picture:
        picture = entry.picture(0)
        if picture.opacity is not None and picture.opacity.any():
            values, scale = picture.opacity, None
            notes.append("the mask is whatever is painted on its transparent layer")
        else:
            values, scale = picture.pixels, picture.full_scale
        values = np.round(values * scale) if scale else values
        if picture.frames > 1:
            notes.append(_FIRST_OF_A_STACK)
    else:
        if not entry.size or not entry.shape:
            raise InputError(f"an array of the shape {entry.shape} is no mask")
        if len(entry.long_axes) > 1:
            axes = picture_axes(entry.shape, contents.is_column_major)
            check_frame_size(*(entry.shape[axis] for axis in axes))
            values = entry.part(axes)
        else:
            is_column = entry.long_axes == [0] and len(entry.shape) > 1
            values = entry.load().reshape((-1, 1) if is_column else (1, -1))
        if values.size < entry.size:
            notes.append(_FIRST_OF_A_STACK)
        if len(contents.grids()) > 1:
            notes.append(f"{name} is taken for the mask")
    marked, rule = _is_marked(values)
    return replace(CustomMask.of(marked, file), notes=(*notes, *filter(None, [rule])))


def _is_marked(values: Array) -> tuple[Array, str]:
    """Where the values mark something, and by which rule if there is more than one way."""
    if np.isnan(values).any():
        raise InputError("the mask holds NaN")
    values = np.abs(values) if np.iscomplexobj(values) else values
    if values.shape[2:] == (4,):
        values = values[:, :, 3] if np.ptp(values[:, :, 3] * 1.0) else values[:, :, :3]
    if values.ndim == 3:  # pure colours on white are as bright as white in one channel
        brightest = values.max(axis=2)
        values = brightest if brightest.min() < brightest.max() else values.min(axis=2)
    levels = np.unique(values).astype(float)
    if len(levels) < 3:
        return np.asarray(values > max(levels.mean() if len(levels) > 1 else 0, 0)), ""
    is_whole = np.array_equal(levels, levels.round())
    # Compression leaves levels just below white, as well as just above black.
    are_distinct = len(levels) <= _MOST_LABELS and levels[-2] < (1 - _FAINT) * levels[-1]
    are_labels = is_whole and (levels[-1] <= _HIGHEST_LABEL or are_distinct)
    are_weights = levels[1] >= _FAINT * levels[-1] or (not is_whole and levels[1] >= 1)
    if levels[0] == 0 and (are_labels or are_weights):
        return values != 0, "every value of the mask but 0 counts"
    return values > max(levels[-1] / 2, 0), "the mask counts where it is above half its brightest"


def on_grid(mask: CustomMask, size: tuple[int, int]) -> CustomMask:
    """A mask that is one line of values, repeated as whole columns or rows of `size`."""
    count = math.prod(mask.size)
    if mask.size == size or min(mask.size) > 1 or count not in size:
        return mask
    is_columns = count == size[1] and (mask.size[0] == 1 or count != size[0])
    grid = np.broadcast_to(mask.array().reshape((1, -1) if is_columns else (-1, 1)), size)
    note = f"the mask is one line of values, which stand for {'columns' if is_columns else 'rows'}"
    return replace(CustomMask.of(grid, mask.path), notes=(*mask.notes, note))


def decide_mask_layout(inquiry: Inquiry, mask: Array, is_corner: bool) -> bool:
    """Whether a mask of k-space has its low frequencies in the corners; by default `is_corner`."""
    dense = dense_place(mask)
    guess = dense or ("corner" if is_corner else "centred")
    reason = "it is densest there" if dense else "as in its k-space"
    quiet = inquiry.reading.mask_layout is None and (guess == "corner") == is_corner
    return inquiry.decide("mask_layout", guess, reason, _LAYOUT_STATEMENTS, quiet=quiet) == "corner"


def centred(mask: CustomMask, layout: str | None) -> CustomMask:
    """A Fourier mask with its low frequencies in the middle. `layout` says where they are now."""
    place = layout or dense_place(mask.array())
    if place != "corner":
        return mask
    reason = AS_STATED if layout else "it is densest there; --mask-layout centred keeps it as it is"
    note = f"{_LAYOUT_STATEMENTS[place]}, and is shifted to the centre ({reason})"
    return replace(
        CustomMask.of(np.fft.fftshift(mask.array()), mask.path), notes=(*mask.notes, note)
    )


def dense_place(mask: Array) -> str | None:
    """Either "centred" or "corner", if the mask is denser there than chance would have it."""
    for axis in (0, 1):  # whole lines are chosen at once, and count once
        if (mask == mask.take([0], axis)).all():
            mask = mask.take([0], axis)
    share, leads = float(mask.mean()), set()
    if share in (0, 1):
        return None
    other = np.fft.fftshift(mask)
    for reach in np.unique(np.geomspace(1, max(max(mask.shape) // 4, 1), 16).astype(int)):
        box = tuple(
            slice(n // 2 - r, n // 2 + r + 1)
            for n in mask.shape
            for r in [min(n // 4, round(reach * n / max(mask.shape)))]
        )
        middle, corner, count = mask[box].mean(), other[box].mean(), mask[box].size
        is_denser = abs(middle - corner) > _DEVIATIONS * math.sqrt(2 * share * (1 - share) / count)
        is_solid = max(middle, corner) == 1 > min(middle, corner) and share**count < _CHANCE
        if is_denser or is_solid:
            leads.add("centred" if middle > corner else "corner")
    return leads.pop() if len(leads) == 1 else None
