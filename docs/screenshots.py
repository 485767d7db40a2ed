"""Make the manual's pictures, from the real window and from the manual's own commands.

It needs a screen of 1366×768.
"""

import os
import re
import shlex
import shutil
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
from PIL import Image
from PyQt6.QtCore import QTimer
from PyQt6.QtGui import QCursor
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication

DOCS = Path(__file__).resolve().parent
IMAGES = DOCS / "images"
SIDE = 256
sys.path.insert(0, str(DOCS.parent))


def as_picture(pixmap):
    return Image.fromqimage(pixmap.toImage()).convert("RGB")


def wait(condition):
    QTest.qWait(300)
    while not condition():
        QTest.qWait(30)
    QTest.qWait(400)


def save_film(frames, path):
    """`frames` are (pixmap, milliseconds)."""
    pictures = [as_picture(frame).resize((1024, 546), Image.LANCZOS) for frame, _ in frames]
    both = Image.fromarray(np.vstack([pictures[len(pictures) // 3], pictures[-1]]))
    palette = both.quantize(255, Image.Quantize.MEDIANCUT, kmeans=2)
    first, *rest = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in pictures)
    durations = [duration for _, duration in frames]
    first.save(path, save_all=True, append_images=rest, duration=durations, loop=0)


def film_the_window(window):
    """A wipe across the first screen, and then a race."""
    page, frames, timer = window.workbench, [], QTimer()
    window.start()
    wait(lambda: page.bench.acquisition and page.bench.is_idle)
    as_picture(window.grab()).save(IMAGES / "reconstruct.png")
    for place in (*np.linspace(0.98, 0.02, 14), *np.linspace(0.1, 0.445, 5)):
        page.reconstruct_view.viewer.tile.move_wipe(place)
        frames.append((window.grab(), 120))
    frames[-1] = frames[-1][0], 1500
    window.start("sample:phantom")
    wait(lambda: page.bench.setup.name == "sample:phantom" and page.bench.is_idle)
    page.bench.sample(ratio=0.25)
    wait(lambda: page.bench.is_idle)
    window.go_to("Compare")
    timer.timeout.connect(lambda: frames.append((window.grab(), 200)))
    timer.start(200)
    wait(lambda: page.bench.is_idle)
    timer.stop()
    save_film([*frames, (window.grab(), 3000)], IMAGES / "window.gif")


def photograph_the_tabs(window):
    page = window.workbench
    window.start("sample:camera")
    wait(lambda: page.bench.setup.name == "sample:camera" and page.bench.is_idle)
    as_picture(window.grab()).save(IMAGES / "compare.png")
    lab = window.go_to("Signal lab").compare_view.lab
    lab.change(k=42)
    wait(lambda: lab.is_idle)
    as_picture(window.grab()).save(IMAGES / "lab.png")
    cards = window.go_to("Studies").gallery.cards.values()
    wait(lambda: all(card.thumbnail.drawing for card in cards))
    as_picture(window.grab()).save(IMAGES / "study.png")
    lessons = window.go_to("Lessons")
    lessons.go(6, 4)
    window.tabs.toggle_presentation()
    wait(lambda: not lessons.player.is_waiting)
    lessons.player.change({"iteration": 3})
    wait(lambda: not lessons.player.is_waiting)
    as_picture(window.grab()).save(IMAGES / "lesson.png")


def run_the_examples():
    from csgui.cli.main import main

    for line in re.findall("^csgui (.*)", (DOCS / "examples.md").read_text("utf-8"), re.MULTILINE):
        arguments = shlex.split(line)
        if arguments[0] == "compare":
            blocks = re.findall(
                "```python\n(.*?)```", (DOCS / "library.md").read_text("utf-8"), re.S
            )
            Path("mine.py").write_text(next(each for each in blocks if "heavy-ball" in each))
            main(arguments)
            shutil.copy("race/figure.png", IMAGES / "race.png")
            continue
        pair = Image.new("RGB", (2 * SIDE + 2, SIDE), "white")
        for left, more in ((0, ["--solver", "zero-filled"]), (SIDE + 2, [])):
            main(arguments + more)
            pair.paste(Image.open(arguments[-1]).resize((SIDE, SIDE), Image.LANCZOS), (left, 0))
        pair.save(IMAGES / arguments[-1])


def main():
    from csgui.qt.window import MainWindow

    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        os.environ["CSGUI_HOME"] = scratch
        run_the_examples()
        application = QApplication([])
        window = MainWindow()
        window.resize(1366, 728)
        window.show()
        QCursor.setPos(1365, 767)  # where it points at nothing
        film_the_window(window)
        photograph_the_tabs(window)
        window.close_unasked()
        application.quit()


if __name__ == "__main__":
    main()
