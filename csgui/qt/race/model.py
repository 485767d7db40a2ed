"""Which runs there are, which are done, and whose turn it is."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from PyQt6.QtCore import QCoreApplication, QEvent, QObject, Qt, QTimer, pyqtSignal

from csgui.arrays import Array
from csgui.errors import describe
from csgui.experiment.acquisition import Acquisition
from csgui.experiment.replay import BUDGET, Reel, moment
from csgui.experiment.run import STOPPED, Point, Run, Subject, titles
from csgui.experiment.settings import Recipe
from csgui.qt.race.worker import FRAME_SECONDS, Frame, Worker


class Entrant(NamedTuple):
    key: int
    recipe: Recipe
    colour: str


@dataclass(eq=False)
class Lane:
    """One run's place in the race. `run` may be outdated; `frame` is there while it is running."""

    key: int
    recipe: Recipe
    colour: str
    title: str = ""
    run: Run | None = None
    frame: Frame | None = None
    reel: Reel | None = None
    is_current: bool = False

    @property
    def result(self) -> Run | None:
        return self.run if self.is_current else None

    @property
    def curves(self) -> tuple[Point, ...]:
        return self.frame.curves if self.frame else self.result.curves if self.result else ()


class Race(QObject):
    """Runs its lanes one after another, so that each has the machine to itself."""

    changed = pyqtSignal()  # lanes, results or state
    advanced = pyqtSignal()  # a new frame, or another moment of the replay
    failed = pyqtSignal(str)

    slow_motion = True  # whether runs that the user starts are drawn out to be watched

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.subject: Subject | None = None
        self.lanes: list[Lane] = []
        self.is_running = self.is_paused = False
        self.starts_paused = False  # for the next subject only
        self.replay: tuple[str, float] | None = None  # a clock, and a time on it
        self._is_hidden = self._is_watched = False
        self._worker: Worker | None = None
        self._lane: Lane | None = None  # the worker's, unless that has been abandoned
        self._refused: set[int] = set()
        self._timer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.setInterval(round(1000 * FRAME_SECONDS))
        self._timer.timeout.connect(self._fetch)

    @property
    def is_idle(self) -> bool:
        return not self.is_running and not self._worker

    def set_up(
        self, subject: Subject | None, entrants: Sequence[Entrant], *, watched: bool = False
    ) -> None:
        """Keep the results that still hold, and run the rest. Without a subject, none holds."""
        self.subject, old = subject, {lane.key: lane for lane in self.lanes}
        self.lanes = [old.get(entrant.key) or Lane(*entrant) for entrant in entrants]
        names = titles([entrant.recipe for entrant in entrants])
        for lane, entrant, title in zip(self.lanes, entrants, names, strict=True):
            lane.recipe, lane.colour, lane.title = entrant.recipe, entrant.colour, title
            lane.is_current = bool(
                lane.run and lane.run.subject is subject and lane.run.recipe == lane.recipe
            )
            if lane.reel:
                lane.reel.limit(
                    BUDGET // len(self.lanes) if lane.is_current or lane is self._lane else 0
                )
        worker, active = self._worker, self._lane
        if (
            worker
            and active
            and (
                active not in self.lanes
                or worker.subject is not subject
                or worker.recipe != active.recipe
            )
        ):
            self._abandon()
        self._start(watched, paused=self.starts_paused and subject is not None)
        self.starts_paused &= subject is None

    def adopt(self, runs: Sequence[tuple[Entrant, Run | None]]) -> None:
        """Start from these lanes alone; `set_up` says what they are results of."""
        self._abandon()
        self.lanes = [Lane(*entrant, run=run) for entrant, run in runs]

    def run_again(self, *, paused: bool = False) -> None:
        """Run whatever is unfinished or, if nothing is, everything."""
        if self._worker:
            self._abandon()
        unfinished = [lane for lane in self.lanes if not lane.result or lane.result.stop == STOPPED]
        for lane in unfinished or self.lanes:
            if not lane.recipe.is_baseline:
                lane.run, lane.is_current = None, False
        self._start(watched=True, paused=paused)

    def stop(self) -> None:
        self.is_running = self.is_paused = False
        if self._worker:
            self._worker.stop()
        self.changed.emit()

    def pause(self, paused: bool) -> None:
        self.is_paused = paused and self.is_running
        self._pace()
        self.changed.emit()

    def step(self) -> None:
        if not self.is_running:
            self.run_again(paused=True)
            return
        self.is_paused = True
        self._pace(steps=1)
        self.changed.emit()

    def hide(self, hidden: bool) -> None:
        """Wait while another tab is in front, so as not to disturb its timings."""
        self._is_hidden = hidden
        self._pace()

    def show_moment(self, replay: tuple[str, float] | None) -> None:
        self.replay = replay
        self.advanced.emit()

    def view_of(self, lane: Lane) -> tuple[Array, Point] | None:
        """What the lane shows now, which may be outdated."""
        if lane.frame:
            return lane.frame.image, lane.frame.point
        if self.replay and lane.result:
            return moment(lane.result, lane.reel, *self.replay)
        return (lane.run.image, lane.run.curves[-1]) if lane.run else None

    def status_of(self, lane: Lane) -> str:
        if lane is self._lane:
            return "paused" if self.is_paused else "running"
        if lane.result:
            return lane.result.stop
        return "outdated" if lane.run else "waiting" if self.is_running else "not run"

    def _start(self, watched: bool, paused: bool = False) -> None:
        self.is_running, self.is_paused = self.subject is not None, paused
        self._is_watched, self.replay = watched, None
        self._refused.clear()
        self._pace()
        self._next()

    def _pace(self, steps: int = 0) -> None:
        if self._worker and self._lane:
            waits = (self.is_paused or self._is_hidden) and not self._lane.recipe.is_baseline
            self._worker.is_slow = self.slow_motion and self._is_watched
            self._worker.pause(waits, steps)

    def _abandon(self) -> None:
        if self._worker and self._lane:
            self._worker.cancel()
            self._lane.frame = self._lane.reel = None
            self._lane = None

    def _next(self) -> None:
        if self.is_running and self.subject and not self._worker:
            waiting = (
                lane for lane in self.lanes if not lane.is_current and lane.key not in self._refused
            )
            if lane := next(waiting, None):
                has_pictures = isinstance(self.subject, Acquisition)
                lane.reel = (
                    Reel(self.subject.window, BUDGET // len(self.lanes)) if has_pictures else None
                )
                self._lane, self._worker = lane, Worker(self.subject, lane.recipe, lane.reel)
                self._worker.finished.connect(self._collect)
                self._pace()
                self._worker.begin()
                self._timer.start()
        if not self._worker or (not self._lane and all(lane.is_current for lane in self.lanes)):
            self.is_running = self.is_paused = False
        self.changed.emit()

    def _fetch(self) -> None:
        if self._worker and self._lane and self._worker.frame is not self._lane.frame:
            with self._worker.parked():
                self._lane.frame = self._worker.frame
                self.advanced.emit()
                QCoreApplication.sendPostedEvents(None, QEvent.Type.UpdateRequest)  # paint now

    def _collect(self) -> None:
        worker, lane, self._worker, self._lane = self._worker, self._lane, None, None
        assert worker
        worker.release()
        self._timer.stop()
        if lane:
            lane.frame, lane.run, lane.is_current = None, worker.result, bool(worker.result)
            if worker.error:
                self._refused.add(lane.key)
                self.failed.emit(f"{lane.title}: {describe(worker.error)}")
            elif not worker.result:  # cancelled from outside: the program is ending
                self.is_running = False
            elif worker.result.message:
                self.failed.emit(worker.result.message)
        self._next()
