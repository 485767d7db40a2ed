"""Plug-and-play, on operators of any condition, against linear inverses."""

import numpy as np
import pytest
from pinned import picture
from scipy.sparse.linalg import LinearOperator

import solvers
from solvers.operators import Operator, PartialDCT
from solvers.operators.adapters import as_operator
from solvers.priors import PatchDCT, ShiftHaar
from solvers.spectrum import noise_in_weak_directions

N = 64
TRUTH = picture("camera", N)
MASK = np.add.outer(np.arange(N), np.arange(N)) < 45
DOWN, ACROSS = np.meshgrid(*[np.fft.fftfreq(N, 1 / N)] * 2, indexing="ij")
KERNELS = {
    "gaussian": np.exp(-(DOWN**2 + ACROSS**2) / 3),
    "motion": (DOWN == 0) & (abs(ACROSS) < 4),
    "coded": (np.random.default_rng(3).random((N, N)) < 0.5) & (np.hypot(DOWN, ACROSS) < 5),
}


def psnr(x):
    return -10 * np.log10(np.mean((np.ravel(x) - TRUTH.ravel()) ** 2))


def blurred(name, noise):
    """The operator, b, and the PSNR of the best Tikhonov inverse."""
    transfer = np.fft.fft2(KERNELS[name] / KERNELS[name].sum())

    def filtered(x, gains):
        return np.fft.ifft2(np.fft.fft2(x.reshape(N, N)) * gains).real.ravel()

    A = LinearOperator(
        (N * N, N * N), lambda x: filtered(x, transfer), lambda y: filtered(y, transfer.conj())
    )
    b = A @ TRUTH.ravel() + noise * np.random.default_rng(0).standard_normal(N * N)
    inverses = (transfer.conj() / (abs(transfer) ** 2 + a) for a in np.geomspace(1e-6, 1, 19))
    return A, b, max(psnr(filtered(b, gains)) for gains in inverses)


@pytest.mark.parametrize("name", KERNELS)
@pytest.mark.parametrize("is_stated", [True, False])
def test_a_blur_is_undone_better_than_by_the_best_linear_filter(name, is_stated):
    A, b, linear = blurred(name, 0.01)
    result = solvers.solve(A, b, "pnp", prior=PatchDCT((N, N)), sigma=0.01 if is_stated else None)
    assert psnr(result.x) > linear + 1


@pytest.mark.parametrize("name", ["motion", "coded"])
def test_exact_data_are_fitted_before_the_run_ends(name):
    A, b, _ = blurred(name, 0)
    x = solvers.solve(A, b, prior=ShiftHaar((N, N))).x
    assert psnr(x) > 50 and np.linalg.norm(A @ x - b) < 1e-4 * np.linalg.norm(b)


@pytest.mark.parametrize("name", KERNELS)
@pytest.mark.parametrize("noise", [0.005, 0.03])
def test_the_weak_directions_show_the_noise(name, noise):
    A, b, _ = blurred(name, noise)
    assert noise_in_weak_directions(as_operator(A, float), b) == pytest.approx(noise, rel=0.25)


def test_patterns_of_zeros_and_ones_show_no_noise_where_there_is_none():
    A = (np.random.default_rng(0).random((N * N // 4, N * N)) < 0.5).astype("f4")
    b = A @ TRUTH.ravel().astype("f4")
    assert noise_in_weak_directions(as_operator(A, "f4"), b) == 0
    assert psnr(solvers.solve(A, b, prior=ShiftHaar((N, N))).x) > 22


class Slow(Operator):
    """The identity, with a bound on its norm that makes every step far too short."""

    orthonormal_rows, norm_bound = False, 2.2

    def _forward(self, x, out):
        out[:] = x

    _backward = _forward


def test_a_run_goes_on_while_its_misfit_is_far_above_the_noise_and_falling():
    A, b, prior = Slow(N * N, N * N), TRUTH.ravel(), ShiftHaar((N, N))
    A.patience, prior.momentum = 0.05, 0.0  # a few plain gradient steps
    steps = list(solvers.iterate(A, b, "pnp", prior=prior, sigma=0))
    before, last = (np.linalg.norm(b - step.x) for step in (steps[-7], steps[-2]))
    assert len(steps) > 15 and 0.85 * before < last < 0.01 * np.linalg.norm(b)


def test_fista_with_a_denoiser_is_the_same_method_and_reads_lam_as_sigma():
    A = PartialDCT(MASK)
    b, prior = A @ TRUTH.ravel(), ShiftHaar((N, N))
    old = solvers.solve(A, b, "fista", prior=prior, lam=0.02, restart=False)
    np.testing.assert_array_equal(old.x, solvers.solve(A, b, "pnp", prior=prior, sigma=0.02).x)
    with pytest.raises(ValueError, match="sigma goes with a denoiser"):
        solvers.solve(A, b, "fista", sigma=0.02)


def test_an_operator_s_hooks_are_still_called():
    calls = set()

    class Hooked(PartialDCT):
        patience = 2.0

        def start(self, b, backprojection):
            calls.add("start")
            return super().start(b, backprojection)

        def data_step(self, x, residual, step):
            calls.add("data_step")
            super().data_step(x, residual, step)

        def amended(self, evidence):
            calls.add("amended")
            return super().amended(evidence)._replace(blindness=0.0)

        def constrain(self, x):
            np.minimum(x, 0.5, out=x)

    A = Hooked(MASK)
    result = solvers.solve(A, A @ TRUTH.ravel(), prior=ShiftHaar((N, N)))
    assert calls == {"start", "data_step", "amended"}
    assert (result.x.max(), result.iterations) == (0.5, 2 * 24 + 1)
