"""Tiles laid out as large as they will go."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from PyQt6.QtCore import QRect

from csgui.qt.canvas.tile import Tile
from csgui.style import TIGHT

Stack = Sequence[Tile]  # tiles that belong together: a picture, and perhaps its error map
_COLUMNS_PREFERRED = 1.12  # a map goes beside its picture only if both grow by this much


class Arrangement(NamedTuple):
    across: int  # stacks in a row
    down: int
    is_beside: bool  # whether a stack's tiles lie side by side
    width: int  # of the room for one picture
    height: int

    def picture_height(self, aspect: float) -> float:
        return min(self.height, self.width / aspect)


def best_grid(count: int, tiles: int, text: int, room: QRect, aspect: float) -> Arrangement:
    """For `count` stacks of `tiles` pictures each, whose titles and captions are `text` high."""

    def grid(down: int, is_beside: bool) -> Arrangement:
        across = math.ceil(count / down)
        columns, rows = (across * tiles, 1) if is_beside else (across, tiles)
        width = (room.width() + TIGHT) // columns - TIGHT
        height = ((room.height() + TIGHT) // down - TIGHT - text) // rows
        return Arrangement(across, down, is_beside, max(width, 1), max(height, 1))

    def merit(each: Arrangement) -> float:
        return each.picture_height(aspect) / (_COLUMNS_PREFERRED if each.is_beside else 1)

    grids = (grid(down, beside) for down in range(1, count + 1) for beside in (False, tiles > 1))
    return max(grids, key=merit)


def lay_out(
    stacks: Sequence[Stack], room: QRect, aspect: float, *, fills: bool, narrow: bool = False
) -> None:
    """Whole pictures sit snugly in the middle of the room; zoomed ones fill all of it.

    Unless they may be `narrow`, tiles keep room for their titles.
    """
    if not stacks:
        return
    first = stacks[0][0]
    above, below = first.line_height * first.has_title, first.line_height * first.has_caption
    grid = best_grid(len(stacks), len(stacks[0]), above + below, room, aspect)
    width, height = grid.width, grid.height
    if not fills:
        height = max(int(grid.picture_height(aspect)), 1)
        width = min(max(math.ceil(height * aspect), 8 * first.line_height * (not narrow)), width)
    across, down = (len(stacks[0]), 1) if grid.is_beside else (1, len(stacks[0]))
    pitch, band = across * (width + TIGHT), down * height + above + below + TIGHT
    left = room.left() + (room.width() + TIGHT - grid.across * pitch) // 2
    top = room.top() + (room.height() + TIGHT - grid.down * band) // 2
    for number, (upper, *others) in enumerate(stacks):
        x, y = left + number % grid.across * pitch, top + number // grid.across * band
        upper.setGeometry(x, y, width, above + height + below)
        for lower in others:
            if grid.is_beside:
                lower.setGeometry(x + width + TIGHT, y + above, width, height)
            else:
                lower.setGeometry(x, y + above + height + below, width, height)
