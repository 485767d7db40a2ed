"""A seeded random user. CSGUI_SHAKE=5000 gives the long version; CSGUI_SHAKE_SEED varies it."""

import gc
import os
import random
import time

import numpy as np
import psutil
from PIL import Image
from PyQt6.QtCore import QEvent, Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QAbstractButton, QApplication, QComboBox, QMenu, QMenuBar, QSlider
from skimage.transform import radon
from support import PLUGIN, sparse_problem

from csgui.data.acquisition import Acquisition
from csgui.data.drawings import phantom
from csgui.qt.canvas.scale_bar import ScaleBar
from csgui.qt.canvas.tile import Tile
from csgui.qt.workbench.model import Workbench
from tests.csgui.instruments.test_coefficients import KSPACE, MASK, coils
from tests.csgui.qt.window_driver import LEFT

ACTIONS = int(os.environ.get("CSGUI_SHAKE", "300"))
KEYS = "Ctrl+R F6 F7 Ctrl+Z Ctrl+Shift+Z Ctrl+L Ctrl++ Ctrl+0"
KEYS += " Ctrl+1 Ctrl+1 Ctrl+2 Ctrl+2 Ctrl+3 Ctrl+4 Ctrl+5 PgDown F11 Ctrl+B 1 3 9 Esc Left"
KEYS += " Right Right Space Up"


def make_files(folder):
    values = np.random.default_rng(0)
    Image.fromarray(values.integers(0, 256, (30, 41, 4), np.uint8)).save(folder / "alpha.png")
    Image.new("L", (1, 1)).save(folder / "dot.png")
    np.savez(folder / "several.npz", a=values.random((4, 24, 24)), b=np.where(MASK, 1.0, np.nan))
    np.save(folder / "full.npy", KSPACE)
    np.save(folder / "coils.npy", coils() * MASK)
    np.savez(folder / "system.npz", **dict(zip("Abx", sparse_problem(), strict=True)))
    angles, patterns = np.arange(0, 180, 9.0), values.integers(0, 2, (60, 144)).astype(float)
    np.savez(folder / "ct.npz", sinogram=radon(phantom(32), angles).T, angles=angles)
    np.savez(folder / "camera.npz", patterns=patterns, b=patterns @ phantom(12).ravel())
    np.save(folder / "stack.npy", values.random((5, 16, 16)))
    (folder / "bad.png").write_text("no")
    (folder / "mine.py").write_text(PLUGIN.replace("int, 0", "int, 30"))
    return [*folder.glob("*.*"), folder / "saved.csgui", folder / "saved.csgui"]


class User:
    def __init__(self, app, folder, seed):
        self.app, self.folder, self.random = app, folder, random.Random(seed)
        self.files = sorted(make_files(folder))

    def any(self, kind):
        found = self.app.front.findChildren(kind)
        return self.random.choice([w for w in found if w.isVisible() and w.isEnabled()] or [None])

    def act(self):
        self.app.answer_with("")
        self.last = f"on {self.app.window.tabs.title}"
        if isinstance(menu := QApplication.activePopupWidget(), QMenu):
            item = self.random.choice(menu.actions())
            QTest.mouseClick(menu, LEFT, pos=menu.actionGeometry(item).center())
            menu.close()
        elif popup := QApplication.activePopupWidget():
            self.press()
            popup.close()
        elif QApplication.activeModalWidget():
            self.random.choice([self.press, self.press, self.choose])()
        else:
            acts = [
                self.press,
                self.choose,
                self.slide,
                self.pull,
                self.stroke,
                self.key,
                self.file,
            ]
            self.random.choices([*acts, self.app.window.close], [8, 6, 3, 2, 4, 5, 3, 0.2])[0]()
        QTest.qWait(self.random.choice([0, 0, 5, 30]))
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        if not self.app.window.isVisible():
            self.app.window.show()

    def press(self):
        button = self.any(QAbstractButton)
        # Qt's own overflow button would wait, inside the click, for a choice from its menu.
        if button and not isinstance(button.parent(), QMenuBar):
            QTest.mouseClick(button, LEFT)

    def choose(self):
        if (box := self.any(QComboBox)) and box.count():
            self.app.choose(box, box.itemText(self.random.randrange(box.count())))

    def slide(self):
        if slider := self.any(QSlider):
            QTest.keyClick(
                slider,
                self.random.choice(
                    [Qt.Key.Key_Up, Qt.Key.Key_Down, Qt.Key.Key_Home, Qt.Key.Key_End]
                ),
            )

    def pull(self):
        if handle := self.any(self.random.choice([QSlider, QSlider, ScaleBar])):
            start = handle.value() / (handle.maximum() or 1) if isinstance(handle, QSlider) else 0.5
            self.app.drag(handle, (start, 0.5), *((self.random.random(), 0.5) for _ in range(3)))

    def stroke(self):
        tile = self.any(Tile)
        if tile and tile.isVisible():
            self.app.drag(
                tile, *((self.random.uniform(-0.2, 1.2), self.random.random()) for _ in range(3))
            )
            self.app.wheel(tile, self.random.randint(-3, 3))
            if tile.isVisible() and self.random.random() < 0.2:
                self.app.right_click(tile)

    def key(self):
        self.app.keys(self.random.choice(KEYS.split()))

    def file(self):
        if self.random.random() < 0.25:
            self.app.answer_with(self.folder / "saved.csgui")
            self.app.keys("Ctrl+S")
            return
        self.app.answer_with(path := self.random.choice(self.files))
        if path.suffix == ".py":
            self.app.menu("File", "Load solver")
        else:
            self.app.keys("Ctrl+O")


def check_results_match_the_settings(bench):
    for run_list, race in (bench.single, bench.comparison):
        recipes = {each.key: each.recipe for each in run_list.entrants()}
        for lane in race.lanes:
            if run := lane.result:
                assert isinstance(run.subject, Acquisition) and run.subject is bench.acquisition
                assert (run.subject.sampling, run.recipe) == (
                    bench.setup.sampling,
                    recipes[lane.key],
                )


def check_old_pictures_say_so(app):
    lanes = app.race.lanes
    tiles = {lanes[-1]: app.viewer.tile} if lanes and app.viewer.isVisible() else {}
    if app.gallery.isVisible():
        tiles = {lane: place.upper for lane, place in zip(lanes, app.places, strict=False)}
    for lane, tile in tiles.items():
        is_old = lane.run and not (lane.result or lane.frame)
        if is_old and tile.isVisible() and tile.layer and tile.layer.image is lane.run.image:
            assert tile.content.note


def test_shaking(app, tmp_path):
    user = User(app, tmp_path, int(os.environ.get("CSGUI_SHAKE_SEED", "0")))
    memory, slowest = [], (0, "")
    for number in range(ACTIONS):
        started = time.thread_time()
        user.act()
        slowest = max(slowest, (time.thread_time() - started, user.last))
        for bench in app.window.findChildren(Workbench):
            check_results_match_the_settings(bench)
        check_old_pictures_say_so(app)
        assert "Error" not in app.notice.replace("RuntimeError: boom", "").partition("(")[0], (
            app.notice
        )
        if number % 100 == 99:
            gc.collect()
            memory.append(psutil.Process().memory_info().rss >> 20)
    print(
        f"\nslowest action {slowest[0]:.2f} s ({slowest[1]}); MiB after each 100 actions: {memory}"
    )
    if len(memory) >= 40:
        quarter = len(memory) // 4
        assert np.median(memory[-quarter:]) < 1.25 * max(memory[quarter : 2 * quarter])
