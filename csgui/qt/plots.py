"""A pyqtgraph plot that follows the theme."""

from typing import Any

import pyqtgraph as pg
from PyQt6.QtCore import QEvent
from PyQt6.QtWidgets import QWidget

from csgui.qt.theme import muted
from csgui.qt.widgets import column

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class _Axis(pg.AxisItem):  # type: ignore[misc]
    """In logarithmic mode it ticks powers of ten, and steps of 2 and 5 only if there is room."""

    def logTickValues(self, low: float, high: float, size: float, standard: Any) -> Any:
        low, high = sorted((max(low, -40), min(high, 40)))
        stride = max(1, round((high - low) / max(size / 36, 1)))
        ticks: list[float] = [n for n in range(int(low) - 1, int(high) + 2) if n % stride == 0]
        if high - low < 1.8:
            ticks += [tick + step for tick in list(ticks) for step in (0.30103, 0.69897)]
        return [(stride, [tick for tick in ticks if low <= tick <= high])]

    def logTickStrings(self, values: Any, scale: float, spacing: float) -> list[str]:
        return [
            "10" + str(round(value)).translate(_SUPERSCRIPTS)
            if value == round(value) and abs(value) > 2
            else f"{10**value:.3g}"
            for value in values
        ]


class Plot(QWidget):
    """`item` is its `PlotItem`, without pyqtgraph's menus and buttons."""

    def __init__(self) -> None:
        super().__init__()
        axes = {side: _Axis(side, maxTickLength=3) for side in ("left", "bottom")}
        self.view = pg.PlotWidget(background=None, enableMenu=False, axisItems=axes)
        self.item = self.view.getPlotItem()
        self.item.hideButtons()
        self.item.setMouseEnabled(False, False)
        self.item.setContentsMargins(0, 6, 10, 0)
        for axis in axes.values():
            axis.enableAutoSIPrefix(False)
            axis.setStyle(maxTickLevel=0)
        self._axes = list(axes.values())
        self.setLayout(column(self.view))
        self.setMinimumSize(120, 40)
        self._recolour()

    def _recolour(self) -> None:
        for axis in self._axes:
            axis.setPen(muted(self))
            axis.setTextPen(muted(self))
            axis.setTickFont(self.font())
        self._axes[0].setWidth(self.fontMetrics().horizontalAdvance("-100000") + 4)

    def changeEvent(self, event: QEvent | None) -> None:
        if event and event.type() in (
            QEvent.Type.PaletteChange,
            QEvent.Type.FontChange,
            QEvent.Type.StyleChange,
        ):
            self._recolour()
