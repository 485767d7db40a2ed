"""Looking at a race's results: pictures, table, curves and replay."""

import numpy as np
import pytest
from PyQt6.QtCore import QEvent, QPoint, QPointF, Qt
from PyQt6.QtGui import QEnterEvent
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication

from csgui import style
from tests.csgui.qt.test_compare import cell
from tests.csgui.qt.window_driver import LEFT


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
    race.pick(kind, race.compare_view.bar.view)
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
    table, curves, lanes = (
        race.compare_view.results.table,
        race.compare_view.results.curves,
        race.race.lanes,
    )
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
    race.pick("Spectrum", race.compare_view.bar.view)
    race.settle()
    spectrum, mask = race.places[0].upper.layer.image, race.bench.acquisition.mask
    assert abs(spectrum[~mask]).max() < 1e-5 < np.median(abs(spectrum[mask]))
    race.pick("Wavelet", race.compare_view.bar.view)
    race.settle()
    QTest.keyPress(race.gallery, Qt.Key.Key_O)
    assert np.mean(abs(race.places[0].upper.layer.image) < 1e-9) > 0.5


def test_the_table_sorts_and_the_curves_switch(race):
    results, run = race.compare_view.results, race.runs["FAL"]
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
    race.choose(race.compare_view.results.measure, "PSNR")
    race.settle()
    table, labels = race.compare_view.results.table, race.compare_view.results.curves.labels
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
    results, table = race.compare_view.results, race.compare_view.results.table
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


def test_plots_follow_the_theme(race):
    plots = race.compare_view.results.curves, race.summary.curves
    for name, theme in (("Dark", style.DARK), ("Light", style.LIGHT)):
        race.menu("View", "Theme", name)
        for plot in plots:
            assert plot.grab().toImage().pixelColor(1, 1).name() == theme.card
            assert plot.up.textPen().color().name() == theme.muted
        assert race.gallery.grab().toImage().pixelColor(3, 100).name() == style.CANVAS.window
