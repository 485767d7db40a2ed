"""What the window expects of a tab."""

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QWidget

from csgui.qt.race.model import Race


class Page(QWidget):
    """Run, Pause and Step go to the tab's `race`, unless it overrides them."""

    state_changed = pyqtSignal()
    race: Race | None = None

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

    def shut_down(self) -> None:
        """Start no more work."""
        if self.race:
            self.race.stop()
