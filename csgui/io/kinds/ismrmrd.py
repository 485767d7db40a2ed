"""Cartesian scans in ISMRMRD files: from a table of readouts to k-space on a grid."""

import math
from collections.abc import Hashable
from contextlib import suppress
from functools import cached_property, partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from csgui.arrays import Array
from csgui.data.geometry import Geometry
from csgui.errors import InputError, NoSignalError
from csgui.instruments.coefficients import Coefficients
from csgui.instruments.mri.kspace import to_images, to_kspace
from csgui.io.formats.base import check_frame_size, frame_index
from csgui.io.formats.contents import Contents
from csgui.io.formats.ismrmrd import STEPS, Flag, Raw, Readout, find_groups
from csgui.io.formats.mrd_header import Encoding, MrdHeader
from csgui.io.guess.interpretation import AS_STATED, Decision, Inquiry, Kind
from csgui.io.kinds import coil_data

_CENTRAL_LINES = 32  # as many as calibration can use
_OVER_TIME = "set", "contrast", "slice"


class _Gridded(NamedTuple):
    kspace: Array  # (coils, H, W)
    counts: Array  # how many readouts were averaged into each place


def _groups(contents: Contents) -> list[str]:
    return contents.once(find_groups, lambda: list(find_groups(contents.file)))


def _scan_name(inquiry: Inquiry) -> str | None:
    """The group that `array` names or leads into, or else the first. None if it is no scan."""
    contents, named = inquiry.contents, inquiry.reading.array
    groups = _groups(contents)
    if named is None or not groups or "/" in groups:
        return next(iter(groups), None)
    found = contents.find(named, list(contents.entries))
    is_within = (any(each in (f"{name}.data", f"{name}.xml") for each in found) for name in groups)
    return next(compress(groups, is_within), None)


def raw_data(inquiry: Inquiry) -> Raw | None:
    if (name := _scan_name(inquiry)) is None:
        return None
    return inquiry.contents.once(Raw, lambda: Raw(inquiry.contents.file[name]), name)


def describe(inquiry: Inquiry, raw: Raw, rows: Array) -> None:
    """Say which scan is read, and what of it is not obeyed. `rows` are those of the frame."""
    if len(groups := _groups(inquiry.contents)) > 1:
        name = str(_scan_name(inquiry))
        offered = {each: f"of its {len(groups)} scans, {each} is read" for each in groups}
        reason = AS_STATED if inquiry.reading.array else "the first; --array chooses another"
        inquiry.findings.append(Decision("array", name, offered[name], reason, offered))
        inquiry.candidates = name, *(other for other in groups if other != name)
    inquiry.findings += raw.remarks
    inquiry.warnings += raw.doubts(rows)


def _claims(inquiry: Inquiry) -> str | None:
    return "by its table of readouts" if _scan_name(inquiry) else None


def _read(inquiry: Inquiry) -> Coefficients:
    if (raw := raw_data(inquiry)) is None:
        raise InputError("it holds no ISMRMRD raw data")
    if raw.header.trajectory != "cartesian":
        raise InputError(f"its trajectory is {raw.header.trajectory}, which is not Cartesian")
    grid = inquiry.contents.once(_Grid, lambda: _Grid(raw, inquiry.contents), raw)
    inquiry.frames = raw.frames * grid.layers
    frame, layer = frame_index(inquiry.reading.frame, (raw.frames, grid.layers))
    imaging, calibration = _rows(inquiry, raw, grid, frame)
    describe(inquiry, raw, raw.of_frame(frame))
    if grid.is_volume:
        inquiry.note(f"a 3-D scan, cut into {grid.layers} slices along its readout")
    if raw.heads["trajectory_dimensions"][imaging].any():
        inquiry.note(
            "the header calls the scan Cartesian, so the readouts' own points are not used"
        )
    scans = [grid.filled(imaging, layer, "imaging")]
    if calibration.size:
        scans.append(grid.filled(calibration, layer, raw.key(frame, _OVER_TIME)))
    averages = float(np.median(scans[0].counts[scans[0].counts > 0]))
    if grid.can_narrow(scans):
        inquiry.note(f"the readout's oversampling is removed: {grid.size[1]} to {grid.shown[1]}")
        scans = [grid.narrowed(scan) for scan in scans]
        averages *= raw.header.noise_bandwidth  # the filter's flanks are cut off
    kspace, mask = scans[0].kspace, scans[0].counts > 0
    if not np.isfinite(kspace).all():
        raise InputError("the k-space holds NaN or infinite values")
    if not kspace.any():
        raise NoSignalError("the k-space is all zero")
    coils = f"{raw.coils} coils" if raw.coils > 1 else "1 coil"
    inquiry.note(f"{coils}, {mask.mean():.1%} measured")
    geometry = grid.geometry(imaging[0], mask.shape, layer)
    if raw.coils == 1:
        measured = Coefficients("fourier", kspace[0], mask, geometry=geometry)
    else:
        measured = Coefficients(
            "fourier",
            kspace,
            mask,
            raw.coils,
            calibration=scans[1].kspace if calibration.size else None,
            noise=None if raw.noise is None else raw.noise / math.sqrt(averages),
            geometry=geometry,
        )
    measured = coil_data.with_companions(inquiry, measured)
    return coil_data.central(inquiry, measured, grid.final, grid.pixels[:2])


def _rows(inquiry: Inquiry, raw: Raw, grid: "_Grid", frame: int) -> tuple[Array, Array]:
    """The readouts of a frame, and those that serve its calibration alone."""
    imaging, own = raw.of_frame(frame), raw.of_frame(frame, imaging=False)
    mode, lines = raw.header.calibration_mode, grid.lines(imaging)
    # Then the lines between the calibration's own are imaging lines.
    is_embedded = mode == "embedded" or raw.has(Flag.CALIBRATION_AND_IMAGING, imaging).any()
    is_same_scan = (raw.heads["encoding_space_ref"][own] == raw.space).all()
    if (
        own.size
        and is_same_scan
        and (is_embedded or (mode in ("", "interleaved") and not grid.lines(own) & lines))
    ):
        return np.union1d(imaging, own), own[:0]
    key = raw.key(frame, _OVER_TIME)
    over_time, its_lines = inquiry.contents.once((raw, key), partial(grid.central, frame))
    if (of_slice := raw.of_frame(frame, ("slice",), imaging=False)).size:
        borrowed = own if own.size else of_slice
        return imaging, np.union1d(borrowed, over_time) if mode == "embedded" else borrowed
    if its_lines <= lines:
        return imaging, own
    inquiry.note("the frames of this slice together give its calibration lines")
    return imaging, over_time


class _Grid:
    """Where the readouts go. A slice is (y, x); one of a 3-D scan is (z, y), at a place along x."""

    def __init__(self, raw: Raw, contents: Contents) -> None:
        self._raw, self._contents, header = raw, contents, raw.header
        if not (header.x.encoded and header.y.encoded):
            raise InputError("its ISMRMRD header gives no matrix size")
        self.is_volume = bool(np.ptp(raw.counter(STEPS[1], raw.imaging)))
        self._axes = "zyx" if self.is_volume else "yxz"
        self._steps = [*reversed(STEPS)] if self.is_volume else [STEPS[0]]
        axes: list[Encoding] = [getattr(header, name) for name in self._axes]
        phases = zip(axes, self._steps, strict=False)
        self._starts = [_start(axis, raw.counter(name, raw.imaging)) for axis, name in phases]
        self.across, self._length = tuple(a.grid for a in axes[: len(self._steps)]), header.x.grid
        self.size, self.final = (axes[0].grid, axes[1].grid), (axes[0], axes[1])
        check_frame_size(*self.size, 4 * raw.coils)
        self.pixels = np.array([axis.encoded_mm / max(axis.grid, 1) for axis in axes])
        self.shown = [axis.kept(pixel) for axis, pixel in zip(axes, self.pixels, strict=True)]
        self.layers = min(self.shown[2], self._length) if self.is_volume else 1

    def geometry(self, row: int, size: tuple[int, ...], layer: int) -> Geometry | None:
        steps = np.array([*self.pixels[:2], self.pixels[2] or 1])
        centre = np.array([size[0] // 2, size[1] // 2, self.layers // 2 - layer])
        return self._raw.geometry(row, self._axes, steps, centre)

    def _centres(self, header: MrdHeader) -> Array:
        axes = (getattr(header, name) for name in self._axes[: len(self._steps)])
        return np.array(
            [axis.encoded // 2 if axis.centre is None else axis.centre for axis in axes]
        )

    def places(self, rows: Array) -> Array:
        """Of each readout, its index along each direction of phase encoding."""
        raw, spaces = self._raw, self._raw.heads["encoding_space_ref"][rows]
        lines = np.stack([raw.counter(name, rows) for name in self._steps], 1)
        for space in {*spaces.tolist()} - {raw.space}:  # calibration may count from elsewhere
            with suppress(InputError):
                lines[spaces == space] += self._centres(raw.header) - self._centres(
                    raw.header_of(space)
                )
        return np.asarray(lines + self._starts)

    def lines(self, rows: Array) -> set[tuple[int, ...]]:
        return set(map(tuple, self.places(rows).tolist()))

    def central(self, frame: int) -> tuple[Array, set[tuple[int, ...]]]:
        """The central readouts of a slice at all times, and their lines."""
        rows = self._raw.of_frame(frame, _OVER_TIME)
        offsets = abs(self.places(rows) - np.array(self.across) // 2)
        rows = rows[(offsets <= _CENTRAL_LINES // 2).all(axis=1)]
        return rows, self.lines(rows)

    def filled(self, rows: Array, layer: int, use: Hashable) -> _Gridded:
        """Later frames may need the same rows for the same `use`, so they are kept if they fit."""
        plane = 16 * self._raw.coils * math.prod(self.size)
        if not self._contents.has_room(plane * self.layers * (1 + self._slices)):
            kspace, counts = self._filled(rows, slice(layer, layer + 1))
            return _Gridded(kspace[0], counts)
        whole = partial(self._filled, rows, slice(0, self.layers))
        kspace, counts = self._contents.once((self, use), whole, rows.tobytes())
        return _Gridded(kspace[layer].copy(), counts)

    @cached_property
    def _slices(self) -> int:
        return len({self._raw.key(frame, _OVER_TIME) for frame in range(self._raw.frames)})

    def _filled(self, rows: Array, layers: slice) -> tuple[Array, Array]:
        """k-space as (layers, coils, H, W), and the counts."""
        places, coils = self.places(rows), self._raw.coils
        if (places < 0).any() or (places >= self.across).any():
            raise InputError("it has readouts outside the matrix that its header declares")
        depths = np.arange(self.layers)[layers] + self._length // 2 - self.layers // 2
        kspace, counts = np.zeros((len(depths), coils, *self.size), complex), np.zeros(self.size)
        for place, readout in zip(places, self._raw.readouts(rows), strict=True):
            span = self._span(readout)
            if self.is_volume:
                line = np.zeros((coils, self._length), complex)
                line[:, span] = readout.samples
                where, values = tuple(place), to_images(line, axes=(-1,))[:, depths].T
            else:
                where, values = (place[0], span), readout.samples
            kspace[:, :, *where] += values
            counts[where] += 1
        kspace /= np.maximum(counts, 1)
        return kspace, counts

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
