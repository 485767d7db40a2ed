"""Noise that nobody states, against the best level that could have been stated."""

import numpy as np
import pytest
import scipy.fft

import csgui
from csgui.experiment.acquisition import acquire
from csgui.experiment.masks import make_mask
from csgui.experiment.measured import Measured
from csgui.experiment.noise import unstated_noise
from csgui.experiment.priors import best_prior
from csgui.experiment.run import complete
from csgui.experiment.settings import Recipe, Sampling

TRUTH = csgui.load_image("sample:camera").pixels[60:220, 170:330].astype(float)


def recording(sensing, noise, scale=1.0):
    random, mask = (
        np.random.default_rng(3),
        make_mask("variable-density", (160, 160), 0.3, sensing, 1),
    )
    if sensing == "dct":
        values = scipy.fft.dctn(TRUTH + noise * random.standard_normal(mask.shape), norm="ortho")
    else:
        noisy = TRUTH + noise * (random.standard_normal((160, 160, 2)) @ [1, 1j]) / 2**0.5
        values = np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(noisy), norm="ortho"))
    return Measured(sensing, scale * values * mask, mask)


def run(source, prior="shift-haar", **sampling):
    return complete(acquire(source, Sampling(**sampling)), Recipe("fista", prior))


def psnr(result):
    return -10 * np.log10(np.mean((abs(result.image) - TRUTH) ** 2))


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


def test_exact_data_stay_exact():
    result = run(recording("dct", 0))
    assert result.residual < 1e-6 and "taken as exact" in result.note


def test_a_stated_level_is_obeyed_and_zero_too():
    source = recording("dct", 0.06)
    exact, light = run(source, is_noiseless=True), run(source, noise=0.005)
    assert exact.residual < 1e-6 < light.residual < run(source).residual / 2
    assert exact.note == light.note == ""
