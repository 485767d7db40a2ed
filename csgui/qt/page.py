"""What the window expects of a tab."""

from collections.abc import Callable

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QMenu, QWidget

from csgui.qt.race.model import Race
from csgui.qt.widgets import action, present, row
from csgui.style import GAP

TABS = RECONSTRUCT, COMPARE, LAB, STUDIES, LESSONS = (
    "Reconstruct",
    "Compare",
    "Signal lab",
    "Studies",
    "Lessons",
)
FIGURE = "&Figure…"  # the export that Ctrl+E starts
Exports = dict[str, Callable[[], object]]


class Page(QWidget):
    """Run, Pause and Step go to the tab's `race`, unless it overrides them."""

    state_changed = pyqtSignal()
    leads_to = pyqtSignal(str)  # another tab, by its title
    race: Race | None = None
    rail: QWidget | None = None  # which the user can fold away
    header: QWidget | None = None  # its own controls, beside the tabs
    hint = ""
    has_transport = True  # whether Run, Pause and Step mean anything here

    def assemble(self, rail: QWidget, main: QWidget) -> None:
        self.rail = rail
        self.setLayout(layout := row(rail, main))
        layout.setContentsMargins(GAP, 0, GAP, 0)
        layout.setStretch(1, 1)

    def show_as(self, title: str | None) -> None:
        """Come to the front under that tab's title, or with None go behind."""
        if self.race:
            self.race.hide(title is None)

    @property
    def can_run(self) -> bool:
        return self.race is not None and self.race.subject is not None

    @property
    def is_running(self) -> bool:
        return self.race is not None and self.race.is_running

    def run_or_stop(self) -> None:
        if self.race and self.is_running:
            self.race.stop()
        elif self.race:
            self.race.run_again()

    def choose_file(self) -> None:
        """What Open does on this tab."""
        raise NotImplementedError

    def exports(self) -> Exports:
        """What File ▸ Export offers at present."""
        return {}

    def list_exports(self, menu: QMenu) -> None:
        for text, export in self.exports().items():
            menu.addAction(action(menu, text, export))
        if menu.isEmpty():
            present(menu.addAction("No run has finished")).setEnabled(False)

    def shut_down(self) -> None:
        """Start no more work."""
        if self.race:
            self.race.stop()
