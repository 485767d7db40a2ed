"""Where each panel of a figure goes."""

from collections.abc import Iterator
from typing import NamedTuple

from csgui.lessons.figure import Figure, Group, Panel

TITLE, CAPTION = 26, 26  # the heights of these lines, in pixels
_GAP, _SIGN = 14, 18
_TICKS_BELOW, _TICKS_LEFT, _LABEL, _OVERHANG = 22, 42, 18, 12


class Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height

    @property
    def centre(self) -> complex:
        return complex(self.left + self.width / 2, self.top + self.height / 2)

    def inset(self, left: float, top: float, right: float, bottom: float) -> "Box":
        width, height = max(self.width - left - right, 1), max(self.height - top - bottom, 1)
        return Box(self.left + left, self.top + top, width, height)

    def holds(self, place: complex) -> bool:
        return self.left <= place.real <= self.right and self.top <= place.imag <= self.bottom


def margins(panel: Panel) -> tuple[float, float, float, float]:
    """Left of, above, right of and below the panel's data."""
    across, up = panel.across, panel.up
    left = up.is_drawn * (_TICKS_LEFT + _LABEL * bool(up.label))
    below = across.is_drawn * (_TICKS_BELOW + _LABEL * bool(across.label))
    # Pictures in a row line up, whether or not each has a caption.
    has_caption = not across.is_drawn and (panel.image is not None or bool(panel.caption))
    return left, TITLE, _OVERHANG * across.is_drawn, below + CAPTION * has_caption


class _Proportion(NamedTuple):
    """width = slope × height + offset."""

    slope: float
    offset: float

    def width(self, height: float) -> float:
        return self.slope * height + self.offset

    def height(self, width: float) -> float:
        return (width - self.offset) / self.slope


def _proportion(figure: Figure) -> _Proportion | None:
    """None if some part of it stretches."""
    if isinstance(figure, str):
        return _Proportion(0, _SIGN)
    if isinstance(figure, Panel):
        if figure.aspect is None:
            return None
        left, top, right, bottom = margins(figure)
        return _Proportion(figure.aspect, left + right - figure.aspect * (top + bottom))
    parts = [each for each in map(_proportion, figure.parts) if each]
    if len(parts) < len(figure.parts) or not parts:
        return None
    gaps = _GAP * (len(parts) - 1)
    if figure.is_row:
        return _Proportion(sum(p.slope for p in parts), sum(p.offset for p in parts) + gaps)
    slope = 1 / sum(1 / part.slope for part in parts)
    return _Proportion(slope, slope * (sum(part.offset / part.slope for part in parts) - gaps))


def _fitted(proportion: _Proportion, room: Box) -> Box:
    height = min(room.height, proportion.height(room.width)) if proportion.slope else room.height
    width, centre = proportion.width(height), room.centre
    return Box(centre.real - width / 2, centre.imag - height / 2, width, height)


def _lengths(group: Group, room: Box) -> list[float]:
    """A part that keeps its proportions takes no more than it fills. The others share the rest."""
    free = (room.width if group.is_row else room.height) - _GAP * (len(group.parts) - 1)
    natural = [
        each and (each.width(room.height) if group.is_row else each.height(room.width))
        for each in map(_proportion, group.parts)
    ]
    if None not in natural:
        return [length or 0 for length in natural]
    pairs = list(zip(natural, group.weights, strict=True))
    acquisition = [min(length or 0, free * weight / sum(group.weights)) for length, weight in pairs]
    share = (free - sum(acquisition)) / sum(weight for length, weight in pairs if length is None)
    return [
        length or share * weight for length, weight in zip(acquisition, group.weights, strict=True)
    ]


def arrange(figure: Figure, room: Box) -> Iterator[tuple[Panel | str, Box]]:
    if proportion := _proportion(figure):
        room = _fitted(proportion, room)
    if not isinstance(figure, Group):
        yield figure, room
        return
    start = room.left if figure.is_row else room.top
    for part, length in zip(
        figure.parts, _lengths(figure, room) if figure.parts else (), strict=True
    ):
        if figure.is_row:
            yield from arrange(part, room._replace(left=start, width=length))
        else:
            yield from arrange(part, room._replace(top=start, height=length))
        start += length + _GAP
