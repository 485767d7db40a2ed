"""What a figure shows, in the units of its data. `drawing` turns it into shapes."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from csgui.arrays import Array

# A colour is one of these, which show on light and dark grounds, or the name of a theme's colour.
BLUE, ORANGE, GREEN, RED, PURPLE = "#2b8fd6", "#e69500", "#12a877", "#e4572e", "#b06fd6"
INK, MUTED, FAINT = "text", "muted", "line"

Kind = Literal["line", "dashes", "area", "dots", "rings", "crosses", "stems", "bars", "note"]
Side = Literal["left", "right", "above", "below", "on"]
# From the step's keys, and the pointer's last and present place, to the keys that change.
Drag = Callable[[Mapping[str, Any], complex, complex], dict[str, Any]]


@dataclass(frozen=True, eq=False)
class Mark:
    """Prose refers to it by `name`. With a `label`, the panel's legend lists it."""

    kind: Kind
    x: Array
    y: Array
    colour: str
    name: str = ""
    label: str = ""
    size: float | None = None  # a width, a radius or a type size, in pixels
    opacity: float = 1.0
    text: str = ""
    side: Side = "on"  # where a note stands, seen from its point


def mark(kind: Kind, x: ArrayLike, y: ArrayLike, colour: str, name: str = "", **more: Any) -> Mark:
    across, up = np.broadcast_arrays(np.atleast_1d(x).astype(float), np.atleast_1d(y).astype(float))
    return Mark(kind, across, up, colour, name, **more)


def through(kind: Kind, points: ArrayLike, colour: str, name: str = "", **more: Any) -> Mark:
    """A mark whose points are complex numbers."""
    places = np.asarray(points, complex)
    return mark(kind, places.real, places.imag, colour, name, **more)


def note(x: float, y: float, text: object, colour: str = INK, name: str = "", **more: Any) -> Mark:
    return mark("note", x, y, colour, name, text=str(text), **more)


def box(
    kind: Kind, corner: complex, extent: complex, colour: str, name: str = "", **more: Any
) -> Mark:
    outline = corner + np.array([0, extent.real, extent, 1j * extent.imag, 0])
    return through(kind, outline, colour, name, **more)


class Axis(NamedTuple):
    low: float
    high: float
    label: str = ""
    is_log: bool = False
    counts: bool = False
    ticks: Sequence[tuple[float, str]] | None = None  # None: round numbers
    is_drawn: bool = True


def bare(low: float, high: float) -> Axis:
    return Axis(low, high, is_drawn=False)


@dataclass(frozen=True, eq=False)
class Panel:
    """A plot, or a picture with marks on it. Without an `aspect`, it takes the room it is given."""

    name: str
    title: str
    across: Axis
    up: Axis
    marks: tuple[Mark, ...] = ()
    caption: str = ""
    image: Array | None = None  # bytes: grey, or red, green and blue
    aspect: float | None = None  # width over height
    colour: str = INK  # of its title
    drag: Drag | None = None
    is_veiled: bool = False


def picture(name: str, title: str, image: Array, *marks: Mark, **more: Any) -> Panel:
    """Its coordinates are pixels, from the top left corner."""
    height, width = image.shape[:2]
    axes = bare(0, width), bare(height, 0)
    return Panel(name, title, *axes, marks, image=image, aspect=width / height, **more)


def plot(name: str, title: str, across: Axis, up: Axis, *marks: Mark, **more: Any) -> Panel:
    return Panel(name, title, across, up, marks, **more)


class Group(NamedTuple):
    """Parts side by side, or one above the other. A text among them is a sign, such as ×."""

    is_row: bool
    parts: tuple["Figure", ...]
    weights: tuple[float, ...]  # their shares of the room, unless all keep their proportions


Figure = Panel | Group | str


def beside(*parts: Figure, weights: tuple[float, ...] = ()) -> Group:
    return Group(True, parts, weights or (1,) * len(parts))


def above(*parts: Figure, weights: tuple[float, ...] = ()) -> Group:
    return Group(False, parts, weights or (1,) * len(parts))


def panels(figure: Figure) -> Iterator[Panel]:
    if isinstance(figure, Panel):
        yield figure
    elif isinstance(figure, Group):
        for part in figure.parts:
            yield from panels(part)


def colours_by_name(figure: Figure) -> dict[str, str]:
    """All that prose can refer to."""
    parts: list[Panel | Mark] = []
    for panel in panels(figure):
        parts += panel, *panel.marks
    return {part.name: part.colour for part in reversed(parts) if part.name}


def without(figure: Figure, hidden: Collection[str], veiled: Collection[str] = ()) -> Figure:
    """A veiled panel keeps its place and its title, and a hidden one leaves no trace."""
    if isinstance(figure, Panel):
        if figure.name in veiled:
            return replace(figure, marks=(), caption="", drag=None, is_veiled=True)
        gone = {*hidden, *veiled}
        return replace(figure, marks=tuple(each for each in figure.marks if each.name not in gone))
    if isinstance(figure, str):
        return figure
    kept = [
        (without(part, hidden, veiled), weight)
        for part, weight in zip(figure.parts, figure.weights, strict=True)
        if isinstance(part, str) or any(each.name not in hidden for each in panels(part))
    ]
    return Group(figure.is_row, tuple(part for part, _ in kept), tuple(each for _, each in kept))
