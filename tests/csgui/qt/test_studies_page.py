"""The Studies tab, by real clicks."""

import shutil

import numpy as np
import psutil
import pytest
from PIL import Image
from PyQt6.QtCore import QPoint
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QAbstractButton
from support import ROOT

from csgui.qt import theme
from csgui.qt.studies.chart import ChartThumbnail
from csgui.studies import STUDIES
from csgui.studies.examples import COMMAND
from csgui.style import DARK, LIGHT
from solvers import METHODS
from tests.csgui.qt.window_driver import LEFT


def visit(app):
    app.go_to("Studies")
    return app.window.page


@pytest.fixture
def page(app, monkeypatch):
    """Without the gallery's twelve figures, which one test draws for all."""
    monkeypatch.setattr(ChartThumbnail, "display", lambda *_: None)
    return visit(app)


def drawn(app, chart):
    app.wait(lambda: chart.drawing and chart.is_current)
    return chart.drawing


def enter(app, page, name):
    QTest.mouseClick(page.gallery.cards[name], LEFT)
    app.settle()


def listed(page):
    return [line.title.text() for line in page.form.solvers.lines]


def test_the_gallery_shows_every_study_and_says_whose_figures_they_are(app):
    page = visit(app)
    assert COMMAND in page.credit.text() and page.credit.isVisible()
    for name, study in STUDIES.items():
        card = page.gallery.cards[name]
        pixels = np.array(Image.fromqimage(drawn(app, card.thumbnail).image).convert("L"))
        assert (pixels < 230).mean() > 0.03, name
        assert card.question.text() == study.question and card.note.text().startswith("Example")
        assert card.run.visibleRegion().boundingRect() == card.run.rect()
    assert not app.notice and not page.exports()


def test_a_chart_follows_the_theme_and_the_scale(app, page):
    def ground_and_ink():
        image = drawn(app, page.chart).image
        pixels = np.array(Image.fromqimage(image).convert("L"), int)
        marked = np.flatnonzero((abs(pixels - pixels[0, 0]) > 60).any(axis=1))
        return image.pixelColor(0, 0).name(), np.argmax(np.diff(marked) > 1)  # the title's height

    enter(app, page, "fal-noiseless")
    assert COMMAND in page.sheet.status.text() and "fewest products" in page.sheet.answer.text()
    try:
        light, usual = ground_and_ink()
        app.menu("View", "Theme", "Dark")
        assert (light, ground_and_ink()[0]) == (LIGHT.card, DARK.card)
        theme.magnify(1.4, [app.window])
        assert ground_and_ink()[1] > 1.15 * usual
    finally:
        theme.apply_theme("system")


def test_solvers_are_picked_from_a_list(app, page):
    enter(app, page, "one-l1-table")
    model = page.model
    app.click("+  Add a solver")
    items = {item.text(): item for item in app.front.findChildren(QAbstractButton)}
    too_small = items[METHODS["lp"].title]
    assert not too_small.isEnabled() and "at most" in too_small.idea
    app.click("FAL")
    app.pick("Remove", page.form.solvers.lines[0].more)
    assert model.plan.solvers == ("rone-l1", "amp", "fpc-as", "nesta", "fal")
    assert listed(page) == ["rONE-L1", "AMP", "FPC_AS", "NESTA", "FAL"]
    app.choose(page.form.extent, "As in the paper")
    assert (model.plan.full, model.plan.trials, len(listed(page))) == (True, 20, 5)
    app.click("Reset")
    assert model.plan == STUDIES["one-l1-table"].quick

    app.click("All studies")
    enter(app, page, "fpc-as-recovery")
    for _ in range(2):
        app.pick("Remove", page.form.solvers.lines[0].more)
    assert "must not be empty" in app.notice and listed(page) == ["Exact dual"]


def test_open_takes_a_picture_to_study(app, page, tmp_path):
    Image.new("L", (32, 32), 90).save(tmp_path / "mine.png")
    app.file(tmp_path / "mine.png", "Open…")
    assert page.model.study.name == "sampling-ratio" and not app.notice
    assert page.form.picture.currentText() == "mine.png"
    app.pick("Remove", page.form.solvers.lines[0].more)
    assert page.model.plan.solvers == ("zero-filled", *STUDIES["sampling-ratio"].quick.solvers[2:])
    (tmp_path / "torn.png").write_bytes(b"\x89PNG")
    app.file(tmp_path / "torn.png", "Open…")
    assert "torn.png" in app.notice


def test_a_card_runs_its_study_and_stop_leaves_no_process(app, page):
    before = set(psutil.Process().children(recursive=True))
    card = page.gallery.cards["exact-dual"]
    app.click(card.run)
    app.wait(lambda: page.sheet.progress.value() > 0)
    assert page.sheet.answer.text().startswith("So far") and not page.model.shown.record.is_example
    app.click("All studies")
    assert (card.run.text(), page.is_running) == ("Stop", True)
    app.click(card.run)
    app.settle()
    assert card.run.text() == "Go on" and "of 1,440 trials" in card.note.text()
    assert set(psutil.Process().children(recursive=True)) <= before and not app.notice


def test_a_version_1_folder_resumes_exports_and_opens_a_cell(app, page, tmp_path, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # so that no workers need to start
    folder = shutil.copytree(ROOT / "tests" / "data" / "version-1" / "study", tmp_path / "old")
    app.file(folder / "study.json", "Open…")
    total = page.model.progress[1]
    assert page.sheet.status.text() == f"The folder old: 7 of {total} trials. Press Run to go on."
    app.click("Run")
    app.wait(lambda: not page.is_running)
    app.settle()
    assert (page.model.progress, page.can_run, app.notice) == ((total, total), False, "")
    assert (folder / "trials.jsonl").read_text().count("\n") == total

    app.click("Numbers")
    assert [page.sheet.table.item(0, n).text() for n in (0, 1)] == ["OMP", "0.2"]
    app.click("Figure")
    app.answer_with(tmp_path / "out")
    app.pick("Tables", "Export")
    app.settle()
    assert (tmp_path / "out" / "results.csv").read_text("utf-8").count("\n") == total + 1

    (left, bottom, right, top), trial = drawn(app, page.chart).cells[3]
    size = page.chart.size()
    x, y = (left + right) / 2 * size.width(), (1 - (bottom + top) / 2) * size.height()
    QTest.mouseClick(page.chart, LEFT, pos=QPoint(round(x), round(y)))
    app.settle()
    assert app.window.page.compare_view.lab.settings == trial.settings
    assert app.window.page.race.lanes[0].result.relative_error == trial.run()["error"]
