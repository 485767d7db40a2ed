"""Bringing files in, and taking results away."""

import json
import shlex

import numpy as np
import pytest
from PIL import Image
from PyQt6.QtCore import QMimeData, QPointF, Qt, QUrl
from PyQt6.QtGui import QDragEnterEvent, QDropEvent, QImage
from PyQt6.QtWidgets import QApplication
from support import PLUGIN
from test_measured import IMAGE, MASK, coils
from window_driver import LEFT

from csgui.cli.main import main
from csgui.files import saved
from csgui.qt.window import Window

PIXELS = np.random.default_rng(0).integers(0, 256, (20, 31, 3), np.uint8)


@pytest.fixture
def picture(tmp_path):
    Image.fromarray(PIXELS).save(path := tmp_path / "it's a $picture, &co.png")
    return path


def paint(app):
    app.click("Paint")
    app.drag(app.wall.columns[0].lower, (0.5, 0.9), (0.9, 0.5))
    app.settle()


@pytest.mark.parametrize("way", ["menu", "drop", "paste"])
def test_three_ways_to_open(app, picture, way):
    if way == "menu":
        app.file(picture, "Open…")
        assert app.window.preferences.recent == [str(picture)]
    elif way == "drop":
        data, how = QMimeData(), (LEFT, Qt.KeyboardModifier.NoModifier)
        data.setUrls([QUrl.fromLocalFile(str(picture))])
        place, action = QPointF(9, 9), Qt.DropAction.CopyAction
        QApplication.sendEvent(app.window, QDragEnterEvent(place.toPoint(), action, data, *how))
        QApplication.sendEvent(app.window, QDropEvent(place, action, data, *how))
    else:
        QApplication.clipboard().setImage(QImage(str(picture)))
        app.wall.setFocus()
        app.keys("Ctrl+V")
    app.settle()
    np.testing.assert_allclose(app.runs["FAL"].subject.original, PIXELS / 255)


def test_a_bad_file_leaves_the_experiment_alone(app, tmp_path):
    before = app.runs
    (tmp_path / "bad.png").write_text("no")
    app.file(tmp_path / "bad.png", "Open…")
    assert "not an image" in app.notice and app.runs == before
    np.save(tmp_path / "mask.npy", np.ones((3, 3)))
    app.file(tmp_path / "mask.npy", "Load mask")
    assert "the mask is 3×3" in app.notice and app.runs["FAL"].mask.shape == (64, 64)


def test_a_large_picture_is_only_shrunk_on_request(app, tmp_path):
    Image.new("RGB", (4000, 300), "red").save(tmp_path / "large.jpg")
    app.file(tmp_path / "large.jpg", "Open…")
    assert app.bench.acquisition.shape == (64, 64)
    app.click("Shrink to 640 × 48")
    app.settle()
    assert app.bench.acquisition.shape == (48, 640, 3)


def test_arrays_and_frames_have_choosers(app, tmp_path):
    stack = np.random.default_rng(0).random((5, 12, 12))
    np.savez(tmp_path / "a.npz", first=stack, second=stack[0, :8])
    app.file(tmp_path / "a.npz", "Open…")
    app.click("OK")
    app.settle()
    app.type(app.page.image.frame, 3)
    app.settle()
    np.testing.assert_array_equal(app.runs["FAL"].subject.original, stack[3])
    app.choose(app.page.image.array, "second")
    app.settle()
    assert app.runs["FAL"].image.shape == (8, 12) and not app.page.image.frame.isVisible()


def test_kspace_shows_its_assumptions_phase_and_differences(app, tmp_path):
    np.save(tmp_path / "k.npy", coils() * MASK)
    app.file(tmp_path / "k.npy", "Open…")
    app.click("Open as k-space")
    app.settle()
    assert "4 coils along axis 0 (assumed)" in app.page.image.notes.text()
    assert app.runs["FAL"].psnr is None and app.wall.columns[2].caption.text.startswith("residual")
    app.choose(app.gallery.bar.against, "FAL")
    assert app.wall.columns[1].lower.layer.reference is app.runs["FAL"].image
    app.choose(app.gallery.bar.domain, "Phase")
    np.testing.assert_array_equal(
        app.wall.columns[2].upper.layer.values(np.s_[:, :]), np.angle(app.runs["FAL"].image)
    )
    app.choose(app.page.image.coils, "One coil")
    app.settle()
    assert app.runs["rONE-L1"].image.shape == IMAGE.shape and app.page.image.frame.isVisible()


def test_saving_and_reopening_needs_no_new_run(app, tmp_path, picture):
    paint(app)
    app.choose(app.stage.solvers.budget_kind, "Products")
    app.settle()
    before = app.runs
    app.file(tmp_path / "mine", "Save experiment")
    app.file(picture, "Open…")
    app.file(tmp_path / "mine.csgui", "Open…")
    assert {title: run.numbers() for title, run in app.runs.items()} == {
        t: r.numbers() for t, r in before.items()
    }
    assert app.stage.solvers.budget.value() == 100 and not app.window.isWindowModified()
    np.testing.assert_array_equal(app.bench.acquisition.mask, before["FAL"].mask)


def test_unsaved_work_is_not_dropped_without_asking(app, tmp_path, picture):
    paint(app)
    painted = app.bench.acquisition.mask
    app.file(picture, "Open…")
    app.click("Cancel")
    app.keys("Ctrl+Q")
    assert app.window.isVisible() and app.bench.acquisition.mask is painted
    app.answer_with(tmp_path / "mine.csgui")
    app.click("Save")
    app.wait(lambda: not app.window.isVisible())
    np.testing.assert_array_equal(saved.load(tmp_path / "mine.csgui").acquisition.mask, painted)


def test_exports(app, tmp_path):
    starts = {
        "Figure": {"a.pdf": b"%PDF", "a.svg": b"<?xml", "a.png": b"\x89PNG"},
        "Report": {"a.html": b"<!DOCTYPE"},
        "Table": {"a.csv": b"solver,prior,psnr"},
        "Curves": {"b.csv": b"solver,label,iterations"},
        "Race": {"a.gif": b"GIF89a"},
        "Measurements": {"a.mat": b"MATLAB"},
    }
    for item, files in starts.items():
        for name, start in files.items():
            app.file(tmp_path / name, "Export", item)
            assert (tmp_path / name).read_bytes().startswith(start)
    app.file(tmp_path / "all", "Export", "Pictures")
    assert Image.open(tmp_path / "all" / "fista-shift-haar.png").size == (64, 64)
    app.file(tmp_path / "fal.npy", "Save result", "FAL")
    np.testing.assert_array_equal(np.load(tmp_path / "fal.npy"), app.runs["FAL"].image)
    mask = app.bench.acquisition.mask
    app.file(tmp_path / "mask.png", "Export", "Mask")
    app.type(app.stage.sampling.seed, 5)
    app.file(tmp_path / "mask.png", "Load mask")
    np.testing.assert_array_equal(app.runs["FAL"].mask, mask)
    app.file(tmp_path / "nowhere" / "a.csv", "Export", "Table")
    assert "does not exist" in app.notice


@pytest.mark.parametrize(
    "state", ["plain", "file and plugin", "stopped", "painted", "reopened and changed"]
)
def test_copied_scripts_give_the_pixels_on_screen(app, tmp_path, picture, monkeypatch, state):
    monkeypatch.chdir(tmp_path)
    app.type(app.stage.sampling.noise, 0.7)
    app.type(app.stage.prior.strength, 2)
    app.type(app.stage.prior.levels, 3)
    app.settle()
    if state == "file and plugin":
        (tmp_path / "my plugin.py").write_text(PLUGIN)
        app.file(tmp_path / "my plugin.py", "Load solver plugin")
        app.file(picture, "Open…")
    elif state == "stopped":
        app.click("Step")
        app.wait(lambda: app.race.lanes[1].frame)
        app.click("Stop")
    elif state == "painted":
        paint(app)
        app.menu("Edit", "Copy as command")
        app.answer_with(tmp_path / "mine.csgui")
        app.click("Save and copy")
    elif state == "reopened and changed":
        app.file(tmp_path / "mine.csgui", "Save experiment")
        app.file(tmp_path / "mine.csgui", "Open…")
        app.type(app.stage.sampling.noise, 0)
        app.settle()
        app.menu("Edit", "Copy as command")
        app.click("Save and copy")
    app.settle()
    shown = [run.image for run in app.runs.values() if run][1:]
    app.menu("Edit", "Copy as command")
    words = shlex.split(QApplication.clipboard().text())
    assert words[:2] == ["csgui", "compare"] and main(words[1:]) == 0
    np.testing.assert_array_equal(
        [run.image for run in saved.load("comparison/experiment.csgui").runs[1:]], shown
    )
    app.menu("Edit", "Copy as Python")
    exec(QApplication.clipboard().text(), names := {})
    np.testing.assert_array_equal([run.image for run in names["runs"]], shown)


def test_theme_and_layout_are_remembered(app):
    app.menu("View", "Theme", "Dark")
    app.stage.setSizes([300, 300])
    state = app.stage.saveState()
    app.window.close()
    again = Window()
    assert QApplication.palette().window().color().lightness() < 80
    assert again.workbench.stage.saveState() == state
    again.close()


@pytest.mark.parametrize(
    "content",
    [
        b"\xff{",
        b"[1]",
        json.dumps({"geometry": "zz", "stage": 7, "recent": [1], "theme": []}).encode(),
    ],
)
def test_damaged_preferences_still_start(qtbot, tmp_path, content):
    (tmp_path / "home").mkdir()
    (tmp_path / "home" / "preferences.json").write_bytes(content)
    window = Window()
    window.show()
    assert window.preferences.recent == [] and window.workbench.stage.sizes()[0] > 100
    window.close()
