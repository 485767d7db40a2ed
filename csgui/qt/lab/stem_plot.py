"""One vector as stems, under its title, on the dark canvas."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QRectF, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QPainter
from PyQt6.QtWidgets import QWidget

from csgui.arrays import Array
from csgui.qt import theme
from csgui.qt.plots import Plot
from csgui.qt.widgets import Line, column, label, row
from csgui.style import CANVAS, PAD, TIGHT

WRONG = "#ff8ad8"
_MOST_MARKS = 600  # beyond this, marks hide the stems, and take long to draw
_CROWDED = 1000  # entries, from which stems are thin
_LEAST_HEIGHT = 58
_HEADROOM = 1.18


class StemPlot(QWidget):
    pointed = pyqtSignal(object)  # with its run's key, or None as the pointer leaves

    def __init__(self) -> None:
        super().__init__()
        self.key: int | None = None
        self.has_faults = self._is_highlighted = False
        self._colour, self._counted = CANVAS.line, np.zeros(0, int)
        self.title, self.verdict, self.plot = label(style="heading"), Line("muted"), Plot()
        self.stems = pg.PlotCurveItem(connect="pairs")
        self.heads = pg.ScatterPlotItem(pen=None)
        self.missed = pg.ScatterPlotItem(symbol="o", pen=pg.mkPen(WRONG, width=1.5), brush=None)
        self.false = pg.ScatterPlotItem(symbol="x", pen=None, brush=WRONG)
        dashed = pg.mkPen(CANVAS.muted, style=Qt.PenStyle.DashLine)
        self._bounds = [pg.InfiniteLine(level, 0, dashed) for level in (-1, 1)]
        zero = pg.InfiniteLine(0, 0, pg.mkPen(CANVAS.well))
        for item in (zero, *self._bounds, self.stems, self.heads, self.missed, self.false):
            self.plot.item.addItem(item)
        self.plot.item.disableAutoRange()
        self.plot.across.describe(counts=True)
        self._top = row(self.title, self.verdict)
        self._top.setSpacing(PAD)
        self._top.setStretch(1, 1)
        self._top.setContentsMargins(TIGHT, 2, TIGHT, TIGHT + 2)
        self.setLayout(layout := column(self._top, self.plot))
        layout.setSpacing(0)
        layout.setStretch(1, 1)
        self._restyle()
        theme.state.changed.connect(self._restyle)  # after the plot has taken the theme's colours

    def _restyle(self) -> None:
        self.plot.view.setBackground(CANVAS.card if self._is_highlighted else CANVAS.window)
        self.plot.setMinimumHeight(theme.scaled(_LEAST_HEIGHT))
        for axis in (self.plot.across, self.plot.up):
            axis.setPen(CANVAS.line)
            axis.setTextPen(CANVAS.muted)
        for marks, size in ((self.heads, 7), (self.missed, 11), (self.false, 9)):
            marks.setSize(theme.scaled(size))
        pen = pg.mkPen(self.stems.opts["pen"])
        pen.setWidth(theme.scaled(2) if pen.width() > 1 else 1)
        self.stems.setPen(pen)

    def name(self, title: str, key: int | None) -> None:
        self.title.setText(title)
        self.key = key

    def highlight(self, highlighted: bool) -> None:
        if highlighted != self._is_highlighted:
            self._is_highlighted = highlighted
            self._restyle()

    def show_axis(self, shown: bool) -> None:
        self.plot.item.showAxis("bottom", shown)

    def draw(self, heights: Array, is_counted: Array, colour: str, scale: Array) -> None:
        """Only the entries that count get a stem. The axis is as tall as `scale` needs."""
        self._counted = places = np.flatnonzero(is_counted)
        width = theme.scaled(2) if heights.size < _CROWDED else 1
        self._draw(heights, places, places, colour, pg.mkPen(colour, width=width))
        self._frame(heights.size, float(abs(scale).max()) or 1.0, has_bounds=False)

    def draw_certificate(self, p: Array, is_counted: Array, colour: str) -> None:
        """Every entry has a stem, and those where the answer is non-zero have a head."""
        self._draw(p, np.arange(p.size), np.flatnonzero(is_counted), colour, pg.mkPen(CANVAS.faint))
        self._frame(p.size, 1.0, has_bounds=True)

    def mark_faults(self, missed: Array, true_heights: Array, false: Array, heights: Array) -> None:
        self.has_faults = bool(missed.size or false.size)
        _mark(self.missed, missed, true_heights)
        _mark(self.false, false, heights)
        _mark(self.heads, np.setdiff1d(self._counted, false), heights)  # a cross takes its place

    def _draw(self, heights: Array, stems: Array, heads: Array, colour: str, pen: Any) -> None:
        ends = np.column_stack([np.zeros(stems.size), heights[stems]])
        self.stems.setData(stems.repeat(2), ends.ravel(), pen=pen)
        self.heads.setBrush(colour)
        _mark(self.heads, heads, heights)
        self.missed.clear()
        self.false.clear()
        self.has_faults, self._colour = False, colour
        self.update()

    def _frame(self, length: int, peak: float, has_bounds: bool) -> None:
        for bound in self._bounds:
            bound.setVisible(has_bounds)
        self.plot.item.setRange(
            xRange=(-0.01 * length, 1.01 * length),
            yRange=(-_HEADROOM * peak, _HEADROOM * peak),
            padding=0,
        )

    def paintEvent(self, event: Any) -> None:
        """The run's colour as a rule under the title, as over a picture in Compare."""
        colour = CANVAS.line if self.key is None or self._bounds[0].isVisible() else self._colour
        with QPainter(self) as painter:
            rule = QRectF(0, self._top.geometry().bottom() - 2, self.width(), 2)
            painter.fillRect(rule, QColor(colour))

    def enterEvent(self, event: Any) -> None:
        self.pointed.emit(self.key)

    def leaveEvent(self, event: Any) -> None:
        self.pointed.emit(None)


def _mark(marks: pg.ScatterPlotItem, places: Array, heights: Array) -> None:
    places = places[np.argsort(-abs(heights[places]))[:_MOST_MARKS]]
    marks.setData(places, heights[places])
