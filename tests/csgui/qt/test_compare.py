"""Choosing solvers, and racing them."""

import numpy as np
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QAbstractButton, QApplication
from support import PLUGIN

import csgui
from csgui.data import limits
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


def test_changing_a_control_outdates_the_results_and_runs_again(race):
    measurement = race.page.measurement
    race.type(measurement.ratio, 50)
    assert not any(race.runs.values())
    assert {place.upper.content.note for place in race.places} == {"updating"}
    race.click("Noise, seed")
    race.type(measurement.noise, 1)
    race.choose(measurement.mask_kind, "Radial")
    race.choose(race.compare_view.prior.prior, "Daubechies 2")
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
    race.click("Noise, seed")
    race.choose(race.page.measurement.controls["real"], "No")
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
    acquisition = race.bench.acquisition
    assert acquisition.shape < (64, 64) and METHODS["lp"].fits(
        acquisition.b.size, acquisition.shape[0] ** 2
    )


def test_a_prior_brings_a_solver_that_takes_it(race):
    race.choose(race.compare_view.prior.prior, "Total variation")
    race.settle()
    assert race.runs["ADMM · tv"].psnr > race.runs["Zero-filled"].psnr


def test_the_strength_slider_is_live(race):
    before = race.runs["FISTA · shift-haar"]
    race.click("Strength, levels")
    QTest.keyClick(race.compare_view.prior.controls["strength"].slider, Qt.Key.Key_End)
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


def test_time_bars_are_in_proportion_during_a_race(race):
    race.click(race.window.header.step)
    race.wait(lambda: iterations(race) == [1] * 4)
    race.qtbot.wait(60)
    table, lanes = race.compare_view.results.table, race.race.lanes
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


def test_the_table_names_the_constraints_that_a_method_cannot_use(race):
    race.click("Noise, seed")
    race.choose(race.page.measurement.controls["nonnegative"], "Yes")
    race.settle()
    table = race.compare_view.results.table
    assert [cell(table, row, "Cannot use").data() for row in (3, 4)] == ["x ≥ 0", "–"]
