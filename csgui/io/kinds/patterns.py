"""A camera's readings with its own patterns: A and b, for the whole frame or for each block."""

import math
from typing import NamedTuple

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.instruments.camera import CameraData
from csgui.io.formats.base import check_frame_size, check_unpacked
from csgui.io.formats.contents import Contents, Entry, last_word
from csgui.io.guess.interpretation import AS_STATED, Inquiry, Kind, describe_shape, doubt
from csgui.io.guess.smoothness import first_of_the_least, likeliest_blocks, seams
from csgui.io.guess.stated import decide_shape, stated_shape, usual_pixel_order
from csgui.io.kinds.coefficients import finite
from solvers.operators.patterns import all_places

_PATTERNS = ("a", "patterns", "phi")
_READINGS = ("b", "y", "measurements", "readings")
_ROLES = ("blocks", "colours", "patterns")
_ORDERS = {
    "row-major": "a pattern lists its pixels row by row",
    "column-major": "a pattern lists its pixels column by column",
}
_SEAM_MARGIN = 0.08  # seams that differ by less are equally good
_DECISIVE = 5.0  # a log-likelihood ratio of about 150 to 1


def _pair(contents: Contents) -> bool:
    """Whether the file has patterns, and as many readings."""
    named = [(last_word(name), contents.entries[name]) for name in contents.numbers()]
    matrices = [entry for word, entry in named if word in _PATTERNS and len(entry.long_axes) > 1]
    return any(
        {entry.shape[axis] for axis in entry.long_axes} & {matrix.shape[0], matrix.shape[-1]}
        for word, entry in named
        for matrix in matrices
        if word in _READINGS and entry.size < matrix.size
    )


def _claims(inquiry: Inquiry) -> str | None:
    if "patterns" in inquiry.reading.overrides:
        return AS_STATED
    given = inquiry.reading.array
    is_open = given is None or last_word(given) in _READINGS
    return "by the names of its arrays" if is_open and _pair(inquiry.contents) else None


def _read(inquiry: Inquiry) -> CameraData:
    contents = inquiry.contents
    names = [name for name in contents.numbers() if contents.entries[name].size > 2]
    names = [n for n in names if last_word(n) not in _PATTERNS and n != inquiry.reading.patterns]
    entry = contents.entries[inquiry.choose_array("the readings", names, _READINGS)]
    stored = inquiry.companion("patterns", "the patterns", _PATTERNS)
    if stored is None:
        raise InputError("a camera's readings need its patterns: add --patterns FILE")
    patterns = _patterns(inquiry, stored, entry)
    places, shape = _places(inquiry), stated_shape(inquiry)
    values = _values(inquiry, entry, patterns, places, shape)
    if values.shape[1] not in (1, 3):
        raise InputError(f"a picture has three colours, not {values.shape[1]}")
    block = _block(patterns, shape if len(values) == 1 else None)
    if places is not None:
        whole = int(places[:, 0].max() + 1) * block[0], int(places[:, 1].max() + 1) * block[1]
    else:
        whole = _whole(len(values), block, shape)
    reason = "by the patterns" if len(values) == 1 else "by the blocks"
    shape = decide_shape(inquiry, shape or whole, "as the file says" if shape else reason)
    check_frame_size(*shape, 8)
    layout = _decide_layout(inquiry, patterns, values.mean(axis=1), block, places, shape)
    colours = (3,) * (values.shape[1] == 3)
    data = CameraData(values, layout.patterns, layout.places, (*shape, *colours))
    data.check()
    return data


def _patterns(inquiry: Inquiry, stored: Entry, readings: Entry) -> Array:
    """(count, pixels), or (count, height, width)."""
    if not stored.is_number or len(stored.long_axes) not in (2, 3):
        raise InputError("the patterns must be a matrix, or a stack of pictures")
    check_unpacked(8 * stored.size)
    patterns = finite(stored.load().squeeze(), "the patterns")
    if len(patterns) not in readings.shape:
        if patterns.shape[-1] not in readings.shape:
            raise InputError(
                f"the patterns are {describe_shape(patterns.shape)}, and the readings "
                f"{describe_shape(readings.shape)}; there must be one reading for each pattern"
            )
        inquiry.note("the patterns lie along the last axis (by the number of readings)")
        patterns = np.moveaxis(patterns, -1, 0)
    levels = np.unique(patterns[:8])
    if len(levels) == 2 and np.isrealobj(levels):
        inquiry.note(f"the patterns take the values {levels[0]:g} and {levels[1]:g}")
    return patterns


def _places(inquiry: Inquiry) -> Array | None:
    """Each block's row and column, counted in blocks or in pixels, from the first of them."""
    names = inquiry.reading.block_places or ("block_rows", "block_columns")
    if not (inquiry.reading.block_places or set(names) <= inquiry.contents.entries.keys()):
        return None
    parts = [inquiry.open(name, "the blocks' places").load().reshape(-1) for name in names]
    if len(parts[0]) != len(parts[1]) or any(
        p.dtype.kind not in "iuf" or (p % 1).any() for p in parts
    ):
        raise InputError("the blocks' places must be two equally long lists of whole numbers")
    places = np.stack(parts, axis=1).astype(int)
    places -= places.min(axis=0)
    return np.asarray(places // np.maximum(np.gcd.reduce(places, axis=0), 1))


def _values(
    inquiry: Inquiry,
    entry: Entry,
    patterns: Array,
    places: Array | None,
    shape: tuple[int, int] | None,
) -> Array:
    """(blocks, colours, patterns)."""
    along = max(axis for axis, length in enumerate(entry.shape) if length == len(patterns))
    spare = [axis for axis in entry.long_axes if axis != along]
    guess, reason = {along: "patterns"}, "by the number of patterns"
    is_whole_frame = shape is not None and math.prod(shape) == patterns[0].size
    if spare and not is_whole_frame:
        count = len(places) if places is not None else max(entry.shape[axis] for axis in spare)
        blocks = next((axis for axis in spare if entry.shape[axis] == count), None)
        if blocks is None:
            raise InputError(
                f"there are {count} places, and readings of {describe_shape(entry.shape)}"
            )
        guess[blocks] = "blocks"
        if shape is None and places is None and "axes" not in inquiry.reading.overrides:
            raise _blocks_or_frames(count, _block(patterns, None))
    axes = inquiry.decide_axes(entry.shape, guess, reason, _ROLES, needed=("patterns",))
    lengths = [entry.shape[axes[role]] if role in axes else 1 for role in _ROLES]
    values = inquiry.frame(entry, [axes[role] for role in _ROLES if role in axes]).reshape(lengths)
    if not values.any():
        raise InputError("the readings are all zero")
    return finite(values.astype(np.result_type(values, patterns, float)), "the list of readings")


def _blocks_or_frames(count: int, block: tuple[int, int]) -> InputError:
    rows = max(each for each in range(1, math.isqrt(count) + 1) if not count % each)
    whole = rows * block[0], count // rows * block[1]
    return doubt(
        f"the {count} sets of readings may be the blocks of one picture, or separate frames",
        {
            f"they are {rows} rows of {count // rows} blocks": {"shape": whole},
            "they are frames": {"shape": block},
        },
    )


def _block(patterns: Array, frame: tuple[int, int] | None) -> tuple[int, int]:
    """A pattern's height and width. `frame` is the image's, if one pattern covers it."""
    pixels, side = patterns[0].size, math.isqrt(patterns[0].size)
    if frame and math.prod(frame) != pixels:
        raise InputError(f"a pattern has {pixels:,} pixels, and the shape {math.prod(frame):,}")
    if patterns.ndim == 3:
        return patterns.shape[1], patterns.shape[2]
    if not frame and side**2 != pixels:
        raise InputError(
            f"a pattern's {pixels:,} pixels make no square; give the image's size with "
            "--shape H,W, or the patterns as a stack of pictures"
        )
    return frame or (side, side)


def _whole(count: int, block: tuple[int, int], shape: tuple[int, int] | None) -> tuple[int, int]:
    side = math.isqrt(count)
    shape = shape or (side * block[0], side * block[1])
    if (needed := math.prod(-(-n // each) for n, each in zip(shape, block, strict=True))) != count:
        raise InputError(
            f"an image {shape[0]} high and {shape[1]} wide has {needed} blocks of {block[1]}×"
            f"{block[0]}, not {count}; give its size with --shape H,W, or --block-places"
        )
    return shape


class _Layout(NamedTuple):
    patterns: Array
    places: Array


def _placings(
    places: Array | None, shape: tuple[int, int], block: tuple[int, int]
) -> dict[str, Array]:
    """Where the blocks may lie, the plainest reading first."""
    if places is None:
        by_rows = all_places(shape, block)
        by_columns = by_rows[np.lexsort(by_rows.T)]
        return {"come row by row": by_rows, "come column by column": by_columns}
    last = places.max(axis=0)
    ways = {
        "are counted from the top left": (0, 0),
        "are counted from the top right": (0, 1),
        "are counted from the bottom left": (1, 0),
        "are counted from the bottom right": (1, 1),
    }
    return {said: np.where(flips, last - places, places) for said, flips in ways.items()}


def _decide_layout(
    inquiry: Inquiry,
    patterns: Array,
    values: Array,
    block: tuple[int, int],
    places: Array | None,
    shape: tuple[int, int],
) -> _Layout:
    """The order of a pattern's pixels, and the places of the blocks, that give a picture."""
    stacks = {"row-major": patterns.reshape(-1, *block)}
    if patterns.ndim == 2:
        stacks["column-major"] = patterns.reshape(-1, *block[::-1]).swapaxes(1, 2)
    elif "pattern_order" in inquiry.reading.overrides:
        raise InputError("patterns that are pictures have no order of pixels; leave it out")
    is_listed = places is not None and not inquiry.reading.block_places
    placings = dict([*_placings(places, shape, block).items()][: 1 if is_listed else None])
    orders = [inquiry.reading.pattern_order] if inquiry.reading.pattern_order else list(stacks)
    usual, why = usual_pixel_order(inquiry.contents)
    orders.sort(key=lambda each: each != usual)
    order, placing = orders[0], next(iter(placings))
    reason = f"{why}; the other order mirrors the picture about its diagonal"
    if len(values) > 1:
        blocks = {each: likeliest_blocks(stacks[each], values)[0] for each in orders}
        steps = {(o, p): seams(blocks[o], placings[p]) for o in orders for p in placings}
        order, placing = first_of_the_least(steps, _SEAM_MARGIN)
        near = {
            o for (o, _), step in steps.items() if step <= (1 + _SEAM_MARGIN) * min(steps.values())
        }
        reason = reason if len(near) > 1 else "by the seams between the blocks"
        inquiry.note(f"the blocks {placing} ({'as listed' if is_listed else 'by their seams'})")
    elif block[0] != block[1] and len(orders) > 1:
        first, second = (likeliest_blocks(stacks[each], values)[1] for each in orders)
        order = orders[second < first - _DECISIVE]
        reason = "it makes a picture" if abs(first - second) > _DECISIVE else why
    if len(stacks) > 1:
        inquiry.decide("pattern_order", order, reason, _ORDERS)
    return _Layout(np.ascontiguousarray(stacks[order]), placings[placing])


KIND = Kind(
    "a camera's readings",
    _claims,
    _read,
    ("patterns", "shape", "axes", "pattern_order", "block_places"),
)
