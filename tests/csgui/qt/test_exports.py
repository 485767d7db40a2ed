"""Taking results away: pictures, figures, reports and scripts."""

import codecs
import shlex

import numpy as np
import pytest
from PIL import Image
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication
from support import PLUGIN

from csgui.cli.main import main
from csgui.io.saved import archive
from csgui.qt import threads
from csgui.qt.workbench import exporter
from tests.csgui.qt.test_files import held_up, paint


def test_all_frames_are_exported_as_the_one_on_screen_is_made(app, tmp_path):
    np.save(tmp_path / "stack.npy", np.random.default_rng(0).random((5, 16, 20)))
    app.file(tmp_path / "stack.npy", "Open…")
    app.click("Fast")
    app.type(app.page.measurement.ratio, 40)
    app.settle()
    app.type(app.page.picture.frame, 3)
    app.settle()
    app.file(tmp_path / "all.npy", "Export", "All frames")
    frames = np.load(tmp_path / "all.npy")
    assert frames.shape == (5, 16, 20)
    np.testing.assert_array_equal(frames[3], app.result.image)


def test_a_slow_export_shows_progress_holds_up_no_save_and_can_be_cancelled(
    app, tmp_path, monkeypatch
):
    gate, activities = held_up(monkeypatch, exporter, "write_race"), app.window.status.activities
    app.answer_with(tmp_path / "race.gif")
    app.menu("File", "Export", "Race")
    app.wait(lambda: any(each.isVisible() for each in activities.values()))
    (activity,) = activities.values()
    assert (activity.title.text(), activity.bar.value()) == ("Saving race.gif…", 40)
    app.answer_with(tmp_path / "mine.csgui")
    app.keys("Ctrl+S")
    app.wait((tmp_path / "mine.csgui").exists)
    app.click(activity.cancel)
    gate.set()
    app.wait(lambda: not threads._running and not activities)
    assert {path.name for path in tmp_path.iterdir()} <= {"mine.csgui", "home"}


def test_the_figure_has_a_preview_a_width_and_insets(race, tmp_path):
    race.click("Find detail")
    race.keys("Ctrl+E")
    race.settle()
    dialog = race.front
    whole = dialog.preview.image
    assert dialog.insets.isChecked() and not whole.isNull()
    for text in ("Curves", "Times", "Error maps"):
        QTest.keyClick(
            next(b for b in dialog.panels.values() if b.text() == text), Qt.Key.Key_Space
        )
    race.choose(dialog.widths, "One column")
    race.settle()
    assert dialog.preview.image != whole
    aspect = dialog.preview.image.height() / dialog.preview.image.width()
    race.answer_with(tmp_path / "figure.png")
    race.click("Save…")
    race.settle()
    figure = Image.open(tmp_path / "figure.png").convert("RGB")
    assert figure.width == pytest.approx(89 / 25.4 * 300, abs=1)
    assert figure.height / figure.width == pytest.approx(aspect, abs=0.01)
    assert (np.asarray(figure) == (255, 210, 63)).all(axis=2).sum() > 1000, "the insets' frames"


def test_any_picture_can_be_saved_by_a_right_click(race, tmp_path):
    for widget, size in (
        (race.places[3].upper, (64, 64)),
        (race.places[3].lower, (64, 64)),
        (race.page.measurement.thumbnail, (64, 64)),
        (race.compare_view.results.curves.labels, None),
    ):
        race.answer_with(path := tmp_path / f"{id(widget)}.png")
        race.right_click(widget)
        race.pick("Save picture")
        race.settle()
        assert Image.open(path).size == (size or (widget.width(), widget.height()))
    shown = np.asarray(Image.open(tmp_path / f"{id(race.places[3].upper)}.png").convert("L"))
    np.testing.assert_allclose(shown, 255 * race.runs["FAL"].image.clip(0, 1), atol=0.51)


def test_exports(app, tmp_path):
    app.go_to("Compare")
    for name, start in {"a.pdf": b"%PDF", "a.svg": b"<?xml"}.items():
        app.file(tmp_path / name, "Export", "Figure")
        app.click("Save…")
        app.settle()
        assert (tmp_path / name).read_bytes().startswith(start)
    starts = {
        "Report": {"a.html": b"<!DOCTYPE"},
        "Table": {"a.csv": codecs.BOM_UTF8 + b"solver,prior,psnr"},
        "Curves": {"b.csv": codecs.BOM_UTF8 + b"solver,label,iterations"},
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
    app.click("Noise, seed")
    app.click("Another")
    app.file(tmp_path / "mask.png", "Load mask")
    np.testing.assert_array_equal(app.runs["FAL"].mask, mask)
    app.file(tmp_path / "nowhere" / "a.csv", "Export", "Table")
    assert "does not exist" in app.notice


@pytest.mark.parametrize(
    "state", ["plain", "file and plugin", "stopped", "painted", "reopened and changed"]
)
def test_copied_scripts_give_the_pixels_on_screen(app, tmp_path, picture, monkeypatch, state):
    monkeypatch.chdir(tmp_path)
    app.go_to("Compare")
    app.click("Noise, seed")
    app.click("Strength, levels")
    app.type(app.page.measurement.noise, 0.7)
    app.type(app.compare_view.prior.controls["strength"], 2)
    app.type(app.compare_view.prior.controls["levels"], 3)
    app.settle()
    if state == "file and plugin":
        (tmp_path / "my plugin.py").write_text(PLUGIN)
        app.file(tmp_path / "my plugin.py", "Load solver plugin")
        app.file(picture, "Open…")
        app.go_to("Compare")
    elif state == "stopped":
        app.click(app.window.header.step)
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
        app.type(app.page.measurement.noise, 0)
        app.settle()
        app.menu("Edit", "Copy as command")
        app.click("Save and copy")
    app.settle()
    shown = [run.image for run in app.runs.values() if run][1:]
    app.menu("Edit", "Copy as command")
    words = shlex.split(QApplication.clipboard().text())
    assert words[:2] == ["csgui", "compare"] and main(words[1:]) == 0
    np.testing.assert_array_equal(
        [run.image for run in archive.load("comparison/experiment.csgui").runs[1:]], shown
    )
    app.menu("Edit", "Copy as Python")
    exec(QApplication.clipboard().text(), names := {})
    np.testing.assert_array_equal([run.image for run in names["runs"]], shown)


def test_an_export_replaces_an_opened_file_only_on_request(app, tmp_path):
    Image.fromarray(np.eye(16, dtype="u1") * 200).save(photograph := tmp_path / "original.png")
    (tmp_path / "old-error.png").touch()
    app.file(photograph, "Open…")
    app.page.bench.reframe(size=8)
    app.settle()
    before = photograph.read_bytes()
    app.file(tmp_path, "Export", "Pictures")
    assert "original.png is a file that you opened" in app.notice
    assert photograph.read_bytes() == before and not (tmp_path / "mask.png").exists()
    app.click("Replace it")
    app.settle()
    assert Image.open(photograph).size == (8, 8) and "old-error.png" in app.notice
