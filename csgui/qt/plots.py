"""A pyqtgraph plot that follows the theme, and whose ticks never overprint."""

from collections.abc import Callable
from typing import Any

import pyqtgraph as pg
from PyQt6.QtCore import QCoreApplication, QEvent, QPoint, Qt
from PyQt6.QtGui import QImage
from PyQt6.QtWidgets import QWidget

from csgui.qt import theme
from csgui.qt.widgets import column
from csgui.report.ticks import Ticks, linear_ticks, log_ticks
from csgui.style import SMALL

_ROOM = {"left": 2.2 * SMALL, "bottom": 5.5 * SMALL}  # pixels that one tick needs


class PlotAxis(pg.AxisItem):  # type: ignore[misc]
    """With `is_log`, its coordinates are logarithms. With `counts`, it ticks whole numbers."""

    def __init__(self, side: str) -> None:
        self.is_log = self.counts = False
        self.shown: Ticks = []
        super().__init__(side, maxTickLength=3)
        self.enableAutoSIPrefix(False)
        self.setStyle(hideOverlappingLabels=False, tickAlpha=255)

    def describe(self, *, is_log: bool = False, counts: bool = False) -> None:
        if (is_log, counts) != (self.is_log, self.counts):
            self.is_log, self.counts, self.picture = is_log, counts, None
            self.update()

    def tickValues(self, low: float, high: float, size: float) -> Any:
        most = max(int(size / theme.scaled(_ROOM[self.orientation])), 2)
        if self.is_log:
            self.shown = log_ticks(max(low, -300), min(high, 300), most)
        else:
            self.shown = linear_ticks(low, high, most, counts=self.counts)
        return [(1, [place for place, _ in self.shown])]

    def tickStrings(self, values: Any, scale: float, spacing: float) -> list[str]:
        return [text for _, text in self.shown]

    def generateDrawSpecs(self, painter: Any) -> Any:
        specs = super().generateDrawSpecs(painter)
        if specs and self.orientation == "left":  # grow, rather than clip a long label
            needed = max((box.width() for box, *_ in specs[2]), default=0) + 10
            if needed > self.width():
                self.setWidth(needed)
        return specs


class Plot(QWidget):
    """`item` is its `PlotItem`, without pyqtgraph's menus and buttons."""

    def __init__(self) -> None:
        super().__init__()
        self.across, self.up = PlotAxis("bottom"), PlotAxis("left")
        axes = {"bottom": self.across, "left": self.up}
        self.view = pg.PlotWidget(background=None, enableMenu=False, axisItems=axes)
        self.view.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.view.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.item = self.view.getPlotItem()
        self.item.hideButtons()
        self.item.setMouseEnabled(False, False)
        self.item.setContentsMargins(0, 6, 12, 0)
        self.setLayout(column(self.view))
        self.setMinimumSize(120, 40)
        self._restyle_axes()
        theme.state.changed.connect(self._restyle_axes)

    def settle(self) -> None:
        """Take in all changes now. Left to itself, the scene would be painted twice."""
        scene = self.view.scene()
        scene.prepareForPaint()
        QCoreApplication.sendPostedEvents(scene, QEvent.Type.MetaCall)

    def picture_at(self, place: QPoint) -> Callable[[], QImage]:
        image = self.grab().toImage()
        return lambda: image

    def _restyle_axes(self) -> None:
        self.view.setBackground(theme.state.colours.card)
        self.up.setWidth(theme.scaled(3.4 * SMALL))
        self.across.setHeight(theme.scaled(SMALL + 9))
        for axis in (self.across, self.up):
            axis.setTickFont(theme.font(SMALL))
            axis.setPen(theme.state.colours.line)
            axis.setTextPen(theme.state.colours.muted)
