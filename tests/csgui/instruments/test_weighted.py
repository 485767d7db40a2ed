"""Spokes, projections and patterns, end to end: solvers, files and the command."""

import numpy as np
import pytest

import csgui
import solvers
from csgui.cli.main import main
from csgui.data.drawings import mondrian, phantom
from csgui.data.run import Experiment
from csgui.instruments import samples
from csgui.instruments.acquire import acquire
from csgui.io.saved import archive
from csgui.io.writers.measurements import write_measurements
from csgui.settings.sampling import Sampling
from solvers.operators import PartialDCT
from solvers.priors import TotalVariation

SENSINGS = ("spokes", "projections", "blocks")
PICTURE = np.kron(phantom(12), np.ones((2, 2)))[:, 1:]


@pytest.mark.parametrize("sensing", SENSINGS)
def test_each_kind_of_prior_beats_the_direct_inverse(sensing):
    def psnr(**recipe):
        return csgui.reconstruct(PICTURE, sensing=sensing, ratio=0.5, **recipe).psnr

    direct = psnr(solver="zero-filled")
    papers = [{"solver": name, "max_products": 600} for name in ("fpc-as", "fal")]
    for recipe in ({}, {"prior": "tv"}, {"prior": "patch-dct"}, *papers):
        assert psnr(**recipe) > direct + 1, recipe


@pytest.mark.parametrize("sensing", SENSINGS)
def test_colour_and_the_stated_noise(sensing):
    picture = csgui.Picture.from_array(mondrian(32))
    clean, noisy = (acquire(picture, Sampling(sensing, noise=noise)) for noise in (0, 0.05))
    assert np.std(noisy.b - clean.b) == pytest.approx(0.05, rel=0.15)
    assert csgui.reconstruct(picture, sensing=sensing, ratio=0.7).psnr > 20


@pytest.mark.parametrize("sensing", SENSINGS)
def test_exported_measurements_give_the_same_picture(tmp_path, sensing):
    picture = np.pad(np.kron(phantom(17), np.ones((2, 2))), ((2, 0), (0, 6)))
    run = csgui.reconstruct(picture, sensing=sensing, solver="zero-filled")
    for name in ("b.npz", "b.mat"):
        write_measurements(tmp_path / name, run.subject)
        again = csgui.reconstruct(tmp_path / name, solver="zero-filled").image
        assert np.allclose(abs(again), abs(run.image), atol=1e-3)


@pytest.mark.parametrize("name", [name for name in samples.SCANS if name != "coils"])
def test_a_sample_draws_itself_and_is_saved_whole(tmp_path, name):
    scan = samples.SCANS[name][1]()
    acquisition = acquire(scan, Sampling())
    for picture in (
        acquisition.instrument.drawing(),
        *(view() for view in acquisition.views.values()),
    ):
        assert picture.ndim == 2 and 0 <= picture.min() < picture.max() <= 1
    assert not acquisition.warnings(0)
    archive.save(tmp_path / "e.csgui", Experiment(scan, acquisition, ()))
    again = archive.load(tmp_path / "e.csgui")
    assert (
        np.allclose(again.acquisition.b, acquisition.b)
        and again.acquisition.notes == acquisition.notes
    )
    assert np.array_equal(again.source.values, scan.values)


@pytest.mark.parametrize("name", ["radial", "ct"])
def test_the_streaks_of_a_sparse_scan_are_not_its_reference(name):
    direct, solved = (
        csgui.reconstruct(f"sample:{name}", ratio=0.8, solver=solver)
        for solver in ("zero-filled", None)
    )
    assert solved.psnr > direct.psnr + 10 and "sparse too" in solved.subject.notes[-1]


def test_the_command_says_what_it_assumed(tmp_path, capsys):
    np.save(tmp_path / "views.npy", samples.ct().values[:, ::4])
    words = ["reconstruct", str(tmp_path / "views.npy"), "--sinogram", "--ratio", "0.5"]
    assert main([*words, "-o", str(tmp_path / "out.npy")]) == 0
    said = "".join(capsys.readouterr())
    assert "axis of rotation" in said and "180°" in said and "no pixel is negative" in said
    assert np.load(tmp_path / "out.npy").shape == (48, 48)


@pytest.mark.parametrize("form", [{}, {"lam": 0.02}, {"epsilon": 0.3}])
def test_primal_dual_agrees_with_admm(form):
    A = PartialDCT(
        np.random.default_rng(0).random(PICTURE.shape)
        < 0.5 + (np.indices(PICTURE.shape).sum(0) == 0)
    )
    first, second = (
        solvers.solve(
            A, A @ PICTURE.ravel(), name, prior=TotalVariation(PICTURE.shape), tol=1e-5, **form
        )
        for name in ("primal-dual", "admm")
    )
    assert first.stop == "converged"
    assert np.linalg.norm(first.x - second.x) < 5e-3 * np.linalg.norm(second.x)
