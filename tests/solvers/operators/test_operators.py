import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import pywt
import scipy.fft
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.linalg import LinearOperator, lsqr
from support import centred_fft

from solvers import shrink
from solvers.kernels import project_onto_l1_ball
from solvers.methods.parts.line_search import exact_step
from solvers.operators import PartialDCT, PartialFourier, PartialHadamard, PixelMask, Sense, Wavelet

SHAPES = [(1, 1), (1, 7), (5, 1), (2, 3), (13, 9), (16, 32), (7, 10, 3), (19,)]
SENSINGS = [PartialDCT, PartialFourier, PartialHadamard, PixelMask]
random = np.random.default_rng(0)


def some_mask(shape):
    mask = random.random(shape) < 0.5
    mask.flat[0] = True
    return mask


def vector(size, dtype):
    values = random.standard_normal(size) + 1j * random.standard_normal(size)
    return (values if np.dtype(dtype).kind == "c" else values.real).astype(dtype)


def check_adjoint(A, dtype):
    x, y = vector(A.shape[1], dtype), vector(A.shape[0], dtype)
    bound = 50 * np.finfo(dtype).eps * np.linalg.norm(x) * np.linalg.norm(y)
    assert abs(np.vdot(y, A @ x) - np.vdot(A.H @ y, x)) <= bound
    assert (A @ x).real.dtype == x.real.dtype
    return y


@pytest.mark.parametrize("dtype", ["f4", "f8", "c8", "c16"])
@pytest.mark.parametrize("wavelet", [None, "haar", "db4"])
@pytest.mark.parametrize("sensing", SENSINGS)
def test_adjoint_and_orthonormal_rows(sensing, wavelet, dtype):
    for shape in SHAPES:
        A = sensing(some_mask(shape))
        A = A @ Wavelet(shape, wavelet).H if wavelet else A
        y = check_adjoint(A, dtype)
        assert A.orthonormal_rows
        np.testing.assert_allclose(A @ (A.H @ y), y, atol=200 * np.finfo(dtype).eps)


@pytest.mark.parametrize("shape", [(13, 9), (8, 6), (7, 10, 3)])
def test_transforms_agree_with_scipy(shape):
    mask, image = some_mask(shape), random.random(shape)
    dct = scipy.fft.dctn(image, axes=(0, 1), norm="ortho")
    np.testing.assert_allclose(PartialDCT(mask) @ image.ravel(), dct[mask], atol=1e-13)
    kspace = centred_fft(image.T).T
    np.testing.assert_allclose(PartialFourier(mask) @ image.ravel(), kspace[mask], atol=1e-13)


def test_hadamard_is_walsh_in_sequency_order():
    def walsh(n):
        rows = scipy.linalg.hadamard(n) / np.sqrt(n)
        return rows[np.argsort(np.count_nonzero(np.diff(rows), axis=1))]

    image = random.random((16, 8))
    measured = PartialHadamard(np.ones((16, 8), bool)) @ image.ravel()
    np.testing.assert_allclose(measured.reshape(16, 8), walsh(16) @ image @ walsh(8).T, atol=1e-13)


def test_hadamard_starts_with_the_mean_at_any_size():
    measured = PartialHadamard(np.ones((11, 6), bool)) @ np.ones(66)
    np.testing.assert_allclose(measured, np.sqrt(66) * np.eye(66)[0], atol=1e-13)


@pytest.mark.filterwarnings("ignore:Level value")
@pytest.mark.parametrize("name", ["haar", "sym4"])
@pytest.mark.parametrize("shape", [(32, 48), (21, 35)])
def test_wavelets_agree_with_pywavelets(name, shape):
    image = random.random(shape)
    padded = np.pad(image, [(0, -side % 8) for side in shape])
    expected = pywt.coeffs_to_array(pywt.wavedec2(padded, name, "periodization", 3))[0]
    np.testing.assert_allclose(
        Wavelet(shape, name, 3) @ image.ravel(), expected.ravel(), atol=1e-12
    )


@pytest.mark.parametrize("name", ["bior2.2", "dmey", "nonsense"])
def test_other_wavelets_are_refused(name):
    with pytest.raises(ValueError, match=name):
        Wavelet((8, 8), name)


def test_sense_is_each_coil_s_kspace():
    mask, maps = some_mask((9, 6)), vector(3 * 54, "c16").reshape(3, 9, 6)
    A, image = Sense(mask, maps), random.random((9, 6))
    np.testing.assert_allclose(A @ image.ravel(), centred_fft(maps * image)[:, mask].ravel())
    check_adjoint(A, "c16")
    assert np.linalg.norm(A @ np.eye(54), 2) <= A.norm_bound


def test_operators_serve_scipy_threads_and_other_processes():
    A = PartialDCT(some_mask((64, 64))) @ Wavelet((64, 64)).H
    xs = [vector(A.shape[1], "f8") for _ in range(40)]
    expected = [A @ x for x in xs]
    assert isinstance(A, LinearOperator)
    np.testing.assert_allclose(A @ lsqr(A, expected[0])[0], expected[0], atol=1e-9)
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_array_equal(list(pool.map(A.matvec, xs)), expected)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(A)) @ xs[0], expected[0])


def test_a_vector_of_the_wrong_length_never_reaches_a_kernel():
    with pytest.raises(ValueError, match="cannot map 5"):
        Wavelet((8, 8)) @ np.ones(5)


def test_shrink():
    np.testing.assert_allclose(shrink(np.array([3, -0.5, -2]), 1), [2, 0, -1])
    np.testing.assert_allclose(shrink(np.array([3 + 4j, 0.5j, 0]), 1), [2.4 + 3.2j, 0, 0])


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.floats(0.01, 30), st.floats(0, 5))
def test_projection_onto_the_l1_ball_agrees_with_sorting(seed, radius, guess):
    v = np.random.default_rng(seed).standard_normal(25).round(1)
    levels = (np.sort(abs(v))[::-1].cumsum() - radius) / np.arange(1, 26)
    expected = np.sign(v) * np.maximum(abs(v) - max(levels.max(), 0), 0)
    project_onto_l1_ball(v, radius, guess)
    np.testing.assert_allclose(v, expected, atol=1e-12)


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.floats(-30, 0), st.floats(0.1, 30))
def test_exact_line_search_beats_a_fine_grid(seed, slope, curvature):
    x, d = np.random.default_rng(seed).standard_normal((2, 12)).round(1)

    def psi(a):
        return abs(x + a * d).sum() + slope * a + curvature * a**2 / 2

    assert (
        psi(exact_step(x, d, 1, slope, curvature)) <= min(map(psi, np.linspace(0, 1, 500))) + 1e-12
    )


@pytest.mark.parametrize("lines", [(9, 1), (1, 6), (9, 6)], ids=["rows", "columns", "points"])
def test_sense_with_two_sets_sums_what_each_coil_sees(lines):
    random = np.random.default_rng(1)
    mask = np.broadcast_to(random.random(lines) < 0.6, (9, 6))
    maps, x = (random.standard_normal((*shape, 2)) @ [1, 1j] for shape in ((2, 3, 9, 6), (9, 6, 2)))
    A = Sense(mask, maps)
    seen = np.einsum("scyx,yxs->cyx", maps, x)
    np.testing.assert_allclose(A @ x.ravel(), centred_fft(seen)[:, mask].ravel(), atol=1e-12)
    dense = A @ np.eye(A.shape[1])
    np.testing.assert_allclose(A.H @ np.eye(A.shape[0]), dense.conj().T, atol=1e-12)
    assert np.linalg.norm(dense, 2) <= A.norm_bound
