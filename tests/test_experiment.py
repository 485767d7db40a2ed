import numpy as np
import pytest
import scipy.fft
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import KDTree
from skimage import metrics
from support import python, relative

import csgui
from csgui import InputError, reconstruct
from csgui.experiment import limits
from csgui.experiment.drawings import phantom
from csgui.experiment.masks import MASKS, make_mask
from csgui.experiment.picture import Picture, Window
from csgui.experiment.replay import Reel
from csgui.experiment.run import Point
from csgui.experiment.sensing import SENSINGS
from csgui.experiment.signals import ENSEMBLES, SIGNALS, SignalSettings
from solvers import METHODS


@pytest.mark.parametrize("kind", MASKS)
@settings(max_examples=25)
@given(
    st.integers(1, 70),
    st.integers(1, 300),
    st.floats(1e-4, 1),
    st.sampled_from(list(SENSINGS)),
    st.integers(0, 99),
)
def test_masks_are_seeded_and_exact_in_count(kind, height, width, ratio, sensing, seed):
    mask = make_mask(kind, (height, width), ratio, sensing, seed)
    np.testing.assert_array_equal(mask, make_mask(kind, (height, width), ratio, sensing, seed))
    if kind == "rows":
        assert mask.all(axis=1).sum() == mask.any(axis=1).sum() == max(1, round(ratio * height))
    else:
        assert mask.sum() == max(1, round(ratio * height * width))


@pytest.mark.parametrize("kind", MASKS)
def test_masks_hold_the_lowest_frequency_and_follow_the_seed(kind):
    first, second = (make_mask(kind, (65, 48), 0.1, "dct", seed) for seed in (0, 1))
    assert first[0, 0] and make_mask(kind, (65, 48), 0.1, "fourier", 0)[32, 24]
    assert (first != second).any() == (kind != "low-pass")


def test_poisson_disc_keeps_its_distance():
    points = np.argwhere(make_mask("poisson", (100, 100), 0.05, "pixels", 0))
    assert KDTree(points).query(points, 2)[0][:, 1].min() >= 2


@pytest.mark.parametrize("name", ["camera", "astronaut"])
def test_metrics_agree_with_scikit_image(name):
    original, run = (
        csgui.load_image(f"sample:{name}").pixels,
        reconstruct(f"sample:{name}", noise=0.02),
    )
    image, colour = run.image.astype(float), {"channel_axis": 2} if original.ndim == 3 else {}
    assert run.image.shape == original.shape
    assert run.psnr == pytest.approx(metrics.peak_signal_noise_ratio(original, image, data_range=1))
    assert run.ssim == pytest.approx(
        metrics.structural_similarity(original, image, data_range=1, **colour)
    )
    assert run.relative_error == pytest.approx(relative(image, original))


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


def test_a_run_that_would_not_fit_in_memory_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "available_memory", lambda: 100_000_000)
    with pytest.raises(InputError, match="memory") as caught:
        reconstruct(np.zeros((2000, 1000)))
    assert reconstruct(np.zeros((2000, 1000)), size=caught.value.longest).image.size > 10**5


def test_shrinking_averages_over_areas():
    pixels = np.random.default_rng(0).random((6, 9, 3))
    expected = pixels.repeat(2, 0).repeat(2, 1).reshape(4, 3, 6, 3, 3).mean(axis=(1, 3))
    np.testing.assert_allclose(Picture(pixels).shrunk(6).pixels, expected)


def test_a_reel_keeps_its_budget_and_spans_the_run():
    reel = Reel(Window(0, 1), budget=10 * 2 * 32**2)
    for step in range(1, 1001):
        reel.add(np.full((32, 32), step / 1000), Point(step, step, step, *[0] * 5))
        assert reel.nbytes <= 10 * 2 * 32**2
    assert reel.at("products", 0) is None
    for time in (1, 300, 600, 1000):
        image, point = reel.at("products", time)
        assert time - 350 < point.products <= time
        np.testing.assert_allclose(image, point.products / 1000, atol=1e-4)


@pytest.mark.parametrize("ensemble", ENSEMBLES)
def test_signal_problems(ensemble):
    for signal in SIGNALS:
        problem = SignalSettings(64, 20, 5, ensemble, signal).draw()
        assert np.count_nonzero(problem.original) == 5
        assert np.linalg.matrix_rank(problem.operator @ np.eye(64)) == 20


def test_importing_csgui_imports_no_qt_and_no_rarely_needed_library():
    heavy = "{'PyQt6', 'pyqtgraph', 'matplotlib', 'pydicom', 'h5py', 'pywt', 'joblib'}"
    assert (
        python("-c", f"import sys, csgui.cli.main; print({heavy} & set(sys.modules))").stdout
        == "set()\n"
    )
