"""One picture and one result."""

import numpy as np
import pytest
from PIL import Image
from PyQt6.QtCore import QPoint, QPointF, Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication

import csgui
from csgui.io.writers.measurements import write_measurements
from csgui.qt.workbench.presets import best
from tests.csgui.qt.window_driver import LEFT


def called(**keywords):
    return csgui.reconstruct("sample:phantom", size=64, **keywords)


def pixels(image):
    return np.asarray(Image.fromqimage(image).convert("RGB"))


def test_the_first_screen_is_a_large_photograph_with_a_plain_gain(app):
    frames = []
    app.race.advanced.connect(lambda: frames.append(app.viewer.tile.layer))
    app.window.start()
    app.settle()
    direct, tile = app.race.lanes[0].result, app.viewer.tile
    assert app.window.tabs.title == "Reconstruct" and app.result.image.shape == (512, 512, 3)
    assert tile.shown.height() >= 560 and app.result.psnr > direct.psnr + 4
    assert tile.layer.image is app.result.image and tile.content.left.image is direct.image
    assert len({id(layer.image) for layer in frames if layer}) > 2, "the iterates stream"
    gain = app.result.psnr - direct.psnr
    assert app.summary.score.text() == f"{app.result.psnr:.1f} dB"
    assert app.summary.gain.text() == f"+{gain:.1f} dB"
    errors = [np.linalg.norm(run.image - run.subject.original) for run in (direct, app.result)]
    assert f"{errors[0] / errors[1]:.1f} times smaller" in app.summary.sentence.text()
    assert app.summary.errors.layer.reference is app.result.subject.original
    assert app.summary.curves.lines[app.race.lanes[1].key].getData()[1][-1] == app.result.psnr


def test_each_method_gives_the_call_s_pixels(app):
    np.testing.assert_array_equal(app.result.image, called(prior=best().prior).image)
    app.click("Fast")
    app.settle()
    np.testing.assert_array_equal(app.result.image, called().image)
    app.choose(app.page.method.solver, "FAL")
    app.click("Strength, prior")
    app.type(app.page.method.prior.controls["levels"], 3)
    app.settle()
    assert app.page.method.papers.isChecked()
    np.testing.assert_array_equal(app.result.image, called(solver="fal", levels=3).image)
    app.choose(app.page.method.prior.prior, "Total variation")
    app.settle()
    np.testing.assert_array_equal(app.result.image, called(prior="tv").image)


def test_the_wipe_lies_between_any_two(app):
    tile, original = app.viewer.tile, app.result.subject.original
    app.choose(app.viewer.left, "Original")
    app.choose(app.viewer.right, "Zero-filled")
    app.drag(tile, (0.6, 0.5), (0.25, 0.5))
    assert tile.wipe == pytest.approx(0.25, abs=0.01)
    shown, box = pixels(tile.grab().toImage())[..., 0], tile.shown
    for column, image in ((12, original), (40, app.race.lanes[0].result.image)):
        x, y = (
            round(start + (n + 0.5) * box.width() / 64) for start, n in ((box.x(), column), (0, 20))
        )
        assert shown[y, x] == pytest.approx(255 * image[20, column], abs=1)
    QTest.keyPress(app.viewer, Qt.Key.Key_O)
    assert tile.layer.image is original and not tile.content.left
    QTest.keyRelease(app.viewer, Qt.Key.Key_O)
    QTest.keyPress(app.viewer, Qt.Key.Key_E)
    assert tile.layer.reference is original
    QTest.keyRelease(app.viewer, Qt.Key.Key_E)
    assert tile.layer.reference is None


def test_the_picture_follows_the_ratio_while_it_is_dragged(app):
    slider, seen = app.page.measurement.ratio.slider, []
    app.drag(slider, (0.49, 0.5), release=False)
    for share in (0.25, 0.75):
        QTest.mouseMove(slider, QPoint(round(share * slider.width()), slider.height() // 2))
        app.settle()
        ratio = app.page.measurement.ratio.number.value() / 100
        assert app.bench.shown.ratio == pytest.approx(ratio, abs=0.001) and not app.result
        assert app.viewer.tile.content.note == "preview"
        seen.append(np.linalg.norm(app.viewer.tile.layer.image - app.bench.shown.original))
    assert seen[1] < seen[0] / 2
    QTest.mouseRelease(slider, LEFT)
    app.settle()
    assert app.result.settings["ratio"] == pytest.approx(ratio) and not app.viewer.tile.content.note
    app.keys("Ctrl+Z")  # the whole drag is one step
    app.settle()
    assert app.result.settings["ratio"] == 0.25


def test_a_loss_says_why_and_offers_the_remedy(app):
    app.choose(app.page.picture.source, "Camera")
    app.settle()
    app.choose(app.page.picture.sizes, "128")
    app.choose(app.page.measurement.mask_kind, "Low-pass")
    app.choose(app.page.method.solver, "FAL")
    app.settle()
    before = app.result.psnr
    assert "worse than" in app.summary.sentence.text() and "Haar" in app.summary.sentence.text()
    app.click("Average over shifts")
    app.settle()
    assert app.result.recipe.shifts == 4 and app.result.psnr > before + 1


def test_painting_the_mask_with_undo(app):
    before = app.result.mask
    app.click("Paint the mask")
    tile = app.mask_editor.tiles["mask"]
    app.drag(tile, (0.6, 0.6), (0.9, 0.9), release=False)
    app.settle()
    preview = app.race.lanes[0].run.image
    assert not any(app.runs.values()) and app.mask_editor.outcome.content.note == "preview"
    QTest.mouseRelease(tile, LEFT)
    app.settle()
    painted = app.result.mask
    assert painted.diagonal()[40:57].all() and painted[before].all()
    np.testing.assert_array_equal(preview, app.runs["Zero-filled"].image)
    app.click("Erase")
    app.drag(tile, (0.01, 0.01))
    app.click("Done")
    app.settle()
    assert not app.result.mask[0, 0] and app.viewer.isVisible()
    for keys, expected in (("Ctrl+Z", painted), ("Ctrl+Z", before), ("Ctrl+Shift+Z", painted)):
        app.keys(keys)
        app.settle()
        np.testing.assert_array_equal(app.result.mask, expected)


def test_nothing_painted_is_dropped_in_silence(app):
    app.click("Paint the mask")
    app.drag(app.mask_editor.tiles["mask"], (0.6, 0.6), (0.9, 0.9))
    app.settle()
    painted = app.result.mask
    app.choose(app.page.picture.sizes, "128")
    app.settle()
    np.testing.assert_array_equal(app.result.mask, painted.repeat(2, 0).repeat(2, 1))
    assert "stretched" in app.notice
    app.choose(app.page.measurement.sensing, "Hadamard")
    app.settle()
    assert app.result.settings["mask"] == "custom"
    app.choose(app.page.measurement.mask_kind, "Uniform")
    assert "painted mask is no longer used" in app.notice
    app.click("Undo")
    app.settle()
    np.testing.assert_array_equal(app.result.mask[::2, ::2], painted)


def test_painted_damage_keeps_the_picture_as_the_reference(app):
    original = app.result.subject.original
    app.click("Mark damage")
    app.drag(app.mask_editor.tiles["picture"], (0.4, 0.75), (0.6, 0.75))
    app.settle()
    assert not app.result.mask[48, 28:36].any()
    np.testing.assert_array_equal(app.result.subject.original, original)
    app.choose(app.page.picture.sizes, "128")
    app.settle()
    assert not app.result.mask[96, 56:72].any() and app.result.mask[:80].all()
    app.go_to("Compare")
    glow = {
        title: pixels(place.lower.grab().toImage()).sum()
        for title, place in zip(app.runs, app.places, strict=True)
    }
    assert glow["FISTA · shift-haar"] < glow["Zero-filled"]


def test_cropping(app):
    app.click("Crop")
    app.drag(app.mask_editor.tiles["picture"], (0.25, 0.25), (0.75, 0.5))
    app.settle()
    np.testing.assert_allclose(app.bench.setup.reading.crop, (64, 64, 128, 64), atol=2)
    tile = app.viewer.tile
    assert tile.isVisible() and tile.shown.height() < 0.7 * tile.height()
    app.wheel(tile, 5)
    assert tile.shown.toRect() == tile.rect(), "zoomed in, it fills its cell"


def test_measured_data_stand_beside_the_image(app):
    app.choose(app.page.picture.source, "Eight-coil")
    app.settle()
    data, acquisition = app.viewer.data, app.bench.acquisition
    assert app.viewer.tile.shown.height() >= 560 and "measured" in app.summary.score.text()
    assert data.measured.layer.image is acquisition.views["k-space"]()
    assert all(tile.isVisible() and tile.layer for tile in (data.recovered, app.summary.errors))
    notes = app.page.picture.notes
    assert notes.height() >= notes.heightForWidth(notes.width()) > 40, "no line is cut off"
    narrow = data.width()
    app.choose(data.which, "Coil maps")
    app.settle()
    assert data.measured.layer.image is acquisition.views["Coil maps"]() and data.width() > narrow
    app.pick("Phase", app.page.reconstruct_view.bar)
    np.testing.assert_array_equal(
        app.viewer.tile.layer.values(np.s_[:, :]), np.angle(app.result.image)
    )


def test_a_recorded_scan_is_thinned_by_a_share_of_its_own_spokes(app):
    app.click("Fast")
    app.choose(app.page.picture.source, "Radial")
    app.settle()
    spokes = len(app.bench.acquisition.instrument.points)
    assert app.page.measurement.ratio.number.value() == 100
    app.type(app.page.measurement.ratio, 50)
    app.settle()
    assert app.summary.source.text().startswith(f"{spokes // 2} spokes")


def test_without_an_original_the_error_is_estimated_on_request(app, tmp_path):
    assert not app.summary.estimate.isVisible()
    app.click("Fast")
    app.choose(app.page.picture.source, "Camera")
    app.settle()
    app.choose(app.page.picture.sizes, "128")
    app.settle()
    truth = app.result.psnr
    app.file(tmp_path / "measured.npz", "Export", "Measurements")
    app.file(tmp_path / "measured.npz", "Open…")
    app.click("Estimate the error")
    app.settle()
    assert app.summary.error_title.text() == "Estimated error"
    assert app.summary.errors.layer.image is app.summary.estimator.found.error
    assert float(app.summary.score.text().split()[1]) == pytest.approx(truth, abs=3)
    app.choose(app.page.method.solver, "FAL")
    app.settle()
    assert "measured" in app.summary.score.text() and app.summary.estimate.isVisible()


def test_window_level_rotation_and_flips(app, tmp_path):
    assert not app.page.picture.display_fold.isVisible()
    np.save(tmp_path / "ct.npy", np.random.default_rng(0).uniform(-1000, 3000, (24, 40)))
    app.file(tmp_path / "ct.npy", "Open…")
    run, fold, tile = app.result, app.page.picture.display_fold, app.viewer.tile
    app.click("Window, level")
    app.type(fold.level, 1000)
    app.type(fold.extent, 400)
    expected = np.round(255 * np.clip((run.image - 800) / 400, 0, 1))
    for text, change in (
        ("Rotate", lambda image: np.rot90(image, -1)),
        ("Flip ↔", np.fliplr),
        ("Rotate", lambda image: np.rot90(image, -1)),
        ("Flip ↕", np.flipud),
    ):
        app.click(text)
        expected = change(expected)
        app.right_click(tile, 0.6)
        app.pick("Copy picture")
        app.settle()
        np.testing.assert_allclose(
            pixels(QApplication.clipboard().image())[..., 0], expected, atol=1
        )
        corner = tile.to_picture(tile.shown.topRight() + QPointF(-2, 2))
        level = (run.image[int(corner.y()), int(corner.x())] - 800) / 400
        assert 255 * np.clip(level, 0, 1) == pytest.approx(expected[0, -1], abs=1)
    assert app.result is run


def test_the_narrowest_window_is_not_empty(app, tmp_path):
    np.save(tmp_path / "ct.npy", np.random.default_rng(0).uniform(0, 5.2, (24, 40)))
    app.file(tmp_path / "ct.npy", "Open…")
    app.click("Window, level")
    QTest.keyClick(app.page.picture.display_fold.extent.slider, Qt.Key.Key_Home)
    assert 0 < app.bench.view_settings.contrast.span < 0.2


def test_the_doors(app, tmp_path):
    app.answer_with(tmp_path / "result.npy")
    app.click("Save result")
    app.settle()
    np.testing.assert_array_equal(np.load(tmp_path / "result.npy"), app.result.image)
    assert not any(lane.run for lane in app.bench.comparison.race.lanes), "no unseen work"
    app.click("Compare solvers")
    app.settle()
    assert app.runs["FAL"].subject is app.result.subject
    app.go_to("Reconstruct")
    app.click("How it works")
    assert app.window.tabs.title == "Lessons"


def test_the_rail_folds_and_its_thumbnails_come_onto_the_canvas(app):
    QTest.mouseClick(app.page.measurement.thumbnail, LEFT)
    np.testing.assert_array_equal(app.mask_editor.tiles["mask"].layer.image, app.result.mask)
    assert app.mask_editor.tiles["mask"].shown.height() > 500
    QTest.keyClick(app.mask_editor, Qt.Key.Key_Escape)
    width = app.viewer.width()
    app.keys("Ctrl+B")
    app.settle()
    assert not app.page.picture.isVisible() and app.viewer.width() > width + 200


def test_measured_data_give_the_call_s_pixels_whatever_is_said_about_them(app, tmp_path):
    file, card = tmp_path / "measured.npz", app.page.measurement
    noisy = csgui.reconstruct("sample:camera", size=96, sensing="fourier", noise=0.05)
    write_measurements(file, noisy.subject)
    app.click("Fast")
    app.file(file, "Open…")
    app.click("Noise, seed")

    def check(**settings):
        app.settle()
        called = csgui.reconstruct(file, **settings)
        np.testing.assert_array_equal(app.result.image, called.image)
        assert app.result.settings == called.settings
        return called

    assert check().noise.deviation > 0.03 and not card.noise.isVisible()
    assert card.controls["real"].currentText() == "Automatic: no"
    app.choose(card.noise_kind, "No noise")
    assert check(noise=0).residual < 1e-5
    app.choose(card.noise_kind, "State it")
    app.settle()
    app.type(card.noise, 4)
    check(noise=0.04)
    app.choose(card.controls["nonnegative"], "Yes")
    assert check(noise=0.04, nonnegative=True).image.real.min() == 0
    assert card.controls["real"].currentText() == "Automatic: yes"
    app.choose(card.controls["real"], "No")
    check(noise=0.04, real=False)
