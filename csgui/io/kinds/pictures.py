"""A picture: in a picture format as its owner sees it, or an array in its own units."""

from dataclasses import replace

import numpy as np

from csgui.arrays import Array
from csgui.data.picture import Picture, Window
from csgui.errors import ComplexDataError, InputError
from csgui.io.formats.base import check_frame_size, from_levels
from csgui.io.formats.contents import Entry
from csgui.io.guess.complex_parts import as_complex, named_pairs, without_imaginary_parts
from csgui.io.guess.interpretation import Inquiry, Kind, advice
from csgui.io.guess.survey import PEAKED, energy, peakedness

_ROLES = ("rows", "columns", "colours")
_LEAST_SIDE = 4  # of a picture that can be told from k-space
_MOST_JUDGED = 2**22  # values


def read(inquiry: Inquiry) -> Picture:
    contents, reading = inquiry.contents, inquiry.reading
    name = inquiry.choose_array("the picture", without_imaginary_parts(contents, contents.grids()))
    entry = contents.entries[name]
    if entry.picture and not (reading.axes or reading.parts):
        inquiry.frames = entry.frames
        picture = entry.picture(reading.frame)
    else:
        if reading.parts or (reading.array is None and name in named_pairs(contents)):
            entry = as_complex(inquiry, name)
        picture = _as_picture(inquiry.frame(entry, _decide_axes(inquiry, entry)))
    if reading.kind is None:
        _refuse_kspace(entry, picture)
    if np.iscomplexobj(picture.pixels):
        inquiry.note("the values are complex, and are taken for a picture with a phase")
    return picture


def _decide_axes(inquiry: Inquiry, entry: Entry) -> list[int]:
    shape = entry.shape
    if len(shape) < 2 or not entry.size:
        raise InputError(f"an array of the shape {shape} is no picture")
    usual = picture_axes(shape, inquiry.contents.is_column_major)
    guess, reason, rivals = dict(zip(usual, _ROLES, strict=False)), "by their lengths", []
    if len(usual) == 3 and shape[usual[2]] == 4 and entry.dtype != np.uint8:
        rivals = [] if entry.is_complex else [guess]
        guess = dict(zip(usual[:2], _ROLES, strict=False))
        reason = "the last axis could be RGBA or a stack of four" if rivals else reason
    elif len(usual) == 3 and inquiry.reading.axes is None and _has_phase(entry):
        guess, reason = dict(zip(usual[:2], _ROLES, strict=False)), "complex values are no colours"
    found = inquiry.decide_axes(shape, guess, reason, _ROLES, needed=_ROLES[:2], rivals=rivals)
    axes = [found[role] for role in _ROLES if role in found]
    if len(axes) == 3 and shape[axes[2]] not in (3, 4):
        raise InputError(f"an axis of colours has 3 or 4 values, not {shape[axes[2]]}")
    height, width, *colours = (shape[axis] for axis in axes)
    check_frame_size(height, width, max([1, *colours]) * (1 + entry.is_complex))
    return axes


def _has_phase(entry: Entry) -> bool:
    """BART's files are complex even if they hold a photograph."""
    slabs = entry.slabs(range(len(entry.shape)))
    return entry.is_complex and any(slab.imag.any() for _, slab in slabs)


def picture_axes(shape: tuple[int, ...], is_column_major: bool) -> list[int]:
    """The axes of one frame: rows, columns and perhaps colours. The others stack frames."""
    axes = [axis for axis, length in enumerate(shape) if length > 1]
    lengths = [shape[axis] for axis in axes]
    if len(shape) == 3 and shape[2] == 3:
        return [0, 1, 2]
    if len(axes) < 2:
        return [0, 1]
    if len(axes) == 2:
        return axes
    if is_column_major:
        return axes[:3] if lengths[2] == 3 else axes[:2]
    if lengths[-1] == 3 or (lengths[-1] == 4 and min(lengths[-3:-1]) > 4):
        return axes[-3:]
    if (
        len(axes) == 3
        and lengths[1] != lengths[2]
        and (lengths[0] == lengths[1] or lengths[2] < lengths[0])
    ):
        return axes[:2]
    return axes[-2:]


def _as_picture(values: Array) -> Picture:
    if values.shape[2:] != (4,):
        return Picture.from_array(values)
    if values.dtype != np.uint8:
        return Picture.from_array(values[:, :, :3])
    seen = from_levels(values, 8)
    return replace(seen, pixels=255 * seen.pixels, window=Window(0, 255), full_scale=None)


def _refuse_kspace(entry: Entry, picture: Picture) -> None:
    """Ask about complex values, or pairs of signed ones, that do not look like a picture."""
    is_paired = 2 in entry.shape and len(entry.long_axes) > 2 and picture.levels.low < 0
    if not (np.iscomplexobj(picture.pixels) or is_paired) or picture.pixels.size > _MOST_JUDGED:
        return
    if min(picture.size) < _LEAST_SIDE:
        question = "the values are complex"
    elif _looks_like_kspace(np.nan_to_num(np.atleast_3d(picture.pixels)[:, :, 0])):
        question = "the values look like k-space"
    else:
        return
    remedies: dict[str, dict[str, object]] = {
        "they are k-space": {"kspace": True},
        "they are a picture": {"kind": "picture"},
    }
    raise ComplexDataError(question, remedies, advice(remedies))


def _looks_like_kspace(values: Array) -> bool:
    """k-space peaks in the middle or at the edge, and its picture is more spread out than it is."""
    squares = energy(values)
    peaks = [
        peakedness(profile) * (abs(profile.argmax() / len(profile) % 0.5 - 0.25) > 0.15)
        for profile in (squares.sum(axis=0), squares.sum(axis=1))
    ]
    is_gathered = np.abs(values).sum() < np.abs(np.fft.fft2(values, norm="ortho")).sum()
    return bool(max(peaks) > PEAKED and is_gathered)


KIND = Kind("a picture", lambda inquiry: "nothing says otherwise", read, ("axes", "parts"))
