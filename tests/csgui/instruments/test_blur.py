"""Deconvolution, against SciPy's convolutions."""

import numpy as np
import pytest
from scipy import ndimage, signal

import csgui
from csgui.cli.main import main
from csgui.instruments import psfs
from solvers.operators import Convolution
from solvers.operators.probing import check_adjoint

SCENE = csgui.load_image("sample:camera").shrunk(128).pixels
KERNEL = psfs.along(np.linspace(0, 2, 50) ** 2 * np.exp(1j * np.linspace(0, 2, 50)) - 1)


def noisy(image, deviation):
    return image + deviation * np.random.default_rng(0).standard_normal(image.shape)


@pytest.mark.parametrize("size", [(3, 5), (4, 2), (12, 9)])
def test_the_operator_is_a_convolution(size):
    random = np.random.default_rng(0)
    kernel, image = random.random(size), random.random((12, 9))
    for wrapped, mode in (True, "wrap"), (False, "reflect"):
        check_adjoint(A := Convolution(image.shape, kernel, wrapped=wrapped))
        expected = ndimage.convolve(image, kernel, mode=mode)
        np.testing.assert_allclose(A @ A.extended(image), expected.ravel())


@pytest.mark.parametrize("deviation", [0.003, 0.02])
def test_a_photograph_has_unknown_borders_and_unstated_noise(deviation):
    blurred, truth = signal.convolve2d(SCENE, KERNEL, "same")[16:-16, 16:-16], SCENE[16:-16, 16:-16]
    how = {"psf": 7 * KERNEL, "reference": truth, "prior": "patch-dct"}
    direct, run = csgui.compare(noisy(blurred, deviation), ["fista"], **how)
    wrapped = csgui.reconstruct(noisy(blurred, deviation), borders="wrapped", **how)
    assert run.psnr > max(direct.psnr, wrapped.psnr) + 3
    assert run.noise.deviation == pytest.approx(deviation, rel=0.25)


def test_a_named_psf_is_simulated_saved_and_exported(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words = "compare sample:astronaut --size 48 --sensing blur --psf gaussian:1.5 --noise 0.005"
    assert main([*words.split(), "-o", "out"]) == 0
    saved = csgui.open_experiment("out/experiment.csgui")
    expected = ndimage.gaussian_filter(saved[0].subject.original, 1.5, axes=(0, 1))
    assert np.std(saved[0].image - expected) == pytest.approx(0.005, rel=0.05)
    assert saved.titles[0] == "Blurred" and saved[-1].psnr > saved[0].psnr + 2
    words = "reconstruct out/experiment.csgui --measurements m.npz -o again.npy --estimate-error"
    assert main(words.split()) == 0
    np.testing.assert_array_equal(np.load("again.npy"), saved[-1].image)
    back = csgui.reconstruct("m.npz:blurred", psf="m.npz:psf", reference=saved[0].subject.original)
    assert back.psnr == pytest.approx(saved[-1].psnr, abs=0.7)


def test_motion_turns_anticlockwise_and_a_psf_shrinks_with_its_picture():
    rows, columns = np.nonzero(psfs.motion(21, 45) > 0.01)
    assert np.corrcoef(rows, columns)[0, 1] < -0.95
    run = csgui.reconstruct(SCENE, psf="gaussian:4", size=64, solver="zero-filled")
    psf = run.subject.instrument.psf
    places = np.arange(len(psf)) - len(psf) // 2
    assert psf.sum() == pytest.approx(1) and psf.sum(0) @ places == pytest.approx(0, abs=1e-9)
    assert np.sqrt(psf.sum(0) @ places**2) == pytest.approx(2, rel=0.03)


def test_a_lensless_camera_with_a_dark_level():
    psf, scene = np.zeros((2, 64, 64))
    psf[8:-8, 8:-8] = np.random.default_rng(0).random((48, 48)) < 0.03
    scene[16:-16, 16:-16] = csgui.load_image("sample:phantom").shrunk(32).pixels
    sensor = signal.fftconvolve(scene, psf / psf.sum())[32:96, 32:96]
    how = {"psf": psf + 0.05, "reference": scene}
    assert csgui.reconstruct(noisy(sensor, 1e-4) + 0.05, dark=True, **how).psnr > 27
    assert "--dark" in csgui.reconstruct(sensor + 0.05, solver="zero-filled", **how).warnings[0]


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ({"psf": "gaussian:-1"}, "gaussian:SIGMA"),
        ({"psf": "motion:1e9"}, "up to 500"),
        ({"psf": "absent.png"}, "is no file"),
        ({"psf": np.zeros((3, 3))}, "all zero"),
        ({"psf": np.full((3, 3), np.nan)}, "NaN"),
        ({"psf": "gaussian", "sensing": "dct"}, "no other sensing"),
        ({"sensing": "blur", "ratio": 0.5}, "no ratio"),
        ({"dark": True}, "needs one"),
    ],
)
def test_refusals(how, message):
    with pytest.raises(csgui.InputError, match=message):
        csgui.reconstruct(SCENE, **how)


@pytest.mark.parametrize("prior", ["shift-haar", "patch-dct"])
@pytest.mark.parametrize("psf", ["gaussian:1.5", "gaussian:3", "motion:13:20"])
def test_little_noise_does_not_let_the_borders_diverge(psf, prior):
    blurred = signal.convolve2d(SCENE, psfs.by_name(psf), "same")[30:-30, 30:-30]
    for noise in 0, 0.001:
        how = {"psf": psf, "prior": prior, "noise": noise, "reference": SCENE[30:-30, 30:-30]}
        direct, run = csgui.compare(noisy(blurred, noise), ["fista"], **how)
        assert run.psnr > direct.psnr + 1


def test_a_file_of_several_kernels_says_how_to_choose_one(tmp_path):
    np.savez(path := tmp_path / "k.npz", one=KERNEL, two=KERNEL.T)
    with pytest.raises(csgui.InputError, match=r"as in .*k\.npz:one"):
        csgui.reconstruct(SCENE, psf=path)
