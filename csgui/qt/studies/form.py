"""The settings of the chosen study."""

from typing import Any

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QLineEdit

from csgui.qt.cards import Card, Form
from csgui.qt.controls import Choice, Number
from csgui.studies.study import Plan, Study, split_list


class PlanForm(Card):
    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__("2  Settings")
        self.form = Form()
        self.add(self.form)
        self.extent = Choice({False: "Quick", True: "As in the paper"})
        self.trials, self.seed = Number(1, 10_000), Number(0, 999_999)
        self.lines = {name: QLineEdit() for name in ("solvers", "deltas", "picture")}
        self.scheduler = QLineEdit()
        self.scheduler.setPlaceholderText("this computer")
        self.form.add(
            "Size", self.extent, "Quick takes about a minute. The paper's size can take hours."
        )
        self.form.add("Trials", self.trials, "Random problems for each setting.")
        self.form.add("Seed", self.seed, "Another seed draws other problems.")
        self.form.add(
            "Solvers",
            self.lines["solvers"],
            "Names between commas, each as NAME[:PRIOR][:KEY=VALUE].",
        )
        self.form.add("Deltas", self.lines["deltas"], "The values of m/n, between commas.")
        self.form.add(
            "Picture", self.lines["picture"], "A file, or sample:NAME. Open chooses a file."
        )
        self.form.add(
            "Cluster", self.scheduler, "The address of a Dask scheduler, such as tcp://host:8786."
        )
        self.extent.chosen.connect(lambda: self.display(self._study))
        for number in (self.trials, self.seed):
            number.edited.connect(self.changed)
        for line in self.lines.values():
            line.editingFinished.connect(self.changed)

    def display(self, study: Study) -> None:
        """Show the study's defaults."""
        self._study, plan = study, study.plan(self.extent.key)
        self.trials.display(plan.trials)
        texts = ", ".join(plan.solvers), ", ".join(map(str, plan.deltas)), plan.picture
        for line, text in zip(self.lines.values(), texts, strict=True):
            line.setText(text)
            line.setCursorPosition(0)
            self.form.setRowVisible(line, bool(text))
        self.changed.emit()

    def plan(self) -> Plan:
        solvers, deltas, picture = (line.text().strip() for line in self.lines.values())
        given: dict[str, Any] = {
            "solvers": split_list(solvers, str),
            "deltas": split_list(deltas, float),
            "picture": picture,
        }
        given = {name: value for name, value in given.items() if getattr(self._study.quick, name)}
        return self._study.plan(
            self.extent.key, trials=int(self.trials.value()), seed=int(self.seed.value()), **given
        )
