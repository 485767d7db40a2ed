"""The Lessons tab, worked by clicks and keys."""

import threading
from functools import partial

import pytest
from PyQt6.QtCore import QPoint, QPointF
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QToolTip
from support import ROOT

from csgui import pipeline
from csgui.lessons.scenes import SCENES, material
from csgui.qt import theme
from tests.csgui.qt.window_driver import LEFT

RELEASED = ROOT / "tests" / "data" / "version-1-lessons"


@pytest.fixture
def page(app):
    app.go_to("Lessons")
    return app.window.page


def show(app, scene, nth=0):
    page = app.window.page
    places = [
        (number, index)
        for number, lesson in enumerate(page.lessons)
        for index, step in enumerate(lesson.steps)
        if step.scene == scene
    ]
    page.go(*places[nth])
    app.settle()


def facts(app):
    app.settle()
    return app.window.page.player.shown.facts


def point_of(page, panel, x, y):
    (frame,) = (each for each in page.figure.drawing.frames if each.panel.name == panel)
    place = frame.to_screen(x, y) * page.figure.scale
    return QPoint(round(place.real), round(place.imag))


def drag(app, panel, *points):
    page = app.window.page
    places = [point_of(page, panel, *point) for point in points]
    QTest.mousePress(page.figure, LEFT, pos=places[0])
    for place in places[1:]:
        app.settle()
        QTest.mouseMove(page.figure, place)
    QTest.mouseRelease(page.figure, LEFT, pos=places[-1])
    app.settle()


def point_at(view, words):
    places = (QPoint(x, y) for y in range(4, view.height(), 6) for x in range(0, view.width(), 6))
    place = next(at for at in places if (span := view.span_at(QPointF(at))) and span.text == words)
    QTest.mouseMove(view, place)


def own_lesson(app, tmp_path, text):
    (tmp_path / "mine.toml").write_text(text, "utf-8")
    app.file(tmp_path / "mine.toml", "Open…")


@pytest.fixture
def hasty_solvers(monkeypatch):
    """They stop after two iterations. test_lessons.py checks what they come to."""
    hasty = partial(pipeline.solve, until=lambda job: job.driver.iterations >= 2)
    monkeypatch.setattr(pipeline, "solve", hasty)
    yield
    material.forget()


def test_a_lecture_goes_through_every_step_by_the_arrow_keys(hasty_solvers, app, page):
    mine, slider_height = app.runs, page.knobs[0].slider.height()
    app.keys("F11")
    assert app.window.isFullScreen() and not app.window.menuBar().isVisible()
    theme.magnify(1.25)  # as on a screen of 1366×768, which the one offscreen is not
    app.window.showNormal()
    app.window.resize(1366, 768)
    app.settle()
    assert page.knobs[0].slider.height() >= 1.2 * slider_height and page.figure.scale > 1.15
    assert page.reading.text.document.defaultFont().pixelSize() == 20
    for step in (step for lesson in page.lessons for step in lesson.steps):
        for _ in range(1 + bool(step.prediction)):
            app.settle()
            assert page.reading.headline.text() == step.headline and not app.notice
            assert page.reading.text.text() and not page.scroller.verticalScrollBar().maximum()
            assert not page.player.failure or "ONNX" in page.figure.note
            if page.player.step_state.is_asking:
                app.keys("PgDown")
        if page.knobs:
            page.knobs[-1].setFocus()  # even a slider leaves these keys alone
        app.keys("Right")
    app.keys("Left")
    assert page.position == (len(page.lessons) - 1, len(page.lesson.steps) - 2)
    app.keys("Esc")
    assert theme.state.scale == 1 and app.runs == mine


def test_a_prediction_is_veiled_until_it_is_made(app, page):
    show(app, "largest")
    assert [frame.panel.is_veiled for frame in page.figure.drawing.frames] == [False, False, True]
    assert not page.knobs[0].isEnabled() and not page.reading.explanation.isVisible()
    app.click("A vague blur")
    app.settle()
    assert not any(frame.panel.is_veiled for frame in page.figure.drawing.frames)
    assert page.reading.verdict.text().startswith("No.")
    before = str(facts(app)["psnr"])
    assert before in page.reading.explanation.text()
    slider = page.knobs[0].slider
    app.drag(slider, (slider.value() / slider.maximum(), 0.5), (0.2, 0.5))
    after = str(facts(app)["psnr"])
    assert after != before and after in page.reading.explanation.text()
    show(app, "largest")
    app.keys("2")
    app.settle()
    assert page.reading.verdict.text().startswith("Right")


def test_a_mark_under_an_uneven_slider_is_where_that_value_is(app, page):
    show(app, "largest")
    app.keys("PgDown")
    app.settle()
    slider, ruler = page.knobs[0].slider, page.knobs[0].ruler
    places = {text: ruler.place(stop) / slider.width() for stop, text in ruler.marks.items()}
    assert ruler.isVisible() and list(places) == ["0.1%", "1%", "10%", "100%"]
    app.drag(slider, (ruler.place(slider.value()) / slider.width(), 0.5), (places["1%"], 0.5))
    assert facts(app)["keep"] == pytest.approx(0.01, rel=0.1)


def test_words_explain_themselves_and_point_into_the_figure(app, page):
    point_at(page.reading.text, "pixel")
    assert "One small square" in QToolTip.text()
    before = page.figure.grab().toImage()
    point_at(page.reading.text, "one list")
    assert page.figure.emphasis == "list" and page.figure.grab().toImage() != before


def test_figures_follow_the_hand(app, page):
    drag(app, "picture", (3.5, 1.5))
    assert facts(app)["pixel"] == 36 and page.knobs[0].readout.text() == "36"
    show(app, "balls", 1)
    drag(app, "l2", (2, 0.5), (0.2, 1))
    assert facts(app)["tie"] and "a tie" in page.reading.text.text()
    show(app, "cliff", 1)
    drag(app, "plane", (100, 10), (100, 70), (160, 30))
    assert [visit[2] for visit in page.player.step_state.trail] == [1, 1, 0, 1]
    show(app, "painting")
    before = facts(app)
    drag(app, "mask", (50, 64), (78, 64))
    assert facts(app)["psnr"] > before["psnr"] + 1
    app.click("Wipe it off")
    assert facts(app)["psnr"] == before["psnr"]


def test_a_run_plays_to_its_end_and_steps_by_key(app, page, monkeypatch):
    monkeypatch.setattr("csgui.qt.lessons.knobs._SLOWEST", 1)
    show(app, "polytope")
    app.click(page.knobs[0].play)
    app.wait(lambda: page.knobs[0].play.symbol == "play")
    assert facts(app)["done"] and "No way leads higher" in page.reading.text.text()
    app.keys("Down")
    assert facts(app)["iteration"] == facts(app)["iterations"] - 1


def test_a_step_opens_in_compare_and_in_the_lab(app, page):
    show(app, "forming")
    psnr = facts(app)["psnr"]
    app.click("Open in Compare")
    app.settle()
    assert app.window.tabs.title == "Compare"
    assert app.race.lanes[0].result.psnr == pytest.approx(psnr, abs=0.01)
    app.go_to("Lessons")
    show(app, "cliff", 1)
    app.keys("Up")
    app.settle()
    app.keys("F11")
    app.click("Open in the lab")
    app.settle()
    assert not app.window.tabs.is_presenting
    assert app.window.page.race.subject.operator.shape == (102, 200)


def test_a_handout_is_saved(app, page, tmp_path):
    app.answer_with(tmp_path / "out.html")
    app.click("Handout")
    app.settle()
    assert (tmp_path / "out.html").read_text("utf-8").count("<figure>") == len(page.lesson.steps)


def test_a_slow_scene_leaves_the_window_free(app, page, monkeypatch):
    scene, gate = SCENES["pattern"], threading.Event()

    def slowly(step, **keys):
        gate.wait(30)
        return scene.show(step, **keys)

    monkeypatch.setitem(SCENES, "pattern", scene._replace(show=slowly))
    app.click("Next")
    app.wait(lambda: page.figure.note == "Computing…" and "gives …" in page.reading.text.text())
    app.click(page.back)
    gate.set()
    assert "pixel" in facts(app) and not page.figure.note


def test_a_lecturer_s_own_lesson_and_its_faults(app, page, tmp_path):
    count, head = len(page.lessons), 'format = 2\ntitle = "Mine"\n[[step]]\nsize = 32\n'
    own_lesson(app, tmp_path, head + 'text = "<b>Look</b> at {nope}"')
    assert "no number {nope}" in page.figure.note
    own_lesson(app, tmp_path, head + 'text = "$\\\\nope$"')
    assert "cannot be typeset" in page.figure.note
    own_lesson(app, tmp_path, head + 'text = "<b>Look</b> at {n}"')
    assert page.chooser.currentText() == f"{count + 1}  Mine" and not page.figure.note
    assert page.reading.text.document.toPlainText() == "<b>Look</b> at 1,024"
    own_lesson(app, tmp_path, head + "raito = 1")
    assert "step 1: it has the unknown key 'raito'" in app.notice


def test_a_released_lesson_runs_beside_the_controls_that_it_speaks_of(app, page):
    app.file(RELEASED / "2-why-l1.toml", "Open…")
    assert facts(app)["zeros1"] == 1 and "Drag the line" in page.change.text()
    app.keys("Right")
    app.settle()
    errors = [lane.result.relative_error for lane in page.race.lanes]
    assert errors[0] > 0.5 and errors[1] < 1e-4 and page.has_transport
    assert "Raise m to 200" in page.reading.explanation.text()
    field = page.bench.signal.problem.sizes["m"].number
    app.type(field, 200)
    app.settle()
    assert page.race.subject.b.size == 200
    field.setFocus()
    app.keys("Left")
    assert "zeros1" in facts(app) and not page.has_transport
    app.file(RELEASED / "6-the-four-methods.toml", "Open…")
    app.wait(lambda: page.race.lanes and page.race.lanes[-1].frame)
    assert page.race.is_paused and page.race.lanes[-1].frame.point.iterations == 1
