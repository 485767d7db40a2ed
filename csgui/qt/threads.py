"""Work off the UI thread, and the one way in which all of it is stopped."""

import atexit
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any, ClassVar, NamedTuple
from weakref import WeakSet

from PyQt6.QtCore import QDeadlineTimer, QObject, QThread, pyqtSignal

from csgui.io.protection import guarding
from csgui.progress import Cancelled, Progress

_PATIENCE = 4000  # ms to wait for work that cannot be interrupted

_running: set["Thread"] = set()


class Thread(QThread):
    """A thread that stays referenced until it has ended: Qt aborts if one is destroyed sooner."""

    ended = pyqtSignal()  # on the UI thread
    must_finish = False

    def begin(self) -> None:
        _running.add(self)
        self.finished.connect(self._release)
        self.start()

    def cancel(self) -> None:
        """Ask the work to end soon."""

    def _release(self) -> None:
        self.wait()
        _running.discard(self)
        self.ended.emit()


@atexit.register
def stop_all_threads() -> bool:
    """Cancel and wait. Close, Quit, Ctrl+C and the interpreter's exit all come here."""
    deadline = QDeadlineTimer(_PATIENCE)
    for thread in _running:
        if not thread.must_finish:
            thread.cancel()
    for thread in list(_running):
        if thread.wait() if thread.must_finish else thread.wait(deadline):
            _running.discard(thread)
    return not _running


def inputs_of(part: QObject) -> set[str]:
    """The files that a part's window has read, which none of its exports may replace."""
    parent = part.parent()
    return inputs_of(parent) if parent else vars(part).get("inputs", set[str]())


class _Task(NamedTuple):
    work: Callable[[], Any]
    done: Callable[[Any], object]
    title: str


class _TaskThread(Thread):
    def __init__(self, task: _Task, inputs: set[str]) -> None:
        super().__init__()
        self.task, self.progress, self._inputs = task, Progress(), inputs
        self.result: Any = None
        self.error: Exception | None = None

    def run(self) -> None:
        try:
            with suppress(Cancelled), self.progress.watching(), guarding(inputs=self._inputs):
                self.result = self.task.work()
        except Exception as error:
            self.error = error

    def cancel(self) -> None:
        self.progress.is_cancelled = True


class Background(QObject):
    """Runs functions one at a time, and hands each result to a callback on the UI thread.

    Work with a `title` is what the status line shows, and lets the user give up.
    """

    failed = pyqtSignal(Exception)
    busy_changed = pyqtSignal()
    given_up = pyqtSignal()
    at_work: ClassVar[WeakSet["Background"]] = WeakSet()  # all that have been given work

    def __init__(self, parent: QObject, *, must_finish: bool = False) -> None:
        super().__init__(parent)
        self._must_finish = must_finish
        self._waiting: deque[_Task] = deque()
        self._thread: _TaskThread | None = None

    @property
    def is_busy(self) -> bool:
        return self._thread is not None

    @property
    def activity(self) -> tuple[str, Progress] | None:
        thread = self._thread
        return (thread.task.title, thread.progress) if thread and thread.task.title else None

    def queue(
        self, work: Callable[[], Any], done: Callable[[Any], object], title: str = ""
    ) -> None:
        """Run it after everything asked for so far."""
        self.at_work.add(self)
        self._waiting.append(_Task(work, done, title))
        if not self._thread:
            self._next()

    def follow(
        self, work: Callable[[], Any], done: Callable[[Any], object], title: str = ""
    ) -> None:
        """Run it next, in the place of whatever waits. What is under way still reports."""
        self._waiting.clear()
        self.queue(work, done, title)

    def replace(
        self, work: Callable[[], Any], done: Callable[[Any], object], title: str = ""
    ) -> None:
        """Run it next, and forget everything asked for before."""
        self.cancel()
        self.queue(work, done, title)

    def cancel(self) -> None:
        self._waiting.clear()
        if self._thread:
            self._thread.cancel()

    def abandon(self) -> None:
        """Cancel, and do not wait: what cannot be interrupted runs out unheeded."""
        self.cancel()
        self._thread = None
        self.busy_changed.emit()

    def give_up(self) -> None:
        """The user's Cancel."""
        self.abandon()
        self.given_up.emit()

    def _next(self) -> None:
        if self._waiting and not self._thread:
            self._thread = _TaskThread(self._waiting.popleft(), inputs_of(self))
            self._thread.must_finish = self._must_finish
            self._thread.ended.connect(self._deliver)
            self._thread.begin()
        self.busy_changed.emit()

    def _deliver(self) -> None:
        thread = self._thread
        if not thread or thread is not self.sender():  # an abandoned one has ended
            return
        self._thread = None
        try:
            if thread.progress.is_cancelled:
                return
            if thread.error:
                self.failed.emit(thread.error)
            else:
                thread.task.done(thread.result)
        finally:
            self._next()
