"""The step that is open: what the reader does to it, and its scene, computed in the background."""

from collections.abc import Mapping
from typing import Any

from PyQt6.QtCore import QObject, QTimer, pyqtSignal

from csgui.lessons.course import needs_workbench
from csgui.lessons.lesson_file import LessonStep
from csgui.lessons.step_state import Shown, StepState
from csgui.qt.threads import Background

_PATIENCE = 250  # ms after which the reader is told that there is something to wait for


class Player(QObject):
    """`step_state` follows the controls at once. `shown` was computed for `seen`."""

    changed = pyqtSignal()

    def __init__(self, parent: QObject, step: LessonStep) -> None:
        super().__init__(parent)
        self.step_state = self.seen = StepState(step)
        self.shown: Shown | None = None
        self.failure: Exception | None = None
        self.is_typeset = self.is_slow = False
        self.background, self._typesetter = Background(self), Background(self)
        self._slow = QTimer(self)
        self._slow.setSingleShot(True)
        self._slow.timeout.connect(self._admit_slowness)
        for worker in (self.background, self._typesetter):
            worker.failed.connect(self._fail)

    @property
    def is_waiting(self) -> bool:
        return self.background.is_busy or self._typesetter.is_busy

    def open(self, step: LessonStep) -> None:
        self.halt()
        self.step_state = self.seen = StepState(step)
        self.shown, self.failure, self.is_typeset = None, None, needs_workbench(step)
        if needs_workbench(step):
            self.changed.emit()
        else:
            self._typesetter.queue(self.step_state.typeset, self._set_type)  # to be read meanwhile
            self._compute()

    def change(self, changes: Mapping[str, Any]) -> None:
        if any(self.step_state.values.get(key) != value for key, value in changes.items()):
            self.step_state = self.step_state.changed(**changes)
            self._compute()

    def reveal(self, guess: str = "") -> None:
        if self.step_state.is_asking:
            self.step_state = self.step_state.revealed(guess)
            self._compute()

    def halt(self) -> None:
        self._slow.stop()
        self.is_slow = False
        for worker in (self.background, self._typesetter):
            worker.cancel()

    def _compute(self) -> None:
        if not (self._slow.isActive() or self.is_slow):
            self._slow.start(_PATIENCE)
        self.background.follow(self._show, self._arrive)

    def _show(self) -> tuple[StepState, Shown]:
        step_state = self.step_state  # read late, so that it has the trail of what came just before
        return step_state, step_state.show()

    def _arrive(self, result: tuple[StepState, Shown]) -> None:
        (self.seen, self.shown), self.failure = result, None
        is_current, self.is_typeset = self.seen is self.step_state, True
        self.step_state = self.step_state.after(self.shown)
        self.is_slow = False
        self._slow.stop()
        if not is_current:
            self._slow.start(_PATIENCE)
        self.changed.emit()

    def _set_type(self, _: object) -> None:
        self.is_typeset = True
        if self.is_slow or self.failure:
            self.changed.emit()

    def _admit_slowness(self) -> None:
        self.is_slow = self.background.is_busy
        self.changed.emit()

    def _fail(self, error: Exception) -> None:
        self._slow.stop()
        self.failure, self.is_slow = error, False
        self.seen = self.seen if self.shown else self.step_state  # a question can still be answered
        self.changed.emit()
