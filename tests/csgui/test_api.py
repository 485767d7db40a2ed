"""`csgui.reconstruct` on pictures."""

import numpy as np
import pytest
import scipy.fft
from support import python

import csgui
from csgui import InputError, reconstruct
from csgui.data import limits
from csgui.data.drawings import phantom
from csgui.instruments.transforms import SENSINGS
from solvers import METHODS


def test_rone_l1_recovers_the_phantom():
    for seed in range(3):
        assert reconstruct(phantom(200), ratio=0.35, solver="rone-l1", seed=seed).psnr >= 50


def test_zero_filling_is_the_masked_dct():
    run = reconstruct(phantom(50), solver="zero-filled")
    expected = scipy.fft.idctn(run.mask * scipy.fft.dctn(phantom(50)))
    np.testing.assert_allclose(run.image, expected, atol=1e-6)


@pytest.mark.parametrize("sensing", SENSINGS)
def test_noise_is_a_share_of_the_range(sensing):
    image, same = 500 * phantom(128) - 100, {"sensing": sensing, "solver": "zero-filled"}
    clean, noisy = (reconstruct(image, noise=noise, **same).subject.b for noise in (0, 0.02))
    assert np.std(noisy - clean) == pytest.approx(10, rel=0.05)


@pytest.mark.parametrize("name", METHODS)
def test_every_method_gives_a_sensible_picture(name):
    size = 24 if name == "lp" else 40
    for sample, noise in (
        ("camera", 0),
        ("mondrian" if name != "lp" else "phantom", 0),
        ("camera", 0.02),
    ):
        settings = {"size": size, "noise": noise, "ratio": 0.4}
        run = reconstruct(f"sample:{sample}", solver=name, **settings)
        assert run.stop != "diverged"
        assert run.psnr > reconstruct(f"sample:{sample}", solver="zero-filled", **settings).psnr - 5


@pytest.mark.parametrize(
    "choice",
    [{"solver": name} for name in METHODS]
    + [{"prior": name} for name in ("shift-haar", "tv", "patch-dct", "db4")],
    ids=str,
)
def test_constant_and_tiny_pictures_just_work(choice):
    for image in (
        np.full((1, 1), 0.5),
        np.zeros((5, 4)),
        np.full((16, 16, 3), 0.3),
        np.full((1, 9), -7.0),
    ):
        run = reconstruct(image, ratio=0.5, **choice)
        assert np.isfinite([run.psnr, run.ssim, run.relative_error]).all()
        assert run.image.shape == image.shape
        if image.shape != (1, 9) and choice != {"solver": "amp"}:
            np.testing.assert_allclose(run.image, image, atol=0.01)


@pytest.mark.parametrize("choice", [{}, {"solver": "fal"}, {"prior": "tv"}], ids=str)
def test_units_do_not_matter(choice):
    image = csgui.load_image("sample:camera").shrunk(64).pixels
    plain = reconstruct(10 * image, **choice)
    for factor in (1e-24, 1e-9, 1e9, 1e24):
        assert reconstruct(factor * image, **choice).psnr == pytest.approx(plain.psnr, abs=0.1)
    assert reconstruct(1e7 + 10 * image, **choice).psnr > plain.psnr - 1


def test_the_choice_of_solver_and_prior():
    choices = [{}, {"solver": "fal"}, {"prior": "tv"}, {"prior": "db4"}, {"prior": "patch-dct"}]
    recipes = [reconstruct(phantom(16), **choice).recipe for choice in choices]
    assert [f"{recipe.solver}:{recipe.prior}" for recipe in recipes] == [
        "fista:shift-haar", "fal:haar", "admm:tv", "rone-l1:db4", "fista:patch-dct"
    ]  # fmt: skip


@pytest.mark.parametrize("sample", ["sample:text", "sample:astronaut"])
def test_the_size_that_a_limit_suggests_works(sample):
    with pytest.raises(InputError, match=r"--size \d+") as caught:
        reconstruct(sample, solver="lp")
    options = {"solver": "lp", "max_iterations": 1, "max_seconds": 0.01}
    assert max(reconstruct(sample, size=caught.value.longest, **options).image.shape) > 10
    with pytest.raises(InputError):
        reconstruct(sample, size=caught.value.longest + 3, **options)


@pytest.mark.parametrize("side", [700, 2000])
@pytest.mark.parametrize(
    "how",
    [{}, {"sensing": "fourier"}, {"solver": "fal", "shifts": 4}, {"prior": "tv", "tol": 1e-8}],
)
def test_the_size_that_a_memory_refusal_suggests_fits(monkeypatch, side, how):
    monkeypatch.setattr(limits, "available_memory", lambda: 70_000_000)
    picture = np.eye(side)
    with pytest.raises(InputError, match="memory") as caught:
        reconstruct(picture, **how)
    assert reconstruct(picture, size=caught.value.longest, max_iterations=1, **how).image.size > 9e4


def test_no_size_is_suggested_for_measured_data(monkeypatch):
    monkeypatch.setattr(limits, "available_memory", lambda: 70_000_000)
    with pytest.raises(InputError, match=r"GB is free$"):
        reconstruct(np.ones((600, 600), complex), layout="centred")


def test_importing_csgui_imports_no_qt_and_no_rarely_needed_library():
    heavy = "{'PyQt6', 'pyqtgraph', 'matplotlib', 'pydicom', 'h5py', 'pywt', 'joblib'}"
    assert (
        python("-c", f"import sys, csgui.cli.main; print({heavy} & set(sys.modules))").stdout
        == "set()\n"
    )
