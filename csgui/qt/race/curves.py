"""Live curves, one colour for each run."""

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt

from csgui.qt.plots import Plot
from csgui.qt.race.model import Race
from csgui.qt.theme import muted

_LINEAR = ("psnr", "support")


class Curves(Plot):
    def __init__(self, race: Race) -> None:
        super().__init__()
        self._race = race
        self.lines: dict[int, pg.PlotCurveItem] = {}
        self._now = pg.InfiniteLine()
        self.item.addItem(self._now, ignoreBounds=True)
        self.item.disableAutoRange()

    def refresh(self, measure: str, clock: str) -> None:
        lanes, is_log = self._race.lanes, measure not in _LINEAR
        for key in self.lines.keys() - {lane.key for lane in lanes}:
            self.item.removeItem(self.lines.pop(key))
        end = (
            max((getattr(lane.curves[-1], clock) for lane in lanes if lane.curves), default=1) or 1
        )
        heights = []
        for lane in lanes:
            x, y = (
                np.array([getattr(point, name) for point in lane.curves], float)
                for name in (clock, measure)
            )
            y = np.log10(np.where(y > 0, y, np.nan)) if is_log else y
            x, y = x[np.isfinite(y)], y[np.isfinite(y)]
            is_level = lane.recipe.is_baseline
            if is_level and measure == "residual":  # zero by construction, and far off the scale
                x, y = x[:0], y[:0]
            elif y.size and (is_level or y.size == 1):
                x, y = (
                    np.array([0 if is_level else 0.98 * x[-1], end if is_level else x[-1]]),
                    y[[-1, -1]],
                )
            if lane.key not in self.lines:
                self.lines[lane.key] = pg.PlotCurveItem(antialias=True)
                self.item.addItem(self.lines[lane.key])
            style = Qt.PenStyle.DashLine if is_level else Qt.PenStyle.SolidLine
            self.lines[lane.key].setData(
                x,
                y,
                pen=pg.mkPen(
                    lane.colour,
                    width=(1 if is_level else 2) * self.devicePixelRatioF(),
                    style=style,
                ),
            )
            heights += [y.min(), y.max()] if y.size else []
        low, high = min(heights, default=0), max(heights, default=1)
        margin = max(0.05 * (high - low), 0.2 if is_log else 0.5)
        self.item.getAxis("left").setLogMode(is_log)
        self.item.setRange(xRange=(0, 1.02 * end), yRange=(low - margin, high + margin), padding=0)
        self._now.setVisible(bool(self._race.replay))
        if self._race.replay:
            self._now.setPen(muted(self))
            self._now.setValue(self._race.replay[1])
