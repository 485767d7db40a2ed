"""The one thread in which a race's solvers take turns."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from PyQt6.QtCore import pyqtSignal

from csgui.arrays import Array
from csgui.data.run import Inner, Point, Run, Subject
from csgui.errors import SolverError
from csgui.qt.threads import Thread
from csgui.recon.job import Job
from csgui.recon.replay import ReplayBuffer
from csgui.settings.recipe import Recipe
from solvers.kernels import norm

FRAME_SECONDS = 0.04
_TURN_SECONDS = 0.035  # long enough that refilling the processor's caches hardly counts
_QUICK_ITERATION = 0.012  # seconds; drawing does not wait for a longer one
_LONGEST_LINGER = 0.1
_BUSYWORK = np.ones(2**16, np.float32)
_LOOKING_SHARE = 0.1  # of the time, at most, goes into pictures that only the screen wants


class LiveFrame(NamedTuple):
    image: Array
    point: Point
    curves: tuple[Point, ...]
    certificate: Array | None
    inner: tuple[Inner, ...] = ()


@dataclass(eq=False)
class Task:
    """One run. It leaves its newest `frame` for a timer to fetch: signals would pile up."""

    subject: Subject
    recipe: Recipe
    replay_buffer: ReplayBuffer | None
    job: Job | None = None
    frame: LiveFrame | None = None
    result: Run | None = None
    error: Exception | None = None
    steps: int = 1  # iterations that may be taken despite a pause
    next_frame: float = 0.0  # on its own clock
    is_stopped: bool = False

    @property
    def is_over(self) -> bool:
        return bool(self.result or self.error)

    @property
    def seconds(self) -> float:
        job = self.job
        return job.driver.seconds if job else 0.0


def _linger(until: float, is_needed: Callable[[], bool] = lambda: True) -> None:
    """Wait without sleeping: a core that has slept runs the next iterations up to 40% slower."""
    while time.perf_counter() < until and is_needed():
        norm(_BUSYWORK)  # which releases the GIL


class Worker(Thread):
    """Gives the next turn to the run whose own clock is furthest behind, so they stay level."""

    task_ended = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.is_slow = self.is_cancelled = False
        self._tasks: Sequence[Task] = ()
        self._gate = threading.Condition()
        self._is_paused = self._must_park = self._is_iterating = False
        self._iteration_began = 0.0

    def assign(self, tasks: Sequence[Task], *, paused: bool, steps: int = 0) -> None:
        """Work on these alone. The thread ends when none of them is left."""
        with self._gate:
            self._tasks, self._is_paused = tasks, paused
            for task in tasks:
                task.steps += steps
            self._gate.notify_all()

    def cancel(self) -> None:
        self.is_cancelled = True
        self.assign((), paused=False)

    @contextmanager
    def parked(self) -> Iterator[None]:
        """Keep the solvers between two iterations, off their clocks, while the caller draws.

        Drawing holds the GIL. A slow iteration is not waited for; it hardly feels that.
        """
        with self._gate:
            self._must_park = True
            patience = self._iteration_began + _QUICK_ITERATION - time.perf_counter()
            self._gate.wait_for(lambda: not self._is_iterating, patience)
        try:
            yield
        finally:
            with self._gate:
                self._must_park = False
                self._gate.notify_all()

    def run(self) -> None:
        while task := self._next_task():
            try:
                self._take_turn(task)
            except Exception as error:
                task.error = error
            if task.is_over:
                task.job = None
                self.task_ended.emit()

    def _may_move(self, task: Task) -> bool:
        return not self._is_paused or task.steps > 0 or task.is_stopped or task.recipe.is_baseline

    def _next_task(self) -> Task | None:
        with self._gate:
            while unfinished := [task for task in self._tasks if not task.is_over]:
                if ready := list(filter(self._may_move, unfinished)):
                    return min(ready, key=lambda task: (not task.recipe.is_baseline, task.seconds))
                self._gate.wait()
        return None

    def _take_turn(self, task: Task) -> None:
        job = task.job = task.job or Job(task.subject, task.recipe)
        end = task.seconds + _TURN_SECONDS
        try:
            while task in self._tasks and self._may_move(task) and task.seconds < end:
                if not self._advance(task, job):
                    task.result = job.finish()
                    return
                is_due = job.is_point_due
                if is_due or self._is_paused or task.seconds >= task.next_frame:
                    self._look(task, job)
                if is_due and self.is_slow:
                    return
        except SolverError as failure:
            task.result = job.finish(failure)

    def _advance(self, task: Task, job: Job) -> bool:
        _linger(time.perf_counter() + _LONGEST_LINGER, lambda: self._must_park)
        with self._gate:
            self._gate.wait_for(lambda: not self._must_park)
            task.steps, self._is_iterating = max(task.steps - 1, 0), True
            self._iteration_began = time.perf_counter()
        try:
            return not task.is_stopped and job.advance() and not job.driver.stop
        finally:
            with self._gate:
                self._is_iterating = False
                self._gate.notify_all()

    def _look(self, task: Task, job: Job) -> None:
        started, is_due = time.perf_counter(), job.is_point_due
        image, point = job.observe()
        task.frame = LiveFrame(image, point, job.curves, job.certificate(), job.inner)
        if is_due and task.replay_buffer:
            task.replay_buffer.add(image, point)
        cost = min(time.perf_counter() - started, 0.05)  # the first look includes compiling
        task.next_frame = task.seconds + max(_TURN_SECONDS, cost / _LOOKING_SHARE)
        if is_due and self.is_slow and not task.recipe.is_baseline:
            _linger(started + FRAME_SECONDS / max(len(self._tasks), 1))
