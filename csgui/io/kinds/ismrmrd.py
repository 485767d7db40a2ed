"""Cartesian scans in ISMRMRD files: from a table of readouts to k-space on a grid."""

from typing import NamedTuple

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.instruments.coefficients import Coefficients
from csgui.instruments.mri.kspace import to_images, to_kspace
from csgui.io.formats.base import check_frame_size, frame_index
from csgui.io.formats.ismrmrd import Encoding, Raw, Readout, find_group
from csgui.io.guess.interpretation import Inquiry, Kind
from csgui.io.kinds import coil_data

_CENTRAL_LINES = 32  # as many as calibration can use


class _Gridded(NamedTuple):
    kspace: Array  # (coils, H, W)
    counts: Array  # how many readouts were averaged into each place


def _claims(inquiry: Inquiry) -> str | None:
    return "by its table of readouts" if find_group(inquiry.contents.file) else None


def _read(inquiry: Inquiry) -> Coefficients:
    group = find_group(inquiry.contents.file)
    if group is None:
        raise InputError("it holds no ISMRMRD raw data")
    raw = Raw(group)
    if raw.header.trajectory != "cartesian":
        raise InputError(f"its trajectory is {raw.header.trajectory}, which is not Cartesian")
    grid = _Grid(raw)
    frame, layer = frame_index(inquiry.reading.frame, (raw.frames, grid.layers))
    inquiry.frames = raw.frames * grid.layers
    if stacked := raw.describe_frames():
        inquiry.note(f"its frames are {stacked}")
    if grid.is_volume:
        inquiry.note(f"a 3-D scan, cut into {grid.layers} slices along its readout")
    imaging, calibration = _rows(inquiry, raw, grid, frame)
    scans = [grid.filled(rows, layer) for rows in (imaging, calibration) if rows.size]
    if grid.can_narrow(scans):
        inquiry.note(f"the readout's oversampling is removed: {grid.size[1]} to {grid.shown[1]}")
        scans = [grid.narrowed(scan) for scan in scans]
    (kspace, counts), mask = scans[0], scans[0].counts > 0
    if not np.isfinite(kspace).all() or not kspace.any():
        raise InputError("the k-space is all zero, or holds NaN or infinite values")
    inquiry.note(f"{raw.coils} coil{'s' * (raw.coils > 1)}, {mask.mean():.1%} measured")
    if raw.coils == 1:
        measured = Coefficients("fourier", kspace[0], mask)
    else:
        noise, averages = raw.noise(), float(np.median(counts[mask]))
        measured = Coefficients(
            "fourier",
            kspace,
            mask,
            raw.coils,
            calibration=scans[1].kspace if calibration.size else None,
            noise=None if noise is None else noise / np.sqrt(averages),
        )
    return coil_data.central(inquiry, coil_data.with_companions(inquiry, measured), grid.shown)


def _rows(inquiry: Inquiry, raw: Raw, grid: "_Grid", frame: int) -> tuple[Array, Array]:
    """The readouts of a frame, and those that serve its calibration alone."""
    imaging, own = raw.of_frame(raw.imaging, frame), raw.of_frame(raw.calibration, frame)
    mode = raw.header.calibration_mode
    repeats_lines = bool(grid.lines(own) & grid.lines(imaging))
    if own.size and (mode == "embedded" or not (mode or repeats_lines)):
        return np.union1d(imaging, own), own[:0]
    of_slice = raw.of_frame(raw.calibration, frame, ("slice",))
    if of_slice.size:
        borrowed = own if own.size else of_slice
        if mode == "embedded":  # the lines between them are imaging lines
            borrowed = np.union1d(borrowed, _central_over_time(raw, grid, frame))
        return imaging, borrowed
    over_time = _central_over_time(raw, grid, frame)
    if grid.lines(over_time) <= grid.lines(imaging):
        return imaging, own
    inquiry.note("the frames of this slice together give its calibration lines")
    return imaging, over_time


def _central_over_time(raw: Raw, grid: "_Grid", frame: int) -> Array:
    rows = raw.of_frame(raw.imaging, frame, ("set", "contrast", "slice"))
    offsets = abs(grid.places(rows) - np.array(grid.across) // 2)
    return np.asarray(rows[(offsets <= _CENTRAL_LINES // 2).all(axis=1)])


class _Grid:
    """Where the readouts go. A slice is (y, x); one of a 3-D scan is (z, y), at a place along x."""

    def __init__(self, raw: Raw) -> None:
        self._raw, header = raw, raw.header
        if not (header.x.encoded and header.y.encoded):
            raise InputError("its ISMRMRD header gives no matrix size")
        steps = raw.heads["idx"][raw.imaging]
        self.is_volume = bool(np.ptp(steps["kspace_encode_step_2"]))
        self._phases = [(header.z, "kspace_encode_step_2")] * self.is_volume
        self._phases.append((header.y, "kspace_encode_step_1"))
        self._starts = [_start(axis, steps[name]) for axis, name in self._phases]
        self.across = tuple(axis.grid for axis, _ in self._phases)
        self._length = header.x.grid
        self.layers = min(header.x.shown, self._length) if self.is_volume else 1
        self.size = (*self.across, self._length)[:2]
        self.shown = (*(axis.shown for axis, _ in self._phases), header.x.shown)[:2]
        check_frame_size(self.size[0], self.size[1], 4 * raw.coils)

    def places(self, rows: Array) -> Array:
        """Of each readout, its index along each direction of phase encoding."""
        steps = self._raw.heads["idx"][rows]
        lines = np.stack([steps[name].astype(int) for _, name in self._phases], 1)
        return np.asarray(lines + self._starts)

    def lines(self, rows: Array) -> set[tuple[int, ...]]:
        return set(map(tuple, self.places(rows).tolist()))

    def filled(self, rows: Array, layer: int) -> _Gridded:
        places = self.places(rows)
        if (places < 0).any() or (places >= self.across).any():
            raise InputError("it has readouts outside the matrix that its header declares")
        kspace, counts = np.zeros((self._raw.coils, *self.size), complex), np.zeros(self.size)
        frequencies = (np.arange(self._length) - self._length // 2) / self._length
        to_layer = np.exp(2j * np.pi * frequencies * (layer - self.layers // 2)) / self._length**0.5
        for place, readout in zip(places, self._raw.readouts(rows), strict=True):
            span = self._span(readout)
            where = tuple(place) if self.is_volume else (place[0], span)
            values = readout.samples @ to_layer[span] if self.is_volume else readout.samples
            kspace[:, *where] += values
            counts[where] += 1
        return _Gridded(kspace / np.maximum(counts, 1), counts)

    def _span(self, readout: Readout) -> slice:
        count = readout.samples.shape[1]
        if count > self._length:
            raise InputError("it has readouts longer than the matrix that its header declares")
        first = min(max(self._length // 2 - readout.centre, 0), self._length - count)
        return slice(first, first + count)

    def can_narrow(self, scans: list[_Gridded]) -> bool:
        """Whether the readouts are oversampled and whole. A partial echo is cropped afterwards."""
        are_whole = all((scan.counts == scan.counts[:, :1]).all() for scan in scans)
        return not self.is_volume and self.shown[1] < self.size[1] and are_whole

    def narrowed(self, scan: _Gridded) -> _Gridded:
        first = self.size[1] // 2 - self.shown[1] // 2
        kept = slice(first, first + self.shown[1])
        profiles = to_images(scan.kspace, axes=(-1,))[:, :, kept]
        return _Gridded(to_kspace(profiles, axes=(-1,)), scan.counts[:, kept])


def _start(axis: Encoding, steps: Array) -> int:
    """What to add to a step, so that the centre of k-space comes to the middle if it can."""
    centre = axis.encoded // 2 if axis.centre is None else axis.centre
    return min(max(axis.grid // 2 - centre, -int(steps.min())), axis.grid - 1 - int(steps.max()))


KIND = Kind("ISMRMRD raw data", _claims, _read, ("kspace", *coil_data.FIELDS))
