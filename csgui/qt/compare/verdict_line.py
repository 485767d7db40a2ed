"""What the race showed, in one line, with the next step as a link."""

from PyQt6.QtWidgets import QWidget

from csgui.data.run import Run
from csgui.qt.widgets import Line, button, row
from csgui.qt.workbench import remedies
from csgui.qt.workbench.model import Workbench
from csgui.report import verdicts
from csgui.report.verdicts import Verdict
from csgui.style import PAD


class VerdictLine(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench, self._race = bench, bench.comparison.race
        self._runs: list[Run] = []
        self._verdict = Verdict("")
        self.line, self.remedy = Line(), button("", "", self._mend, "link")
        self.setLayout(layout := row(self.line, self.remedy, None))
        layout.setSpacing(PAD)
        self._race.changed.connect(self.refresh)
        self.refresh()

    def _mend(self) -> None:
        if self._verdict.remedy:
            remedies.apply(self._verdict.remedy, self._bench, self._bench.comparison)

    def _judge(self) -> Verdict:
        race = self._race
        done = {lane.title: lane.result for lane in race.lanes if lane.result}
        runs = list(done.values())
        if race.is_running or not runs:
            self._runs = []
            return Verdict(race.standing)
        if runs == self._runs:
            return self._verdict
        self._runs = runs
        solved = [run for run in runs if not run.recipe.is_baseline]
        if solved and (warnings := min(solved, key=lambda run: run.residual).warnings):
            return Verdict(" ".join(warnings), None, True)
        if not solved and len(race.lanes) > 1:
            return Verdict("No solver has run on these measurements.")
        return verdicts.of_race(runs, list(done))

    def refresh(self) -> None:
        self._verdict = verdict = self._judge()
        self.line.setText(verdict.text)
        self.remedy.setText(verdict.remedy or "")
        self.remedy.setVisible(
            remedies.is_possible(verdict.remedy, self._bench, self._bench.comparison)
        )
