"""The list of solvers to tick, and their common budget."""

from PyQt6.QtCore import QSignalBlocker, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QIcon, QPixmap
from PyQt6.QtWidgets import QListWidget, QListWidgetItem, QSizePolicy

from csgui.errors import TooLargeError
from csgui.qt.race.options_dialog import OptionsDialog
from csgui.qt.race.roster import Entry, Roster
from csgui.qt.widgets import Choice, Number, Panel, button, holder, present, row, tip
from solvers import METHODS

_BUDGETS = {None: "None", "max_seconds": "Seconds", "max_products": "Products"}
_FIRST_BUDGETS = {"max_seconds": 0.1, "max_products": 100}
_GREYED = QColor("#8a929d")


def swatch(colour: str | None) -> QIcon:
    pixmap = QPixmap(10, 10)
    pixmap.fill(QColor(colour or "transparent"))
    return QIcon(pixmap)


class SolverPanel(Panel):
    refused = pyqtSignal(Exception)  # the user ticked a solver that cannot take this problem

    def __init__(self, title: str, roster: Roster) -> None:
        super().__init__(title)
        self._roster = roster
        self.list = QListWidget()
        self.list.setAccessibleName("Solvers")
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.list.setMinimumHeight(5 * self.fontMetrics().height())
        self.list.itemChanged.connect(self._toggled)
        self.list.itemActivated.connect(self._edit)
        self.list.currentRowChanged.connect(self._enable)
        self.add_button = button(
            "Add…", "Add a run with other options or another prior.", self._add
        )
        self.options_button = button(
            "Options…", "Change the selected solver's options.", self._edit
        )
        self.remove_button = button(
            "Remove", "Remove the selected run, if it was added.", self._remove
        )
        self.body.insertWidget(1, self.list, 1)
        self.body.insertLayout(
            2, row(self.add_button, self.options_button, self.remove_button, None)
        )
        self.budget_kind, self.budget = Choice(_BUDGETS, fits=True), Number(0.001, 1e6)
        self.budget.setStepType(Number.StepType.AdaptiveDecimalStepType)
        self.budget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.budget_kind.chosen.connect(lambda kind: self._limit(_FIRST_BUDGETS.get(kind, 0)))
        self.budget.edited.connect(self._limit)
        limits = holder(row(self.budget_kind, self.budget))
        self.add(
            "Budget",
            limits,
            "Stop every solver after the same time, or the same number of uses of A.",
        )
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        self.refresh()

    @property
    def _selected(self) -> Entry | None:
        index = self.list.currentRow()
        return self._roster.entries[index] if 0 <= index < len(self._roster.entries) else None

    def refresh(self) -> None:
        roster = self._roster
        with QSignalBlocker(self.list):
            while self.list.count() > len(roster.entries):
                self.list.takeItem(self.list.count() - 1)
            for index, entry in enumerate(roster.entries):
                self._describe(self.list.item(index) or QListWidgetItem(self.list), entry)
        kind, amount = next(iter(roster.budget.items()), (None, 0))
        self.budget_kind.display(kind)
        self.budget.setVisible(bool(kind))
        if kind:
            with QSignalBlocker(self.budget):
                self.budget.setDecimals(3 if kind == "max_seconds" else 0)
            self.budget.display(float(amount or 0))
        self._enable()

    def _describe(self, item: QListWidgetItem, entry: Entry) -> None:
        roster, method = self._roster, METHODS.get(entry.solver)
        refusal, ticked = roster.refusal(entry), entry.colour is not None
        own = [
            *map(str, entry.own.values()),
            *(f"{name}={value}" for name, value in entry.options.items()),
        ]
        item.setText(" · ".join([method.title if method else entry.solver, *own]))
        item.setCheckState(Qt.CheckState.Checked if ticked else Qt.CheckState.Unchecked)
        item.setIcon(swatch(roster.entrant(entry).colour if ticked and not refusal else None))
        item.setData(Qt.ItemDataRole.ForegroundRole, _GREYED if refusal else None)
        reason = refusal.reason if isinstance(refusal, TooLargeError) else str(refusal or "")
        about = (method.summary, method.reference) if method else ()
        item.setToolTip(tip(reason and f"Cannot run here: {reason}.", *about))

    def _enable(self) -> None:
        entry = self._selected
        self.options_button.setEnabled(bool(entry and entry.solver in METHODS))
        self.remove_button.setEnabled(bool(entry and entry.is_added))

    def _toggled(self, item: QListWidgetItem) -> None:
        entry, ticked = (
            self._roster.entries[self.list.row(item)],
            item.checkState() == Qt.CheckState.Checked,
        )
        refusal = self._roster.refusal(entry) if ticked else None
        # One that is only too large stays ticked, and joins in once the picture has been shrunk.
        self._roster.tick(entry, ticked and (not refusal or isinstance(refusal, TooLargeError)))
        if refusal:
            self.refused.emit(refusal)

    def _add(self) -> None:
        OptionsDialog(
            self, self._roster, None, self._selected.solver if self._selected else "fista"
        ).open()

    def _edit(self) -> None:
        if self._selected and self._selected.solver in METHODS:
            OptionsDialog(self, self._roster, self._selected, self._selected.solver).open()

    def _remove(self) -> None:
        self._roster.remove(present(self._selected))

    def _limit(self, amount: float) -> None:
        kind = self.budget_kind.key
        self._roster.limit(
            {kind: amount if kind == "max_seconds" else max(round(amount), 1)} if kind else {}
        )
