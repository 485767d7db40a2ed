"""The thread in which one solver runs."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from csgui.arrays import Array
from csgui.errors import SolverError
from csgui.experiment.replay import Reel
from csgui.experiment.run import Job, Point, Run, Subject
from csgui.experiment.settings import Recipe
from csgui.qt.threads import Thread
from solvers.kernels import norm

FRAME_SECONDS = 0.04
_PARKING_SECONDS = 0.02
_LOOKING_SHARE = 0.05  # of the time, at most, goes into pictures that only the screen wants


class Frame(NamedTuple):
    image: Array
    point: Point
    curves: tuple[Point, ...]
    certificate: Array | None


def _linger(until: float) -> None:
    """Wait without sleeping: a core that has slept runs the next iterations up to 40% slower."""
    busywork = np.ones(2**16, np.float32)
    while time.perf_counter() < until:
        norm(busywork)  # which releases the GIL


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
        self._must_park = self._is_iterating = False
        self._steps = 1  # iterations that may be taken despite a pause

    def pause(self, paused: bool, steps: int = 0) -> None:
        with self._gate:
            self._is_paused, self._steps = paused, self._steps + steps
            self._gate.notify_all()

    @contextmanager
    def parked(self) -> Iterator[None]:
        """Keep the solver between two iterations, off its clock, while the caller draws.

        Drawing holds the GIL. A slow iteration is not waited for; it hardly feels that.
        """
        with self._gate:
            self._must_park = True
            self._gate.wait_for(lambda: not self._is_iterating, _PARKING_SECONDS)
        try:
            yield
        finally:
            with self._gate:
                self._must_park = False
                self._gate.notify_all()

    def stop(self) -> None:
        """End after this iteration, and keep what there is."""
        self._is_stopped = True
        self.pause(False)

    def cancel(self) -> None:
        self._is_cancelled = True
        self.stop()

    def _is_free(self) -> bool:
        return not self._must_park and (self._steps > 0 or not self._is_paused)

    def _advance(self, job: Job) -> bool:
        with self._gate:
            self._gate.wait_for(self._is_free)
            self._steps, self._is_iterating = max(self._steps - 1, 0), True
        try:
            return not self._is_stopped and job.advance()
        finally:
            with self._gate:
                self._is_iterating = False
                self._gate.notify_all()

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
        while self._advance(job) and not job.driver.stop:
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
                _linger(started + 0.6 * FRAME_SECONDS)
