"""Timing, and the rows that every benchmark returns."""

import os
import statistics
import time
from pathlib import Path
from typing import NamedTuple


class Row(NamedTuple):
    what: str
    measured: str
    target: str = ""
    met: bool | None = None

    @property
    def published(self):
        """A target that is somebody's figure, as in "paper: 0.47". The manual shows only these."""
        source, _, figure = self.target.partition(": ")
        return figure if source in ("paper", "theory", "published") else ""


def seconds(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def alternating(*timers, rounds=5):
    """The median of what each timer returns. They take turns, so that drift hits all alike."""
    results = [[timer() for timer in timers] for _ in range(rounds + 1)][1:]
    return [statistics.median(column) for column in zip(*results, strict=True)]


def data(name):
    if not (folder := os.environ.get("CSGUI_TEST_DATA")):
        raise SystemExit("set CSGUI_TEST_DATA to the folder of test data; see docs/development.md")
    return Path(folder, name)
