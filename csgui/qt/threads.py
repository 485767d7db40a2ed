"""Work off the UI thread, and the one way in which all of it is stopped."""

import atexit
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from PyQt6.QtCore import QDeadlineTimer, QObject, QThread, pyqtSignal

_PATIENCE = 4000  # ms to wait for work that cannot be interrupted

_running: set["Thread"] = set()


class Thread(QThread):
    """A thread that stays referenced until it has ended: Qt aborts if one is destroyed sooner."""

    must_finish = False

    def begin(self) -> None:
        _running.add(self)
        self.start()

    def cancel(self) -> None:
        """Ask the work to end soon."""

    def release(self) -> None:
        """Call this on `finished`."""
        self.wait()
        _running.discard(self)


@atexit.register
def stop_all_threads() -> bool:
    """Cancel and wait. Close, Quit, Ctrl+C and the interpreter's exit all come here."""
    deadline = QDeadlineTimer(_PATIENCE)
    for thread in _running:
        thread.cancel()
    for thread in list(_running):
        if thread.wait() if thread.must_finish else thread.wait(deadline):
            _running.discard(thread)
    return not _running


class _Task(NamedTuple):
    work: Callable[[], Any]
    done: Callable[[Any], object]


class _TaskThread(Thread):
    def __init__(self, task: _Task) -> None:
        super().__init__()
        self.task, self.is_wanted = task, True
        self.result: Any = None
        self.error: Exception | None = None

    def run(self) -> None:
        try:
            self.result = self.task.work()
        except Exception as error:
            self.error = error

    def cancel(self) -> None:
        self.is_wanted = False


class Background(QObject):
    """Runs functions one at a time, and hands each result to a callback on the UI thread."""

    failed = pyqtSignal(Exception)
    busy_changed = pyqtSignal()

    def __init__(self, parent: QObject, *, must_finish: bool = False) -> None:
        super().__init__(parent)
        self._must_finish = must_finish
        self._waiting: deque[_Task] = deque()
        self._thread: _TaskThread | None = None

    @property
    def is_busy(self) -> bool:
        return self._thread is not None

    def queue(self, work: Callable[[], Any], done: Callable[[Any], object]) -> None:
        """Run it after everything asked for so far."""
        self._waiting.append(_Task(work, done))
        if not self._thread:
            self._next()

    def follow(self, work: Callable[[], Any], done: Callable[[Any], object]) -> None:
        """Run it next, in the place of whatever waits. What is under way still reports."""
        self._waiting.clear()
        self.queue(work, done)

    def replace(self, work: Callable[[], Any], done: Callable[[Any], object]) -> None:
        """Run it next, and forget everything asked for before."""
        self.cancel()
        self.queue(work, done)

    def cancel(self) -> None:
        self._waiting.clear()
        if self._thread:
            self._thread.cancel()

    def _next(self) -> None:
        if self._waiting and not self._thread:
            self._thread = _TaskThread(self._waiting.popleft())
            self._thread.must_finish = self._must_finish
            self._thread.finished.connect(self._deliver)
            self._thread.begin()
        self.busy_changed.emit()

    def _deliver(self) -> None:
        thread, self._thread = self._thread, None
        assert thread
        thread.release()
        try:
            if thread.is_wanted and thread.error:
                self.failed.emit(thread.error)
            elif thread.is_wanted:
                thread.task.done(thread.result)
        finally:
            self._next()
