"""The dialog that shows how a file is read, on its own."""

import numpy as np
import pytest
import scipy.io
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFileDialog
from support import centred_fft

from csgui.io.guess.interpretation import Kind
from csgui.io.kinds import KINDS, pictures
from csgui.qt.interpretation import InterpretationDialog
from csgui.settings.reading import Reading
from tests.csgui.io.kinds.test_kspace import COILS, IMAGE, anatomy, coil_maps

LEFT = Qt.MouseButton.LeftButton


class User:
    def __init__(self, qtbot, path, **given):
        self.qtbot, self.chosen = qtbot, []
        self.dialog = InterpretationDialog(None, str(path), Reading(**given))
        qtbot.addWidget(self.dialog)
        self.dialog.chosen.connect(self.chosen.append)
        self.dialog.open()
        self.editors = self.dialog.form.editors
        self.wait()

    def wait(self):
        self.qtbot.waitUntil(lambda: not self.dialog.background.is_busy, timeout=30_000)

    def click(self, button):
        self.qtbot.mouseClick(button, LEFT)
        self.wait()

    def click_row(self, view, row):
        place = view.visualRect(view.model().index(row, 0)).center()
        self.qtbot.mouseMove(view.viewport(), place)
        self.qtbot.mouseClick(view.viewport(), LEFT, pos=place)
        self.wait()

    def pick(self, box, words):
        self.qtbot.mouseClick(box, LEFT)
        self.qtbot.keyClick(box.view(), Qt.Key.Key_Home)
        for _ in range(box.findText(words, Qt.MatchFlag.MatchContains)):
            self.qtbot.keyClick(box.view(), Qt.Key.Key_Down)
        self.qtbot.keyClick(box.view(), Qt.Key.Key_Return)
        self.wait()

    def type(self, box, text):
        box.setFocus()
        box.selectAll()
        self.qtbot.keyClicks(box, text)
        self.qtbot.keyClick(box, Qt.Key.Key_Return)
        self.wait()

    def sees(self, image):
        shown = self.dialog.preview.pixels
        return shown.shape == image.shape and np.corrcoef(shown.ravel(), image.ravel())[0, 1] > 0.98


def test_it_shows_the_guesses_and_follows_each_change(qtbot, tmp_path):
    scipy.io.savemat(
        tmp_path / "<b>.mat", {"scan": {"kspace": np.moveaxis(COILS, 0, 2), "te": 3.5}}
    )
    user = User(qtbot, tmp_path / "<b>.mat")
    first, axes = user.dialog.arrays.topLevelItem(0), user.editors["axes"]
    cells = [first.text(column) for column in range(4)]
    assert cells == ["scan.kspace", "64×48×8", "complex128", "the k-space"]
    assert [box.currentText() for box in axes.boxes] == ["64 rows", "48 columns", "8 coils"]
    assert "smooth weights" in axes.why.text() and user.sees(IMAGE)

    user.pick(axes.boxes[0], "columns")
    assert axes.boxes[1].currentText() == "48 rows" and user.sees(IMAGE.T)
    user.pick(user.editors["swap"].box, "left and right")
    assert user.sees(np.roll(IMAGE.T, 32, axis=1))
    user.click(user.dialog.reset)
    user.pick(axes.boxes[2], "frames")
    qtbot.keyClick(user.editors["frame"].box, Qt.Key.Key_Up)
    user.wait()
    assert user.sees(abs(IMAGE * coil_maps(8, 64, 48)[1]))
    user.click(user.dialog.ok)
    assert user.chosen == [Reading(1, axes=("rows", "columns", "frames"))]


def test_it_asks_until_the_file_is_clear(qtbot, tmp_path):
    other = anatomy(64, 48, "cell")
    np.savez(tmp_path / "a.npz", a=centred_fft(IMAGE), b=other)
    user = User(qtbot, tmp_path / "a.npz")
    dialog = user.dialog
    assert "several arrays" in dialog.question.text() and not dialog.ok.isEnabled()
    user.click_row(dialog.answers, 1)
    assert user.sees(other) and dialog.ok.isEnabled()
    user.click_row(dialog.answers, 0)
    assert "look like k-space" in dialog.question.text() and not dialog.ok.isEnabled()
    user.click_row(dialog.answers, 0)
    assert user.sees(IMAGE)
    user.pick(user.editors["kind"].box, "picture")
    assert user.sees(abs(centred_fft(IMAGE)))
    qtbot.keyClick(dialog, Qt.Key.Key_Escape)
    assert not dialog.isVisible() and not user.chosen


def test_a_wrong_side_file_is_explained_and_can_be_mended(qtbot, tmp_path, monkeypatch):
    np.save(tmp_path / "k.npy", COILS)
    np.save(tmp_path / "maps.npy", coil_maps(8, 64, 48))
    user = User(qtbot, tmp_path / "k.npy", kspace=True)
    user.type(user.editors["sensitivities"].box, "absent.npy")
    assert "no such file" in user.dialog.problem.text()
    assert user.dialog.isVisible() and not user.dialog.ok.isEnabled()
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(tmp_path / "maps.npy"), ""))
    user.click(user.editors["sensitivities"].browse)
    assert user.sees(IMAGE) and not user.dialog.problem.isVisible()
    user.click(user.dialog.ok)
    assert user.chosen == [Reading(kspace=True, sensitivities=tmp_path / "maps.npy")]


@pytest.mark.parametrize(("typed", "rows"), [("7", 7), ("seven", None)])
def test_a_new_kind_brings_its_controls(qtbot, tmp_path, monkeypatch, typed, rows):
    def read(inquiry):
        shift = inquiry.decide("axis", 0.0, "a guess", lambda value: f"it is rolled by {value}")
        return pictures.Picture(np.roll(pictures.read(inquiry).pixels, int(shift), axis=0))

    monkeypatch.setitem(KINDS, "rolled", Kind("a rolled picture", lambda _: None, read, ("axis",)))
    np.save(tmp_path / "a.npy", IMAGE)
    user = User(qtbot, tmp_path / "a.npy")
    user.pick(user.editors["kind"].box, "rolled")
    assert user.editors["axis"].why.text() == "it is rolled by 0.0 (a guess)"
    user.type(user.editors["axis"].box, typed)
    if rows:
        assert user.sees(np.roll(IMAGE, rows, axis=0))
    else:
        assert "must be a number" in user.dialog.problem.text() and not user.dialog.ok.isEnabled()
