"""The fused denoisers against plain NumPy, and total variation against scikit-image."""

import tracemalloc

import numpy as np
import pytest
import scipy.fft
from skimage.restoration import denoise_tv_chambolle
from support import relative

import csgui
from csgui.data.drawings import phantom
from csgui.instruments.masks import make_mask
from csgui.io.samples import SAMPLES
from solvers import solve, threads
from solvers.driver import Driver
from solvers.operators import PartialDCT, PixelMask, Wavelet
from solvers.priors import PatchDCT, ShiftHaar, TotalVariation, shift_haar

SHAPES = [(1, 1), (3, 20), (21, 13), (16, 16), (10, 9, 3), (70, 90)]


def image_of(shape, dtype):
    random = np.random.default_rng(1)
    return (random.random(shape) + (1j * random.random(shape) if dtype == "c16" else 0)).astype(
        dtype
    )


def plain_shift_haar(image, threshold, level=0):
    if level == 3:
        return image
    corners = [(0, 0), (0, 2**level), (2**level, 0), (2**level, 2**level)]
    signs = np.array([[1, 1, 1, 1], [1, -1, 1, -1], [1, 1, -1, -1], [1, -1, -1, 1]]) / 4
    bands = np.tensordot(
        signs, [np.roll(image, np.negative(shift), (0, 1)) for shift in corners], 1
    )
    size = np.sqrt((abs(bands[1:]) ** 2).sum(axis=(0, 3)))[:, :, None]
    bands[1:] *= 1 - threshold / np.maximum(size, threshold)
    bands[0] = plain_shift_haar(bands[0], 0.36 * threshold, level + 1)
    parts = np.tensordot(signs.T, bands, 1)
    return sum(np.roll(part, shift, (0, 1)) for part, shift in zip(parts, corners, strict=True))


def plain_patch_dct(image, threshold):
    total, weights = np.zeros_like(image), np.zeros(image.shape)
    for down, across in enumerate(np.random.default_rng(0).permutation(8)):
        for top in range(down, len(image) - 7, 8):
            for left in range(across, image.shape[1] - 7, 8):
                part = np.s_[top : top + 8, left : left + 8]
                block = scipy.fft.dctn(image[part], axes=(0, 1), norm="ortho")
                gain = 1 - threshold**2 / np.maximum((abs(block) ** 2).sum(axis=2), threshold**2)
                gain[0, 0] = 1
                total[part] += (
                    scipy.fft.idctn(block * gain[:, :, None], axes=(0, 1), norm="ortho")
                    / gain.sum()
                )
                weights[part] += 1 / gain.sum()
    return total / np.maximum(weights, 1e-9)


@pytest.mark.parametrize("dtype", ["f8", "c16"])
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    ("prior", "plain"), [(ShiftHaar, plain_shift_haar), (PatchDCT, plain_patch_dct)]
)
def test_denoisers_agree_with_plain_numpy(prior, plain, shape, dtype):
    image = image_of(shape, dtype)
    padded = np.pad(np.atleast_3d(image), [(8, 16), (8, 16), (0, 0)], "symmetric")
    expected = plain(padded, 0.2)[8:-16, 8:-16]
    prior(shape).denoise(image.reshape(-1), 0.2)
    np.testing.assert_allclose(np.atleast_3d(image), expected, atol=1e-12)


@pytest.mark.parametrize(("shape", "dtype"), [((70, 91, 3), "f8"), ((33, 50), "c16")])
def test_tiles_on_several_threads_leave_no_seams(shape, dtype, monkeypatch):
    whole, tiled = image_of(shape, dtype).ravel(), image_of(shape, dtype).ravel()
    ShiftHaar(shape).denoise(whole, 0.2)
    monkeypatch.setattr(shift_haar, "WORTH_SHARING", 0)
    monkeypatch.setattr(shift_haar, "_TILE", (16, 24))
    monkeypatch.setattr(threads, "cores", lambda: 2)
    ShiftHaar(shape).denoise(tiled, 0.2)
    np.testing.assert_allclose(tiled, whole, atol=1e-12)


@pytest.mark.parametrize("dtype", ["f8", "c16"])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_gradient_has_its_adjoint_and_its_diagonal_solve(shape, dtype):
    prior, x = TotalVariation(shape), image_of(shape, dtype).ravel()
    gradient = prior.analyse(x, prior.coefficients(x))
    z = np.random.default_rng(0).random(gradient.size)
    assert gradient @ z == pytest.approx(np.vdot(x, prior.synthesise(z, 0 * x)).real)
    np.testing.assert_allclose(prior.solve(x + prior.synthesise(gradient, 0 * x)), x, atol=1e-12)


def test_admm_denoises_as_chambolle_does():
    image = phantom(32) + 0.1 * np.random.default_rng(0).standard_normal((32, 32))
    expected = denoise_tv_chambolle(image, weight=0.1, eps=1e-12, max_num_iter=5000)
    everything = PixelMask(np.ones((32, 32), bool))
    found = solve(everything, image.ravel(), "admm", prior=TotalVariation((32, 32)), lam=0.1)
    assert relative(found.x, expected) < 2e-3


@pytest.mark.parametrize("name", ["admm", "nesta"])
def test_total_variation_recovers_the_phantom(name):
    assert csgui.reconstruct(phantom(96), ratio=0.3, solver=name, prior="tv").psnr > 55


@pytest.mark.parametrize("sensing", ["dct", "fourier", "hadamard", "pixels"])
@pytest.mark.parametrize("prior", ["shift-haar", "tv", "patch-dct"])
def test_each_prior_beats_zero_filling_under_each_sensing(prior, sensing):
    for name in ("sample:camera", "sample:astronaut"):
        settings = {"size": 97, "sensing": sensing}
        baseline = csgui.reconstruct(name, solver="zero-filled", **settings)
        assert csgui.reconstruct(name, prior=prior, **settings).psnr > baseline.psnr + 1


@pytest.mark.parametrize("name", SAMPLES)
def test_the_default_never_does_worse_than_zero_filling(name):
    picture = csgui.load_image(f"sample:{name}")
    for ratio in (0.05, 0.25, 0.5, 0.75):
        for noise in (0, 0.001, 0.03):
            settings = {"ratio": ratio, "noise": noise, "seed": round(100 * ratio)}
            baseline = csgui.reconstruct(picture, solver="zero-filled", **settings)
            # Where the prior is overruled, the two are the same but for float32 rounding.
            assert csgui.reconstruct(picture, **settings).psnr > baseline.psnr - 1e-3, settings


@pytest.mark.parametrize("prior", [None, ShiftHaar, PatchDCT, TotalVariation])
def test_iterations_allocate_no_images(prior):
    sensing = PartialDCT(make_mask("variable-density", (512, 512), 0.25, "dct", 0))
    b = sensing @ phantom(512).astype("f4").ravel()
    A = sensing if prior else sensing @ Wavelet((512, 512)).H
    driver = Driver(
        A, b, "admm" if prior is TotalVariation else "fista", prior and prior((512, 512))
    )
    for _ in range(30 if prior is PatchDCT else 3):
        driver.advance()
    tracemalloc.start()
    assert driver.advance()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < b.nbytes / 2
