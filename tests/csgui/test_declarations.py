"""A new prior or instrument is one declaration and one line, and reaches every front end."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pytest

import csgui
from csgui.cli.main import main
from csgui.data.instrument import Instrument, simulation
from csgui.instruments import SIMULATIONS
from csgui.io.saved import archive
from solvers import Option
from solvers.operators import PixelMask
from solvers.priors import PRIORS, ShiftHaar
from solvers.priors.declaration import STRENGTH, prior

STRIDE = Option("stride", int, 2, "Every so many rows are measured.", 1, 8)


@dataclass(frozen=True, eq=False)
class Interlaced(Instrument):
    kind = sensing = title = "interlaced"
    noun = "rows"
    shape: tuple[int, ...]
    stride: int

    @cached_property
    def operator(self):
        return PixelMask(np.indices(self.shape)[0] % self.stride == 0)


@simulation("interlaced", "Interlaced", options=(STRIDE,))
def interlaced(shape, sampling):
    """Every few rows."""
    return Interlaced(shape, sampling.option(STRIDE))


@prior(
    "scaled", "Scaled", kind="denoiser", options=[STRENGTH, Option("gain", Path, None, "A file.")]
)
def scaled(shape, strength, gain):
    """Shift-invariant Haar, with a strength from a file."""
    return ShiftHaar(shape, strength * (float(Path(gain).read_text()) if gain else 1))


@pytest.fixture
def gain(monkeypatch, tmp_path):
    monkeypatch.setitem(SIMULATIONS, "interlaced", interlaced)
    monkeypatch.setitem(PRIORS, "scaled", scaled)
    monkeypatch.chdir(tmp_path)
    Path("gain.txt").write_text("4")
    return "gain.txt"


def test_the_library_the_command_and_the_saved_file_know_them(gain):
    how = {"size": 32, "sensing": "interlaced", "stride": 3, "noise": 0.01}
    run = csgui.reconstruct("sample:camera", prior="scaled", gain=gain, **how)
    np.testing.assert_array_equal(
        run.image, csgui.reconstruct("sample:camera", strength=4, **how).image
    )
    words = "compare sample:camera --size 32 --sensing interlaced --stride 3 --noise 0.01 -o out"
    assert main([*words.split(), "--solvers", f"fista:scaled:gain={gain}"]) == 0
    saved = archive.load("out/experiment.csgui")
    np.testing.assert_array_equal(saved.runs[1].image, run.image)
    assert saved.runs[1].settings == run.settings and saved.acquisition.ratio == 11 / 32
    assert (saved.runs[1].noise, saved.runs[1].regularisation) == (run.noise, run.regularisation)


def test_an_option_that_names_no_file_is_refused(gain):
    with pytest.raises(csgui.InputError, match="gain must be the name of a file"):
        csgui.reconstruct("sample:camera", prior="scaled", gain="absent.txt")


def test_a_plugin_s_own_option_wins_over_a_newer_setting(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import solvers\n"
        "own = [solvers.Option(name, float, 0.0, '') for name in ('nonnegative', 'sigma')]\n"
        "@solvers.method('mine', options=own, promise=solvers.Promise.NOTHING)\n"
        "def mine(problem, nonnegative, sigma):\n"
        "    raise RuntimeError(nonnegative + sigma)\n"
        "    yield\n"
    )
    with pytest.raises(csgui.SolverError, match="RuntimeError: 5"):
        csgui.reconstruct(
            "sample:phantom", plugin=tmp_path / "mine.py", solver="mine", nonnegative=2, sigma=3
        )
