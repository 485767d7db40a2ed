"""Make the manual's pictures from the real window. It needs a display of 1366×768 or more."""

import os
import sys
import tempfile
from pathlib import Path

from PIL import Image
from PyQt6.QtCore import QTimer
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication

IMAGES = Path(__file__).resolve().parent / "images"
sys.path.insert(0, str(IMAGES.parent.parent))


def picture_of(window):
    return Image.fromqimage(window.grab().toImage()).convert("RGB")


def wait(condition):
    QTest.qWait(300)
    while not condition():
        QTest.qWait(30)
    QTest.qWait(600)


def record_race(window):
    frames, timer, race = [], QTimer(), window.workbench.race
    race.adopt([])
    bench = window.workbench.bench
    race.set_up(bench.acquisition, bench.roster.entrants(), watched=True)
    timer.timeout.connect(lambda: frames.append(window.grab()))
    timer.start(120)
    wait(lambda: race.is_idle)
    timer.stop()
    pictures = [Image.fromqimage(frame.toImage()).convert("RGB") for frame in frames]
    palette = pictures[-1].quantize(255, Image.Quantize.MAXCOVERAGE)
    first, *rest = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in pictures)
    durations = [160] * len(rest) + [3000]
    first.save(IMAGES / "race.gif", save_all=True, append_images=rest, duration=durations, loop=0)


def main():
    from csgui.qt.window import LAB, LESSONS, STUDIES, Window

    os.environ["CSGUI_HOME"] = tempfile.mkdtemp()
    application = QApplication([])
    window = Window()
    window.resize(1366, 728)
    window.show()
    window.start()
    bench = window.workbench.bench
    wait(lambda: bench.acquisition and bench.is_idle)
    record_race(window)
    window.start("sample:camera")
    wait(lambda: bench.acquisition.shape == (512, 512) and bench.is_idle)
    picture_of(window).save(IMAGES / "workbench.png")
    lab = window.go_to(LAB).stage.lab
    lab.change(k=42)
    wait(lambda: lab.is_idle)
    picture_of(window).save(IMAGES / "lab.png")
    studies = window.go_to(STUDIES)
    studies.run_or_stop()
    wait(lambda: not (studies.can_run or studies.is_running or studies.background.is_busy))
    picture_of(window).save(IMAGES / "study.png")
    window.go_to(LESSONS).go(1, 0)
    window.toggle_presentation()
    wait(window.isFullScreen)
    picture_of(window).save(IMAGES / "lesson.png")
    window.close_unasked()
    application.quit()


if __name__ == "__main__":
    main()
