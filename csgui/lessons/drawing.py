"""A figure as shapes, words and images, in pixels. The window and a handout only paint these."""

from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from csgui.arrays import Array
from csgui.io.samples import assets
from csgui.lessons.figure import FAINT, INK, MUTED, Axis, Figure, Mark, Panel, panels
from csgui.lessons.layout import CAPTION, TITLE, Box, arrange, margins
from csgui.report.ticks import Ticks, linear_ticks, log_ticks
from csgui.style import BODY, CANVAS, HEADLINE, LARGE, PAD, SMALL, Theme

FONTS = {False: "Inter-Regular.otf", True: "Inter-SemiBold.otf"}  # by boldness
_TICK = SMALL + 1
_REACH = 8  # marks may overhang their panel by so much, so that a dot on its edge is whole
_SIZES = {"line": 2, "dashes": 1.5, "dots": 4, "rings": 6, "crosses": 4, "stems": 2, "note": BODY}


class Strokes(NamedTuple):
    lines: Array  # (lines, points), as complex numbers
    width: float
    is_dashed: bool = False


class Fills(NamedTuple):
    outlines: Array  # (polygons, corners)


class Discs(NamedTuple):
    centres: Array
    radius: float
    is_hollow: bool = False


class Words(NamedTuple):
    text: str
    centre: complex
    size: float
    is_bold: bool = False
    is_upright: bool = False  # to be read from below

    @property
    def box(self) -> Box:
        width, height = text_width(self.text, self.size, self.is_bold), self.size
        width, height = (height, width) if self.is_upright else (width, height)
        return Box(self.centre.real - width / 2, self.centre.imag - height / 2, width, height)


class Bitmap(NamedTuple):
    image: Array
    box: Box

    @property
    def has_square_pixels(self) -> bool:
        return bool(self.box.width >= 3 * self.image.shape[1])


class Item(NamedTuple):
    shape: Strokes | Fills | Discs | Words | Bitmap
    colour: str = INK
    opacity: float = 1.0
    clip: Box | None = None
    names: tuple[str, ...] = ()  # of its panel and its mark


@cache
def _typeface(is_bold: bool) -> Any:
    from PIL import ImageFont

    return ImageFont.truetype(str(assets() / "fonts" / FONTS[is_bold]), 100)


@lru_cache(4096)
def text_width(text: str, size: float, is_bold: bool = False) -> float:
    return float(_typeface(is_bold).getlength(text.replace("\n", " "))) * size / 100


def _words(
    text: str, at: complex, size: float, align: float = 0, room: float = np.inf, bold: bool = False
) -> Words:
    """`align` is 1 to begin at the point, and -1 to end there. They shrink to fit `room`."""
    text = " ".join(text.splitlines())
    while size > SMALL and text_width(text, size, bold) > room:
        size -= 1
    text = text[:200]
    while len(text) > 2 and text_width(text, size, bold) > room:
        text = text[:-2] + "…"
    return Words(text, at + align * text_width(text, size, bold) / 2, size, bold)


def _share(axis: Axis, values: Any) -> Any:
    """From 0 at the axis's low end to 1 at its high one."""
    if axis.is_log:
        return np.log(np.maximum(values, axis.low) / axis.low) / np.log(axis.high / axis.low)
    return (values - axis.low) / (axis.high - axis.low)


def _value(axis: Axis, share: float) -> float:
    share = min(max(share, 0), 1)
    if axis.is_log:
        return float(axis.low * (axis.high / axis.low) ** share)
    return axis.low + share * (axis.high - axis.low)


def _ticks(axis: Axis, most: int) -> Ticks:
    if axis.ticks is not None:
        return list(axis.ticks)
    if axis.is_log:
        found = log_ticks(np.log10(axis.low), np.log10(axis.high), most)
        return [(10**place, text) for place, text in found]
    found = linear_ticks(axis.low, axis.high, most, counts=axis.counts)
    return [(place, text.replace("-", "−")) for place, text in found]


class PlacedPanel(NamedTuple):
    """A panel in its place. `data` is the part of its `cell` that the axes span."""

    panel: Panel
    cell: Box
    data: Box

    def to_screen(self, x: Any, y: Any) -> Any:
        across = self.data.left + self.data.width * _share(self.panel.across, x)
        return across + 1j * (self.data.bottom - self.data.height * _share(self.panel.up, y))

    def to_data(self, place: complex) -> complex:
        panel, _, data = self
        across = _value(panel.across, (place.real - data.left) / data.width)
        return complex(across, _value(panel.up, (data.bottom - place.imag) / data.height))


def _rectangles(left: Any, top: Any, right: Any, bottom: Any) -> Fills:
    corners = left + 1j * top, right + 1j * top, right + 1j * bottom, left + 1j * bottom
    return Fills(np.atleast_2d(np.stack(np.broadcast_arrays(*corners), axis=-1)))


def _axes(frame: PlacedPanel) -> Iterator[Item]:
    panel, cell, data = frame
    if panel.up.is_drawn:
        for value, text in _ticks(panel.up, max(int(data.height / 36), 3)):
            start = frame.to_screen(panel.across.low, value)
            reach = data.width if panel.image is None else -4  # no grid lies over a picture
            yield Item(Strokes(np.array([[start, start + reach]]), 1), FAINT, 0.45)
            yield Item(_words(text, start - 7, _TICK, -1), MUTED)
        if panel.up.label:
            words = _words(panel.up.label, complex(cell.left + 7, data.centre.imag), _TICK)
            yield Item(words._replace(is_upright=True), MUTED)
    if panel.across.is_drawn:
        corner = complex(data.left, data.bottom)
        yield Item(Strokes(np.array([[corner, corner + data.width]]), 1), FAINT)
        for value, text in _ticks(panel.across, max(int(data.width / 70), 2)):
            foot = frame.to_screen(value, panel.up.low)
            yield Item(Strokes(np.array([[foot, foot + 4j]]), 1), FAINT)
            yield Item(_words(text, foot + 13j, _TICK), MUTED)
        if panel.across.label:
            place = complex(data.centre.real, data.bottom + 32)
            yield Item(_words(panel.across.label, place, _TICK, room=cell.width), MUTED)


def _note(mark: Mark, point: complex, size: float, within: Box) -> Words:
    gap = 5 + size / 2
    shift, align = {
        "left": (-gap, -1),
        "right": (gap, 1),
        "above": (-1j * gap, 0),
        "below": (1j * gap, 0),
        "on": (0, 0),
    }[mark.side]
    words = _words(mark.text, point + shift, size, align, bold=size >= LARGE)
    inward = max(within.left - words.box.left, 0) - max(words.box.right - within.right, 0)
    return words._replace(centre=words.centre + inward)


def _shape(mark: Mark, frame: PlacedPanel) -> Strokes | Fills | Discs | Words:
    points, size = frame.to_screen(mark.x, mark.y), mark.size or _SIZES.get(mark.kind, 0.8)
    match mark.kind:
        case "line" | "dashes":
            return Strokes(points[None], size, mark.kind == "dashes")
        case "area":
            return Fills(points[None])
        case "dots" | "rings":
            return Discs(points, size, mark.kind == "rings")
        case "crosses":
            arms = size * np.array([[-1 - 1j, 1 + 1j], [-1 + 1j, 1 - 1j]])
            return Strokes((points[:, None, None] + arms).reshape(-1, 2), 2)
        case "stems":
            return Strokes(np.stack([frame.to_screen(mark.x, 0), points], axis=1), size)
        case "bars":  # whose size is in the units of the axis
            left, right = (frame.to_screen(mark.x + side * size / 2, 0) for side in (-1, 1))
            return _rectangles(left.real, points.imag, right.real, left.imag)
        case "note":
            return _note(mark, points[0], size, frame.cell)


def _swatch(mark: Mark, at: complex) -> Strokes | Fills | Discs:
    if mark.kind in ("dots", "rings"):
        return Discs(np.array([at]), 4.5, mark.kind == "rings")
    if mark.kind in ("area", "bars"):
        return _rectangles(at.real - 5, at.imag - 5, at.real + 5, at.imag + 5)
    if mark.kind == "crosses":
        return Strokes(at + 4 * np.array([[-1 - 1j, 1 + 1j], [-1 + 1j, 1 - 1j]]), 2)
    reach = 6j if mark.kind == "stems" else 7
    return Strokes(np.array([[at - reach, at + reach]]), 2, mark.kind == "dashes")


def _heading(frame: PlacedPanel) -> Iterator[Item]:
    """The title and the legend above, and the caption: below a picture, beside a plot's title."""
    panel, cell, data = frame
    height, end = 1j * (cell.top + TITLE / 2 - 3), data.right
    for mark in reversed([each for each in panel.marks if each.label]):
        words = _words(mark.label, end + height, _TICK, -1)
        yield Item(words, MUTED, names=(mark.name,))
        yield Item(_swatch(mark, words.box.left - 11 + height), mark.colour, names=(mark.name,))
        end = words.box.left - 30
    title = _words(panel.title, cell.left + height, BODY + 1, 1, end - cell.left, bold=True)
    yield Item(title, panel.colour)
    if panel.across.is_drawn:
        start = title.box.right + 12
        yield Item(_words(panel.caption, start + height, BODY + 1, 1, end - start))
    else:
        place = complex(data.left, cell.bottom - CAPTION / 2 + 2)
        yield Item(_words(panel.caption, place, LARGE, 1, data.width))


def _items(frame: PlacedPanel) -> Iterator[Item]:
    panel, _, data = frame
    yield from _heading(frame)
    if panel.is_veiled:
        yield Item(_rectangles(data.left, data.top, data.right, data.bottom), "well", 0.6)
        yield Item(Words("?", data.centre, 2 * HEADLINE, is_bold=True), MUTED)
        return
    if panel.image is not None:
        yield Item(Bitmap(panel.image, data))
        (outline,) = _rectangles(data.left, data.top, data.right, data.bottom).outlines
        yield Item(Strokes(np.append(outline, outline[0])[None], 1), FAINT)
    yield from _axes(frame)
    for mark in (each for each in panel.marks if each.x.size):
        is_spot = mark.kind in ("dots", "rings", "crosses")
        clip = data.inset(*[-_REACH if is_spot else -1] * 4) if mark.kind != "note" else None
        yield Item(_shape(mark, frame), mark.colour, mark.opacity, clip, (mark.name,))


class Drawing(NamedTuple):
    items: list[Item]
    frames: list[PlacedPanel]
    theme: Theme
    ground: str


def resolved(colour: str, theme: Theme) -> str:
    return str(getattr(theme, colour, colour))


def draw(figure: Figure, width: float, height: float, theme: Theme) -> Drawing:
    """As everywhere in csgui, pictures lie on the dark canvas and plots on a card."""
    has_pictures = any(panel.image is not None for panel in panels(figure))
    theme, ground = (CANVAS, CANVAS.window) if has_pictures else (theme, theme.card)
    items, frames = list[Item](), list[PlacedPanel]()
    for part, cell in arrange(figure, Box(0, 0, width, height).inset(2 * PAD, 14, 2 * PAD, PAD)):
        if isinstance(part, str):
            items.append(Item(Words(part, cell.centre, HEADLINE), MUTED))
        else:
            frames.append(frame := PlacedPanel(part, cell, cell.inset(*margins(part))))
            items += (item._replace(names=(part.name, *item.names)) for item in _items(frame))
    items = [
        item._replace(colour=resolved(item.colour, theme))
        for item in items
        if not isinstance(item.shape, Words) or item.shape.text
    ]
    return Drawing(items, frames, theme, ground)
