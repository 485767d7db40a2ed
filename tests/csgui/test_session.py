"""`compare`, `open_experiment`, `score`, and results from elsewhere."""

import csv
import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from skimage import metrics
from support import ROOT

import csgui
from csgui.cli.main import main
from csgui.io.formats import cfl

X = csgui.load_image("sample:camera").shrunk(48).pixels
OTHER = X + 0.02 * np.random.default_rng(0).standard_normal(X.shape)
NAME = "[<b>BART</b> 100% $x$ & co_"


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_scores_are_those_of_scikit_image():
    found = csgui.score(OTHER, X)
    assert found.psnr == pytest.approx(metrics.peak_signal_noise_ratio(X, OTHER, data_range=1))
    assert found.ssim == pytest.approx(metrics.structural_similarity(X, OTHER, data_range=1))
    assert found.nmse == pytest.approx(metrics.normalized_root_mse(X, OTHER) ** 2)
    found = csgui.score(300 * OTHER, 255 * X, peak=255, clip=True, ssim="gaussian")
    pair, wang = (255 * X, (300 * OTHER).clip(0, 255)), {"use_sample_covariance": False}
    assert found.psnr == pytest.approx(metrics.peak_signal_noise_ratio(*pair, data_range=255))
    expected = metrics.structural_similarity(*pair, data_range=255, gaussian_weights=True, **wang)
    assert found.ssim == pytest.approx(expected)


def test_a_comparison_holds_the_runs_of_reconstruct_and_is_saved_whole():
    runs = csgui.compare(X, ["rone-l1", ("admm", "tv")], {NAME: OTHER}, ratio=0.3)
    alone = csgui.reconstruct(X, solver="admm", prior="tv", ratio=0.3)
    np.testing.assert_array_equal(runs[2].image, alone.image)
    assert len(alone.curves) == len(runs[2].curves) > 8
    assert len(csgui.reconstruct(X, curves=False).curves) == 1
    runs.save("e.csgui")
    saved = csgui.open_experiment("e.csgui")
    assert [run.numbers() for run in saved] == [run.numbers() for run in runs]
    assert saved.titles[-1] == NAME and saved[1].inner == runs[1].inner
    theirs = saved[NAME]
    assert theirs.psnr == pytest.approx(csgui.score(OTHER, X).psnr)
    assert (theirs.seconds, theirs.products, theirs.iterations, theirs.stop) == (None,) * 4
    assert csgui.compare("e.csgui", ["fal"], {"again": theirs})[-1].psnr == theirs.psnr
    assert csgui.compare("e.csgui").titles == runs.titles


def test_names_stay_text_in_html_and_latex():
    runs = csgui.compare(X, ["fal"], {NAME: OTHER, "zero-filled": X[::-1]})
    assert "<b>BART" not in runs._repr_html_() and "&lt;b&gt;BART" in runs._repr_html_()
    row = runs.to_latex().splitlines()[6]
    assert row.startswith(r"{[}\textless{}b") and r"100\% \$x\$ \& co\_ & \textbf{" in row
    assert row.endswith(r"& -- \\") and not runs[-1].recipe.is_baseline
    assert all('type="range"' in run._repr_html_() for run in runs)


def test_the_command_and_the_library_draw_the_same_figure():
    np.save("x.npy", X)
    Image.fromarray((255 * OTHER.clip(0, 1)).round().astype("u1")).save("theirs.png")
    words = "compare x.npy --solvers fal --result BART=theirs.png --inset 4,6,10,12 --gif -o out"
    assert main(words.split()) == 0
    runs = csgui.open_experiment("out/experiment.csgui")
    runs.figure("inset.png", inset=(4, 6, 10, 12)), runs.figure("plain.png")
    assert Path("inset.png").read_bytes() == Path("out/figure.png").read_bytes()
    assert Path("inset.png").read_bytes() != Path("plain.png").read_bytes()
    with Path("out/results.csv").open(encoding="utf-8") as file:
        *_, row = csv.DictReader(file)
    assert float(row["psnr"]) == pytest.approx(csgui.score(OTHER, X, clip=True).psnr, abs=0.1)
    assert (row["label"], row["seconds"], row["stop"], row["prior"]) == ("BART", "", "", "")
    assert Path("out/BART-error.png").exists()
    with pytest.raises(csgui.InputError, match="the inset 40,40,10,10 does not lie"):
        runs.figure(inset=(40, 40, 10, 10))
    with pytest.raises(csgui.InputError, match="is an input"):
        csgui.compare("x.npy", [], {"it": "theirs.png"}).figure("theirs.png")


def test_a_result_in_other_units_is_not_rescaled_in_silence():
    run = csgui.compare(X, [], {"big": 3 * OTHER})[-1]
    assert run.psnr < 5 and "multiplied by 0.33" in run.message
    with pytest.raises(csgui.InputError, match=r"has the shape \(47, 48\)"):
        csgui.compare(X, [], {"short": X[1:]})


def test_gaps_rank_runs_as_their_objectives_do():
    solvers = ["fista", "fpc-bb", "fista:max_iterations=30", "fista:db2"]
    _, *same, other = csgui.compare(X, solvers, noise=0.01)
    same.sort(key=lambda run: run.curves[-1].objective)
    assert [run.gap for run in same] == sorted(run.gap for run in same)
    assert len({run.bound for run in same}) == 1 and other.bound != same[0].bound


@pytest.mark.skipif(not shutil.which("bart"), reason="BART is not installed")
@pytest.mark.parametrize(
    ("source", "commands"),
    [
        ("x.npy --sensing fourier --ratio 1", ["fft -u -i 3 m image"]),
        ("x.npy --sensing spokes --ratio 1", ["nufft -i -d 40:48:1 m_traj m image"]),
        ("sample:coils", ["ecalib -m1 m maps", "pics -S -r 0.001 m maps image"]),
    ],
)
def test_bart_reconstructs_our_measurements(source, commands):
    np.save("x.npy", X[:40])
    assert main(f"reconstruct {source} --measurements m.cfl -o ours.npy".split()) == 0
    for command in commands:
        subprocess.run(["bart", *command.split()], check=True, capture_output=True)
    theirs = cfl.open_values(Path("image.cfl"), cfl.read_header(Path("image.cfl"))[0]).squeeze()
    assert np.corrcoef(abs(theirs).ravel(), abs(np.load("ours.npy")).ravel())[0, 1] > 0.95


@pytest.mark.parametrize("name", ["coils", "radial", "spiral"])
def test_measurements_for_bart_are_read_back(name):
    words = f"reconstruct sample:{name} --solver zero-filled --measurements m.cfl -o ours.npy"
    assert main(words.split()) == 0
    ours = abs(np.load("ours.npy"))
    how = {"kspace": True} if name == "coils" else {"trajectory": "m_traj.cfl", "shape": ours.shape}
    back = csgui.reconstruct("m.cfl", solver="zero-filled", **how)
    assert np.corrcoef(abs(back.image).ravel(), ours.ravel())[0, 1] > 0.98


def test_the_example_notebook_runs(monkeypatch):
    import nbformat
    from nbclient import NotebookClient

    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    notebook = nbformat.read(ROOT / "docs" / "own-work.ipynb", 4)
    NotebookClient(
        notebook, timeout=300, extra_arguments=["--HistoryManager.enabled=False"]
    ).execute()
    shown = [out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", ())]
    assert sum("csgui-wipe" in json.dumps(each) for each in shown) >= 3
    assert sum("image/png" in each for each in shown) == 2 and Path("mine.csgui").exists()
