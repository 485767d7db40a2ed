"""A picture: in a picture format as its owner sees it, or an array in its own units."""

from dataclasses import replace

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.experiment.picture import Picture, Window
from csgui.files.formats.base import check_frame_size, from_levels
from csgui.files.interpretation import Inquiry, Kind

_ROLES = ("rows", "columns", "colours")


def read(inquiry: Inquiry) -> Picture:
    contents = inquiry.contents
    name = inquiry.choose_array("the picture", contents.grids())
    entry = contents.entries[name]
    if entry.picture and inquiry.reading.axes is None:
        return entry.picture(inquiry.reading.frame)
    if len(entry.shape) < 2 or not entry.size:
        raise InputError(f"an array of the shape {entry.shape} is no picture")
    guess = dict(zip(_picture_axes(entry.shape, contents.format == "matlab"), _ROLES, strict=False))
    found = inquiry.decide_axes(entry.shape, guess, "by their lengths", _ROLES, needed=_ROLES[:2])
    axes = [found[role] for role in _ROLES if role in found]
    check_frame_size(*(entry.shape[axis] for axis in axes))
    return _as_picture(inquiry.frame(entry, axes))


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


def _as_picture(values: Array) -> Picture:
    if values.shape[2:] != (4,):
        return Picture.from_array(values)
    if values.dtype.kind == "u" and values.itemsize == 1:
        seen = from_levels(values, 8)
        return replace(seen, pixels=255 * seen.pixels, window=Window(0, 255), full_scale=None)
    raise InputError(
        f"the shape {values.shape} could be RGBA or a stack of four; save "
        "(H, W, 3), or put the stack first"
    )


KIND = Kind("a picture", lambda inquiry: "nothing says otherwise", read, ("axes",))
