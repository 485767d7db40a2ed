"""The state of the signal lab."""

from dataclasses import replace
from functools import partial
from typing import Any

from PyQt6.QtCore import QObject, pyqtSignal

from csgui.data.signals import SignalProblem, SignalSettings
from csgui.io.writers.measurements import read_system
from csgui.qt.race.model import Race
from csgui.qt.race.run_list import RunList
from csgui.qt.threads import Background
from csgui.report.signal_verdicts import enough_measurements
from csgui.settings.recipe import Recipe


class Lab(QObject):
    changed = pyqtSignal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.race = Race(self)
        self.run_list = RunList(self, [Recipe("rone-l1"), Recipe("exact-dual")], has_priors=False)
        self.settings = SignalSettings()
        self.file: str | None = None  # the user's own problem, which the settings do not describe
        self.background = Background(self)
        self.background.failed.connect(lambda: self._enter(self.run_list.subject))
        self.run_list.changed.connect(lambda: self._enter(self.race.subject))

    @property
    def is_idle(self) -> bool:
        return self.race.is_idle and not self.background.is_busy

    def change(self, **changes: Any) -> None:
        n = changes.get("n", self.settings.n)
        sizes = {
            name: min(changes.get(name, getattr(self.settings, name)), n) for name in ("m", "k")
        }
        self.pose(replace(self.settings, **changes | sizes))

    def pose(self, settings: SignalSettings, *, watched: bool = False) -> None:
        self.settings = settings
        self.background.replace(settings.draw, partial(self._arrived, None, watched))
        self._enter(None)

    def measure_more(self) -> None:
        """Enough for the theory, and in any case a fifth more."""
        n, m, k = self.settings.n, self.settings.m, self.settings.k
        self.change(m=max(enough_measurements(n, k), m + m // 5 + 1))

    def open(self, path: str) -> None:
        self.background.replace(
            partial(read_system, path), partial(self._arrived, path, True), "Opening"
        )

    def _arrived(self, path: str | None, watched: bool, problem: SignalProblem) -> None:
        self.file, self.run_list.subject = path, problem
        self.race.adopt([])
        self._enter(problem, watched)

    def _enter(self, problem: Any, watched: bool = False) -> None:
        self.race.set_up(problem, self.run_list.entrants(), watched=watched)
        self.changed.emit()
