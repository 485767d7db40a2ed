"""The signal lab, the studies and the lessons."""

import numpy as np
import psutil
import scipy.io
from PyQt6.QtCore import QPoint
from PyQt6.QtTest import QTest
from support import relative, sparse_problem
from window_driver import LEFT


def test_the_lab_marks_wrong_entries_and_shows_the_certificate(app):
    app.keys("Ctrl+2")
    stage = app.window.page.stage
    app.settle()
    plots = stage.stems.plots
    app.wait(lambda: len(plots) == 4 and "smaller" in plots[3].verdict.text())
    assert [plot.verdict.text() for plot in plots[1:3]] == ["the right support"] * 2
    app.type(stage.problem.sizes["k"], 70)
    app.settle()
    app.wait(lambda: "missed" in plots[2].verdict.text())
    assert len(plots[2].missed.data) > 0 < len(plots[2].false.data)
    app.type(stage.problem.sizes["n"], 50)
    app.settle()
    assert stage.lab.race.subject.operator.shape == (50, 50)


def test_the_lab_solves_the_user_s_own_system(app, tmp_path):
    A, b, x = sparse_problem(orthonormal=False)
    scipy.io.savemat(tmp_path / "mine.mat", {"A": A, "b": b})
    app.keys("Ctrl+2")
    app.file(tmp_path / "mine.mat", "Open…")
    assert [relative(lane.result.image, x) < 1e-4 for lane in app.window.page.race.lanes] == [
        True
    ] * 2
    np.savez(tmp_path / "wrong.npz", A=A, b=b[:5])
    app.file(tmp_path / "wrong.npz", "Open…")
    assert "must be (m, n) and (m,)" in app.notice


def test_a_study_fills_in_resumes_and_opens_a_cell(app, tmp_path):
    before = set(psutil.Process().children(recursive=True))
    app.keys("Ctrl+3")
    page = app.window.page
    app.type(page.form.lines["deltas"], "0.2, 0.5")
    app.type(page.form.trials, 12)
    app.click("Run")
    app.wait(lambda: page.progress.value() > 0)
    app.click("Stop")
    app.settle()
    assert 0 < page.progress.value() < 264 and "go on" in page.status.text()
    assert set(psutil.Process().children(recursive=True)) <= before
    app.click("Run")
    app.wait(lambda: not page.is_running)
    app.settle()
    assert (page.status.text(), page.table.rowCount(), app.notice) == ("264 of 264 trials", 2, "")
    app.answer_with(tmp_path / "out")
    app.click("Export")
    app.settle()
    assert (tmp_path / "out" / "results.csv").read_text().count("\n") == 23
    (left, bottom, right, top), trial = page.chart.drawing.cells[3]
    place = QPoint(
        round((left + right) / 2 * page.chart.width()),
        round((1 - (bottom + top) / 2) * page.chart.height()),
    )
    QTest.mouseClick(page.chart, LEFT, pos=place)
    app.settle()
    assert app.window.page.stage.lab.settings == trial.settings
    assert app.window.page.race.lanes[0].result.relative_error == trial.run()["error"]


def test_a_lecture_goes_through_every_step_by_the_arrow_keys(app):
    mine = app.runs
    app.keys("F11")
    page = app.window.page
    assert app.window.isFullScreen() and not app.window.menuBar().isVisible()
    assert page.text.font().pointSizeF() > 1.3 * app.window.font().pointSizeF()
    for step in (step for lesson in page.lessons for step in lesson.steps):
        app.settle()
        assert page.text.text().split() == step.text.split() and not app.notice
        if step.paused:
            app.wait(lambda: page.race.lanes[-1].frame)
            assert page.race.lanes[-1].frame.point.iterations == 1
        elif step.recipes:
            assert [lane.result.recipe for lane in page.race.lanes][-len(step.recipes) :] == list(
                step.recipes
            )
        app.keys("Right")
    app.keys("Esc")
    assert not app.window.is_presenting and app.runs == mine
    app.wait(lambda: not app.window.isFullScreen())


def test_the_demonstrations_follow_the_hand(app):
    app.keys("Ctrl+4")
    page = app.window.page
    app.settle()
    app.type(page.scenes.largest.share, 1)
    app.settle()
    assert page.scenes.largest.columns[1].caption.text == "2,621 numbers"
    app.choose(page.chooser, "2")
    balls = page.scenes.balls
    QTest.mouseClick(balls, LEFT, pos=balls.to_screen(0.3 + 1j, 1).toPoint())
    assert abs(balls.foot - (0.3 + 1j)) < 0.02


def test_a_lecturer_s_own_lesson(app, tmp_path):
    (tmp_path / "mine.toml").write_text(
        'title = "Mine"\n[[step]]\ntext = "<b>Look</b>"\nsize = 32\nsolvers = ["fal"]'
    )
    app.keys("Ctrl+4")
    app.file(tmp_path / "mine.toml", "Open…")
    assert app.window.page.chooser.currentText() == "8  Mine"
    assert app.window.page.race.lanes[1].result.image.shape == (32, 32)
