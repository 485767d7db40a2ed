"""The thread in which one solver runs."""

import threading
import time
from typing import NamedTuple

from csgui.errors import SolverError
from csgui.experiment.replay import Reel
from csgui.experiment.run import Job, Point, Run, Subject
from csgui.experiment.settings import Recipe
from csgui.qt.threads import Thread
from solvers.compiled import Array

FRAME_SECONDS = 0.04
_LOOKING_SHARE = 0.05  # of the time, at most, goes into pictures that only the screen wants


class Frame(NamedTuple):
    image: Array
    point: Point
    curves: tuple[Point, ...]
    certificate: Array | None


class Worker(Thread):
    """Leaves its newest frame in `frame`, for a timer to fetch. Signals would pile up."""

    def __init__(self, subject: Subject, recipe: Recipe, reel: Reel | None) -> None:
        super().__init__()
        self.subject, self.recipe, self.reel = subject, recipe, reel
        self.frame: Frame | None = None
        self.result: Run | None = None
        self.error: Exception | None = None
        self.is_slow = False
        self._gate = threading.Condition()
        self._is_paused = self._is_stopped = self._is_cancelled = False
        self._steps = 1  # iterations that may be taken despite a pause

    def pause(self, paused: bool, steps: int = 0) -> None:
        with self._gate:
            self._is_paused, self._steps = paused, self._steps + steps
            self._gate.notify()

    def stop(self) -> None:
        """End after this iteration, and keep what there is."""
        self._is_stopped = True
        self.pause(False)

    def cancel(self) -> None:
        self._is_cancelled = True
        self.stop()

    def _may_go_on(self) -> bool:
        with self._gate:
            self._gate.wait_for(lambda: self._steps or not self._is_paused or self._is_stopped)
            self._steps = max(self._steps - 1, 0)
        return not self._is_stopped

    def run(self) -> None:
        try:
            job, failure = Job(self.subject, self.recipe), None
            try:
                self._iterate(job)
            except SolverError as error:
                failure = error
            if not self._is_cancelled:
                self.result = job.finish(failure)
        except Exception as error:
            self.error = error

    def _iterate(self, job: Job) -> None:
        next_frame = 0.0
        while self._may_go_on() and job.advance() and not job.driver.stop:
            started, is_due = time.perf_counter(), job.is_point_due
            if not (is_due or self._is_paused or started >= next_frame):
                continue
            image, point = job.observe()
            self.frame = Frame(image, point, job.curves, job.certificate())
            if is_due and self.reel:
                self.reel.add(image, point)
            cost = min(time.perf_counter() - started, 0.05)  # the first look includes compiling
            next_frame = started + max(0.8 * FRAME_SECONDS, cost / _LOOKING_SHARE)
            if is_due and self.is_slow:
                time.sleep(0.6 * FRAME_SECONDS)
