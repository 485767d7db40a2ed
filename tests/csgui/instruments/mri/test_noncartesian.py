"""Radial and spiral scans, as people save them."""

import numpy as np
import pytest
import scipy.io

import csgui
from csgui import InputError
from csgui.data.drawings import phantom
from csgui.instruments.mri import noncartesian, trajectories
from csgui.instruments.samples import ring_of_coils
from csgui.io.sources import read_source, source_from_array
from csgui.settings.reading import Reading
from solvers.operators.nufft import NonUniformFourier
from tests.csgui.io.kinds import test_ismrmrd as mrd

SIDE = 32
DOWN, ACROSS = np.indices((SIDE, SIDE)) - SIDE // 2
IMAGE = np.kron(phantom(SIDE // 2), np.ones((2, 2))) + (np.hypot(DOWN - 4, ACROSS + 3) < 4)
GOLDEN = trajectories.GOLDEN_ANGLE * np.arange(21)
POINTS = trajectories.spokes(GOLDEN, SIDE)
MAPS = ring_of_coils((SIDE, SIDE), 4)


def scanned(points, image=IMAGE):
    """By the direct sum."""
    down, across = (np.exp(-2j * np.pi * points[..., n, None] * ACROSS[0]) for n in (0, 1))
    return np.einsum("rsy,...yx,rsx->...rs", down, image, across, optimize=True) / SIDE


VALUES = scanned(POINTS, MAPS * IMAGE)
PATH = POINTS @ [1, 1j]


def error(image, truth=IMAGE):
    return np.linalg.norm(abs(image) - truth) / np.linalg.norm(truth)


def write_cfl(path, array):
    path.with_suffix(".hdr").write_text("# Dimensions\n" + " ".join(map(str, array.shape)) + "\n")
    array.astype("c8").ravel("F").tofile(path.with_suffix(".cfl"))


def assert_is_the_scan(found):
    assert found.size == (SIDE, SIDE)
    assert np.allclose(found.points, POINTS, atol=1e-6)
    assert np.allclose(found.values, VALUES, atol=1e-5)


SAVED = {
    "cycles": {"kspace": VALUES, "trajectory": POINTS},
    "radians": {"kspace": VALUES.T, "ktraj": 2 * np.pi * POINTS.T},
    "cells": {"data": VALUES, "coord": SIDE * POINTS.swapaxes(0, 1)},
    "edge": {"kdata": np.moveaxis(VALUES, 0, 2), "traj": POINTS / abs(POINTS).max(), "shape": 32},
    "complex": {"data": VALUES.T, "k": PATH.T, "w": abs(PATH.T) + 0.01},
    "two arrays": {"kspace": VALUES, "ky": PATH.real, "kx": PATH.imag},
    "flat": {"kspace": VALUES.reshape(4, -1), "trajectory": POINTS.reshape(-1, 2)},
    "flat points": {"kspace": VALUES, "trajectory": POINTS.reshape(-1, 2)},
    "flat data": {"kspace": VALUES.reshape(4, -1), "trajectory": POINTS},
    "in a plane": {"kspace": VALUES, "trajectory": np.pad(POINTS, ((0, 0), (0, 0), (0, 1)))},
    "real pairs": {"kspace": np.stack([VALUES.real, VALUES.imag], -1), "trajectory": POINTS},
}


@pytest.mark.parametrize("form", SAVED)
def test_every_form_gives_the_same_scan(tmp_path, form):
    np.savez(tmp_path / "scan.npz", **SAVED[form])
    found = read_source(str(tmp_path / "scan.npz"), Reading())
    assert_is_the_scan(found)
    assert (found.density is not None) == (form == "complex")
    assert any("it reaches" in note for note in found.notes)


def test_barts_pair_is_found_beside_the_data(tmp_path):
    write_cfl(tmp_path / "ksp", VALUES.T[None])
    write_cfl(tmp_path / "t", SIDE * np.pad(POINTS.T, ((0, 1), (0, 0), (0, 0))))
    assert_is_the_scan(read_source(str(tmp_path / "ksp"), Reading(kspace=True)))
    write_cfl(tmp_path / "u", np.ones((3, SIDE, 21)))
    with pytest.raises(InputError, match="--trajectory"):
        read_source(str(tmp_path / "ksp"), Reading(kspace=True))
    assert_is_the_scan(read_source(str(tmp_path / "ksp"), Reading(trajectory=tmp_path / "t")))


def test_each_frame_has_its_own_spokes(tmp_path):
    frames = {"kspace": np.stack([0 * VALUES, VALUES]), "trajectory": np.stack([-POINTS, POINTS])}
    np.savez(tmp_path / "cine.npz", **frames)
    found = read_source(str(tmp_path / "cine.npz"), Reading(frame=1))
    assert_is_the_scan(found)
    assert found.frames == 2


def write_ismrmrd(path, points, partitions=1):
    path.unlink(missing_ok=True)
    readouts = [
        (VALUES[:, n], {"traj": points[n].astype("f4"), "kspace_encode_step_2": n % partitions})
        for n in range(21)
    ]
    return str(mrd.write(path, mrd.header((SIDE, 21), (16, 16), "radial", [(0, 0)] * 2), readouts))


def test_ismrmrd(tmp_path):
    path = tmp_path / "raw.h5"
    found = read_source(write_ismrmrd(path, np.dstack([POINTS[..., ::-1], abs(PATH)])), Reading())
    assert_is_the_scan(found)
    assert np.allclose(found.density, abs(PATH)) and found.crop == (8, 8, 16, 16)
    with pytest.raises(InputError, match="--trajectory golden-angle"):
        read_source(write_ismrmrd(path, POINTS[..., :0]), Reading())
    assert_is_the_scan(read_source(str(path), Reading(trajectory="golden-angle")))
    with pytest.raises(InputError, match="3-D"):
        read_source(write_ismrmrd(path, POINTS, partitions=3), Reading())


@pytest.mark.parametrize(
    ("name", "degrees", "echo"),
    [
        ("golden-angle", GOLDEN, 16),
        ("golden-angle", GOLDEN % 180, 15.5),
        ("golden-angle", 23.62814 * np.arange(21), 16),
        ("radial", np.arange(24) * 7.5, 16),
        ("radial", np.arange(25) * 14.4, 15.5),
    ],
)
def test_named_spokes_are_fitted_to_the_data(name, degrees, echo):
    points = trajectories.spokes(degrees, SIDE, echo)
    for values in (scanned(points), scanned(points, MAPS * IMAGE).T):
        found = source_from_array(values, Reading(trajectory=name))
        assert np.allclose(found.points, points, atol=1e-4)


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (2, 3, 1, 0)])
def test_two_sets_of_maps_explain_what_one_cannot(tmp_path, order):
    other, folded = MAPS[::-1, ::-1] * np.exp(1j * np.arange(4))[:, None, None], 0.6 * IMAGE.T
    points = trajectories.spokes(np.arange(60) * 3.0, SIDE)
    values = scanned(points, MAPS * IMAGE + other * folded)
    how = {"trajectory": points, "noise": 0}
    run = csgui.reconstruct(values, sensitivities=np.transpose([MAPS, other], order), **how)
    one = csgui.reconstruct(values, sensitivities=MAPS, **how)
    both = np.hypot(abs(IMAGE), abs(folded))
    assert run.residual < 0.1 * one.residual
    assert np.linalg.norm(abs(run.image) - both) < 0.5 * np.linalg.norm(abs(one.image) - both)


def test_the_wrong_name_is_refused():
    values = scanned(trajectories.spokes(trajectories.GOLDEN_ANGLE * np.arange(55), SIDE))
    with pytest.raises(InputError, match="use --trajectory golden-angle"):
        csgui.reconstruct(values, trajectory="radial")


def test_a_gradient_delay_is_named_and_the_advice_mends_it():
    values = scanned(trajectories.spokes(GOLDEN, SIDE, 15.6))
    blind, mended = (csgui.reconstruct(values, trajectory=POINTS, echo=at) for at in (None, 15.6))
    assert any("--echo 15.60" in note for note in blind.subject.notes)
    assert "contradict" in blind.subject.warnings(0)[0] and not mended.subject.warnings(0)
    assert error(mended.image) < 0.7 * error(blind.image)


@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_coils_are_calibrated_from_the_centre_at_any_scale(scale):
    run = csgui.reconstruct(scale * VALUES, trajectory=POINTS)
    gridded = csgui.reconstruct(VALUES, trajectory=POINTS, solver="zero-filled")
    assert error(run.image / scale) < 0.5 * error(gridded.image)
    given = csgui.reconstruct(scale * VALUES, trajectory=POINTS, sensitivities=MAPS)
    assert error(given.image / scale) < 0.1


def test_only_what_is_lost_in_noise_is_given_up_for_speed(monkeypatch):
    values = scanned(POINTS, ring_of_coils((SIDE, SIDE), 8) * IMAGE)
    noise = np.random.default_rng(0).standard_normal((*values.shape, 2)) @ [0.02, 0.02j]
    clean, noisy = (csgui.reconstruct(each, trajectory=POINTS) for each in (values, values + noise))
    assert clean.subject.instrument.coils == 8 > noisy.subject.instrument.coils
    assert "8 coils are mixed" in noisy.subject.notes[-1] and "8 coils" in noisy.subject.summary
    monkeypatch.setattr(noncartesian, "_FEWEST_COILS", 8)
    monkeypatch.setattr(noncartesian, "_BELOW_NOISE", 0)
    thorough = csgui.reconstruct(values + noise, trajectory=POINTS)
    assert error(noisy.image) < 1.05 * error(thorough.image)


def test_maps_come_only_from_where_the_arms_leave_no_gap():
    """Arms that are evenly 3 cells apart alias everything but the very centre."""
    turns = np.linspace(0, 1, 400)
    for count, side in ((4, 13), (12, 25)):
        arms = (
            0.5 * turns * np.exp(2j * np.pi * (4 / 3 * turns + np.arange(count)[:, None] / count))
        )
        points = np.dstack([arms.real, arms.imag])
        centre = trajectories.cartesian_centre((SIDE, SIDE), points, scanned(points, MAPS * IMAGE))
        assert centre.shape == (4, side, side)


@pytest.mark.parametrize(("count", "samples"), [(1, 2000), (4, 300), (8, 900)])
def test_evenly_wound_arms_give_the_size_however_finely_they_are_read(count, samples):
    time, starts = np.linspace(0, 1, samples) ** 0.5, np.arange(count)[:, None] / count
    arms = 0.5 * time * np.exp(2j * np.pi * (SIDE / 2 / count * time + starts))
    values = scanned(np.dstack([arms.real, arms.imag]))
    assert SIDE <= source_from_array(values, Reading(trajectory=arms)).size[0] <= SIDE + 8
    if count > 1:
        assert source_from_array(values[::2], Reading(trajectory=arms[::2])).size[0] >= SIDE


def test_gridding_is_as_good_as_the_textbooks_ramp():
    points, ring = trajectories.spokes(np.arange(12) * 15.0, 2 * SIDE), np.arange(-SIDE, SIDE)
    ramp = np.maximum(abs(ring), 0.25) * np.pi / 12 / 4
    textbook = NonUniformFourier((SIDE, SIDE), points).H @ (scanned(points) * ramp).ravel()
    run = csgui.reconstruct(
        scanned(points), trajectory=points, shape=(SIDE, SIDE), solver="zero-filled"
    )
    assert error(run.image) < 1.05 * error(textbook.reshape(SIDE, SIDE))


def test_a_ratio_keeps_the_first_golden_spokes_or_every_third_arm():
    run = csgui.reconstruct(scanned(POINTS), trajectory=POINTS, ratio=8 / 21)
    assert np.array_equal(run.subject.instrument.points, POINTS[:8]) and run.psnr > 12
    time = np.linspace(0, 0.5, 90)
    arms = time * np.exp(2j * np.pi * (3 * time + np.arange(12)[:, None] / 12))
    points = np.dstack([arms.real, arms.imag])
    run = csgui.reconstruct(scanned(points), trajectory=arms, ratio=1 / 3, shape=(SIDE, SIDE))
    assert np.array_equal(run.subject.instrument.points, points[::3])
    assert error(run.subject.original) < 0.25 and run.subject.instrument.noun == "arms"


@pytest.mark.parametrize(
    ("trajectory", "more", "cause"),
    [
        (np.dstack([POINTS, PATH.real**2]), {}, "3-D"),
        (POINTS[:20], {}, "does not fit"),
        (POINTS * np.nan, {}, "NaN"),
        (POINTS / 100, {}, "--trajectory-units"),
        (POINTS * 500, {"shape": (32, 32)}, "--trajectory-units edge"),
        (POINTS * 1e9, {}, "limit"),
        (POINTS, {"mask": "uniform"}, "no mask"),
        (POINTS, {"sensitivities": MAPS[:3]}, "4 coils"),
    ],
)
def test_refusals_name_their_cause(trajectory, more, cause):
    with pytest.raises(InputError, match=cause):
        csgui.reconstruct(VALUES, trajectory=trajectory, **more)


def test_the_real_scans_open_as_they_are(data):
    radial = data / "noncartesian" / "radial_data.mat"
    found = read_source(str(radial), Reading(trajectory="golden-angle"))
    assert found.values.shape == (1, 600, 384) and "--echo 191.7" in " ".join(found.notes)
    spiral = data / "noncartesian" / "spiral.mat"
    found, stored = read_source(str(spiral), Reading()), scipy.io.loadmat(spiral)
    assert np.array_equal(found.values, stored["data"].T)
    assert np.array_equal(found.density, stored["w"].T) and 360 <= found.size[1] <= 440
