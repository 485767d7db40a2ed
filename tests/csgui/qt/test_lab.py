"""The signal lab, by real clicks."""

import csv

import numpy as np
import pytest
import scipy.io
from PyQt6.QtTest import QTest
from support import relative, sparse_problem

from csgui.data.signals import SignalSettings, support, support_errors
from csgui.qt import theme
from csgui.settings.recipe import Recipe
from csgui.style import CANVAS
from tests.csgui.qt.window_driver import LEFT


class Lab:
    def __init__(self, app):
        app.go_to("Signal lab")
        self.app, self.page = app, app.window.page
        self.compare_view = self.page.compare_view
        self.stems, self.model = self.compare_view.stems, self.compare_view.lab

    def drawn(self):
        """The plots on the canvas, once they have caught up."""
        self.app.settle()
        self.app.qtbot.wait(60)
        return [plot for plot in self.stems.plots if plot.isVisible()]


@pytest.fixture
def lab(app):
    return Lab(app)


def places(marks):
    return sorted(marks.getData()[0])


def test_rounding_errors_are_no_entries():
    truth = np.array([2.0, 1e-17, 0, -0.5, 0])
    x = np.array([2.0, 0, 3e-16, -0.5, 0.04])
    assert list(support(x, truth)) == [True, False, False, True, False]
    assert list(support(x)) == [True, False, False, True, True]
    assert [list(each) for each in support_errors(np.array([2, 0, 0.06, 0.04, 0]), truth)] == [
        [3],
        [2],
    ]


def test_the_dots_are_the_entries_that_the_words_count(app, lab):
    plots, truth = lab.drawn(), lab.model.race.subject.original
    assert [places(plot.heads) for plot in plots] == [list(np.flatnonzero(truth))] * 4
    assert [plot.verdict.text() for plot in plots[1:3]] == ["15 non-zeros: the right support"] * 2
    assert "no fit has a smaller ℓ1 norm" in plots[3].verdict.text()
    assert lab.stems.verdict.text().startswith("rONE-L1 and Exact dual recover the signal")
    assert not lab.stems.key.isVisible()

    app.type(lab.compare_view.problem.sizes["k"], 60)
    exact = lab.drawn()[2]
    dots, missed, false = (len(each.data) for each in (exact.heads, exact.missed, exact.false))
    assert exact.verdict.text() == f"{dots + false} non-zeros: {missed} missed, {false} false"
    assert dots == 60 - missed and missed and false and lab.stems.key.isVisible()
    truth, answer = lab.model.race.subject.original, lab.model.race.lanes[1].result.image
    assert f"{abs(answer).sum():.4g} against {abs(truth).sum():.4g}" in lab.stems.verdict.text()

    app.click("Measure more")
    assert lab.drawn()[2].verdict.text() == "60 non-zeros: the right support"
    app.type(lab.compare_view.problem.sizes["n"], 50)
    app.settle()
    assert lab.model.race.subject.operator.shape == (50, 50)


def test_the_map_the_heights_and_other_tabs_set_the_problem(app, lab):
    chart = lab.page.phase_diagram.map
    for (delta, rho), outcome in (((0.5, 0.1), "recover the signal"), ((0.25, 0.8), "Not rec")):
        QTest.mouseClick(chart, LEFT, pos=chart.to_screen(delta, rho).toPoint())
        lab.drawn()
        settings = lab.model.settings
        assert (settings.m / 256, settings.k / settings.m) == pytest.approx((delta, rho), abs=0.02)
        assert outcome in lab.stems.verdict.text()

    lab.page.set_up(SignalSettings(2**13, 2**11, 20, signal="100-db"), [Recipe("fal")])
    heights = abs(lab.drawn()[0].heads.getData()[1])
    assert lab.compare_view.problem.sizes["n"].number.value() == 2**13
    assert (heights.min(), heights.max()) == pytest.approx((1, 6), abs=0.05)
    app.click("Linear")
    assert abs(lab.drawn()[1].heads.getData()[1]).max() == pytest.approx(1e5, rel=1e-3)


def test_the_lab_solves_the_user_s_own_system(app, lab, tmp_path):
    A, b, x = sparse_problem(orthonormal=False)
    scipy.io.savemat(tmp_path / "mine.mat", {"A": A, "b": b})
    app.file(tmp_path / "mine.mat", "Open…")
    assert [relative(lane.result.image, x) < 1e-4 for lane in lab.model.race.lanes] == [True] * 2
    assert places(lab.drawn()[1].heads) == list(np.flatnonzero(x))
    assert lab.stems.verdict.text().startswith("Same answer")
    assert (
        not lab.page.phase_diagram.isVisible()
        and not lab.compare_view.problem.sizes["k"].isVisible()
    )
    np.savez(tmp_path / "wrong.npz", A=A, b=b[:5])
    app.file(tmp_path / "wrong.npz", "Open…")
    assert "must be (m, n) and (m,)" in app.notice


def test_every_export(app, lab, tmp_path):
    for item, name in (
        ("Figure", "figure.svg"),
        ("Table", "table.csv"),
        ("Curves", "curves.csv"),
        ("Problem", "problem.npz"),
    ):
        app.answer_with(tmp_path / name)
        app.pick(item, "Export")
        app.settle()
    assert not app.notice and "Exact dual" in (tmp_path / "figure.svg").read_text("utf-8")
    for name in ("table.csv", "curves.csv"):
        with open(tmp_path / name, encoding="utf-8-sig") as file:
            assert {row["solver"] for row in csv.DictReader(file)} == {"rone-l1", "exact-dual"}
    saved = np.load(tmp_path / "problem.npz")
    assert relative(saved["A"] @ saved["x"], saved["b"]) < 1e-12
    assert relative(saved["x_exact_dual"], saved["x"]) < 1e-12
    app.file(tmp_path / "problem.npz", "Open…")
    assert lab.drawn()[2].verdict.text() == "15 non-zeros: the right support"


def test_the_canvas_stays_dark_and_everything_scales(app, lab):
    def sizes():
        plot = lab.drawn()[0]
        font = plot.plot.up.style["tickFont"].pixelSize()
        return np.array([plot.heads.opts["size"], font, lab.page.rail.width()])

    usual = sizes()
    try:
        app.keys("F11")
        assert app.window.page is lab.page and theme.state.scale > 1.1
        assert sizes() / usual == pytest.approx(theme.state.scale, abs=0.06)
        assert lab.drawn()[0].plot.view.backgroundBrush().color().name() == CANVAS.window
    finally:
        app.keys("Esc")
    assert theme.state.scale == 1
