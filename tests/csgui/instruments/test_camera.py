"""Single-pixel and block cameras: a camera's own patterns, and Hadamard's."""

import numpy as np
import pytest
import scipy.io
from scipy.linalg import hadamard
from scipy.ndimage import gaussian_filter
from support import relative

import csgui
from csgui import InputError
from csgui.instruments.masks import make_mask
from csgui.io.sources import read_source, source_from_array
from csgui.settings.reading import Reading
from solvers.operators import PartialHadamard

SCENE = csgui.load_image("sample:camera").shrunk(32).pixels
WIDE = SCENE[4:20]


def psnr(image, truth):
    assert image.shape == truth.shape
    return -10 * np.log10(np.mean((image - truth) ** 2) + 1e-30)


def mirrors(count, pixels):
    return np.random.default_rng(0).integers(0, 2, (count, pixels))


def test_patterns_of_0_and_1_are_solved_as_well_and_as_soon_as_signed_ones(tmp_path):
    runs = []
    for A in (mirrors(400, 1024), 2 * mirrors(400, 1024) - 1):
        scipy.io.savemat(tmp_path / "system.mat", {"A": A, "b": A @ SCENE.ravel()})
        runs.append(csgui.reconstruct(tmp_path / "system.mat"))
    binary, signed = runs
    assert psnr(binary.image, SCENE) > max(psnr(signed.image, SCENE) - 0.5, 24)
    assert binary.products <= 1.1 * signed.products


def test_nearly_dependent_patterns_do_not_magnify_the_noise():
    A, small = mirrors(256, 256), SCENE[::2, ::2]
    b = A @ small.ravel() + 0.1 * np.random.default_rng(1).standard_normal(256)
    found, exact = csgui.reconstruct(b, patterns=A).image, np.linalg.solve(A, b).reshape(16, 16)
    assert psnr(found, small) > max(psnr(exact, small) + 10, 25)


@pytest.mark.parametrize("order", "CF")
def test_the_order_of_a_wide_patterns_pixels_is_found(order):
    A = mirrors(150, WIDE.size)
    for stored in (A, A.T):
        found = source_from_array(A @ WIDE.ravel(order), Reading(patterns=stored, shape=WIDE.shape))
        assert np.allclose((found.patterns * WIDE).sum(axis=(1, 2)), found.values)


@pytest.mark.parametrize(
    ("writer", "order"), [(b" Platform: posix", "C"), (b", Platform: PC", "F")]
)
def test_a_square_picture_is_folded_as_the_files_writer_does(tmp_path, writer, order):
    A, small, path = mirrors(100, 256), SCENE[::2, ::2], tmp_path / "system.mat"
    scipy.io.savemat(path, {"A": A, "b": A @ small.ravel(order)})
    path.write_bytes((b"MATLAB 5.0 MAT-file" + writer).ljust(116) + path.read_bytes()[116:])
    found = read_source(str(path), Reading())
    assert np.allclose((found.patterns * small).sum(axis=(1, 2)), found.values)


def blocks_of(image, pixel_order):
    blocks = image.reshape(-1, 8, image.shape[1] // 8, 8).swapaxes(1, 2)
    return (blocks if pixel_order == "C" else blocks.swapaxes(2, 3)).reshape(*blocks.shape[:2], 64)


@pytest.mark.parametrize("block_order", "CF")
@pytest.mark.parametrize("pixel_order", "CF")
def test_the_seams_tell_how_blocks_are_laid_out(pixel_order, block_order):
    A, scene = mirrors(32, 64), SCENE[:24]
    readings = (blocks_of(scene, pixel_order) @ A.T).reshape(12, 32, order=block_order)
    assert psnr(csgui.reconstruct(readings, patterns=A, shape=(24, 32)).image, scene) > 26


def test_blocks_at_given_places_counted_from_the_bottom():
    A, order = mirrors(32, 64), np.random.default_rng(0).permutation(16)
    readings = (blocks_of(SCENE, "F") @ A.T).reshape(16, 32)[order]
    run = csgui.reconstruct(readings, patterns=A, block_places=(4 - order // 4, 1 + order % 4))
    assert psnr(run.image, SCENE) > 26


def test_several_readings_are_blocks_or_frames_as_the_user_says():
    A = mirrors(32, 64)
    readings = (blocks_of(SCENE, "C") @ A.T).reshape(16, 32)
    with pytest.raises(InputError, match=r"--shape 32,32.*--shape 8,8"):
        csgui.reconstruct(readings, patterns=A)
    run = csgui.reconstruct(readings, patterns=A, shape=(8, 8), frame=5)
    assert psnr(run.image, SCENE[8:16, 8:16]) > 20


@pytest.mark.parametrize(
    ("b", "A", "shape", "cause"),
    [
        (np.ones(9), mirrors(8, 64), None, "one reading for each pattern"),
        (np.ones(8), mirrors(8, 60), None, "--shape"),
        (np.ones(8), mirrors(8, 64), (6, 10), "64 pixels"),
        (np.ones(8), np.zeros((8, 64)), None, "patterns"),
        (np.ones((5, 8)), mirrors(8, 64), (16, 16), "4 blocks"),
    ],
)
def test_refusals_name_their_cause(b, A, shape, cause):
    with pytest.raises(InputError, match=cause):
        csgui.reconstruct(b, patterns=A, shape=shape)


def ordered(order, size):
    """By the definitions: sign changes, and products of Rademacher functions."""
    matrix = hadamard(size)
    if order == "sequency":
        return matrix[np.argsort((np.diff(matrix) != 0).sum(axis=1))]
    bits = size.bit_length() - 1
    return (
        matrix
        if order == "natural"
        else matrix[[int(f"{n:0{bits}b}"[::-1], 2) for n in range(size)]]
    )


def shown_as(values, signed, total):
    plus, minus = (total + signed) / 2, (total - signed) / 2
    return {"signed": signed, "binary": plus, "paired": np.stack([plus, minus], -1)}[values]


def zero_filled(found):
    return (PartialHadamard(found.mask).H @ found.coefficients[found.mask]).reshape(found.size)


@pytest.mark.parametrize("values", ["signed", "binary", "paired"])
@pytest.mark.parametrize("order", ["natural", "sequency", "dyadic"])
def test_hadamard_data_in_every_order(tmp_path, order, values):
    grid = ordered(order, 16) @ WIDE @ ordered(order, 32).T
    stored = shown_as(values, grid, grid[0, 0]) / np.sqrt(WIDE.size)
    np.savez(tmp_path / "h.npz", coefficients=stored, mask=np.ones((16, 32)), sensing="hadamard")
    found = read_source(str(tmp_path / "h.npz"), Reading())
    assert psnr(zero_filled(found), WIDE) > 100 and f"{order} (" in " ".join(found.notes)
    listed = shown_as(values, ordered(order, WIDE.size) @ WIDE.ravel(), WIDE.sum()).ravel()
    found = source_from_array(listed, Reading(shape=WIDE.shape), "hadamard")
    assert psnr(zero_filled(found), WIDE) > 100


@pytest.mark.parametrize("order", ["natural", "sequency", "dyadic"])
def test_a_share_of_noisy_hadamard_data_shows_its_order(tmp_path, order):
    random, scene = np.random.default_rng(0), csgui.load_image("sample:text").pixels[:64, :64]
    for kind in ("uniform", "variable-density", "low-pass"):
        mask = make_mask(kind, (64, 64), 0.3, "hadamard", 1)
        grid = ordered(order, 64) @ scene @ ordered(order, 64).T / 64
        grid += 0.002 * random.standard_normal(grid.shape)
        np.savez(tmp_path / "h.npz", coefficients=grid, mask=mask, sensing="hadamard")
        assert f"{order} (" in " ".join(read_source(str(tmp_path / "h.npz"), Reading()).notes)


def test_noise_in_the_all_on_reading_makes_no_hot_pixel():
    readings = (hadamard(1024) > 0) @ SCENE.ravel()
    readings[0] *= 1.02
    found = source_from_array(readings, Reading(), "hadamard")
    assert abs(zero_filled(found) - SCENE).max() < 1


def test_hadamard_data_that_show_no_order_ask_for_it():
    readings = np.random.default_rng(0).standard_normal(256)
    with pytest.raises(InputError, match="--hadamard-order natural"):
        source_from_array(readings, Reading(), "hadamard")
    found = source_from_array(readings, Reading(hadamard_order="natural"))
    assert np.allclose(zero_filled(found).ravel(), hadamard(256) @ readings / 256)


def test_the_real_block_camera_has_no_seams(data):
    cameras = data / "cameras"
    reading = Reading(
        patterns=data / "benchmarks" / "masks" / "phi_0_10_1089.mat",
        block_places=(cameras / "y_blk_ind.mat", cameras / "x_blk_ind.mat"),
    )
    found = read_source(str(cameras / "cameraman_cs_meas_0_10.mat"), reading)
    said = " ".join(found.notes)
    assert "column by column" in said and "bottom left" in said


@pytest.mark.parametrize("noise", [0.005, None])
@pytest.mark.parametrize("prior", ["shift-haar", "patch-dct", "tv", "haar"])
def test_a_blur_given_as_a_matrix_comes_back_sharper(tmp_path, prior, noise):
    truth = csgui.load_image("sample:astronaut").shrunk(32).pixels.mean(axis=2)
    A = gaussian_filter(np.eye(32 * 32).reshape(-1, 32, 32), (0, 1.3, 1.3)).reshape(32 * 32, -1)
    b = A @ truth.ravel() + 0.005 * np.random.default_rng(1).standard_normal(32 * 32)
    np.savez(tmp_path / "blur.npz", A=A, b=b, shape=(32, 32))
    run = csgui.reconstruct(tmp_path / "blur.npz", prior=prior, noise=noise)
    assert relative(run.image, truth) < (1.1 if prior == "haar" else 0.75) * relative(b, truth)
    assert run.noise.deviation == pytest.approx(0.005, rel=0.25)
