"""One study in the window: its plan, what is on disk for it, and the process that adds to that."""

import hashlib
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

from PyQt6.QtCore import QObject, QTimer, pyqtSignal

from csgui.errors import describe
from csgui.qt.preferences import home
from csgui.qt.studies.process import StudyProcess
from csgui.qt.threads import Background
from csgui.studies.examples import example
from csgui.studies.study import Plan, Row, Study, StudyResults
from csgui.studies.trial_store import TrialStore, identity

_POLL_MILLISECONDS = 700


class Report(NamedTuple):
    """Finished trials, and what they come to."""

    record: StudyResults
    summary: list[Row]
    answer: str


def _report(record: StudyResults) -> Report:
    if not record.done:
        return Report(record, [], "")
    findings = record.study.findings(record.plan, record.done)
    return Report(record, findings.summary, record.study.answer(record.plan, findings))


def _own_folder(study: Study, plan: Plan) -> Path:
    """Each plan has a folder of its own, so running it again resumes it."""
    digest = hashlib.sha256(identity(study, plan).encode()).hexdigest()[:10]
    return home() / "studies" / f"{study.name}-{digest}"


def _opened(study: Study, plan: Plan, folder: Path | None) -> tuple[TrialStore, Report]:
    trial_store = TrialStore(folder or _own_folder(study, plan), study, plan)
    if folder:
        trial_store.claim()
    trial_store.refresh()
    return trial_store, _report(trial_store.record())


def _news(trial_store: TrialStore) -> Report | None:
    return _report(trial_store.record()) if trial_store.refresh() else None


def _roughly(seconds: float) -> str:
    unit, name = (3600, "h") if seconds > 7200 else (60, "min") if seconds > 120 else (1, "s")
    return f"{seconds / unit:.0f} {name}"


class StudyModel(QObject):
    """Only its `background` touches the trial store. Widgets see reports, which do not change."""

    changed = pyqtSignal()
    failed = pyqtSignal(str)

    def __init__(self, parent: QObject, study: Study) -> None:
        super().__init__(parent)
        self.study, self.plan = study, self.usual_plan(study)
        self.folder: Path | None = None  # one that the user opened, in the place of our own
        self.own: Report | None = None
        self.example: Report | None = None
        self.scheduler = ""
        self.background, self._process = Background(self), StudyProcess(self)
        self._trial_store: TrialStore | None = None
        self._is_starting = False
        self._first_seen: tuple[float, int] | None = None  # when trials began to come, and how many
        self._poll = QTimer(self)
        self._poll.timeout.connect(self._look)
        self._process.ended.connect(self._ended)
        self.background.failed.connect(self._refused)
        if _own_folder(study, self.plan).is_dir():
            self._open()

    @staticmethod
    def usual_plan(study: Study, full: bool = False) -> Plan:
        return study.plan(full, whole=bool(study.quick.deltas))

    def load_example(self, background: Background) -> None:
        def arrived(report: Report) -> None:
            self.example = report
            self.changed.emit()

        background.queue(lambda: _report(example(self.study)), arrived)

    @property
    def progress(self) -> tuple[int, int]:
        return (len(self.own.record.done), self.own.record.total) if self.own else (0, 0)

    @property
    def shown(self) -> Report | None:
        """The user's own results, or until there are any the example."""
        return self.own if self.progress[0] else self.example

    @property
    def is_running(self) -> bool:
        return self._is_starting or self._process.is_running

    @property
    def is_complete(self) -> bool:
        done, total = self.progress
        return 0 < done == total

    @property
    def status(self) -> str:
        done, total = self.progress
        if not done:
            return "Starting…" if self.is_running else ""
        text = f"{done:,} of {total:,} trials"
        if self.is_running and self._first_seen and done > self._first_seen[1]:
            since, before = self._first_seen
            left = (time.monotonic() - since) / (done - before) * (total - done)
            return f"{text}, about {_roughly(left)} left"
        return text

    def set_plan(self, plan: Plan, folder: Path | None = None) -> None:
        self.stop()
        self.plan, self.folder, self.own, self._trial_store = plan, folder, None, None
        self._open()
        self.changed.emit()

    def look_up(self) -> None:
        """Read what is on disk, if that has not been done."""
        if not self._trial_store and not self.background.is_busy:
            self._open()

    def start(self) -> None:
        """The trial store is opened anew, since a plugin or a picture may have been edited."""
        self._is_starting, self._first_seen = True, None
        self._open()
        self.changed.emit()

    def stop(self) -> None:
        self._is_starting = False
        self._process.stop()
        self.changed.emit()

    def _open(self) -> None:
        self._trial_store = None
        self.background.replace(partial(_opened, self.study, self.plan, self.folder), self._arrived)

    def _arrived(self, opened: tuple[TrialStore, Report]) -> None:
        self._trial_store, self.own = opened
        if self._is_starting and not self.is_complete:
            self._process.start(self._trial_store, self.scheduler)
            self._poll.start(_POLL_MILLISECONDS)
        self._is_starting = False
        self.changed.emit()

    def _refused(self, error: Exception) -> None:
        self.stop()
        self.failed.emit(describe(error))

    def _look(self) -> None:
        if self._trial_store and not self.background.is_busy:
            self.background.queue(partial(_news, self._trial_store), self._take)

    def _take(self, report: Report | None) -> None:
        if report:
            self.own = report
            self._first_seen = self._first_seen or (time.monotonic(), self.progress[0])
            self.changed.emit()

    def _ended(self, failure: str) -> None:
        self._poll.stop()
        if self._trial_store:
            self.background.queue(partial(_news, self._trial_store), self._take)
        self.changed.emit()
        if failure:
            self.failed.emit(failure)

    def shut_down(self) -> None:
        self.stop()
        self.background.cancel()
