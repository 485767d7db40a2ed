"""Opening and saving files, and what the window remembers."""

import json
import threading

import numpy as np
import pytest
from PIL import Image
from PyQt6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PyQt6.QtGui import QDragEnterEvent, QDropEvent, QImage
from PyQt6.QtWidgets import QApplication, QComboBox, QDialog, QFileDialog
from support import PLUGIN

import csgui
from csgui import pipeline, progress
from csgui.io.saved import archive
from csgui.io.sources import read_source
from csgui.qt import threads
from csgui.qt.window import MainWindow
from csgui.qt.workbench import model as workbench_model
from csgui.qt.workbench.presets import best
from csgui.qt.workbench.setup import Setup
from csgui.settings.reading import Reading
from solvers import METHODS
from tests.csgui.instruments.test_coefficients import IMAGE, MASK, coils
from tests.csgui.qt.window_driver import LEFT, PIXELS


def paint(app):
    app.click("Paint the mask")
    app.drag(app.mask_editor.tiles["mask"], (0.5, 0.9), (0.9, 0.5))
    app.click("Done")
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
        app.viewer.setFocus()
        app.keys("Ctrl+V")
    app.settle()
    np.testing.assert_allclose(app.result.subject.original, PIXELS / 255)


def test_a_bad_file_leaves_the_experiment_alone(app, tmp_path):
    before = app.runs
    (tmp_path / "bad.png").write_text("no")
    app.file(tmp_path / "bad.png", "Open…")
    assert "not an image" in app.notice and app.runs == before
    np.save(tmp_path / "mask.npy", np.ones((3, 3)))
    app.file(tmp_path / "mask.npy", "Load mask")
    assert "the mask is 3×3" in app.notice and app.result.mask.shape == (64, 64)


def test_a_large_picture_is_only_shrunk_on_request(app, tmp_path):
    Image.new("RGB", (4000, 101), "red").save(tmp_path / "large.jpg")
    app.click("Fast")
    app.file(tmp_path / "large.jpg", "Open…")
    assert app.bench.acquisition.shape == (101, 4000, 3)
    app.click("Shrink to 640 × 16")
    app.settle()
    assert app.bench.acquisition.shape == (16, 640, 3)


@pytest.mark.parametrize("ending", ["full size", "cancelled"])
def test_a_large_picture_is_first_shown_from_a_small_copy(app, picture, monkeypatch, ending):
    may_finish, measure, before = threading.Event(), Setup.measure, app.result.image

    def slow_at_full_size(setup, *more):
        assert setup.reading.size or may_finish.wait(60)
        return measure(setup, *more)

    monkeypatch.setattr(Setup, "measure", slow_at_full_size)
    monkeypatch.setattr(workbench_model, "_SLOW_TO_MEASURE", 100)
    monkeypatch.setattr(workbench_model, "_PREVIEW_SIDE", 16)
    app.answer_with(picture)
    app.keys("Ctrl+O")
    app.wait(lambda: "preview at 16 ×" in app.summary.sentence.text())
    assert app.viewer.tile.layer.image.shape[1] == 16 and app.viewer.tile.content.note == "preview"
    if ending == "cancelled":
        activities = app.window.status.activities
        app.wait(lambda: any(each.isVisible() for each in activities.values()))
        app.click("Cancel")
    may_finish.set()
    app.settle()
    whole = csgui.reconstruct(picture, prior=best().prior).image
    expected = before if ending == "cancelled" else whole
    np.testing.assert_array_equal(app.viewer.tile.layer.image, expected)
    assert "preview" not in app.summary.sentence.text()


def test_a_change_during_opening_does_not_save_over_the_last_experiment(app, tmp_path, picture):
    app.file(tmp_path / "first.csgui", "Save experiment")
    app.bench.open(str(picture), read_source(str(picture), Reading()), Reading())
    app.bench.reframe(size=16)
    app.settle()
    assert app.result.image.shape[1] == 16 and app.bench.path is None


def test_a_doubtful_file_is_asked_about_and_frames_have_a_slider(app, tmp_path):
    stack = np.random.default_rng(0).random((5, 12, 12))
    np.savez(tmp_path / "a.npz", first=stack, second=stack[0, :8])
    app.file(tmp_path / "a.npz", "Open…")
    app.choose(choice_of(app.front, "first"), "first")
    app.settle()
    app.click("Open")
    app.settle()
    app.type(app.page.picture.frame, 3)
    app.settle()
    np.testing.assert_array_equal(app.result.subject.original, stack[3])
    app.click("How it is read")
    app.settle()
    app.choose(choice_of(app.front, "second"), "second")
    app.settle()
    app.click("Open")
    app.settle()
    assert app.result.image.shape == (8, 12) and not app.page.picture.frame.isVisible()
    app.qtbot.waitUntil(lambda: not app.window.findChildren(QDialog))  # they hold the file's data


def choice_of(dialog, text):
    boxes = dialog.findChildren(QComboBox)
    return next(
        b for b in boxes if b.isVisible() and b.findText(text, Qt.MatchFlag.MatchStartsWith) >= 0
    )


def test_kspace_shows_its_assumptions_and_differences(app, tmp_path):
    np.save(tmp_path / "k.npy", coils() * MASK)
    app.file(tmp_path / "k.npy", "Open k-space")
    assert "4 coils" in app.page.picture.notes.text() and app.result.image.shape == IMAGE.shape
    app.go_to("Compare")
    assert app.runs["FAL"].psnr is None
    assert app.places[3].upper.content.caption.startswith("residual")
    app.pick("Differences from FAL", app.compare_view.bar.view)
    assert app.places[0].lower.layer.reference is app.runs["FAL"].image


def test_saving_and_reopening_needs_no_new_run(race, tmp_path, picture):
    paint(race)
    race.choose(race.page.runs.budget_kind, "Products")
    race.settle()
    before = race.runs
    race.file(tmp_path / "mine", "Save experiment")
    race.file(picture, "Open…")
    race.file(tmp_path / "mine.csgui", "Open…")
    assert {title: run.numbers() for title, run in race.runs.items()} == {
        t: r.numbers() for t, r in before.items()
    }
    assert [line.title.text() for line in race.page.runs.lines] == list(before)[1:]
    assert race.page.runs.budget.value() == 100 and not race.window.isWindowModified()
    np.testing.assert_array_equal(race.bench.acquisition.mask, before["FAL"].mask)


def test_saving_from_either_tab_keeps_the_results_of_both(app, tmp_path):
    single = app.result
    app.file(tmp_path / "one.csgui", "Save experiment")
    app.go_to("Compare")
    app.go_to("Reconstruct")
    app.file(tmp_path / "both.csgui", "Save experiment as")
    recipes = [run.recipe for run in archive.load(tmp_path / "both.csgui").runs]
    assert len(recipes) == 6 and single.recipe in recipes
    app.file(tmp_path / "both.csgui", "Open…")
    assert app.window.tabs.title == "Compare"
    app.go_to("Reconstruct")
    app.file(tmp_path / "again.csgui", "Save experiment as")
    assert [run.recipe for run in archive.load(tmp_path / "again.csgui").runs] == recipes
    app.file(tmp_path / "one.csgui", "Open…")
    assert app.window.tabs.title == "Reconstruct" and app.result.numbers() == single.numbers()


def test_run_keeps_the_saved_result_of_a_plugin_that_is_not_loaded(app, tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    app.file(tmp_path / "mine.py", "Load solver plugin")
    run = app.race.lanes[-1].result
    app.file(tmp_path / "mine.csgui", "Save experiment")
    del METHODS[run.recipe.solver]
    app.file(tmp_path / "mine.csgui", "Open…")
    before = app.runs
    app.click(app.window.header.run)
    app.settle()
    assert app.runs["FAL"] is not before["FAL"] and not app.notice
    app.keys("Ctrl+S")
    app.settle()
    kept = {each.recipe: each for each in archive.load(tmp_path / "mine.csgui").runs}
    np.testing.assert_array_equal(kept[run.recipe].image, run.image)


def test_dialogs_start_in_the_last_folder(app, tmp_path, picture, monkeypatch):
    app.file(picture, "Open…")
    starts = []
    for name in ("getOpenFileName", "getSaveFileName"):
        monkeypatch.setattr(
            QFileDialog, name, lambda *given: (starts.append(given[2]), ("", ""))[1]
        )
    app.click("Open")
    app.click("Save result")
    assert starts == [str(tmp_path), str(tmp_path / "result")]


def test_a_message_moves_nothing(app, tmp_path):
    def places():
        return [w.mapTo(app.window, QPoint()) for w in (app.viewer, app.page.measurement.ratio)]

    before = places()
    app.file(tmp_path / "none.png", "Open…")
    assert app.notice and places() == before


def held_up(monkeypatch, module, name):
    """Make a function wait, at a progress of 40%, until the event is set."""
    gate, function = threading.Event(), getattr(module, name)

    def waiting(*arguments):
        progress.report(0.4)
        gate.wait(60)
        return function(*arguments)

    monkeypatch.setattr(module, name, waiting)
    return gate


def test_a_slow_opening_can_be_cancelled_and_holds_up_no_other(app, picture, monkeypatch):
    before, read = app.result, pipeline.read
    gate = held_up(monkeypatch, pipeline, "read")
    app.answer_with(picture)
    app.click("Open")
    app.wait(lambda: any(each.isVisible() for each in app.window.status.activities.values()))
    app.click("Cancel")
    assert app.result is before
    monkeypatch.setattr(pipeline, "read", read)
    app.choose(app.page.picture.source, "Mondrian")
    app.wait(lambda: app.bench.setup.name == "sample:mondrian")
    gate.set()
    app.wait(lambda: not threads._running)
    app.settle()
    assert app.bench.setup.name == "sample:mondrian"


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
    np.testing.assert_array_equal(archive.load(tmp_path / "mine.csgui").acquisition.mask, painted)


def test_theme_and_layout_are_remembered(app):
    app.menu("View", "Theme", "Dark")
    app.go_to("Compare")
    app.drag(app.compare_view.handle(1), (0.5, 0.5), (0.5, -20))
    state = app.compare_view.saveState()
    app.window.close()
    again = MainWindow()
    assert QApplication.palette().window().color().lightness() < 80
    assert again.workbench.compare_view.saveState() == state
    again.close()


@pytest.mark.parametrize(
    "content",
    [
        b"\xff{",
        b"[1]",
        json.dumps({"geometry": "zz", "divider": 7, "recent": [1], "theme": []}).encode(),
    ],
)
def test_damaged_preferences_still_start(qtbot, tmp_path, content):
    (tmp_path / "home").mkdir()
    (tmp_path / "home" / "preferences.json").write_bytes(content)
    window = MainWindow()
    window.show()
    window.go_to("Compare")
    assert window.preferences.recent == [] and window.workbench.compare_view.sizes()[0] > 100
    window.close()
