"""The canvas of the lab: the truth, each solver's answer, and the dual certificate, as stems."""

from typing import Any

import numpy as np
from PyQt6.QtCore import QTimer, pyqtSignal
from PyQt6.QtWidgets import QFrame

from csgui.arrays import Array
from csgui.data.picture import magnitude
from csgui.data.signals import SignalProblem, support, support_errors, true_support
from csgui.qt.lab.stem_plot import WRONG, StemPlot
from csgui.qt.race.model import Lane, Race
from csgui.qt.widgets import Line, button, column, holder, label, row, scrolling
from csgui.report.signal_verdicts import of_signal
from csgui.report.verdicts import Remedy, Verdict
from csgui.style import CANVAS, GAP, PAD, TIGHT

_REDRAW_MILLISECONDS = 30


def _counted(count: int) -> str:
    return f"{count:,} non-zero{'s' * (count != 1)}"


class Stems(QFrame):
    remedied = pyqtSignal(Remedy)

    def __init__(self, race: Race) -> None:
        super().__init__()
        self.setObjectName("canvas")
        self._race, self._verdict = race, Verdict("")
        self.is_logarithmic = False
        self.remedies: tuple[Remedy, ...] = ()  # those that can be applied to this problem
        self.plots: list[StemPlot] = []
        self._drawn: dict[StemPlot, tuple[object, ...]] = {}
        self._stack = column()
        self._stack.setSpacing(2)
        self.verdict = Line()
        self.remedy = button("", "", lambda: self.remedied.emit(self._verdict.remedy), "link")
        self.key = label("○ missed    × false")
        self.key.setStyleSheet(f"color: {WRONG}")
        footer = row(self.verdict, self.remedy, None, self.key)
        footer.setSpacing(PAD)
        footer.setContentsMargins(TIGHT, 0, TIGHT, 0)
        self.setLayout(column(scrolling(holder(self._stack)), footer, margin=GAP))
        self._pending = QTimer(self)
        self._pending.setSingleShot(True)
        self._pending.timeout.connect(self.redraw)
        race.changed.connect(self._redraw_soon)
        race.advanced.connect(self._redraw_soon)
        race.pointed.connect(self._highlight)
        self.remedy.hide()

    def set_logarithmic(self, logarithmic: bool) -> None:
        self.is_logarithmic = logarithmic
        self._redraw_soon()

    def _redraw_soon(self) -> None:
        if not self._pending.isActive():
            self._pending.start(_REDRAW_MILLISECONDS)

    def _highlight(self) -> None:
        for plot in self.plots:
            plot.highlight(plot.key is not None and plot.key == self._race.highlighted)

    def _place(self, number: int, title: str, lane: Lane | None, *content: Any) -> StemPlot | None:
        """The plot at that place, unless it shows this content already."""
        if number == len(self.plots):
            self.plots.append(plot := StemPlot())
            plot.pointed.connect(self._race.point_at)
            self._stack.addWidget(plot, 1)
        plot, content = self.plots[number], (*content, self._race.subject, self.is_logarithmic)
        plot.show()
        plot.name(title, lane.key if lane else None)
        before, self._drawn[plot] = self._drawn.get(plot, ()), content
        is_same = len(before) == len(content) and all(
            old is new for old, new in zip(before, content, strict=True)
        )
        return None if is_same else plot

    def redraw(self) -> None:
        race, problem = self._race, self._race.subject
        if not isinstance(problem, SignalProblem):  # the next is being drawn
            return
        truth, count = problem.original, 0
        if truth is not None:
            if plot := self._place(count, "The signal", None):
                self._draw_truth(plot, problem, truth)
            count += 1
        for lane in race.lanes:
            x = view[0] if (view := race.view_of(lane)) else None
            refusal = race.refusal_of(lane)
            if plot := self._place(count, lane.title, lane, x, lane.colour, refusal):
                self._draw_run(plot, problem, lane, x)
            count += 1
            state = lane.frame or lane.result
            if state and (p := state.certificate) is not None:
                if plot := self._place(count, "Its dual certificate", lane, p, lane.result):
                    plot.draw_certificate(magnitude(p), support(state.image, truth), lane.colour)
                    is_proof = lane.result and lane.result.stop == "converged"
                    proof = "within ±1, and at ±1 on every non-zero: no fit has a smaller ℓ1 norm"
                    plot.verdict.setText(proof if is_proof else "")
                count += 1
        for number, plot in enumerate(self.plots):
            plot.setVisible(number < count)
            plot.show_axis(number == count - 1)  # one serves them all
        self.key.setVisible(any(plot.has_faults for plot in self.plots[:count]))
        self._judge(problem)

    def _judge(self, problem: SignalProblem) -> None:
        race = self._race
        if race.is_running:
            self._verdict = Verdict(race.standing)
        else:
            runs = {lane.title: lane.result for lane in race.lanes if lane.result}
            self._verdict = of_signal(problem, runs)
        self.verdict.setText(self._verdict.text)
        self.remedy.setText(self._verdict.remedy or "")
        self.remedy.setVisible(self._verdict.remedy in self.remedies)

    def _heights(self, problem: SignalProblem, x: Array) -> Array:
        x = magnitude(x)
        if not self.is_logarithmic:
            return x
        truth = problem.original
        counted = x[support(x)] if truth is None else truth[true_support(truth)]
        least = abs(counted).min() if counted.size else 1.0
        return np.asarray(np.sign(x) * np.log10(1 + 10 * abs(x) / least))

    def _draw_truth(self, plot: StemPlot, problem: SignalProblem, truth: Array) -> None:
        heights, true = self._heights(problem, truth), true_support(truth)
        plot.draw(heights, true, CANVAS.text, heights)
        plot.verdict.setText(
            f"{_counted(int(true.sum()))} among {truth.size:,}, "
            f"seen through {problem.b.size:,} measurements"
        )

    def _draw_run(
        self, plot: StemPlot, problem: SignalProblem, lane: Lane, x: Array | None
    ) -> None:
        truth, length = problem.original, problem.operator.shape[1]
        is_empty = x is None or x.size != length  # or it answers an earlier problem
        x = np.zeros(length) if x is None or is_empty else np.where(np.isfinite(x), x, 0)
        heights, found = self._heights(problem, x), support(x, truth)
        true_heights = None if truth is None else self._heights(problem, truth)
        plot.draw(heights, found, lane.colour, heights if true_heights is None else true_heights)
        count = _counted(int(found.sum()))
        if is_empty:
            plot.verdict.setText(str(self._race.refusal_of(lane) or ""))
        elif truth is None or true_heights is None:
            plot.verdict.setText(f"{count} above a millionth of the largest")
        else:
            missed, false = support_errors(x, truth)
            plot.mark_faults(missed, true_heights, false, heights)
            faults = f"{missed.size:,} missed, {false.size:,} false"
            plot.verdict.setText(f"{count}: {faults if plot.has_faults else 'the right support'}")
