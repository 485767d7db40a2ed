"""Plugins that go wrong, change, or are missing."""

import hashlib
import traceback
from pathlib import Path

import numpy as np
import pytest
from support import PLUGIN, sparse_problem

import csgui
import solvers
from csgui.cli.main import main
from csgui.io.plugins import reload_edited
from csgui.settings.recipe import Recipe

SMALL = {"source": "sample:phantom", "size": 32}
TELLING = """
import csgui, solvers
names = "strength", "levels", "tol", "lam"
options = [solvers.Option(name, float, 7.0, "") for name in names]

@solvers.method("teller", options=options)
def teller(problem, **given):
    raise RuntimeError(*given.values())
    yield

@csgui.denoiser("told", options=options[:3])
def told(image, sigma, **given):
    raise RuntimeError(*given.values())
"""


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(PLUGIN)


def test_an_exception_shows_its_file_line_and_traceback(capsys):
    with pytest.raises(csgui.SolverError, match=r"boom \(mine.py, line 10\)") as caught:
        csgui.reconstruct(**SMALL, plugin="mine.py", solver="mine", fail_at=2)
    assert 'raise RuntimeError("boom")' in "".join(traceback.format_exception(caught.value))
    words = "compare sample:phantom --size 32 --plugin mine.py --solvers mine:fail_at=2,fal -o out"
    assert main(words.split()) == 1
    assert 'File "mine.py", line 10, in mine' in capsys.readouterr().err
    _, failed, other = csgui.open_experiment("out/experiment.csgui")
    assert other.stop == "converged" and "boom" in failed.traceback
    assert str(Path.cwd()) not in failed.traceback


def test_each_plugin_gets_its_own_neighbours_and_their_edits():
    for number in "12":
        Path(number).mkdir()
        Path(number, "beside.py").write_text(f"AT = {number}")
        code = "import beside" + PLUGIN.replace("int, 0", "int, beside.AT")
        Path(number, "p.py").write_text(code.replace('"mine"', f'"p{number}"'))
        assert csgui.load_plugin(f"{number}/p.py")[0].options[0].default == int(number)
    Path("1/beside.py").write_text("AT = 3")
    assert not reload_edited()
    assert [solvers.METHODS[name].options[0].default for name in ("p1", "p2")] == [3, 2]
    Path("1/beside.py").write_text("AT = 1 / 0")
    assert "(beside.py, line 1)" in str(*reload_edited().values())


def test_no_option_of_a_plugin_is_swallowed_or_overridden():
    Path("t.py").write_text(TELLING)
    texts = ["teller", "teller:strength=5:levels=20", "fista:told:strength=2:tol=3"]
    runs = csgui.compare(solvers=texts, plugin="t.py", noise=0.01, **SMALL)[1:]
    told = "(7.0, 7.0, 7.0, 7.0)", "(5.0, 20.0, 7.0, 7.0)", "(2.0, 7.0, 3.0)"
    assert all(values in run.message for values, run in zip(told, runs, strict=True))
    with pytest.raises(csgui.SolverError, match=r"\(5.0, 7.0"):
        csgui.reconstruct(**SMALL, solver="teller", strength=5)
    both = Recipe.parse("teller:levels=20:prior.levels=2")
    assert both.levels == 2 and Recipe.parse(both.spelled()) == both


def test_a_plugin_cannot_change_what_the_judge_sees():
    @solvers.method("scaled")
    def scaled(problem):
        b, x = problem.b, problem.zeros()
        b *= 2
        while True:
            yield solvers.Step(x := solvers.shrink(x + problem.A.H @ (b - problem.A @ x), 0.1))

    A, b, _ = sparse_problem()
    result = solvers.solve(A, b, scaled, lam=0.1)
    assert result.stop == "stalled" and result.gap > 0.3


def test_nan_is_called_nan():
    @solvers.method("nan")
    def nan(problem):
        yield solvers.Step(problem.zeros() + 0.1)
        yield solvers.Step(problem.zeros() * np.nan)

    assert "holds NaN in iteration 2" in csgui.reconstruct(**SMALL, solver=nan).message


def test_an_experiment_knows_its_code_and_runs_without_it():
    csgui.compare(solvers=["mine", "fal"], plugin="mine.py", **SMALL).save("e.csgui")
    saved = csgui.open_experiment("e.csgui")[1]
    digest = hashlib.sha256(Path("mine.py").read_bytes()).hexdigest()
    assert (saved.version, saved.plugins) == (csgui.__version__, (("mine.py", digest),))
    Path("mine.py").write_text(PLUGIN + "# edited")
    with pytest.warns(UserWarning, match="mine.py has changed"):
        csgui.compare("e.csgui", plugin="mine.py")
    del solvers.METHODS["mine"]
    with pytest.warns(UserWarning, match="not loaded, so it is left out"):
        assert csgui.compare("e.csgui", ratio=0.5).titles == ["Zero-filled", "FAL"]
