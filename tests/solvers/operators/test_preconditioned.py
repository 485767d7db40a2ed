"""The operators of radial MRI, CT and pattern cameras, against slow sums and closed forms."""

import pickle

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from skimage.transform import iradon, radon
from threadpoolctl import threadpool_info, threadpool_limits

from csgui.data.drawings import phantom
from csgui.instruments.mri import trajectories
from solvers.operators import PartialFourier
from solvers.operators import patterns as pattern_module
from solvers.operators.density import angular_shares
from solvers.operators.nufft import NonUniformFourier
from solvers.operators.off_grid import OffGridSense
from solvers.operators.patterns import Patterns
from solvers.operators.preconditioned import EachChannel
from solvers.operators.projections import FilteredProjections
from solvers.operators.radon import Radon
from solvers.threads import one_blas_thread

SHAPE = 13, 10
ANGLES = [0, 17.5, 45, 90, 133, 200, -20]


def gaussian(*shape, kind=float, seed=0):
    random = np.random.default_rng(seed)
    values = random.standard_normal(shape)
    return (
        values + 1j * random.standard_normal(shape) if np.dtype(kind).kind == "c" else values
    ).astype(kind)


def error(found, wanted):
    return np.linalg.norm(np.ravel(found) - np.ravel(wanted)) / np.linalg.norm(wanted)


POINTS = np.random.default_rng(1).uniform(-0.5, 0.5, (6, 15, 2))
MAPS = gaussian(3, *SHAPE, kind=complex)
BALANCED = {
    "one coil": lambda: OffGridSense(SHAPE, POINTS),
    "coils": lambda: OffGridSense(SHAPE, POINTS, np.hypot(*POINTS.T).T, MAPS),
    "projections": lambda: FilteredProjections(Radon(SHAPE, ANGLES, 15, 6.3, radius=6)),
    "colour": lambda: EachChannel(FilteredProjections(Radon((8, 9), ANGLES, 12)), 3),
    "frame": lambda: Patterns(SHAPE, gaussian(40, *SHAPE) > 0),
    "complex frame": lambda: Patterns(SHAPE, gaussian(40, *SHAPE, kind=complex)),
    "ragged blocks": lambda: Patterns((*SHAPE, 3), gaussian(7, 4, 4)),
    "some blocks": lambda: Patterns(SHAPE, gaussian(5, 4, 3), [[2, 1], [0, 0], [3, 3]]),
}
ALL = BALANCED | {
    "nufft": lambda: NonUniformFourier(SHAPE, POINTS),
    "radon": lambda: Radon((9, 11), ANGLES, 8, 2.5),
}


@pytest.mark.parametrize("name", ALL)
def test_dot_test_in_every_precision(name):
    A = pickle.loads(pickle.dumps(ALL[name]()))
    for kind in ("f4", "f8", "c8", "c16"):
        x, y = gaussian(A.shape[1], kind=kind), gaussian(A.shape[0], kind=kind, seed=1)
        forward, backward = A @ x, A.H @ y
        assert forward.real.dtype == backward.real.dtype == x.real.dtype
        scale = np.linalg.norm(forward) * np.linalg.norm(y)
        assert abs(np.vdot(y, forward) - np.vdot(backward, x)) < 200 * np.finfo(kind).eps * scale


@pytest.mark.parametrize("name", BALANCED)
def test_balanced_operators_keep_their_word(name):
    A = BALANCED[name]()
    dense = A @ np.eye(A.shape[1])
    assert 0.6 < np.linalg.norm(dense, 2) <= 1 + 1e-9
    if A.orthonormal_rows:
        assert np.allclose(dense @ dense.conj().T, np.eye(len(dense)))
    b = dense @ gaussian(A.shape[1])
    assert error(A.weigh(A.unweigh(b)), b) < 1e-9


def offsets(shape):
    return np.indices(shape).reshape(2, -1) - np.array(shape)[:, None] // 2


def test_the_nufft_is_the_direct_sum():
    x = gaussian(130, kind=complex)
    waves = np.exp(-2j * np.pi * POINTS.reshape(-1, 2) @ offsets(SHAPE)) / np.sqrt(130)
    assert error(ALL["nufft"]() @ x, waves @ x) < 1e-9
    assert error(ALL["nufft"]() @ x.astype("c8"), waves @ x) < 2e-4
    assert error(ALL["coils"]().record(x), (MAPS.reshape(3, -1) * x) @ waves.T) < 1e-9
    grid = NonUniformFourier(SHAPE, offsets(SHAPE).T / SHAPE)
    assert error(grid @ x, PartialFourier(np.ones(SHAPE)) @ x) < 1e-9


@pytest.mark.parametrize("shape", [(32, 32), (31, 34), (34, 33)])
def test_projections_are_the_sums_along_rays(shape):
    """The slow way: cut each pixel into 12×12 points, and share them among narrow bins."""
    down, across = offsets(shape)
    x = np.exp(-((down - 3) ** 2 + (across + 4) ** 2) / 18) + np.exp(-(down**2 + across**2) / 30)
    fine = (np.arange(12) - 5.5) / 12
    down, across = down[:, None, None] + fine[:, None], across[:, None, None] + fine
    wanted = []
    for turn in np.radians(ANGLES):
        places = across * np.cos(turn) - down * np.sin(turn) + 19.3
        wanted.append([x @ np.sinc(places - ray).mean(axis=(1, 2)) for ray in range(0, 44, 4)])
    found = (Radon(shape, ANGLES, 44, 19.3) @ x).reshape(-1, 44)[:, ::4]
    assert error(found, wanted) < 2e-3


@pytest.mark.parametrize("side", [64, 65])
def test_projections_have_the_geometry_and_units_of_scikit_image(side):
    x, angles = np.roll(phantom(side), 2, axis=1), np.arange(0, 180, 2.0)
    sinogram = radon(x, angles).T
    A = FilteredProjections(Radon(x.shape, angles, side, radius=side // 2))
    assert error(A.record(x), sinogram) < 0.03
    sinogram = gaussian_filter1d(sinogram, 1.5)  # the two interpolate differently
    assert error(A.direct_inverse(A.weigh(sinogram)), iradon(sinogram.T, angles)) < 0.03


def test_patterns_record_each_block_of_the_padded_image():
    x, patterns = gaussian(*SHAPE, 3), gaussian(7, 4, 4)
    padded = np.pad(x, ((0, 3), (0, 2), (0, 0))).reshape(4, 4, 3, 4, 3)
    wanted = np.einsum("aibjc,pij->abcp", padded, patterns)
    A = BALANCED["ragged blocks"]()
    assert error(A.record(x), wanted) < 1e-9
    assert error(A.weigh(wanted), A @ x.ravel()) < 1e-9


def test_patterns_that_repeat_drop_out():
    half = gaussian(20, *SHAPE) > 0
    assert Patterns(SHAPE, np.concatenate([half, ~half])).shape[0] == 21


def test_too_many_patterns_to_factorise_lose_their_constant_part_all_the_same(monkeypatch):
    monkeypatch.setattr(pattern_module, "_MOST_WORK", 0)
    patterns, x = gaussian(40, 16, 16) > 0, gaussian(256)
    A = Patterns((16, 16), patterns)
    scales = np.linalg.svd(A @ np.eye(256), compute_uv=False)
    assert not A.orthonormal_rows and 0.35 < scales.min() < scales.max() <= 1
    assert error(A.record(x), patterns.reshape(40, -1) @ x) < 1e-5


def test_gridding_a_full_scan_gives_the_image_in_its_units():
    down, across = offsets((32, 32))
    x = np.exp(-((down - 3) ** 2 + across**2) / 20)
    points = trajectories.spokes(trajectories.GOLDEN_ANGLE * np.arange(89), 96)
    for density in (None, 7 * np.maximum(np.linalg.norm(points, axis=-1), 1 / 384)):
        A = OffGridSense((32, 32), points, density)
        assert error(A.direct_inverse(A @ x), x) < 0.1


def test_angular_shares():
    assert np.allclose(np.degrees(angular_shares(np.array([0, 30, 90, 180.0]))), [30, 45, 75, 30])
    assert np.allclose(np.degrees(angular_shares(np.arange(0, 60, 2.0))), 2)
    golden = angular_shares(trajectories.GOLDEN_ANGLE * np.arange(20))
    assert golden.sum() == pytest.approx(np.pi)


def test_blas_gets_its_threads_back_whichever_user_of_the_limit_leaves_first():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    first, second = one_blas_thread(), one_blas_thread()
    with threadpool_limits(2, "blas"):
        before = threads()
        first.__enter__()
        with second:
            first.__exit__(None, None, None)
            assert threads() == {1}
        assert threads() == before
