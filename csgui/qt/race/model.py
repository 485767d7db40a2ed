"""Which runs there are, which are done, and which are at work."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from PyQt6.QtCore import QCoreApplication, QEvent, QObject, Qt, QTimer, pyqtSignal

from csgui.arrays import Array
from csgui.data import limits
from csgui.data.acquisition import Acquisition
from csgui.data.run import FAILED, STOPPED, Inner, Point, Run, Subject
from csgui.errors import InputError, describe, trace_of
from csgui.io.plugins import reload_edited
from csgui.qt.race.worker import FRAME_SECONDS, LiveFrame, Task, Worker
from csgui.recon.comparison import with_shared_bounds
from csgui.recon.replay import BUDGET, ReplayBuffer, moment
from csgui.settings.origins import Origin
from csgui.settings.recipe import Recipe

RUNNING, PAUSED, QUEUED, REFUSED = "running", "paused", "queued for memory", "cannot run"
PREVIEW, UPDATING, OUTDATED, NOT_RUN = "preview", "updating", "outdated", "not run"
IMPORTED = "imported"
_MEMORY_SHARE = 0.8  # of what is free, for all the runs at work


class Entrant(NamedTuple):
    key: int
    recipe: Recipe
    colour: str
    title: str
    refusal: InputError | None = None


@dataclass(eq=False)
class Lane:
    """One run's place in the race. `run` may be outdated; `frame` is there while it is running."""

    key: int
    recipe: Recipe
    colour: str
    title: str
    refusal: InputError | None = None  # why it cannot run. It may still have a saved result.
    run: Run | None = None
    task: Task | None = None
    frame: LiveFrame | None = None
    replay_buffer: ReplayBuffer | None = None
    is_current: bool = False
    is_preview: bool = False  # whether `run` stands in for one that is to come
    code: tuple[Origin, ...] = ()  # the plugins, as they were when its last run began

    @property
    def result(self) -> Run | None:
        return self.run if self.is_current else None

    @property
    def curves(self) -> tuple[Point, ...]:
        return self.frame.curves if self.frame else self.result.curves if self.result else ()

    @property
    def inner(self) -> tuple[Inner, ...]:
        return self.frame.inner if self.frame else self.result.inner if self.result else ()


def _room_for(subject: Subject) -> int:
    """How many runs fit into memory together."""
    needed = limits.run_memory((subject.operator.shape[1], 1), 1 + np.iscomplexobj(subject.b))
    return max(1, int(_MEMORY_SHARE * limits.available_memory() / needed))


class Race(QObject):
    """Runs its lanes together in one worker, each on its own clock."""

    changed = pyqtSignal()  # lanes, results or state
    advanced = pyqtSignal()  # new frames, or another moment of the replay
    pointed = pyqtSignal()  # at another lane
    failed = pyqtSignal(str, str)  # the cause, and any traceback
    starting = pyqtSignal()  # edited plugins have just been loaded anew

    slow_motion = True  # whether runs that the user starts are drawn out to be watched

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.subject: Subject | None = None
        self.lanes: list[Lane] = []
        self.is_running = self.is_paused = self.is_hidden = False
        self.starts_paused = False  # for the next subject only
        self.replay: tuple[str, float] | None = None  # a clock, and a time on it
        self.highlighted: int | None = None  # the key of the lane under the pointer
        self._is_watched, self._room = False, 1
        self._worker: Worker | None = None
        self._failures: dict[int, InputError] = {}  # runs that could not even be set up
        self._timer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.setInterval(round(1000 * FRAME_SECONDS / 2))
        self._turns = itertools.cycle((self._fetch, self._do_a_chore))
        self._timer.timeout.connect(lambda: next(self._turns)())
        self._chores: list[Callable[[], object]] = []

    @property
    def is_idle(self) -> bool:
        return not self.is_running and not self._worker

    @property
    def standing(self) -> str:
        """How far the race is, in a sentence. It is empty while no run is at work."""
        left = sum(bool(lane.task) for lane in self.lanes)
        state = "Paused" if self.is_paused else "Racing, each on its own clock"
        return f"{state}: {left} to finish." if left else ""

    def set_up(
        self, subject: Subject | None, entrants: Sequence[Entrant], *, watched: bool = False
    ) -> None:
        """Keep the results that still hold, and run the rest. Without a subject, none holds."""
        if subject is not None and subject is not self.subject:
            self._room = _room_for(subject)
        self.subject, old = subject, {lane.key: lane for lane in self.lanes}
        self.lanes = [old.get(entrant.key) or Lane(*entrant) for entrant in entrants]
        for lane, entrant in zip(self.lanes, entrants, strict=True):
            _, lane.recipe, lane.colour, lane.title, lane.refusal = entrant
            lane.is_current = self._matches(lane.run, lane)
            if not self._matches(lane.task, lane):
                lane.task = lane.frame = None
            if lane.replay_buffer:
                lane.replay_buffer.limit(
                    BUDGET // len(self.lanes) if lane.is_current or lane.task else 0
                )
        paused, self.starts_paused = self.starts_paused, self.starts_paused and subject is None
        self._start(watched, paused and subject is not None)

    def _matches(self, work: Run | Task | None, lane: Lane) -> bool:
        return bool(work and work.subject is self.subject and work.recipe == lane.recipe)

    def adopt(self, runs: Sequence[tuple[Entrant, Run | None]]) -> None:
        """Start from these lanes alone; `set_up` says what they are results of."""
        self.lanes = [Lane(*entrant, run=run) for entrant, run in runs]
        self._assign()

    def insert(self, entrant: Entrant, run: Run) -> None:
        """A lane that has its result already. `set_up` puts it in its place."""
        self.lanes.append(Lane(*entrant, run=run))

    def foreshadow(self, runs: Sequence[Run]) -> None:
        """Show these in the first lanes, until their own runs have something to show."""
        for lane, run in zip(self.lanes, runs, strict=False):
            lane.run, lane.is_current, lane.is_preview = run, False, True
        self.changed.emit()

    def forget_previews(self) -> None:
        for lane in self.lanes:
            if lane.is_preview:
                lane.run, lane.is_preview = None, False
        self.changed.emit()

    def run_again(self, *, paused: bool = False) -> None:
        """Run whatever is unfinished or, if nothing is, everything that can run."""
        able = [lane for lane in self.lanes if not lane.refusal and not lane.recipe.is_baseline]
        unfinished = [lane for lane in able if not lane.result or lane.result.stop == STOPPED]
        for lane in unfinished or able:
            lane.run = lane.task = lane.frame = None
            lane.is_current = lane.is_preview = False
        self._start(watched=True, paused=paused)

    def stop(self) -> None:
        self.is_running = self.is_paused = False
        for lane in self.lanes:
            if lane.task and (lane.task.job or lane.task.is_over):
                lane.task.is_stopped = True
            else:
                lane.task = None
        self._assign()
        self.changed.emit()

    def pause(self, paused: bool) -> None:
        self.is_paused = paused and self.is_running
        self._assign()
        self.changed.emit()

    def step(self) -> None:
        """One iteration of every run."""
        if not self.is_running:
            self.run_again(paused=True)
            return
        self.is_paused = True
        self._assign(steps=1)
        self.changed.emit()

    def hide(self, hidden: bool) -> None:
        """Wait while another tab is in front, so as not to disturb its timings."""
        if hidden != self.is_hidden:
            self.is_hidden, self._is_watched = hidden, True
            self._proceed()

    def between_frames(self, draw: Callable[[], object]) -> None:
        """Give a slow piece of drawing a turn of its own, so that no turn stalls the window."""
        if draw not in self._chores:
            self._chores.append(draw)

    def point_at(self, key: int | None) -> None:
        if key != self.highlighted:
            self.highlighted = key
            self.pointed.emit()

    def show_moment(self, replay: tuple[str, float] | None) -> None:
        self.replay = replay
        self.advanced.emit()

    def view_of(self, lane: Lane) -> tuple[Array, Point] | None:
        """What the lane shows now, which may be outdated."""
        if lane.frame:
            return lane.frame.image, lane.frame.point
        if self.replay and lane.result:
            return moment(lane.result, lane.replay_buffer, *self.replay)
        if lane.run and (lane.is_current or not lane.refusal):
            return lane.run.image, lane.run.curves[-1]
        return None

    def refusal_of(self, lane: Lane) -> InputError | None:
        return None if lane.result else lane.refusal or self._failures.get(lane.key)

    def status_of(self, lane: Lane) -> str:
        if lane.result and lane.recipe.is_external:
            return IMPORTED
        if lane.result:
            is_early = self.replay and self.replay[1] < getattr(lane.curves[-1], self.replay[0])
            return RUNNING if is_early else lane.result.stop
        if self.refusal_of(lane):
            return REFUSED
        if lane.task and (lane.frame or not lane.run):
            return PAUSED if self.is_paused else RUNNING
        if lane.is_preview and (self.is_running or not self.subject):
            return PREVIEW
        if self.is_running and not (lane.task or self.is_hidden):
            return QUEUED
        if lane.run:
            return UPDATING if self.is_running or not self.subject else OUTDATED
        return RUNNING if self.is_running else NOT_RUN

    def _start(self, watched: bool, paused: bool) -> None:
        self.is_running, self.is_paused = self.subject is not None, paused
        self._is_watched, self.replay = watched, None
        self._failures.clear()
        if self.is_running:
            self._follow_plugins()
        self._proceed()

    def _follow_plugins(self) -> None:
        """Edited code runs again. If it cannot be loaded, its old version does not stand in."""
        broken = reload_edited()
        for lane in self.lanes:
            code = lane.recipe.origins
            error = next((broken[each.path] for each in code if each.path in broken), None)
            if error:
                self._failures[lane.key] = error
            if lane.code and (error or lane.code != code):
                lane.run = lane.task = lane.frame = None
                lane.is_current, lane.code = False, ()
        for error in broken.values():
            self.failed.emit(str(error), trace_of(error.__cause__))
        self.starting.emit()

    def _proceed(self) -> None:
        """Start as many of the waiting runs as there is memory for."""
        waiting = [
            lane for lane in self.lanes if not (lane.result or lane.task or self.refusal_of(lane))
        ]
        at_work = sum(bool(lane.task) for lane in self.lanes)
        if self.subject and self.is_running and not self.is_hidden:
            for lane in waiting[: max(self._room - at_work, 0)]:
                if isinstance(self.subject, Acquisition):  # only pictures are replayed
                    lane.replay_buffer = ReplayBuffer(
                        self.subject.window, BUDGET // len(self.lanes)
                    )
                lane.code = lane.recipe.origins
                lane.task = Task(self.subject, lane.recipe, lane.replay_buffer)
        if not (waiting or at_work):
            self.is_running = self.is_paused = False
        self._assign()
        self.changed.emit()

    def _assign(self, steps: int = 0) -> None:
        tasks = [lane.task for lane in self.lanes if lane.task]
        is_new = bool(tasks) and not self._worker
        if is_new:
            self._worker = Worker()
            self._worker.task_ended.connect(self._collect_next)
            self._worker.ended.connect(self._worker_ended)
        if worker := self._worker:
            worker.is_slow = self.slow_motion and self._is_watched
            worker.assign(tasks, paused=self.is_paused or self.is_hidden, steps=steps)
            if is_new:
                worker.begin()
                self._timer.start()

    def _fetch(self) -> None:
        moved = [lane for lane in self.lanes if lane.task and lane.task.frame is not lane.frame]
        if moved and self._worker:
            with self._worker.parked():
                for lane in moved:
                    lane.frame = lane.task.frame if lane.task else None
                self._draw_now(self.advanced.emit)

    def _do_a_chore(self) -> None:
        if self._chores and self._worker:
            with self._worker.parked():
                self._draw_now(self._chores.pop(0))

    @staticmethod
    def _draw_now(announce: Callable[[], object]) -> None:
        announce()
        QCoreApplication.sendPostedEvents(None, QEvent.Type.UpdateRequest)

    def _collect_next(self) -> None:
        """An ending redraws everything, so it takes the next turn, and adds to no other."""
        if self._collect not in self._chores:
            self._chores.insert(0, self._collect)

    def _collect(self) -> None:
        for lane in self.lanes:
            if (task := lane.task) and task.is_over:
                lane.task = lane.frame = None
                lane.run, lane.is_current, lane.is_preview = task.result, bool(task.result), False
                if task.error:
                    self._failures[lane.key] = InputError(describe(task.error))
                    trace = trace_of(task.error.__cause__)
                    self.failed.emit(f"{lane.title}: {describe(task.error)}", trace)
                elif task.result and task.result.stop == FAILED:
                    self.failed.emit(task.result.message, task.result.traceback)
        finished = {lane: lane.result for lane in self.lanes if lane.result}
        for lane, run in zip(finished, with_shared_bounds([*finished.values()]), strict=True):
            lane.run = run
        self._proceed()

    def _worker_ended(self) -> None:
        worker, self._worker = self._worker, None
        self._timer.stop()
        if worker and worker.is_cancelled:  # from outside: the program is ending
            self.is_running = False
            for lane in self.lanes:
                lane.task = lane.frame = None
        self._draw_now(self._collect)
