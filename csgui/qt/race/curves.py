"""Live curves, each in its run's colour and with its run's name at the end."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QFontMetrics, QPainter
from PyQt6.QtWidgets import QWidget

from csgui.arrays import Array
from csgui.qt import theme
from csgui.qt.plots import Plot
from csgui.qt.race.model import Lane, Race
from csgui.report.curves import is_linear, series
from csgui.style import GAP, SMALL

_WIDEST_LABEL = 130
_REACH = 10  # pixels within which the pointer is on a curve
_DIMMED = 60  # the opacity, of 255, of the curves that are not pointed at


def spread(wanted: list[float], pitch: float, low: float, high: float) -> list[float]:
    """Places near the wanted ones, in the same order, at least `pitch` apart and within bounds."""
    order, places = np.argsort(wanted, kind="stable"), list(wanted)
    floor = low
    for index in order:
        places[index] = max(places[index], floor)
        floor = places[index] + pitch
    ceiling = high
    for index in order[::-1]:
        places[index] = min(places[index], ceiling)
        ceiling = places[index] - pitch
    return places


class _Labels(QWidget):
    """Lies over the plot, names the curves, and tells which is pointed at."""

    def __init__(self, curves: "Curves", race: Race) -> None:
        super().__init__(curves)
        self._curves, self._race = curves, race
        self.boxes: dict[int, QRectF] = {}
        self.setMouseTracking(True)

    def paintEvent(self, event: Any) -> None:
        curves = self._curves
        ends = [(lane, curves.on_screen(lane)[-1]) for lane in curves.named]
        pitch = min(theme.scaled(SMALL + 2), self.height() / max(len(ends), 1))
        lowest = min(max(self.height() - pitch, len(ends) * pitch), self.height())
        wanted = [end.imag for _, end in ends]
        heights = spread(wanted, pitch, pitch / 2, lowest - pitch / 2)
        left, self.boxes = self.width() - curves.label_room + GAP, {}
        with QPainter(self) as painter:
            painter.setFont(theme.font(max(min(SMALL, int(pitch / theme.state.scale)), 7)))
            for (lane, end), height in zip(ends, heights, strict=True):
                box = QRectF(left, height - pitch / 2, curves.label_room - GAP, pitch)
                if not curves.label_room:  # a lone level carries its name just above itself
                    width = painter.fontMetrics().horizontalAdvance(lane.title) + 1
                    box = QRectF(end.real - width, end.imag - pitch - 2, width, pitch)
                text = painter.fontMetrics().elidedText(
                    lane.title, Qt.TextElideMode.ElideMiddle, int(box.width())
                )
                painter.setPen(curves.colour(lane))
                flags = Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextDontClip
                painter.drawText(box, flags, text)
                self.boxes[lane.key] = box

    def mouseMoveEvent(self, event: Any) -> None:
        place = event.position()
        named = next((key for key, box in self.boxes.items() if box.contains(place)), None)
        self._race.point_at(self._curves.nearest(place) if named is None else named)

    def leaveEvent(self, event: Any) -> None:
        self._race.point_at(None)


class Curves(Plot):
    """With `names_all` off, only the direct inverse's level is named, and needs no margin."""

    def __init__(self, race: Race, *, names_all: bool = True) -> None:
        super().__init__()
        self._race, self._names_all = race, names_all
        self.lines: dict[int, pg.PlotCurveItem] = {}
        self.named: list[Lane] = []
        self.label_room = 0
        self.labels = _Labels(self, race)
        self._now = pg.InfiniteLine()
        self.item.addItem(self._now, ignoreBounds=True)
        self.item.disableAutoRange()
        race.pointed.connect(self._restyle)
        theme.state.changed.connect(self._restyle)

    def refresh(self, measure: str, clock: str, *, log_clock: bool = False) -> None:
        race, is_log = self._race, not is_linear(self._race.lanes, measure)
        for key in self.lines.keys() - {lane.key for lane in race.lanes}:
            self.item.removeItem(self.lines.pop(key))
        found = series(race.lanes, measure, clock)
        drawn = []
        for lane, (x, y) in zip(race.lanes, found, strict=True):
            if lane.key not in self.lines:
                self.lines[lane.key] = pg.PlotCurveItem(antialias=True)
                self.item.addItem(self.lines[lane.key])
            if x.size == 1:  # a dash, since a single point would not show
                x, y = x * (0.96, 1), y.repeat(2)
            x, y = np.log10(x) if log_clock else x, np.log10(y) if is_log else y
            self.lines[lane.key].setData(x, y)
            drawn += [(lane, x, y)] * bool(x.size)
        self._frame([(x, y) for _, x, y in drawn], measure, log_clock)
        self.up.describe(is_log=is_log, counts=measure == "support")
        self.across.describe(is_log=log_clock, counts=clock != "seconds")
        self._now.setVisible(bool(race.replay and race.replay[1] > 0))
        if race.replay and race.replay[1] > 0:
            self._now.setValue(np.log10(race.replay[1]) if log_clock else race.replay[1])
        self.named = [lane for lane, *_ in drawn if self._names_all or lane.recipe.is_baseline]
        self._make_room()
        self._restyle()
        self.settle()

    def _frame(self, lines: list[tuple[Array, Array]], measure: str, log_clock: bool) -> None:
        x, y = map(np.concatenate, zip(*lines, strict=True)) if lines else np.array([[0, 1]] * 2)
        start, low = x.min() if log_clock else 0, 0 if measure == "support" else y.min()
        margin = max(0.06 * (y.max() - low), 0.5 if measure in ("psnr", "support") else 0.05)
        end = start + 1.01 * ((x.max() - start) or 1)
        self.item.setRange(xRange=(start, end), yRange=(low - margin, y.max() + margin), padding=0)

    def _make_room(self) -> None:
        widths = (
            QFontMetrics(theme.font(SMALL)).horizontalAdvance(x.title) for x in self._race.lanes
        )
        room = (
            min(max(widths, default=0) + 2 * GAP, theme.scaled(_WIDEST_LABEL))
            if self._names_all
            else 0
        )
        if room != self.label_room:
            self.label_room = room
            self.item.setContentsMargins(0, 6, room or 12, 0)

    def colour(self, lane: Lane) -> QColor:
        colour = QColor(lane.colour)
        if self._race.highlighted not in (None, lane.key):
            colour.setAlpha(_DIMMED)
        return colour

    def _restyle(self) -> None:
        for lane in self._race.lanes:
            if line := self.lines.get(lane.key):
                is_level, is_pointed = lane.recipe.is_level, self._race.highlighted == lane.key
                width = ((1 if is_level else 2) + is_pointed) * self.devicePixelRatioF()
                dashes = Qt.PenStyle.DashLine if is_level else Qt.PenStyle.SolidLine
                line.setPen(pg.mkPen(self.colour(lane), width=width, style=dashes))
                line.setZValue(is_pointed)
        self._now.setPen(theme.state.colours.muted)
        self.labels.update()

    def on_screen(self, lane: Lane) -> Array:
        """The curve's points in pixels, as x + iy."""
        x, y = self.lines[lane.key].getData()
        box = self.item.getViewBox()
        (left, right), (bottom, top) = box.viewRange()
        frame = box.mapRectToScene(box.rect())
        across = frame.left() + frame.width() * (x - left) / (right - left)
        return np.asarray(across + 1j * (frame.top() + frame.height() * (top - y) / (top - bottom)))

    def nearest(self, place: QPointF) -> int | None:
        """The key of the curve that passes closest, if one is within reach."""
        distances = {}
        for lane in self.named:
            points = self.on_screen(lane) - complex(place.x(), place.y())
            starts, steps = points[:-1], np.diff(points) + 1e-9
            along = np.clip(-(starts / steps).real, 0, 1)
            distances[lane.key] = abs(starts + along * steps).min()
        near = [key for key, distance in distances.items() if distance < _REACH]
        return min(near, key=distances.__getitem__, default=None)

    def resizeEvent(self, event: Any) -> None:
        self.labels.setGeometry(self.rect())
