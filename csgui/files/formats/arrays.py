"""An array from a container as a picture, in its own units."""

import math
from dataclasses import replace
from pathlib import Path

from csgui.errors import InputError
from csgui.experiment.picture import Picture, Window
from csgui.files.formats.base import check_frame_size, frame_index, from_levels, read_head
from csgui.files.formats.containers import Entry, Index, matches, open_container

__all__ = ["matches", "read"]


def _picture_axes(shape: tuple[int, ...], is_matlab: bool) -> list[int]:
    """The axes of one frame: rows, columns and perhaps colours. The others stack frames."""
    axes = [axis for axis, length in enumerate(shape) if length > 1]
    lengths = [shape[axis] for axis in axes]
    if len(shape) == 3 and shape[2] == 3:
        return [0, 1, 2]
    if len(axes) < 2:
        return [0, 1]
    if len(axes) == 2:
        return axes
    if is_matlab:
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


def _frame(entry: Entry, frame: int, is_matlab: bool) -> Picture:
    shape = entry.shape
    if len(shape) < 2 or not math.prod(shape):
        raise InputError(f"an array of the shape {shape} is no picture")
    axes = _picture_axes(shape, is_matlab)
    check_frame_size(*(shape[axis] for axis in axes))
    stack = tuple(length for axis, length in enumerate(shape) if axis not in axes)
    places = iter(frame_index(frame, stack))
    index: Index = tuple(
        slice(None) if axis in axes else next(places) for axis in range(len(shape))
    )
    values = entry.load(index)
    if values.shape[2:] != (4,):
        return replace(Picture.from_array(values), frames=math.prod(stack))
    if values.dtype.kind == "u" and values.itemsize == 1:
        seen = from_levels(values, 8)
        return replace(
            seen, pixels=255 * seen.pixels, window=Window(0, 255), frames=math.prod(stack)
        )
    raise InputError(
        f"the shape {shape} could be RGBA or a stack of four; save "
        "(H, W, 3), or put the stack first"
    )


def read(path: Path, frame: int, array: str | None) -> Picture:
    with open_container(path, read_head(path)) as container:
        grids = container.grids()
        name = container.choose(array, grids)
        picture = _frame(container.entries[name], frame, container.kind == "matlab")
    return replace(picture, arrays=(name, *(other for other in grids if other != name)))
