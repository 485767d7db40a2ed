"""The card that lists a race's runs, and their common budget."""

from functools import partial
from typing import Any

from PyQt6.QtCore import QPointF, QSignalBlocker, pyqtSignal
from PyQt6.QtGui import QColor, QPainter
from PyQt6.QtWidgets import QMenu, QWidget

from csgui.qt import theme
from csgui.qt.cards import Card, Form
from csgui.qt.controls import Choice, Number
from csgui.qt.icons import draw_swatch
from csgui.qt.race.model import Lane, Race
from csgui.qt.race.options_dialog import OptionsDialog
from csgui.qt.race.run_list import RunEntry, RunList
from csgui.qt.race.solver_list import SolverList
from csgui.qt.widgets import Line, button, column, holder, menu_button, offer, row, tip, wide
from csgui.report import display

_BUDGETS = {None: "None", "max_seconds": "Seconds", "max_products": "Products"}
_FIRST_BUDGETS = {"max_seconds": 0.1, "max_products": 100}
_SWATCH_ROOM = 20


class RunLine(QWidget):
    """A run's colour, name and idea, or why it cannot run."""

    def __init__(self, card: "RunsCard", entry: RunEntry) -> None:
        super().__init__()
        self._card, self.entry, self._colour = card, entry, ""
        self.title, self.idea = Line(), Line("small")
        self.more = menu_button("", "Options, another copy, or removal.", self._fill, "quiet")
        texts = column(self.title, self.idea)
        texts.setSpacing(0)
        self.setLayout(layout := row(texts, self.more))
        layout.setStretch(0, 1)
        layout.setContentsMargins(_SWATCH_ROOM, 3, 3, 4)

    def display(self, lane: Lane) -> None:
        method, self._colour = lane.recipe.method if lane.recipe.is_loaded else None, lane.colour
        is_imported = lane.recipe.is_external and lane.result
        reason = display.reason(lane.refusal) if lane.refusal and not is_imported else ""
        self.title.setText(lane.title)
        self.title.setEnabled(not reason)
        self.idea.setText(reason or (method.idea if method else "a result from elsewhere"))
        about = (method.summary, method.reference) if method else ()
        self.setToolTip(tip(reason and f"Cannot run here: {reason}.", *about))
        self.update()

    def _fill(self, menu: QMenu) -> None:
        run_list, entry = self._card.run_list, self.entry
        offer(menu, "Options…", self._edit).setEnabled(run_list.recipe(entry).is_loaded)
        twin = RunEntry(entry.solver, dict(entry.own), dict(entry.options))
        again = offer(menu, "Run it again with other options…", partial(self._card.edit, twin))
        again.setEnabled(run_list.recipe(entry).is_loaded)
        offer(menu, "Remove", partial(run_list.remove, entry))

    def _edit(self) -> None:
        if self._card.run_list.recipe(self.entry).is_loaded:
            self._card.edit(self.entry)

    def paintEvent(self, event: Any) -> None:
        with QPainter(self) as painter:
            if self._card.race.highlighted == self.entry.key:
                painter.fillRect(self.rect(), QColor(theme.colours(self).selected))
            draw_swatch(painter, QPointF(8, self.title.geometry().center().y() + 1), self._colour)

    def enterEvent(self, event: Any) -> None:
        self._card.race.point_at(self.entry.key)

    def leaveEvent(self, event: Any) -> None:
        self._card.race.point_at(None)

    def mouseDoubleClickEvent(self, event: Any) -> None:
        self._edit()


class RunsCard(Card):
    refused = pyqtSignal(Exception)  # the user added a solver that cannot take this problem

    def __init__(self, title: str, run_list: RunList, race: Race) -> None:
        super().__init__(title)
        self.run_list, self.race = run_list, race
        self.lines: list[RunLine] = []
        self._list, self.form = column(), Form()
        self._list.setSpacing(0)
        self.add_button = button("+  Add a solver", "Choose from all solvers.", self._choose)
        self.budget_kind, self.budget = Choice(_BUDGETS, fits=True), Number(0.001, 1e6)
        self.budget.setStepType(Number.StepType.AdaptiveDecimalStepType)
        self.budget.setFixedWidth(60)
        self.budget_kind.chosen.connect(lambda kind: self._limit(_FIRST_BUDGETS.get(kind, 0)))
        self.budget.edited.connect(self._limit)
        self.form.add(
            "Budget",
            holder(row(self.budget_kind, self.budget, None)),
            "Stop every solver after the same time, or the same number of uses of A.",
        )
        self.add(self._list, wide(self.add_button), self.form)
        race.changed.connect(self.refresh)
        race.pointed.connect(self.update)
        self.refresh()

    def refresh(self) -> None:
        run_list, lanes = self.run_list, {lane.key: lane for lane in self.race.lanes}
        if [line.entry for line in self.lines] != run_list.entries:
            for line in self.lines:
                line.hide()
                line.deleteLater()
            self.lines = [RunLine(self, entry) for entry in run_list.entries]
            for line in self.lines:
                self._list.addWidget(line)
                line.show()
        for line in self.lines:
            if lane := lanes.get(line.entry.key):
                line.display(lane)
        kind, amount = next(iter(run_list.budget.items()), (None, 0))
        self.budget_kind.display(kind)
        self.budget.setVisible(bool(kind))
        if kind:
            with QSignalBlocker(self.budget):
                self.budget.setDecimals(3 if kind == "max_seconds" else 0)
            self.budget.display(float(amount or 0))

    def edit(self, entry: RunEntry) -> None:
        OptionsDialog(self, self.run_list, entry).open()

    def _choose(self) -> None:
        solvers = SolverList(self, self.run_list)
        solvers.chosen.connect(self._add)
        solvers.pop_up(self.add_button)

    def _add(self, entry: RunEntry) -> None:
        self.run_list.add(entry)
        if refusal := self.run_list.refusal(entry):
            self.refused.emit(refusal)

    def _limit(self, amount: float) -> None:
        kind = self.budget_kind.key
        self.run_list.limit(
            {kind: amount if kind == "max_seconds" else max(round(amount), 1)} if kind else {}
        )
