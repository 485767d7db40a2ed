"""Several coils: against the image that the test drew, and the plain root sum of squares."""

import ducc0
import numpy as np
import pytest
import scipy.io
from scipy.ndimage import gaussian_filter
from support import centred_fft, relative

from csgui import InputError, reconstruct
from csgui.data.run import Experiment
from csgui.instruments.acquire import acquire
from csgui.instruments.coefficients import Coefficients
from csgui.instruments.mri.espirit import Espirit
from csgui.instruments.mri.kspace import find_echo
from csgui.instruments.mri.whitening import mixing
from csgui.io.saved import archive
from csgui.recon.job import complete
from csgui.settings.recipe import Recipe
from csgui.settings.sampling import Sampling
from solvers.operators import Sense

SIZE = 72, 61
Y, X = np.mgrid[-1:1:72j, -1:1:61j]
TEXTURE = gaussian_filter(np.random.default_rng(1).standard_normal(SIZE), 2)
BODY = (1 + 2 * TEXTURE - 0.4 * (np.hypot(X - 0.2, Y) < 0.2)) * (np.hypot(X / 0.75, Y / 0.85) < 1)


def maps(count=8, distance=1.7):
    places = distance * np.exp(2j * np.pi * (np.arange(count) + 0.3) / count)[:, None, None]
    fields = np.conj(X + 1j * Y - places) ** -2
    return fields / np.linalg.norm(fields, axis=0)


def noise(shape, seed=0):
    return np.random.default_rng(seed).standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)


def lines(step, centre=16, length=SIZE[1]):
    offsets = np.arange(length) - length // 2
    return (offsets % step == 0) | (abs(offsets + 0.5) < centre / 2)


def root_sum_of_squares(kspace):
    return np.linalg.norm(np.fft.fftshift(np.fft.ifft2(kspace, norm="ortho"), (1, 2)), axis=0)


def measured(kspace, **more):
    return Coefficients("fourier", kspace, kspace.any(axis=0), len(kspace), **more)


def solved(kspace, recipe=None, **more):
    acquisition = acquire(measured(kspace, **more), Sampling())
    return complete(acquisition, recipe or Recipe("fista", "shift-haar"))


def error(run, truth=BODY):
    return relative(abs(run.image), truth)


CLEAN = centred_fft(maps() * BODY * np.exp(1j * X))
SCAN = CLEAN + 0.004 * noise(CLEAN.shape)
OFF_CENTRE = {
    "centred": SCAN,
    "moved": np.roll(SCAN, (-13, 17), (1, 2)),
    "asymmetric echo": SCAN[:, 25:],
    "partial Fourier, padded": SCAN * (np.arange(61) > 20),
}


@pytest.mark.parametrize("name", OFF_CENTRE)
def test_a_full_scan_is_its_root_sum_of_squares_wherever_its_echo_lies(name):
    run = solved(OFF_CENTRE[name])
    assert error(run, root_sum_of_squares(OFF_CENTRE[name])) < 1e-5
    assert not run.warnings


def test_an_undersampled_scan_is_as_good_wherever_its_echo_lies():
    centred = error(solved(SCAN * lines(3)))
    moved = solved(np.roll(SCAN * lines(3), (-13, 17), (1, 2)))
    assert centred < 0.02 and error(moved) < 1.2 * centred
    assert "the echo lies -13 rows and +17 columns from the middle" in moved.subject.notes
    assert error(solved(SCAN[:, 25:] * lines(2)), root_sum_of_squares(SCAN[:, 25:])) < 0.03


def test_a_drawn_mask_follows_the_echo():
    thinned = {"kspace": True, "mask": "rows", "ratio": 0.5}
    centred, moved = (reconstruct(OFF_CENTRE[name], **thinned) for name in ("centred", "moved"))
    np.testing.assert_array_equal(moved.mask, np.roll(centred.mask, (-13, 17), (0, 1)))
    assert moved.psnr > centred.psnr - 2


@pytest.mark.parametrize("scan", [SCAN[:, 36:], SCAN * (np.arange(61) < 32)], ids=["cut", "padded"])
def test_a_half_echo_is_not_trusted(scan):
    assert "ends at the echo" in solved(scan).warnings[-1]


def test_a_spike_is_not_the_echo():
    spiked = SCAN.copy()
    spiked[:, 9, 50] = 3 * abs(SCAN).max()
    assert find_echo(spiked) == (36, 30)


def test_espirit_finds_the_true_maps():
    vectors, values = Espirit(CLEAN[:, 24:48, 18:42], 0).eigenmaps(SIZE)
    assert abs((vectors[0].conj() * maps()).sum(axis=0))[BODY > 0].min() > 0.999
    assert values[0][BODY > 0].min() > 0.99 and values[0, 0, 0] < 0.9
    assert abs((vectors[0].conj() * vectors[1]).sum(axis=0)).max() < 1e-4


def test_a_folded_field_of_view_gets_a_second_set_and_no_ghost():
    images = maps() * BODY
    folded = images[:, :, 13:49].copy()
    folded[:, :, -13:] += images[:, :, :13]
    folded[:, :, :12] += images[:, :, 49:]
    run = solved(centred_fft(folded) * lines(2, 16, 36))
    assert run.subject.sensitivities.shape == (2, 8, 72, 36)
    assert error(run, np.linalg.norm(folded, axis=0)) < 0.02
    assert solved(SCAN * lines(2)).subject.sensitivities.shape == SCAN.shape


def test_the_quick_estimate_is_kept_only_where_its_error_drowns_in_the_noise():
    smooth = centred_fft(maps(distance=3) * gaussian_filter(BODY, 2))
    noisy = smooth + 0.01 * noise(smooth.shape)
    chosen = [
        "quick" in solved(scan * lines(step, 32)).subject.notes[-1]
        for scan, step in ((noisy, 2), (noisy * lines(8, 20), 2), (smooth, 2))
    ]
    assert chosen == [True, False, False]


@pytest.mark.parametrize("has_noise_scan", [False, True])
def test_a_bad_coil_costs_little(has_noise_scan):
    mix = 0.01 * np.linalg.cholesky(0.5 + 0.5 * np.eye(8))
    sound = error(solved((CLEAN + np.tensordot(mix, noise(CLEAN.shape), 1)) * lines(2)))
    mix[5] *= 20
    scan = (CLEAN + np.tensordot(mix, noise(CLEAN.shape), 1)) * lines(2)
    run = solved(scan, noise=mix @ noise((8, 500), 1) if has_noise_scan else None)
    assert error(run) < 1.6 * sound and not run.warnings


def test_filtered_k_space_and_a_noise_scan_on_another_scale_do_not_mislead():
    noisy = CLEAN + 0.03 * noise(CLEAN.shape)
    taper = np.exp(-4 * (X**2 + Y**2))
    for full, scan in ((noisy * taper, None), (noisy, 1e-4 * noise((8, 200)))):
        run = solved(full * lines(2, 24), noise=scan)
        assert error(run, root_sum_of_squares(full)) < 0.1 and not run.warnings


@pytest.mark.parametrize("signal", [0, 0.3, 1])
@pytest.mark.parametrize("step", [1, 2])
def test_a_faint_or_empty_slice_is_not_taken_for_a_fold_or_for_motion(signal, step):
    run = solved((signal * CLEAN + 0.3 * noise(CLEAN.shape)) * lines(step))
    assert run.subject.sensitivities.shape == SCAN.shape and not run.warnings
    assert not any("echo lies" in note for note in run.subject.notes)


def test_a_dead_coil_does_no_harm():
    alive = (np.arange(8) != 3)[:, None, None]
    assert error(solved(SCAN * alive * lines(2)), root_sum_of_squares(CLEAN * alive)) < 0.02


def test_whitened_noise_is_white():
    samples = np.random.default_rng(0).random((5, 5)) @ noise((5, 4000)) + noise((5, 4000), 1)
    mix = mixing(samples, noise((5, 100), 2))
    np.testing.assert_allclose(np.cov(mix(samples)) / mix.deviation**2, np.eye(5), atol=0.01)
    np.testing.assert_allclose(mix.inverse @ mix(samples), samples, atol=1e-10)


def test_many_coils_are_compressed_unless_the_scan_is_full():
    scan = centred_fft(maps(20) * BODY) + 0.004 * noise((20, *SIZE))
    run = solved(scan * lines(3))
    assert len(run.subject.sensitivities) < 17 and "20 coils" in run.subject.summary
    assert error(run) < 0.02
    assert error(solved(scan), root_sum_of_squares(scan)) < 1e-5


def test_without_a_centre_it_says_what_to_supply_and_uses_that(tmp_path):
    scan, sensitivities = SCAN * lines(2, 0), 3 * maps()
    with pytest.raises(InputError, match=r"--calibration.*--sensitivities"):
        reconstruct(scan, kspace=True)
    np.savez(tmp_path / "lines.npz", kspace=scan, calib=SCAN[:, :, 20:41])
    np.savez(tmp_path / "maps.npz", kspace=scan, sens=sensitivities)
    assert error(reconstruct(tmp_path / "lines.npz", kspace=True)) < 0.02
    assert error(reconstruct(scan, kspace=True, calibration=50 * SCAN[:, 26:46, 20:41])) < 0.02
    for run in (
        reconstruct(tmp_path / "maps.npz", kspace=True),
        reconstruct(scan, kspace=True, sensitivities=sensitivities),
    ):
        assert relative(run.image, BODY * np.exp(1j * X) / 3) < 0.02


@pytest.mark.parametrize(
    "given",
    [
        {"sensitivities": maps(4)},
        {"sensitivities": np.nan * maps()},
        {"calibration": SCAN[:3]},
        {"calibration": 0 * SCAN},
        {"noise": noise((3, 99))},
    ],
)
def test_companions_that_do_not_fit_are_refused(given):
    with pytest.raises(InputError, match=r"coil maps|calibration lines|noise samples"):
        solved(SCAN * lines(2), **given)


@pytest.mark.parametrize("factor", [1e-20, 1e20])
def test_units_do_not_matter(factor):
    assert error(solved(factor * SCAN * lines(3)), factor * BODY) < 0.02


def spiked():
    scan = SCAN.copy()
    scan[:, 9, 50] += 4 * noise((8,))
    return scan


def moved():
    shifted = centred_fft(maps() * np.roll(BODY, 9, 0) * np.exp(1j * X))
    return np.where(np.arange(61) % 4 == 0, shifted, SCAN)


def faulty():
    return SCAN + 0.3 * noise(SCAN.shape, 3) * np.isin(np.arange(61), (16, 44))


@pytest.mark.parametrize(
    ("scan", "given", "cause"),
    [
        (spiked(), {}, "spikes"),
        (faulty(), {}, "a few columns"),
        (moved(), {"calibration": SCAN[:, 24:48, 18:42]}, "motion"),
        (moved(), {}, "motion"),
        (SCAN, {"sensitivities": maps()[:, ::-1]}, "given coil maps"),
    ],
)
def test_data_that_the_model_cannot_explain_get_a_warning_with_the_cause(scan, given, cause):
    (warning,) = solved(scan * lines(2), **given).warnings
    assert warning.startswith("Do not trust") and cause in warning


def test_an_unfinished_run_is_not_blamed_on_the_scan():
    (warning,) = solved(SCAN * lines(2), Recipe("fista", options=(("max_iterations", 1),))).warnings
    assert "stopped early" in warning


@pytest.mark.parametrize("choice", [{"solver": "rone-l1"}, {"prior": "tv"}, {"solver": "fpc-as"}])
def test_the_papers_solvers_take_several_coils(choice):
    same = {"kspace": True, "ratio": 0.5}
    run = reconstruct(SCAN[::2], **choice, **same, tol=1e-2)
    assert run.psnr > reconstruct(SCAN[::2], solver="zero-filled", **same).psnr
    is_coil_by_coil = any("each coil was solved alone" in each for each in run.warnings)
    assert is_coil_by_coil == run.recipe.method.needs_orthonormal_rows


def test_a_second_thread_changes_no_digit(monkeypatch):
    A = Sense(np.tile(lines(3, 16, 160), (170, 1)), noise((2, 5, 170, 160)))
    x, results = noise((A.shape[1],), 1), []
    for threads in (1, 2):
        monkeypatch.setattr(ducc0.misc, "thread_pool_size", lambda n=threads: n)
        results.append(A.H @ (A @ x))
    np.testing.assert_array_equal(*results)
    assert np.vdot(x, results[1]) == pytest.approx(np.linalg.norm(A @ x) ** 2)


def test_scattered_samples_take_fewer_iterations_than_as_many_in_lines():
    in_lines = SCAN * lines(6, 12)
    scattered = np.random.default_rng(0).random(SIZE) < 0.28
    scattered[28:44, 22:38] = True
    run = solved(SCAN * scattered)
    assert run.iterations < 0.6 * solved(in_lines).iterations and error(run) < 0.03


def test_a_calibrated_scan_is_saved_whole(tmp_path):
    source = measured(SCAN * lines(2, 0), calibration=SCAN[:, 26:46], noise=noise((8, 99)) / 250)
    source = source.cropped(3, 4, 50, 40)
    acquisition, recipe = acquire(source, Sampling()), Recipe("fista", "shift-haar")
    run = complete(acquisition, recipe)
    assert error(run, BODY[4:44, 3:53]) < 0.02
    archive.save(tmp_path / "a.csgui", Experiment(source, acquisition, (run,)))
    loaded = archive.load(tmp_path / "a.csgui")
    assert loaded.acquisition.notes == acquisition.notes
    for again in (loaded.acquisition, acquire(loaded.source, Sampling())):
        np.testing.assert_allclose(complete(again, recipe).image, run.image, atol=1e-5)


def test_the_views_show_the_real_coils():
    views = acquire(measured(SCAN), Sampling()).views
    assert list(views) == ["k-space", "Coil maps", "Single coils"]
    inside = BODY > 0
    for title, first in (("Coil maps", maps()[0]), ("Single coils", maps()[0] * BODY)):
        tile = views[title]()[:72, :61]
        assert np.corrcoef(tile[inside], abs(first)[inside])[0, 1] > 0.99


def test_a_real_scan_with_an_asymmetric_echo(data):
    images = np.moveaxis(scipy.io.loadmat(data / "kspace" / "head_coil_images.mat")["data"], -1, 0)
    scan = centred_fft(images)[:, :, :170]
    run = reconstruct(scan * lines(2, 24, 256)[:, None], kspace=True)
    assert error(run, root_sum_of_squares(scan)) < 0.07 and not run.warnings


def test_maps_never_cut_a_hole_into_a_real_half_echo(data):
    """Two coils, and an echo in the corner of 13 calibration lines, defeat ESPIRiT."""
    run = reconstruct(data / "kspace" / "partial_echo.mat", kspace=True, array="fwd")
    inside = gaussian_filter(abs(run.image), 5)[60:150, 60:140]
    assert inside.min() > 0.3 * np.median(inside) and run.warnings
