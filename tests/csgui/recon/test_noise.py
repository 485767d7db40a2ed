"""Noise that nobody states, against the best level that could have been stated."""

import numpy as np
import pytest
import scipy.fft

import csgui
from csgui.cli.main import main
from csgui.instruments.acquire import acquire
from csgui.instruments.coefficients import Coefficients
from csgui.instruments.masks import make_mask
from csgui.recon.job import complete
from csgui.recon.problem_setup import set_up
from csgui.settings.recipe import Recipe
from csgui.settings.sampling import Sampling
from solvers.operators import PixelMask
from solvers.priors import best_prior
from solvers.validation import held_rows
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
    return Coefficients(sensing, scale * values * mask, mask)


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
    assert psnr(found) > best - 0.5 > psnr(run(source, prior, noise=0))
    assert "not stated" in found.note and "allowed for" in found.note


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_level_is_found_in_any_units(scale):
    found = run(recording("dct", 0.06, scale)).noise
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
    exact, light = run(source, noise=0), run(source, noise=0.005)
    assert exact.residual < 1e-6 < light.residual < run(source).residual / 2
    assert exact.note == light.note == ""


@pytest.mark.parametrize("seed", range(3))
def test_held_out_rows_do_not_depend_on_the_seed_of_the_mask(seed):
    A = PixelMask(make_mask("uniform", (100, 100), 0.3, "pixels", seed))
    assert held_rows(A, 0.1).size == pytest.approx(0.1 * A.shape[0], rel=0.2)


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
    source = Coefficients("dct", values * mask, mask)
    best = max(psnr(run(source, noise=level), truth) for level in (0.005, 0.01, 0.02))
    assert psnr(run(source), truth) > best - 0.5


@pytest.mark.skipif(best_prior() != "learned", reason="ONNX Runtime is not installed")
def test_the_network_is_told_more_of_the_noise_than_the_other_priors():
    acquisition = acquire(recording("dct", 0.03), Sampling())
    plain, network = (
        set_up(acquisition, Recipe("fista", p)).regularisation.value
        for p in ("patch-dct", "learned")
    )
    assert 0 < plain < network < 0.03


@pytest.mark.parametrize("share", [0.1, 0.45, 0.55, 0.9])
@pytest.mark.parametrize("sensing", ["dct", "pixels"])
def test_little_is_lost_at_any_share(sensing, share):
    mask = make_mask(
        "uniform" if sensing == "pixels" else "variable-density", (160, 160), share, sensing, 1
    )
    noisy = TRUTH + 0.04 * np.random.default_rng(1).standard_normal(TRUTH.shape)
    values = noisy if sensing == "pixels" else scipy.fft.dctn(noisy, norm="ortho")
    source = Coefficients(sensing, values * mask, mask, value_range=(0.0, 1.0))
    best = max(psnr(run(source, noise=level)) for level in (0.012, 0.02, 0.03, 0.04, 0.05))
    assert psnr(run(source)) > best - 0.5


def test_a_clean_damaged_picture_keeps_its_pixels_and_a_noisy_one_does_not():
    gaps = np.random.default_rng(0).random(TRUTH.shape) < 0.05
    np.testing.assert_allclose(
        csgui.reconstruct(TRUTH, missing=gaps).image[~gaps], TRUTH[~gaps], 1e-5
    )
    noisy = TRUTH + 0.05 * np.random.default_rng(1).standard_normal(TRUTH.shape)
    assert psnr(csgui.reconstruct(noisy, missing=gaps)) > 26 + 3


def test_complete_data_are_kept_as_they_are_and_say_so():
    noisy = TRUTH + 0.05 * np.random.default_rng(1).standard_normal(TRUTH.shape)
    source = Coefficients("dct", scipy.fft.dctn(noisy, norm="ortho"), np.ones(TRUTH.shape, bool))
    kept = run(source)
    np.testing.assert_allclose(kept.image, noisy, atol=1e-5)
    assert "complete" in kept.note and psnr(run(source, noise=0.05)) > psnr(kept) + 3


def test_the_record_tells_estimated_stated_and_no_noise_apart():
    source = recording("dct", 0.06)
    runs = [run(source, noise=level) for level in (None, 0, 0.05)]
    assert [each.settings["noise"] for each in runs] == [None, 0, 0.05]
    assert [each.noise.origin for each in runs] == ["estimated", "stated", "stated"]
    again = Recipe("fista", "shift-haar", options=(("sigma", runs[0].regularisation.value),))
    np.testing.assert_array_equal(complete(runs[1].subject, again).image, runs[0].image)


@pytest.mark.parametrize("recipe", [Recipe("admm", "tv"), Recipe("fal"), Recipe("fista")], ids=str)
def test_convex_methods_allow_for_the_same_estimate(recipe):
    source = recording("dct", 0.06)
    found, exact = (complete(acquire(source, Sampling(noise=each)), recipe) for each in (None, 0))
    assert found.noise == run(source).noise and psnr(found) > psnr(exact) + 0.3


def test_mending_a_scratch_leaves_the_grain_elsewhere_and_scattered_gaps_do_not():
    random = np.random.default_rng(3)
    grainy = csgui.load_image("sample:camera").shrunk(96).pixels + 0.04 * random.normal(
        size=(96, 96)
    )
    scratch = abs(np.subtract(*np.indices(grainy.shape))) < 2
    mended = csgui.reconstruct(grainy, missing=scratch)
    np.testing.assert_allclose(mended.image[~scratch], grainy[~scratch], atol=1e-5)
    assert "local damage" in mended.note
    scattered = random.permutation(scratch.ravel()).reshape(scratch.shape)
    assert csgui.reconstruct(grainy, missing=scattered).noise.deviation > 0.02
