"""Noise that nobody states, against the best level that could have been stated."""

import numpy as np
import pytest
import scipy.fft

import csgui
from csgui.cli.main import main
from csgui.experiment.acquisition import acquire
from csgui.experiment.masks import make_mask
from csgui.experiment.measured import Measured
from csgui.experiment.noise import unstated_noise
from csgui.experiment.priors import best_prior
from csgui.experiment.run import complete
from csgui.experiment.settings import Recipe, Sampling
from solvers.operators import PixelMask
from solvers.operators.subset import independent_random, random_rows
from training import drawn

TRUTH = csgui.load_image("sample:camera").pixels[60:220, 170:330].astype(float)


def recording(sensing, noise, scale=1.0):
    random, mask = (
        np.random.default_rng(3),
        make_mask("variable-density", (160, 160), 0.3, sensing, 0),
    )
    if sensing == "dct":
        values = scipy.fft.dctn(TRUTH + noise * random.standard_normal(mask.shape), norm="ortho")
    else:
        noisy = TRUTH + noise * (random.standard_normal((160, 160, 2)) @ [1, 1j]) / 2**0.5
        values = np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(noisy), norm="ortho"))
    return Measured(sensing, scale * values * mask, mask)


def run(source, prior="shift-haar", **sampling):
    return complete(acquire(source, Sampling(**sampling)), Recipe("fista", prior))


def psnr(result, truth=TRUTH):
    return -10 * np.log10(np.mean((abs(result.image) - truth) ** 2))


@pytest.mark.parametrize(
    ("sensing", "prior"), [("dct", "shift-haar"), ("fourier", "shift-haar"), ("dct", best_prior())]
)
def test_little_is_lost_against_the_best_stated_level(sensing, prior):
    source = recording(sensing, 0.06)
    found = run(source, prior)
    best = max(psnr(run(source, prior, noise=level)) for level in (0.02, 0.035, 0.05, 0.065))
    assert psnr(found) > best - 0.5 > psnr(run(source, prior, is_noiseless=True))
    assert "not stated" in found.note and "allowed for" in found.note


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_level_is_found_in_any_units(scale):
    found = unstated_noise(acquire(recording("dct", 0.06, scale), Sampling()))
    assert found.deviation == pytest.approx(0.06 * scale, rel=0.2)


def test_specks_are_smoothed_harder_than_their_deviation_suggests():
    random = np.random.default_rng(5)
    truth = np.sin(np.indices((128, 128)).sum(axis=0) / 20)
    noisy, gaps = truth + 0.3 * random.standard_t(3, truth.shape), random.random(truth.shape) < 0.7
    found = csgui.reconstruct(noisy, missing=gaps)
    plain = csgui.reconstruct(noisy, missing=gaps, noise=0.3 * 3**0.5 / found.subject.window.span)
    assert np.linalg.norm(found.image - truth) < 0.9 * np.linalg.norm(plain.image - truth)


def test_exact_data_stay_exact():
    result = run(recording("dct", 0))
    assert result.residual < 1e-6 and "taken as exact" in result.note


def test_a_stated_level_is_obeyed_and_zero_too():
    source = recording("dct", 0.06)
    exact, light = run(source, is_noiseless=True), run(source, noise=0.005)
    assert exact.residual < 1e-6 < light.residual < run(source).residual / 2
    assert exact.note == light.note == ""


@pytest.mark.parametrize("seed", range(3))
def test_held_out_rows_do_not_depend_on_the_seed_of_the_mask(seed):
    A = PixelMask(make_mask("uniform", (100, 100), 0.3, "pixels", seed))
    assert random_rows(A, 0.1, independent_random()).mean() == pytest.approx(0.1, abs=0.02)


def test_the_command_says_what_it_found_and_maps_the_error(tmp_path, capsys):
    source = recording("dct", 0.06)
    file, errors = str(tmp_path / "measured.npz"), str(tmp_path / "errors.npy")
    np.savez(file, coefficients=source.coefficients, mask=source.mask)
    assert main(["reconstruct", file, "--estimate-error", errors]) == 0
    printed = capsys.readouterr().out
    assert "The noise was not stated" in printed and "Estimated PSNR: about" in printed
    assert -10 * np.log10(np.mean(np.load(errors) ** 2)) == pytest.approx(psnr(run(source)), abs=2)


@pytest.mark.parametrize("seed", range(3))
def test_little_is_lost_beside_the_strong_edges_of_a_scan(seed):
    random = np.random.default_rng([5, seed])
    truth = drawn.halved(drawn.tissue(random)).mean(axis=2)
    mask = make_mask("variable-density", truth.shape, 0.25, "dct", seed)
    values = scipy.fft.dctn(truth + 0.02 * random.standard_normal(mask.shape), norm="ortho")
    source = Measured("dct", values * mask, mask)
    best = max(psnr(run(source, noise=level), truth) for level in (0.005, 0.01, 0.02))
    assert psnr(run(source), truth) > best - 0.5


@pytest.mark.skipif(best_prior() != "learned", reason="ONNX Runtime is not installed")
def test_the_network_is_told_more_of_the_noise_than_the_other_priors():
    taken = acquire(recording("dct", 0.03), Sampling())
    plain, network = (taken.pose(Recipe("fista", p))[2]["lam"] for p in ("patch-dct", "learned"))
    assert 0 < plain < network < 0.03
