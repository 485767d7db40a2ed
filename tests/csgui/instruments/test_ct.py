"""Sinograms, with scikit-image's projections as the oracle."""

import h5py
import numpy as np
import pytest
import tifffile
from skimage.transform import iradon, radon
from support import relative

import csgui
from csgui import InputError
from csgui.data.drawings import phantom
from csgui.io.sources import read_source, source_from_array
from csgui.settings.reading import Reading

IMAGE = np.pad(phantom(40), ((7, 17), (15, 9)))
ANGLES = np.arange(0, 180, 6.0)
SINOGRAM = radon(IMAGE, ANGLES).T


def error(image, truth=IMAGE):
    return np.linalg.norm(image - truth) / np.linalg.norm(truth)


def read(values, **fields):
    return source_from_array(values, Reading(sinogram=True, **fields))


def test_a_sinogram_gives_its_image_in_the_same_place_and_units():
    run = csgui.reconstruct(SINOGRAM, sinogram=True, angles=ANGLES)
    assert error(run.image) < 0.65 * error(iradon(SINOGRAM.T, ANGLES))
    assert run.image.min() == 0 and not run.subject.warnings(run.residual)
    free = csgui.reconstruct(SINOGRAM, angles=ANGLES, allow_negative=True)
    assert free.image.min() < 0 and error(free.image) > error(run.image)


@pytest.mark.parametrize("angles", [None, ANGLES, np.radians(ANGLES), "0:180"])
@pytest.mark.parametrize("values", [SINOGRAM, SINOGRAM.T, 900 * np.exp(-SINOGRAM)])
def test_axes_angles_and_transmission_are_recognised(values, angles):
    found = read(values, angles=angles)
    assert np.allclose(found.values, SINOGRAM) and np.allclose(found.angles, ANGLES)
    assert found.axis == 32 and not found.doubts


def test_a_whole_turn_is_recognised_and_wrong_angles_are_doubted():
    assert np.allclose(read(radon(IMAGE, 2 * ANGLES).T).angles, 2 * ANGLES)
    assert "angles may be wrong" in read(SINOGRAM, angles=2 * ANGLES).doubts[-1]


@pytest.mark.parametrize("arc", [180, 360])
def test_the_axis_is_found_with_noise_and_can_be_overridden(arc):
    angles, random = np.arange(0, arc, 3.0), np.random.default_rng(0)
    values = np.pad(radon(IMAGE, angles).T, ((0, 0), (13, 0)))
    values += 0.1 * random.standard_normal(values.shape)
    assert read(values, angles=angles).axis == pytest.approx(45, abs=0.2)
    given = read(values, angles=angles, axis=38)
    assert given.axis == 38 and "axis of rotation at 4" in given.doubts[0]
    cut = read(values[:, 28:55], angles=angles)
    assert cut.axis == pytest.approx(17, abs=0.5) and "past the detector" in cut.doubts[0]


def test_angles_beside_a_matrix_make_it_a_sinogram_only_if_its_sums_agree(tmp_path):
    np.savez(tmp_path / "views.npz", R=SINOGRAM.T, theta=ANGLES)
    assert np.allclose(read_source(str(tmp_path / "views.npz"), Reading()).values, SINOGRAM)
    np.savez(tmp_path / "polar.npz", R=IMAGE[:30], theta=ANGLES)
    assert isinstance(read_source(str(tmp_path / "polar.npz"), Reading()), csgui.Picture)


def test_data_exchange_and_tiff(tmp_path):
    gain = np.linspace(800, 1200, 64)
    counts = 100 + gain * np.exp(-np.stack([SINOGRAM / 20, SINOGRAM / 10], axis=1))
    counts[3, 1, 5] = 0
    with h5py.File(tmp_path / "scan.h5", "w") as file:
        file["exchange/data"], file["exchange/theta"] = counts, ANGLES
        file["exchange/data_dark"] = np.full((3, 2, 64), 100)
        file["exchange/data_white"] = np.broadcast_to(100 + gain, (4, 2, 64))
    found = read_source(str(tmp_path / "scan.h5"), Reading(frame=1))
    assert np.allclose(found.values, SINOGRAM / 10) and found.frames == 2
    tifffile.imwrite(tmp_path / "views.tif", SINOGRAM.astype("f4"))
    np.savetxt(tmp_path / "angles.txt", ANGLES)
    found = read_source(str(tmp_path / "views.tif"), Reading(angles=tmp_path / "angles.txt"))
    assert np.allclose(found.values, SINOGRAM, atol=1e-5) and np.allclose(found.angles, ANGLES)


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ({"geometry": "fanflat"}, "fan beams are not supported"),
        ({"beam_type": "Cone beam"}, "cone beams are not supported"),
        ({"DSD": 1000.0}, "fan beams and cone beams"),
        ({"angles": ANGLES[1:]}, "29 angles, but 30 views"),
        ({"axis": 70}, "on the detector"),
    ],
)
def test_refusals_name_their_cause(tmp_path, more, cause):
    np.savez(tmp_path / "scan.npz", sinogram=SINOGRAM, **more)
    with pytest.raises(InputError, match=cause):
        csgui.reconstruct(tmp_path / "scan.npz")


def test_views_whose_sums_swing_are_doubted():
    magnified = SINOGRAM * (1 + 0.1 * np.cos(np.radians(ANGLES)))[:, None]
    assert "Fan beams" in read(magnified, angles=ANGLES).doubts[0]


def test_a_ratio_and_an_arc_choose_the_views():
    run = csgui.reconstruct(SINOGRAM, angles=ANGLES, ratio=1 / 3)
    assert np.array_equal(run.subject.instrument.angles, ANGLES[::3]) and run.psnr > 20
    run = csgui.reconstruct(SINOGRAM, angles=ANGLES, arc=90, solver="zero-filled")
    assert np.array_equal(run.subject.instrument.angles, ANGLES[:15])
    whole, limited = (csgui.reconstruct(IMAGE, sensing="projections", arc=a) for a in (None, 90))
    assert whole.subject.ratio == pytest.approx(0.25, abs=0.02)
    assert limited.subject.instrument.angles.max() < 90 and whole.psnr > limited.psnr + 3


def test_a_picture_in_hounsfield_units_stays_negative():
    run = csgui.reconstruct(1000 * IMAGE - 1000, sensing="projections", ratio=0.5)
    assert run.psnr > 30 and run.image.min() < -900


def test_the_tooth_opens_as_it_is(data):
    found = read_source(str(data / "ct" / "tooth.h5"), Reading())
    assert found.axis == pytest.approx(296.2, abs=0.3) and not found.doubts
    assert found.values.shape == (181, 640) and found.frames == 2


@pytest.mark.parametrize("prior", ["shift-haar", "patch-dct", "tv"])
@pytest.mark.parametrize("photons", [100, 2000, 50_000, "emission"])
def test_at_any_dose_the_error_is_below_that_of_a_hann_filter(tmp_path, photons, prior):
    truth = np.pad(csgui.load_image("sample:phantom").shrunk(56).pixels.astype(float), 4)
    angles, random = np.arange(0.0, 180, 2), np.random.default_rng(1)
    rays = radon(truth, angles).T
    if photons == "emission":
        noisy = random.poisson(5 * rays) / 5
    else:
        noisy = -10 * np.log(np.maximum(random.poisson(photons * np.exp(-rays / 10)), 1) / photons)
    np.savez(tmp_path / "scan.npz", sinogram=noisy, angles=angles, axis=32)
    hann = np.maximum(iradon(noisy.T, angles, filter_name="hann"), 0)
    image = csgui.reconstruct(tmp_path / "scan.npz", prior=prior).image
    assert relative(image, truth) < relative(hann, truth)
