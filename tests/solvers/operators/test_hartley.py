"""The k-space of a real picture as real equations, against NumPy's FFT."""

import numpy as np
import pytest
from support import centred_fft

import csgui
from csgui.instruments.acquire import acquire
from csgui.instruments.coefficients import Coefficients
from csgui.settings.sampling import Sampling
from solvers.operators import PartialFourier
from solvers.operators.hartley import PartialHartley


@pytest.mark.parametrize("shape", [(1, 1), (8, 6), (7, 9), (6, 5, 3)])
def test_the_real_equations_hold_and_are_orthonormal(shape):
    random = np.random.default_rng(0)
    image, mask = random.standard_normal(shape), random.random(shape) < 0.7
    axes = (0, 1)
    spectrum = np.fft.fftshift(
        np.fft.fft2(np.fft.ifftshift(image, axes), None, axes, "ortho"), axes
    )
    A, b, _ = PartialHartley.standing_for(PartialFourier(mask), spectrum[mask])
    assert (A.mask >= mask).all()
    np.testing.assert_allclose(b, (spectrum.real - spectrum.imag)[A.mask], atol=1e-12)
    np.testing.assert_allclose(A @ image.ravel(), b, atol=1e-12)
    np.testing.assert_allclose(A @ (A.H @ b), b, atol=1e-12)
    assert image.ravel() @ (A.H @ b) == pytest.approx(b @ b)


def test_half_of_k_space_determines_a_real_picture_but_not_a_complex_one():
    real = np.random.default_rng(0).random((33, 40))
    half = np.indices(real.shape)[0] <= 16
    assert csgui.reconstruct(real, sensing="fourier", mask=half).psnr > 100
    assert (
        csgui.reconstruct(
            real * np.exp(3j * real.T.ravel().reshape(33, 40)), sensing="fourier", mask=half
        ).psnr
        < 25
    )


def test_only_conjugate_pairs_prove_an_image_real():
    def is_proven(image, mask):
        values = (centred_fft(image) * mask).astype("c8")
        return acquire(Coefficients("fourier", values, mask), Sampling()).constraints["real"]

    real = np.random.default_rng(0).random((20, 21))
    mask = np.random.default_rng(1).random(real.shape) < 0.5
    assert is_proven(real, mask)
    assert not is_proven(real + 1e-3j * real[::-1], mask)
    assert not is_proven(real, np.indices(real.shape)[1] < 10)
