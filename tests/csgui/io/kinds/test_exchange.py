"""The fields of Data Exchange, each against the same scan with its values spelled out."""

import h5py
import numpy as np
import pytest
from support import relative

from csgui.io.sources import read_source
from csgui.settings.reading import Reading

DEGREES = -90 + 4.5 * np.arange(40)
SHIFTS = 2 * np.sin(1.3 * np.arange(40))


def chords(shifts=0):
    turn = np.radians(DEGREES)[:, None]
    at = np.arange(48) - 24 - np.reshape(shifts, (-1, 1))
    blobs = (2, -3, 6), (-7, 5, 3)
    return sum(
        np.exp(-(((at - x * np.cos(turn) + y * np.sin(turn)) / r) ** 2)) for y, x, r in blobs
    )


def counts(shifts=0):
    return (400 + 2000 * np.exp(-chords(shifts)))[:, None].repeat(3, 1)


def field(value, exposures=2):
    return np.full((exposures, 3, 48), value)


def read(tmp_path, changes, attributes=(), **reading):
    usual = {"data": counts(), "theta": DEGREES, "data_dark": field(400), "data_white": field(2400)}
    with h5py.File(tmp_path / "a.h5", "w") as file:
        for name, values in (usual | changes).items():
            if values is not None:
                file[name if "/" in name else f"exchange/{name}"] = values
        for name, key, value in attributes:
            file[f"exchange/{name}"].attrs[key] = value
    return read_source(str(tmp_path / "a.h5"), Reading(**reading))


ROTATION = "process/acquisition/rotation/rotation_"
SETUP = "measurement/instrument/acquisition/setup/rotation_"


@pytest.mark.parametrize(
    "changes",
    [
        {"data_dark": field(0, 1), "process/acquisition/dark_fields/dark_field_value": [400]},
        {"data_white": None, "process/acquisition/flat_fields/flat_field_value": [2400]},
        {"theta": None, f"{ROTATION}start": [-90], f"{ROTATION}step": [4.5]},
        {"theta": None, f"{SETUP}start_angle": -90, f"{SETUP}end_angle": DEGREES[-1]},
        {"data": counts(SHIFTS), "data_shift_x": SHIFTS},
        {"data": counts(SHIFTS), "data_shift_x": -SHIFTS},
        {"data_shift_x": SHIFTS},
        {
            **dict.fromkeys(("data_dark", "data_white")),
            "data": np.concatenate([field(2400), counts(), field(400)]),
            "theta": np.r_[0, 0, DEGREES, 0, 0],
            "process/acquisition/image_type": np.r_[1, 1, 0 * DEGREES, 2, 2],
        },
    ],
    ids=range(8),
)
def test_a_field_is_obeyed(tmp_path, changes):
    scan = read(tmp_path, changes)
    assert relative(scan.values, chords()) < 2e-3 and not scan.warnings
    np.testing.assert_allclose(scan.angles, DEGREES)


def test_each_array_has_its_own_order_of_axes(tmp_path):
    axes = ("data", "axes", "y:theta:x"), ("data_white", "axes", b"theta_white:y:x")
    changes = {"data": counts().swapaxes(0, 1), "data_dark": field(400).swapaxes(0, 1)}
    assert relative(read(tmp_path, changes, axes, frame=2).values, chords()) < 1e-9


def test_the_user_s_word_on_the_shifts_holds(tmp_path):
    changes = {"data": counts(SHIFTS), "data_shift_x": SHIFTS}
    assert relative(read(tmp_path, changes, view_shifts="none").values, chords(SHIFTS)) < 1e-9


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"data_shift_y": SHIFTS}, "data_shift_y is ignored"),
        ({"data_shift_x": SHIFTS[1:]}, "data_shift_x is ignored"),
        ({"x": np.arange(48) ** 1.2}, "unevenly spaced"),
        ({"theta_white": [0, 180]}, "theta_white is not used"),
        ({"process/acquisition/scan_type": "Helical"}, "helical"),
    ],
)
def test_a_field_is_named_as_ignored(tmp_path, changes, named):
    scan = read(tmp_path, changes)
    assert named in " ".join((*scan.notes, *scan.warnings))
