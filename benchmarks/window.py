"""What the live view costs, and how responsive it stays. It needs a display."""

import gc
import os
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from benchmarks.common import Row, seconds
from csgui.recon.job import complete
from csgui.settings.recipe import Recipe

SIX = "fpc-as", "rone-l1", "fal", "fista", "nesta", "yall1"
_ROUNDS = 6
_START = """
import os, sys
from csgui.qt.window import MainWindow
MainWindow.paintEvent = lambda *_: os._exit(0)
from csgui.cli.main import main
main([])
"""


def wait_until(application, condition):
    from PyQt6.QtCore import QEventLoop

    while not condition():
        application.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)


def undrawn(acquisition):
    """Each solver's time as `csgui compare` runs it, and then the wait for them all."""
    started = time.perf_counter()
    runs = [
        complete(acquisition, Recipe(name), lambda job: job.is_point_due and job.observe())
        for name in SIX
    ]
    return [*(run.seconds for run in runs), time.perf_counter() - started]


def run():
    os.environ["CSGUI_HOME"] = tempfile.mkdtemp()
    starts = [
        seconds(lambda: subprocess.run([sys.executable, "-c", _START], check=True))
        for _ in range(4)
    ]
    start = statistics.median(starts[1:])
    yield Row("From a warm start to the first paint", f"{start:.2f} s", "2 s", start <= 2)

    from PyQt6.QtCore import Qt, QTimer
    from PyQt6.QtWidgets import QApplication

    from csgui.qt.race.model import Race
    from csgui.qt.window import MainWindow

    application = QApplication.instance() or QApplication([])
    window = MainWindow()
    window.resize(1366, 728)
    window.show()
    window.go_to("Compare")
    bench, race = window.workbench.bench, window.workbench.race
    ticks, frames, timer = [], [], QTimer()
    timer.setTimerType(Qt.TimerType.PreciseTimer)
    timer.timeout.connect(lambda: ticks.append(time.perf_counter()))
    timer.start(20)
    race.advanced.connect(lambda: frames.append(time.perf_counter()))
    bench.use([Recipe(name) for name in SIX])
    window.start("sample:camera")
    wait_until(application, lambda: bench.acquisition and bench.is_idle)
    gc.freeze()
    for Race.slow_motion in (False, True):
        alone, live, rates, stalls = [], [], [], []
        for _ in range(_ROUNDS):
            # A fresh thread has to map its memory anew, as a fresh process does.
            with ThreadPoolExecutor(1) as pool:
                alone.append(pool.submit(undrawn, bench.acquisition).result())
            ticks.clear()
            frames.clear()
            started = time.perf_counter()
            race.run_again()
            wait_until(application, lambda: race.is_idle)
            waited = time.perf_counter() - started
            live.append([*(lane.run.seconds for lane in race.lanes[1:]), waited])
            rates.append(len(frames) / waited)
            stalls.append(np.diff(ticks).max())
        live, alone = np.min(live, axis=0), np.min(alone, axis=0)  # other work only adds
        *ratios, extra = live / alone - 1
        total, stall, rate = live[:-1].sum() / alone[:-1].sum() - 1, max(stalls), np.median(rates)
        mode = "slow motion" if Race.slow_motion else "full speed"
        yield Row(
            f"Six runs at 512×512, {mode}: solver time over the command's, all six",
            f"{total:+.0%} (singly {min(ratios):+.0%} to {max(ratios):+.0%})",
            "10%",
            total <= 0.1,
        )
        if not Race.slow_motion:
            yield Row("The same: waiting time over the command's", f"{extra:+.0%}")
            yield Row("The same: redraws per second", f"{rate:.0f}", "20", rate >= 20)
        yield Row(
            "The same: longest gap of a 20 ms timer",
            f"{1e3 * stall:.0f} ms",
            "33 ms",
            stall <= 0.033,
        )
    race.run_again()
    wait_until(application, lambda: race.lanes[2].frame)
    race.pause(True)
    wait_until(application, lambda: len(ticks) % 20 == 0)
    race.pause(False)
    before = race.lanes[2].frame.point.iterations
    race.stop()
    wait_until(application, lambda: race.is_idle)
    more = race.lanes[2].run.iterations - before
    yield Row("Iterations begun after Stop", f"{max(more - 1, 0):.0f}", "0", more <= 1)
    window.close_unasked()
