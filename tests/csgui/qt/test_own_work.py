"""Priors, instruments and results of the user's own, in the window."""

import os

import numpy as np
from PyQt6.QtWidgets import QInputDialog, QPlainTextEdit
from support import PLUGIN

import csgui
from csgui.qt.race.solver_list import SolverList, _Item
from csgui.settings.reading import Reading
from solvers import METHODS
from tests.csgui.instruments.test_custom import PLUGIN as INSTRUMENT
from tests.csgui.settings.test_own_priors import model

MINE = "Mine <b>&"


def test_an_edited_plugin_is_loaded_anew_and_shows_its_traceback(race, tmp_path):
    showing = "Step(x, residual).showing(lambda: {'count': count})"
    (path := tmp_path / "mine.py").write_text(PLUGIN.replace("Step(x, residual)", showing))
    race.file(path, "Load solver plugin")
    results = race.window.workbench.compare_view.results
    race.choose(results.measure, "count")
    x, y = results.curves.lines[race.race.lanes[-1].key].getData()
    assert len(x) > 5 and y[0] == 0 < y[-1]
    path.write_text(PLUGIN.replace("int, 0", "int, 4"))
    race.keys("Ctrl+R")
    race.settle()
    assert race.runs[MINE].stop == "failed" and "(mine.py, line 10)" in race.notice
    race.click(race.window.notices.remedy)
    assert "raise RuntimeError" in race.window.findChild(QPlainTextEdit).toPlainText()
    race.window.findChild(QPlainTextEdit).window().close()
    path.write_text("def (")
    race.window.commands.run.trigger()
    race.settle()
    assert "SyntaxError" in race.notice and race.race.lanes[-1].result is None


def test_a_result_from_elsewhere_is_shown_saved_and_outdated(race, tmp_path, monkeypatch):
    monkeypatch.setattr(QInputDialog, "getText", lambda *_, text: (text, True))
    bench = race.window.workbench.bench
    np.save(path := tmp_path / "BART.npy", bench.acquisition.original + 0.01)
    race.file(path, "Add a result from elsewhere")
    assert round(race.runs["BART"].psnr) == 40
    race.keys("Ctrl+R")
    race.settle()
    race.file(saved := tmp_path / "e.csgui", "Save experiment")
    assert csgui.open_experiment(saved)["BART"].seconds is None
    race.file(saved, "Open")
    assert round(race.runs["BART"].psnr) == 40
    bench.sample(ratio=0.5)
    race.settle()
    assert "other measurements" in race.line("BART").idea.text()


def test_solvers_can_be_added_to_an_experiment_with_a_denoiser(race, tmp_path):
    solvers = [("fista", lambda image, sigma: image), "fista:patch-dct"]
    csgui.compare("sample:phantom", solvers, size=24).save(saved := tmp_path / "e.csgui")
    race.file(saved, "Open")
    race.click(race.window.workbench.runs.add_button)
    items = race.window.findChild(SolverList).findChildren(_Item)
    assert len(items) > len(METHODS) and sum(not item.isEnabled() for item in items) < 3
    race.window.findChild(SolverList).close()


def test_a_model_and_an_instrument_are_loaded(app, tmp_path):
    app.answer_with(model(tmp_path / "mean.onnx"))
    app.click(app.window.workbench.method.fold.toggle)
    app.choose(app.window.workbench.method.prior.prior, "An ONNX model…")
    app.settle()
    assert app.result.recipe.prior == "mean.onnx"
    (path := tmp_path / "instrument.py").write_text(INSTRUMENT)
    app.window.workbench.bench.reframe(size=24)
    app.file(path, "Load solver plugin")
    bench = app.window.workbench.bench
    assert bench.acquisition.b.size == 300 and len(app.window.workbench.measurement.options) == 1
    path.write_text(INSTRUMENT.replace("100 *", "110 *"))
    app.keys("Ctrl+R")
    app.wait(lambda: bench.acquisition.b.size == 330)
    app.settle()


def test_a_blur_is_simulated_or_taken_as_given(app, tmp_path):
    card = app.window.workbench.measurement
    app.choose(card.sensing, "Blur")
    app.settle()
    app.choose(card.blur.psf, "motion:9")
    app.settle()
    simulated = app.result
    np.save(blurred := tmp_path / "b.npy", simulated.subject.b.reshape(64, 64))
    np.save(sharp := tmp_path / "x.npy", simulated.subject.original)
    app.window.workbench.bench.open(os.fspath(blurred), csgui.load_image(blurred), Reading())
    app.settle()
    app.choose(card.sensing, "Blur")
    app.settle()
    app.choose(card.blur.state, "Blurred already")
    app.settle()
    app.choose(card.blur.psf, "motion:9")
    app.settle()
    assert app.result.psnr is None
    app.file(sharp, "Load reference")
    assert app.result.psnr > csgui.score(np.load(blurred), np.load(sharp)).psnr + 5
    app.choose(card.sensing, "DCT")
    app.settle()
    assert app.result.subject.sensing == "dct" and not card.blur.psf.isVisible()
