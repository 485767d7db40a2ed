"""Stem plots of the truth and of each solver, and the dual certificate."""

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import QCheckBox, QFrame, QWidget

from csgui.arrays import Array
from csgui.experiment.acquisition import magnitude
from csgui.experiment.signals import SignalProblem, support_errors
from csgui.qt.plots import Plot
from csgui.qt.race.model import Lane, Race
from csgui.qt.widgets import column, holder, label, row, scrolling, tip
from csgui.style import BASELINE_COLOUR, PAD

_WRONG = "#e5383b"
_MOST_MARKS = 600  # beyond this, marks hide the stems, and take long to draw


class StemPlot(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.title, self.verdict, self.plot = label(style="heading"), label(style="muted"), Plot()
        self.stems = pg.PlotCurveItem(connect="pairs")
        self.heads = pg.ScatterPlotItem(size=5, pen=None)
        self.missed = pg.ScatterPlotItem(
            size=10, symbol="o", pen=pg.mkPen(_WRONG, width=1.5), brush=None
        )
        self.false = pg.ScatterPlotItem(size=9, symbol="x", pen=None, brush=_WRONG)
        self.bounds = [
            pg.InfiniteLine(level, 0, pg.mkPen(BASELINE_COLOUR, style=Qt.PenStyle.DashLine))
            for level in (-1, 1)
        ]
        for item in (self.stems, self.heads, self.missed, self.false, *self.bounds):
            self.plot.item.addItem(item)
        self.plot.item.disableAutoRange()
        self.plot.across.describe(counts=True)
        self.plot.setMinimumHeight(3 * self.fontMetrics().height())
        layout = column(row(self.title, self.verdict, None), self.plot)
        layout.setSpacing(0)
        layout.setStretch(1, 1)
        self.setLayout(layout)

    def display(
        self,
        values: Array | None,
        colour: str,
        peak: float,
        length: int,
        marked: Array | None = None,
    ) -> None:
        """Stems for the non-zeros, with heads on those in `marked`, or on all."""
        values = np.zeros(0) if values is None else values
        places = np.flatnonzero(values)
        heights = np.column_stack([np.zeros(places.size), values[places]])
        self.stems.setData(
            places.repeat(2),
            heights.ravel(),
            pen=pg.mkPen(colour, width=2) if marked is None else pg.mkPen(BASELINE_COLOUR),
        )
        heads = places if marked is None else marked
        self.heads.setBrush(colour)
        _mark(self.heads, heads, values)
        for bound in self.bounds:
            bound.setVisible(marked is not None)
        self.plot.item.setRange(
            xRange=(-0.01 * length, 1.01 * length), yRange=(-1.2 * peak, 1.2 * peak), padding=0
        )


def _mark(marks: pg.ScatterPlotItem, places: Array, values: Array) -> None:
    places = places[np.argsort(-abs(values[places]))[:_MOST_MARKS]]
    marks.setData(places, values[places])


class Stems(QFrame):
    def __init__(self, race: Race) -> None:
        super().__init__()
        self.setObjectName("card")
        self._race = race
        self.plots: list[StemPlot] = []
        self.compress = QCheckBox("Logarithmic heights")
        self.compress.setToolTip(
            tip("Show small entries beside large ones: each unit of height is a factor of ten.")
        )
        self._stack = column()
        self._stack.setContentsMargins(PAD, 0, 0, PAD)
        self._stack.setSpacing(2)
        key = label("Red rings mark missed entries, and red crosses false ones.", "muted")
        self.setLayout(
            column(row(key, None, self.compress, margin=PAD), scrolling(holder(self._stack)))
        )
        self._pending = QTimer(self)
        self._pending.setSingleShot(True)
        self._pending.timeout.connect(self.redraw)
        self._drawn: dict[StemPlot, tuple[object, ...]] = {}
        for signal in (race.changed, race.advanced, self.compress.toggled):
            signal.connect(lambda: self._pending.isActive() or self._pending.start(30))

    def _plot(self, number: int, title: str, *content: object) -> StemPlot | None:
        """The plot at that place, unless it shows this content already."""
        if number == len(self.plots):
            self.plots.append(StemPlot())
            self._stack.addWidget(self.plots[-1], 1)
        plot, content = (
            self.plots[number],
            (*content, self._race.subject, self.compress.isChecked()),
        )
        plot.show()
        plot.title.setText(title)
        before, self._drawn[plot] = self._drawn.get(plot, ()), content
        if len(before) == len(content) and all(
            old is new for old, new in zip(before, content, strict=True)
        ):
            return None
        plot.verdict.clear()
        plot.missed.clear()
        plot.false.clear()
        return plot

    def redraw(self) -> None:
        problem = self._race.subject
        self.setEnabled(problem is not None)
        if not isinstance(problem, SignalProblem):
            return
        truth, count = problem.original, 0
        if truth is not None:
            if plot := self._plot(0, "Truth", truth):
                self._draw(plot, problem, truth, BASELINE_COLOUR)
                plot.verdict.setText(
                    f"{np.count_nonzero(truth)} non-zeros, from {problem.b.size} measurements"
                )
            count += 1
        for lane in self._race.lanes:
            x = view[0] if (view := self._race.view_of(lane)) else None
            if plot := self._plot(count, lane.title, x, lane.colour):
                self._draw_run(plot, problem, lane, x)
            count += 1
            state = lane.frame or lane.result
            if state and (p := state.certificate) is not None:
                if plot := self._plot(count, "Its dual certificate", p):
                    plot.display(p, lane.colour, 1, p.size, np.flatnonzero(state.image))
                    if lane.result and lane.result.stop == "converged":
                        plot.verdict.setText(
                            "within ±1, and at ±1 on every non-zero: no "
                            "solution has a smaller ℓ1 norm"
                        )
                count += 1
        for plot in self.plots[count:]:
            plot.hide()
        for number, plot in enumerate(self.plots):  # one axis serves them all
            plot.plot.item.showAxis("bottom", number == count - 1)

    def _heights(self, problem: SignalProblem, x: Array) -> Array:
        x = magnitude(x)
        if not self.compress.isChecked():
            return x
        known = x if problem.original is None else problem.original
        least = abs(known[known != 0]).min() if known.any() else 1.0
        return np.asarray(
            np.sign(x) * np.log10(1 + 10 * abs(x) / max(least, 1e-12 * abs(known).max()))
        )

    def _draw(self, plot: StemPlot, problem: SignalProblem, x: Array | None, colour: str) -> None:
        scale = problem.original if problem.original is not None else x
        peak = 1.0 if scale is None else float(abs(self._heights(problem, scale)).max()) or 1.0
        plot.display(
            None if x is None else self._heights(problem, x),
            colour,
            peak,
            problem.operator.shape[1],
        )

    def _draw_run(
        self, plot: StemPlot, problem: SignalProblem, lane: Lane, x: Array | None
    ) -> None:
        self._draw(plot, problem, x, lane.colour)
        if x is not None and problem.original is not None:
            missed, false = support_errors(x, problem.original)
            _mark(plot.missed, missed, self._heights(problem, problem.original))
            _mark(plot.false, false, self._heights(problem, x))
            plot.verdict.setText(
                f"{missed.size} missed, {false.size} false"
                if missed.size + false.size
                else "the right support"
            )
