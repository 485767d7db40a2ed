"""Choosing solvers, racing them, and looking at the results."""

import numpy as np
import pytest
from PyQt6.QtCore import QEvent, QPoint, QPointF, Qt
from PyQt6.QtGui import QEnterEvent
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QAbstractButton, QApplication
from support import PLUGIN
from window_driver import LEFT

import csgui
from csgui import style
from csgui.experiment import limits
from solvers import METHODS

FIRST = ["Zero-filled", "FPC_AS", "rONE-L1", "FAL", "FISTA · shift-haar"]


def cell(table, row, heading):
    model = table.model()
    headings = [model.headerData(n, Qt.Orientation.Horizontal) for n in range(model.columnCount())]
    return model.index(row, headings.index(heading))


def iterations(app):
    return [lane.frame and lane.frame.point.iterations for lane in app.race.lanes[1:]]


def test_the_first_race_has_the_call_s_pixels(race):
    assert list(race.runs) == FIRST
    for place, run in zip(race.places, race.runs.values(), strict=True):
        called = csgui.reconstruct(
            "sample:phantom", size=64, solver=run.recipe.solver, prior=run.recipe.prior
        )
        np.testing.assert_array_equal(place.upper.layer.image, called.image)
        assert place.upper.content.caption == f"{called.psnr:.1f} dB"


def test_pictures_are_large(race):
    race.window.resize(1366, 768)
    race.settle()
    assert min(tile.shown.width() for p in race.places for tile in (p.upper, p.lower)) >= 205
    race.choose(race.page.runs.budget_kind, "Products")
    for title in ("NESTA", "YALL1", "ADMM", "SPGL1", "IST"):
        race.add(title)
    race.click("Pictures")
    race.settle()
    assert len(race.places) == 10 and min(p.upper.shown.width() for p in race.places) >= 190
    boxes = [place.upper.geometry() for place in race.places]
    assert all(race.gallery.rect().contains(box) for box in boxes)
    assert sum(a.intersects(b) for a in boxes for b in boxes) == len(boxes)


def test_changing_a_control_outdates_the_results_and_runs_again(race):
    measurement = race.page.measurement
    race.type(measurement.ratio, 50)
    assert not any(race.runs.values())
    assert {place.upper.content.note for place in race.places} == {"updating"}
    race.click("Noise, seed")
    race.type(measurement.noise, 1)
    race.choose(measurement.mask_kind, "Radial")
    race.choose(race.stage.prior.prior, "Daubechies 2")
    race.settle()
    settings = {"ratio": 0.5, "noise": 0.01, "mask": "radial", "solver": "fal", "prior": "db2"}
    np.testing.assert_array_equal(
        race.runs["FAL · db2"].image, csgui.reconstruct("sample:phantom", size=64, **settings).image
    )


def test_all_runs_step_pause_and_stop_together(race):
    race.click(race.window.header.step)
    for count in (1, 2, 3):
        race.wait(lambda count=count: iterations(race) == [count] * 4)
        race.qtbot.wait(60)
        assert iterations(race) == [count] * 4 and race.window.commands.pause.isChecked()
        assert not any(place.upper.content.note for place in race.places)
        race.click(race.window.header.step if count < 3 else "Stop")
    race.settle()
    assert [(run.stop, run.iterations) for run in race.runs.values()][1:] == [("stopped", 3)] * 4
    race.slowly()
    race.click(race.window.header.run)
    race.click(race.window.header.pause)
    race.qtbot.wait(200)
    assert race.race.is_running and not race.runs["FPC_AS"]
    race.click(race.window.header.pause)
    race.settle()
    assert {run.stop for run in race.runs.values()} == {"converged"}


TICKING = """
import solvers, pathlib
from solvers import compiled

def ticking(name, seconds):
    def steps(problem):
        for count in range(1, round(3 / seconds) + 1):
            compiled._compiling.seconds -= seconds  # time passes on the solver's clock alone
            with open(pathlib.Path(__file__).with_suffix(".log"), "a") as log:
                print(name, count * seconds, file=log)
            yield problem.correlation * count
    return solvers.method(name)(steps)

hare, tortoise = ticking("hare", 0.05), ticking("tortoise", 0.25)
"""


@pytest.mark.parametrize("room", ["enough", "short"])
def test_runs_keep_level_unless_memory_is_short(app, tmp_path, monkeypatch, room):
    if room == "short":
        monkeypatch.setattr(limits, "available_memory", lambda: limits.run_memory((64, 64)))
        app.type(app.page.measurement.ratio, 30)
    app.bench.use([])
    (tmp_path / "two.py").write_text(TICKING)
    app.file(tmp_path / "two.py", "Load solver plugin")
    names, clocks = np.loadtxt(tmp_path / "two.log", str).T
    turns = np.count_nonzero(names[1:] != names[:-1])
    behind = (np.maximum.accumulate(clocks.astype(float)) - clocks.astype(float)).max()
    assert turns == 1 if room == "short" else turns > 20 and behind < 0.75
    assert [round(app.runs[name].seconds) for name in ("hare", "tortoise")] == [3, 3]


def test_adding_a_run_keeps_the_finished_ones(race):
    before = race.runs
    race.add("NESTA")
    race.pick("Run it again", race.line("FAL").more)
    dialog = QApplication.activeModalWidget()
    QTest.keyClicks(dialog.fields["tol"], "many")
    race.click("OK")
    assert "tol must be" in dialog.problem.text()
    race.type(dialog.fields["tol"], "0.01")
    race.settle()
    assert all(race.runs[title] is run for title, run in before.items())
    assert race.runs["FAL · tol=0.01"].products < race.runs["FAL"].products
    colours = {lane.title: lane.colour for lane in race.race.lanes}
    assert len(set(colours.values())) == 7
    race.pick("Remove", race.line("FPC_AS").more)
    assert {lane.title: lane.colour for lane in race.race.lanes}["NESTA"] == colours["NESTA"]
    assert "FPC_AS" not in race.runs


def test_a_budget_binds_every_solver(race):
    race.choose(race.page.runs.budget_kind, "Products")
    race.type(race.page.runs.budget, 20)
    race.settle()
    assert [run.stop for run in race.runs.values()][1:] == ["max_products"] * 4
    race.click("Lift the budget")
    race.settle()
    assert {run.stop for run in race.runs.values()} == {"converged"}


def test_a_solver_that_cannot_run_keeps_its_place_and_says_why(race):
    race.add("AMP")
    race.choose(race.page.measurement.sensing, "Fourier")
    race.settle()
    assert list(race.runs) == [*FIRST, "AMP"] and not race.runs["AMP"]
    assert "needs real data" in race.line("AMP").idea.text()
    assert "needs real data" in race.places[-1].upper.content.note
    race.click("+  Add a solver")
    items = {item.text(): item for item in race.front.findChildren(QAbstractButton)}
    assert {each.title for name, each in METHODS.items() if name != "zero-filled"} <= items.keys()
    assert not items["AMP"].isEnabled() and "needs real data" in items["AMP"].idea
    assert items["FAL"].idea == METHODS["fal"].idea
    race.front.close()


def test_a_size_limit_offers_to_shrink(race):
    race.add("LP")
    race.click("Shrink the picture to")
    race.pick("Remove", race.line("LP (HiGHS)").more)  # which would take long
    race.settle()
    taken = race.bench.acquisition
    assert taken.shape < (64, 64) and METHODS["lp"].fits(taken.b.size, taken.shape[0] ** 2)


def test_a_prior_brings_a_solver_that_takes_it(race):
    race.choose(race.stage.prior.prior, "Total variation")
    race.settle()
    assert race.runs["ADMM · tv"].psnr > race.runs["Zero-filled"].psnr


def test_the_strength_slider_is_live(race):
    before = race.runs["FISTA · shift-haar"]
    race.click("Strength, levels")
    QTest.keyClick(race.stage.prior.strength.slider, Qt.Key.Key_End)
    race.settle()
    assert race.runs["FISTA · shift-haar"].recipe.strength == 30
    assert race.runs["FISTA · shift-haar"].psnr != before.psnr


def test_the_four_papers_are_the_first_preset(race):
    race.click("Presets")
    assert QApplication.activePopupWidget().actions()[0].text() == "The four papers"
    race.pick("The four papers")
    race.wait(lambda: race.bench.acquisition.shape == (256, 256, 3))
    race.wait(lambda: all(lane.frame or lane.result for lane in race.race.lanes))
    assert race.bench.setup.name == "sample:mondrian"
    assert list(race.runs)[1:] == ["FPC_AS", "rONE-L1", "FAL", "Exact dual"]


def test_the_verdict_names_the_cheapest_of_equal_answers(race):
    race.type(race.page.measurement.ratio, 70)
    race.pick("Remove", race.line("FISTA · shift-haar").more)
    race.settle()
    costs = {title: run.products for title, run in list(race.runs.items())[1:]}
    least, most = min(costs, key=costs.get), max(costs, key=costs.get)
    saving = f"{least} needs {costs[most] / costs[least]:.1f}× fewer products than {most}"
    assert race.gallery.verdict.line.text() == f"Same answer; {saving}."
    rendered = race.places[3].lower
    largest = abs(race.runs["FAL"].image - race.bench.acquisition.original).max()
    assert rendered.whisper.startswith("largest error")
    assert float(rendered.whisper.split()[-1]) == pytest.approx(largest, rel=0.06)
    assert not race.places[0].lower.whisper


def test_a_failing_plugin_ends_its_own_run_alone(app, tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN.replace("int, 0", "int, 4"))
    app.file(tmp_path / "mine.py", "Load solver plugin")
    assert "RuntimeError: boom" in app.notice
    assert [run.stop for run in app.runs.values()] == ["converged"] * 5 + ["failed"]
    (tmp_path / "mine.py").write_text(PLUGIN)
    app.file(tmp_path / "mine.py", "Load solver plugin")
    assert app.runs["Mine <b>&"].stop != "failed" and len(app.runs) == 6


def test_zoom_pan_and_hover_are_linked_but_the_mask_stays(race):
    tiles = [tile for place in race.places for tile in (place.upper, place.lower)]
    still = race.page.measurement.thumbnail, race.page.picture.thumbnail
    before = [tile.grab().toImage() for tile in (*still, *tiles[:4])]
    race.wheel(tiles[4], 6)
    zoomed = race.viewport.visible
    race.drag(tiles[2], (0.5, 0.5), (0.3, 0.5))
    assert zoomed.width() < 20 and race.viewport.visible.left() > zoomed.left()
    changed = [a.grab().toImage() != b for a, b in zip((*still, *tiles), before, strict=False)]
    assert changed == [False] + [True] * 5 and still[1].frame == race.viewport.visible
    pointer = race.viewport.pointer
    for place, run in zip(race.places, race.runs.values(), strict=True):
        value = float(place.upper.content.aside.split()[0])
        assert value == pytest.approx(run.image[int(pointer.y()), int(pointer.x())], rel=1e-3)
    race.keys("Ctrl+0")
    assert race.viewport.visible.width() == pytest.approx(64)


def test_find_detail_goes_where_the_runs_differ(race, tmp_path):
    picture = np.full((96, 128), 0.5)
    picture[64:88, 16:40] = np.random.default_rng(0).random((24, 24))
    np.save(tmp_path / "patch.npy", picture)
    race.file(tmp_path / "patch.npy", "Open…")
    assert race.window.tabs.title == "Reconstruct", "where an opened file lands"
    race.go_to("Compare")
    race.click("Find detail")
    centre = race.viewport.visible.center()
    assert race.viewport.zoom > 2 and (centre - QPointF(28, 76)).manhattanLength() < 12
    race.click("Whole picture")
    assert race.viewport.zoom == 1


@pytest.mark.parametrize("kind", ["Absolute", "Signed", "Logarithmic"])
def test_error_maps_share_one_scale_that_can_be_dragged(race, kind):
    bar = race.gallery.scale
    race.pick(kind, race.stage.bar.view)
    first = bar.scale.high
    race.drag(bar, (0.8, 0.5), (0.8 - 80 / bar.width(), 0.5))
    assert {place.lower.layer.scale.high for place in race.places} == {bar.scale.high}
    assert bar.scale.high == pytest.approx(first / 10)
    assert np.sign(bar.scale.low) == {"Absolute": 0, "Signed": -1, "Logarithmic": 1}[kind]
    QTest.mouseDClick(bar, LEFT)
    assert bar.scale.high == first


def test_one_at_a_time(race):
    tile, original = race.places[3].upper, race.bench.acquisition.original
    width = tile.width()
    race.keys("4")
    assert tile.width() > 1.5 * width and tile.content.left.image is original
    assert [place.upper.isVisible() for place in race.places] == [False] * 3 + [True, False]
    race.drag(tile, (0.5, 0.5), (0.2, 0.5))
    assert tile.wipe == pytest.approx(0.2, abs=0.01)
    race.choose(race.gallery.against, "FPC_AS")
    assert tile.content.left.image is race.runs["FPC_AS"].image
    QTest.keyPress(race.gallery, Qt.Key.Key_O)
    assert tile.layer.image is original
    QTest.keyRelease(race.gallery, Qt.Key.Key_O)
    QTest.mouseClick(race.places[2].small, LEFT)
    race.click("Errors")
    assert race.places[2].upper.layer.reference is original and not race.places[2].lower.isVisible()
    race.click("Both")
    race.click("Side by side")
    assert tile.width() == width and tile.layer.image is race.runs["FAL"].image


def test_pointing_at_a_run_highlights_it_everywhere(race):
    table, curves, lanes = race.stage.results.table, race.stage.results.curves, race.race.lanes
    curves.labels.grab()

    def enter(widget):
        QApplication.sendEvent(widget, QEnterEvent(QPointF(1, 1), QPointF(), QPointF()))

    def on_curve(lane):
        point = curves.on_screen(lane)[-1]
        QTest.mouseMove(curves.labels, QPoint(round(point.real), round(point.imag)))

    ways = {
        1: lambda: enter(race.places[1].lower),
        2: lambda: enter(race.line("rONE-L1")),
        3: lambda: QTest.mouseMove(
            table.viewport(), table.visualRect(cell(table, 3, "PSNR")).center()
        ),
        0: lambda: QTest.mouseMove(curves.labels, curves.labels.boxes[0].center().toPoint()),
        4: lambda: on_curve(lanes[4]),
    }
    for number, point in ways.items():
        point()
        wanted = [n == number for n in range(5)]
        assert [place.upper.content.is_highlighted for place in race.places] == wanted
        assert [
            curves.lines[lane.key].opts["pen"].color().alpha() == 255 for lane in lanes
        ] == wanted
        rows = table.viewport().grab().toImage()
        grounds = [rows.pixelColor(1, table.rowViewportPosition(n) + 1).name() for n in range(5)]
        assert [ground == style.LIGHT.selected for ground in grounds] == wanted
    QApplication.sendEvent(curves.labels, QEvent(QEvent.Type.Leave))
    assert race.race.highlighted is None


def test_the_spectrum_of_zero_filling_is_the_mask(race):
    race.pick("Spectrum", race.stage.bar.view)
    race.settle()
    spectrum, mask = race.places[0].upper.layer.image, race.bench.acquisition.mask
    assert abs(spectrum[~mask]).max() < 1e-5 < np.median(abs(spectrum[mask]))
    race.pick("Wavelet", race.stage.bar.view)
    race.settle()
    QTest.keyPress(race.gallery, Qt.Key.Key_O)
    assert np.mean(abs(race.places[0].upper.layer.image) < 1e-9) > 0.5


def test_the_table_sorts_and_the_curves_switch(race):
    results, run = race.stage.results, race.runs["FAL"]
    table, header = results.table, results.table.horizontalHeader()
    assert cell(table, 3, "Gap").data() == f"{run.gap:.1e}".replace("e-0", "e-")
    place = header.sectionViewportPosition(cell(table, 0, "Products").column()) + 15
    QTest.mouseClick(header.viewport(), LEFT, pos=QPoint(place, 8))
    shown = [int(cell(table, row, "Products").data().replace(",", "")) for row in range(5)]
    assert shown == sorted(run.products for run in race.runs.values())
    line = results.curves.lines[race.race.lanes[3].key]
    race.choose(results.measure, "PSNR")
    race.choose(results.clocks, "Products")
    assert [axis[-1] for axis in line.getData()] == [run.products, run.psnr]
    race.choose(results.measure, "Distance from the optimum")
    race.choose(results.clocks, "Seconds, log")
    assert [10 ** axis[-1] for axis in line.getData()] == pytest.approx([run.seconds, run.gap])


@pytest.mark.parametrize("width", [1100, 1366, 1920])
def test_no_number_is_clipped_and_no_label_overprints(race, width):
    race.window.resize(width, 728)
    race.choose(race.stage.results.measure, "PSNR")
    race.settle()
    table, labels = race.stage.results.table, race.stage.results.curves.labels
    shown = [n for n in range(1, table.model().columnCount()) if not table.isColumnHidden(n)]
    for index in (table.model().index(row, n) for row in range(5) for n in shown):
        assert (
            table.fontMetrics().horizontalAdvance(index.data()) + 4
            < table.visualRect(index).width()
        )
    assert table.horizontalHeader().length() <= table.viewport().width()
    labels.grab()
    boxes = [box.adjusted(0, 0.1, 0, -0.1) for box in labels.boxes.values()]
    assert sum(a.intersects(b) for a in boxes for b in boxes) == len(boxes) == 5


def test_replay_moves_pictures_and_table_along_one_clock(race):
    results, table = race.stage.results, race.stage.results.table
    race.choose(results.clocks, "Products")
    QTest.keyClick(results.slider, Qt.Key.Key_Home)
    assert all(place.upper.layer is None for place in race.places)
    QTest.keyClick(results.slider, Qt.Key.Key_PageUp)
    for row, (lane, place) in enumerate(zip(race.race.lanes, race.places, strict=True)):
        _, point = race.race.view_of(lane)
        error = np.mean((place.upper.layer.image - race.bench.acquisition.original) ** 2)
        assert int(cell(table, row, "Products").data()) == point.products <= race.race.replay[1]
        assert -10 * np.log10(error) == pytest.approx(
            float(cell(table, row, "PSNR").data()), abs=0.1
        )
    assert cell(table, 1, "Stop").data() == "running"
    race.click("Replay")
    race.wait(lambda: not race.race.replay)
    assert race.places[1].upper.layer.image is race.runs["FPC_AS"].image


def test_time_bars_are_in_proportion_during_a_race(race):
    race.click(race.window.header.step)
    race.wait(lambda: iterations(race) == [1] * 4)
    race.qtbot.wait(60)
    table, lanes = race.stage.results.table, race.race.lanes
    picture, lengths = table.viewport().grab().toImage(), []
    for row, lane in enumerate(lanes):
        box = table.visualRect(cell(table, row, "Time"))
        colours = (
            picture.pixelColor(x, box.center().y()).name() for x in range(box.left(), box.right())
        )
        lengths.append(sum(colour == lane.colour for colour in colours))
    seconds = np.array([race.race.view_of(lane)[1].seconds for lane in lanes])
    np.testing.assert_allclose(lengths, max(lengths) * seconds / seconds.max(), atol=2)
    assert 0 < max(lengths) < box.width() - table.time_width - 20


def test_plots_follow_the_theme(race):
    plots = race.stage.results.curves, race.summary.curves
    for name, theme in (("Dark", style.DARK), ("Light", style.LIGHT)):
        race.menu("View", "Theme", name)
        for plot in plots:
            assert plot.grab().toImage().pixelColor(1, 1).name() == theme.card
            assert plot.up.textPen().color().name() == theme.muted
        assert race.gallery.grab().toImage().pixelColor(3, 100).name() == style.CANVAS.window
