"""Choosing solvers, running them, and looking at the results."""

import numpy as np
import pytest
from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication
from support import PLUGIN
from window_driver import LEFT

import csgui


def test_the_first_race_has_the_call_s_pixels(app):
    assert list(app.runs) == ["Zero-filled", "FPC_AS", "rONE-L1", "FAL", "FISTA · shift-haar"]
    for column, run in zip(app.wall.columns[1:], app.runs.values(), strict=True):
        called = csgui.reconstruct(
            "sample:phantom", size=64, solver=run.recipe.solver, prior=run.recipe.prior
        )
        np.testing.assert_array_equal(column.upper.layer.image, called.image)
        assert column.caption.text.startswith(f"{called.psnr:.1f} dB")


def test_changing_a_control_outdates_the_results_and_runs_again(app):
    app.type(app.stage.sampling.ratio, 50)
    assert not any(app.runs.values())
    assert all(
        column.upper.is_faded and column.upper.note == "outdated" for column in app.wall.columns[1:]
    )
    app.type(app.stage.sampling.noise, 1)
    app.choose(app.stage.sampling.mask_kind, "Radial")
    app.choose(app.stage.prior.prior, "Daubechies 2")
    app.settle()
    settings = {
        "size": 64,
        "ratio": 0.5,
        "noise": 0.01,
        "mask": "radial",
        "solver": "fal",
        "prior": "db2",
    }
    np.testing.assert_array_equal(
        app.runs["FAL · db2"].image, csgui.reconstruct("sample:phantom", **settings).image
    )


def test_step_pause_and_stop(app):
    app.click("Step")
    lane = app.race.lanes[1]
    for count in (1, 2, 3):
        app.wait(lambda count=count: lane.frame and lane.frame.point.iterations == count)
        app.qtbot.wait(60)
        assert lane.frame.point.iterations == count and app.window.commands.pause.isChecked()
        app.click("Step" if count < 3 else "Stop")
    app.settle()
    assert (lane.result.stop, lane.result.iterations, app.runs["FAL"]) == ("stopped", 3, None)
    app.slowly()
    app.click("Run")
    app.click("Pause")
    app.qtbot.wait(200)
    assert app.race.is_running and not lane.result
    app.click("Pause")
    app.settle()
    assert {run.stop for run in app.runs.values()} == {"converged"}


def test_adding_a_run_keeps_the_finished_ones(app):
    before = app.runs
    app.tick("NESTA")
    app.click("Add…")
    dialog = QApplication.activeModalWidget()
    app.choose(dialog.solver, "FAL")
    QTest.keyClicks(dialog.fields["tol"], "many")
    app.click("OK")
    assert "tol must be" in dialog.problem.text()
    app.type(dialog.fields["tol"], "0.01")
    app.settle()
    assert all(app.runs[title] is run for title, run in before.items())
    assert app.runs["FAL · tol=0.01"].products < app.runs["FAL"].products
    assert app.runs["NESTA"].subject is app.runs["FAL"].subject


def test_a_budget_binds_every_solver(app):
    app.choose(app.stage.solvers.budget_kind, "Products")
    app.type(app.stage.solvers.budget, 20)
    app.settle()
    assert [run.stop for run in app.runs.values()][1:] == ["max_products"] * 4


def test_a_solver_that_cannot_run_says_why(app):
    app.choose(app.stage.sampling.sensing, "Fourier")
    app.settle()
    assert "FPC_AS" not in app.runs and "needs real data" in app.item("FPC_AS").toolTip()
    app.tick("AMP")
    assert "needs real data" in app.notice
    assert app.item("AMP").checkState() == Qt.CheckState.Unchecked


def test_a_size_limit_offers_to_shrink(app):
    app.choose(app.page.image.sizes, "256")
    app.settle()
    app.choose(app.stage.solvers.budget_kind, "Products")
    app.tick("OMP")
    assert "OMP" not in app.runs
    app.click("Shrink the picture to 90×90")
    app.settle()
    assert app.runs["OMP"].image.shape == (90, 90)


def test_a_prior_brings_a_solver_that_takes_it(app):
    app.choose(app.stage.prior.prior, "Total variation")
    app.settle()
    assert app.runs["ADMM · tv"].psnr > app.runs["Zero-filled"].psnr


def test_the_strength_slider_is_live(app):
    before = app.runs["FISTA · shift-haar"]
    QTest.keyClick(app.stage.prior.strength.slider, Qt.Key.Key_End)
    app.settle()
    assert app.runs["FISTA · shift-haar"].recipe.strength == 30
    assert app.runs["FISTA · shift-haar"].psnr != before.psnr


def test_a_failing_plugin_ends_its_own_run_alone(app, tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN.replace("int, 0", "int, 4"))
    app.file(tmp_path / "mine.py", "Load solver plugin")
    assert "RuntimeError: boom" in app.notice
    assert [run.stop for run in app.runs.values()] == ["converged"] * 5 + ["failed"]
    (tmp_path / "mine.py").write_text(PLUGIN)
    app.file(tmp_path / "mine.py", "Load solver plugin")
    assert app.runs["Mine <b>&"].stop == "converged"


def test_zoom_pan_and_hover_are_linked(app):
    tiles = [tile for column in app.wall.columns for tile in (column.upper, column.lower)]
    before = [tile.grab().toImage() for tile in tiles[:4]]
    app.wheel(tiles[4], 6)
    zoomed = app.wall.viewport.visible
    app.drag(tiles[2], (0.5, 0.5), (0.3, 0.5))
    assert zoomed.width() < 20 and app.wall.viewport.visible.left() > zoomed.left()
    assert all(tile.grab().toImage() != old for tile, old in zip(tiles, before, strict=False))
    pointer = app.wall.viewport.pointer
    for column, run in zip(app.wall.columns[1:], app.runs.values(), strict=True):
        assert column.caption.text.startswith(
            f"{run.image[int(pointer.y()), int(pointer.x())]:.4g}  Δ"
        )
    app.keys("Ctrl+0")
    assert app.wall.viewport.visible.width() == 64


@pytest.mark.parametrize("style", ["Absolute", "Signed", "Logarithmic"])
def test_error_maps_share_one_scale(app, style):
    app.choose(app.gallery.bar.errors, style)
    scales = {
        (column.lower.layer.scale.low, column.lower.layer.scale.high)
        for column in app.wall.columns[1:]
    }
    assert scales == {(app.wall.bar.scale.low, app.wall.bar.scale.high)}
    assert np.sign(app.wall.bar.scale.low) == {"Absolute": 0, "Signed": -1, "Logarithmic": 1}[style]


def test_enlarging_wiping_and_flipping(app):
    tile, original = app.wall.columns[4].upper, app.bench.acquisition.original
    width = tile.width()
    QTest.mouseDClick(tile, LEFT)
    assert tile.width() > 1.5 * width and tile.left_layer.image is original
    app.drag(tile, (0.5, 0.5), (0.2, 0.5))
    assert tile.wipe == pytest.approx(0.2, abs=0.01)
    app.choose(app.gallery.bar.against, "FPC_AS")
    assert tile.left_layer.image is app.runs["FPC_AS"].image
    QTest.keyPress(app.wall, Qt.Key.Key_O)
    assert tile.layer.image is original
    QTest.keyRelease(app.wall, Qt.Key.Key_O)
    QTest.keyClick(app.wall, Qt.Key.Key_Escape)
    assert tile.width() == width and tile.layer.image is app.runs["FAL"].image


def test_the_spectrum_of_zero_filling_is_the_mask(app):
    app.choose(app.gallery.bar.domain, "Spectrum")
    app.settle()
    spectrum, mask = app.wall.columns[1].upper.layer.image, app.bench.acquisition.mask
    assert abs(spectrum[~mask]).max() < 1e-5 < np.median(abs(spectrum[mask]))
    app.choose(app.gallery.bar.domain, "Wavelets")
    app.settle()
    assert np.mean(abs(app.wall.columns[0].upper.layer.image) < 1e-9) > 0.5


def test_the_table_sorts_and_the_curves_switch(app):
    results = app.stage.results
    header, model = results.table.horizontalHeader(), results.table.model()
    QTest.mouseClick(header.viewport(), LEFT, pos=QPoint(header.sectionViewportPosition(5) + 15, 8))
    shown = [int(model.index(row, 5).data().replace(",", "")) for row in range(5)]
    assert shown == sorted(run.products for run in app.runs.values())
    app.choose(results.measure, "PSNR")
    app.choose(results.clock, "Products")
    x, y = results.curves.lines[app.race.lanes[3].key].getData()
    assert (x[-1], y[-1]) == (app.runs["FAL"].products, app.runs["FAL"].psnr)


def test_replay_moves_all_runs_along_one_clock(app):
    results = app.stage.results
    app.choose(results.clock, "Products")
    QTest.keyClick(results.slider, Qt.Key.Key_Home)
    assert all(column.upper.layer is None for column in app.wall.columns[1:])
    QTest.keyClick(results.slider, Qt.Key.Key_PageUp)
    for lane, column in zip(app.race.lanes, app.wall.columns[1:], strict=True):
        _, point = app.race.view_of(lane)
        error = np.mean((column.upper.layer.image - app.bench.acquisition.original) ** 2)
        assert point.products <= app.race.replay[1]
        assert -10 * np.log10(error) == pytest.approx(point.psnr, abs=0.1)
    app.click("Replay")
    app.wait(lambda: not app.race.replay)
    assert app.wall.columns[2].upper.layer.image is app.runs["FPC_AS"].image


def test_painting_the_mask_with_undo(app):
    before, tile = app.bench.acquisition.mask, app.wall.columns[0].lower
    app.click("Paint")
    app.drag(tile, (0.6, 0.6), (0.9, 0.9), release=False)
    app.settle()
    preview = app.wall.columns[1].upper.layer.image
    assert not any(app.runs.values())
    QTest.mouseRelease(tile, LEFT)
    app.settle()
    painted = app.runs["FAL"].mask
    assert painted.diagonal()[40:57].all() and painted[before].all()
    np.testing.assert_allclose(preview, app.runs["Zero-filled"].image, atol=1e-5)
    app.click("Erase")
    app.drag(tile, (0.01, 0.01))
    app.settle()
    assert not app.runs["FAL"].mask[0, 0]
    for keys, expected in (("Ctrl+Z", painted), ("Ctrl+Z", before), ("Ctrl+Shift+Z", painted)):
        app.keys(keys)
        app.settle()
        np.testing.assert_array_equal(app.runs["FAL"].mask, expected)


def test_painting_damage_and_cropping(app):
    original = app.bench.acquisition.original
    app.click("Crop")
    app.drag(app.wall.columns[0].upper, (0.25, 0.25), (0.75, 0.5))
    app.settle()
    np.testing.assert_allclose(app.bench.setup.reading.crop, (64, 64, 128, 64), atol=2)
    app.keys("Ctrl+Z")
    app.settle()
    app.click("Paint")
    app.drag(app.wall.columns[0].upper, (0.4, 0.75), (0.6, 0.75))
    app.settle()
    run = app.runs["FISTA · shift-haar"]
    assert run.psnr is None and not run.mask[48, 28:36].any()
    np.testing.assert_allclose(run.image[48, 28:36], original[48, 28:36], atol=0.05)
