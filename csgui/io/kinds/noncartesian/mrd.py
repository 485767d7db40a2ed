"""Spokes and spirals in ISMRMRD files."""

import math
from dataclasses import replace

import numpy as np

from csgui.arrays import Array
from csgui.data.geometry import Geometry
from csgui.errors import InputError
from csgui.instruments.mri.noncartesian import NonCartesianData
from csgui.io.formats.base import check_frame
from csgui.io.formats.contents import Entry
from csgui.io.formats.ismrmrd import STEPS, Raw
from csgui.io.guess import spokes
from csgui.io.guess.interpretation import Inquiry
from csgui.io.kinds import coil_data, ismrmrd, trajectory
from csgui.io.kinds.noncartesian.assembly import ROLES, aligned, recording

_OVERSAMPLED = 1.95


def read_ismrmrd(inquiry: Inquiry, raw: Raw) -> NonCartesianData:
    inquiry.frames, header = raw.frames, raw.header
    check_frame(inquiry.reading.frame, raw.frames)
    ismrmrd.describe(inquiry, raw, rows := raw.of_frame(inquiry.reading.frame))
    if np.ptp(raw.counter(STEPS[1], rows)):
        raise trajectory.three_dimensional("it is a stack of stars or spirals")
    readouts = list(raw.readouts(rows))
    if len({(each.samples.shape, each.trajectory.shape) for each in readouts}) > 1:
        raise InputError("its readouts differ in length, which is not supported")
    values = np.stack([each.samples for each in readouts], axis=1)
    inquiry.note(f"its ISMRMRD header calls the trajectory {header.trajectory}")
    path: Array | spokes.Numbering
    density, noise = None, raw.noise
    if "trajectory" not in inquiry.reading.overrides:
        stored = np.stack([each.trajectory for each in readouts]).astype(float)
        path, density = _stored_trajectory(inquiry, stored, is_volume=header.z.encoded > 1)
    else:
        path, averaged = _by_counters(inquiry, raw, rows, values)
        if inquiry.reading.trajectory in spokes.NAMES:
            values = averaged
        else:
            path, values = _given_trajectory(inquiry, values, averaged)
        noise = None if noise is None else noise * math.sqrt(values.shape[1] / len(rows))
    # A radial header counts spokes along y, so the readout's direction speaks for both. Some
    # count the samples of an oversampled readout along x, but not its field of view.
    x = header.x
    side = x.encoded if 0 < x.encoded < _OVERSAMPLED * (x.finest or math.inf) else x.finest
    data = recording(inquiry, values, path, density, (side, side) if side else None, noise)
    pixel = x.encoded_mm / side if side else 0.0
    if data.shape == (side, side):
        steps = np.array([pixel, pixel, header.z.encoded_mm or 1])
        geometry = raw.geometry(rows[0], "yxz", steps, np.array([side // 2, side // 2, 0]))
        is_stored = "trajectory" not in inquiry.reading.overrides  # else it may be turned
        data = replace(data, geometry=geometry if is_stored else Geometry.of_steps(*steps))
    if "shape" in inquiry.reading.overrides:
        return data
    return coil_data.central(inquiry, data, (header.y, x), (pixel, pixel))


def _by_counters(
    inquiry: Inquiry, raw: Raw, rows: Array, values: Array
) -> tuple[spokes.Numbering, Array]:
    """The readouts' numbers, and the mean of the `values` that have each."""
    steps, averages = (raw.counter(name, rows) for name in (STEPS[0], "average"))
    if len(np.unique(np.c_[steps, averages], axis=0)) < len(rows):
        inquiry.note("the readouts are not numbered, so they are taken in the order of the file")
        for average in np.unique(averages):
            steps[averages == average] = np.arange(np.count_nonzero(averages == average))
        first, count = 0, int(steps.max()) + 1
    else:
        every = inquiry.contents.once(
            STEPS, lambda: np.unique(raw.counter(STEPS[0], raw.imaging)), raw
        )
        first, count = int(every[0]), len(every)
        if np.ptp(every) >= count:  # some are left out
            first, last = min(raw.header.y.first, first), raw.header.y.last or 0
            beyond = every[-1] + np.gcd.reduce(np.diff(every))
            count = int(last + 1 if last >= every[-1] else beyond) - first
    numbers, which, repeats = np.unique(steps - first, return_inverse=True, return_counts=True)
    sums = np.zeros((len(values), len(numbers), values.shape[2]), complex)
    np.add.at(sums.swapaxes(0, 1), which, values.swapaxes(0, 1))
    return spokes.Numbering(numbers, count), sums / repeats[:, None]


def _given_trajectory(inquiry: Inquiry, stored: Array, averaged: Array) -> tuple[Array, Array]:
    """The user's points, and the values in their order: that of the counter, or of the file."""
    given, axes = Entry.of(trajectory.load(inquiry)), dict(zip(ROLES, range(3), strict=True))
    fitting = [each for each in (averaged, stored) if each[0].size == given.size] or [stored]
    path = aligned(inquiry, given, Entry.of(fitting[0]), axes, "the trajectory")

    def roughness(values: Array) -> float:
        """How much readouts differ from those that lie nearest."""
        ends = np.c_[path[:, -1].real, path[:, -1].imag]
        nearest = KDTree(ends).query(ends, [min(2, len(ends))])[1][:, 0]
        return float(np.linalg.norm(values - values[:, nearest]))

    if len(fitting) == 1 or np.array_equal(averaged, stored):
        return path, fitting[0]
    from scipy.spatial import KDTree

    values = min(fitting, key=roughness)
    order = "their counter" if values is averaged else "the file"
    inquiry.note(
        f"the trajectory lists the readouts in the order of {order} (where they agree best)"
    )
    return path, values


def _stored_trajectory(
    inquiry: Inquiry, stored: Array, *, is_volume: bool
) -> tuple[Array, Array | None]:
    """ISMRMRD's points hold x, which runs across, then y, then perhaps the density weights."""
    if stored.shape[2] < 2:
        raise InputError(
            "its readouts do not store their trajectory; "
            "add --trajectory radial, --trajectory golden-angle or --trajectory FILE"
        )
    path, third = stored[..., 1] + 1j * stored[..., 0], stored[..., 2:3]
    if third.any() and (third.min() < 0 or is_volume):
        raise trajectory.three_dimensional("its points have a third coordinate")
    inquiry.note("the trajectory's first coordinate runs across, and its second down")
    if not third.any():
        return path, None
    inquiry.note("the trajectory's third column is taken for the density weights")
    return path, third[..., 0]
