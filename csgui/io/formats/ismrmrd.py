"""The ISMRM raw data format: an XML header, and a table of readouts in HDF5.

Inati et al., "ISMRM Raw Data Format: A Proposed Standard for MRI Raw Datasets".
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from enum import IntFlag
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from csgui.arrays import Array
from csgui.data.geometry import Geometry, spatial_order
from csgui.errors import InputError
from csgui.io.formats.base import check_unpacked
from csgui.io.formats.mrd_header import MrdHeader

# What tells frames apart. The last runs fastest. Averages and segments belong to one frame.
COUNTERS = ("set", "contrast", "repetition", "phase", "slice")
STEPS = "kspace_encode_step_1", "kspace_encode_step_2"
_DIRECTIONS = "read_dir", "phase_dir", "slice_dir"
_BATCH = 256  # readouts in memory at a time
_MOST_NOISE_READOUTS = 256
_MOVED, _TURNED = 0.1, 1e-3  # in mm, and in a direction's cosines


class Flag(IntFlag):
    NOISE = 1 << 18
    CALIBRATION_ONLY = 1 << 19
    CALIBRATION_AND_IMAGING = 1 << 20
    REVERSED = 1 << 21
    # Navigators, phase correction, feedback, dummy scans, coil correction, phase stabilisation.
    AUXILIARY = 1 << 22 | 1 << 23 | 0b111111 << 25
    COMPRESSED = 0b1111 << 52


class Readout(NamedTuple):
    head: Any  # the record of its header
    samples: Array  # (coils, samples), without those that are marked to be discarded
    trajectory: Array  # (samples, dimensions), with no dimensions if it is Cartesian
    centre: int  # the sample at the centre of k-space


def find_groups(file: Any) -> dict[str, Any]:
    """The groups of an open HDF5 file that hold raw data, by name, with the usual one first."""
    found = {}
    for name in ("dataset", *file, "/") if file is not None else ():
        group = file.get(name)
        table = group.get("data") if hasattr(group, "keys") and "xml" in group else None
        if {"head", "data"} <= set(getattr(getattr(table, "dtype", None), "names", None) or ()):
            found[name] = group
    return found


class Raw:
    """The readouts of a group. Only their headers are in memory; rows are their numbers."""

    def __init__(self, group: Any) -> None:
        text = np.ravel(group["xml"][()])[0]
        self._xml = text.decode(errors="replace") if isinstance(text, bytes) else text
        self._table, self._has_waveforms = group["data"], "waveforms" in group
        self.header_of = cache(lambda space: MrdHeader.parse(self._xml, space))
        self.header_of(0)
        check_unpacked(self._table.size * self._table.dtype.itemsize)
        self.heads: Array = self._table.fields("head")[()].reshape(-1)
        is_calibration = self.has(Flag.CALIBRATION_ONLY) & ~self.has(Flag.CALIBRATION_AND_IMAGING)
        is_signal, spaces = ~self.has(Flag.NOISE | Flag.AUXILIARY), self.heads["encoding_space_ref"]
        if not (is_imaging := is_signal & ~is_calibration).any():
            raise InputError("it holds no imaging readouts, only noise, calibration or navigators")
        self.space = int(spaces[is_imaging].min())
        self.header = self.header_of(self.space)
        self.header.refuse_multiband()
        self.imaging = np.flatnonzero(is_imaging & (spaces == self.space))
        self.calibration = np.flatnonzero(is_signal & is_calibration)
        self._elsewhere = np.count_nonzero(is_imaging) - self.imaging.size
        if self.has(Flag.COMPRESSED)[self.imaging].any():
            raise InputError("its readouts are marked as compressed; decompress them first")
        self.coils = int(self.heads["active_channels"][self.imaging[0]])
        # A diffusion weighting makes a frame, even if an average or a user's counter counts it.
        self._more = tuple({self.header.diffusion} - {"", *COUNTERS})
        self._grouped = cache(self._group)
        self._frames = self._in_order()

    def has(self, flags: Flag, rows: Array | slice = slice(None)) -> Array:
        return np.asarray(self.heads["flags"][rows] & np.uint64(flags) != 0)

    def counter(self, name: str, rows: Array) -> Array:
        """Zeros if the file's writer left it out."""
        counters: Any = self.heads["idx"]
        kind, _, number = name.partition("user_")
        if not kind and number in tuple("01234567") and "user" in counters.dtype.names:
            return np.asarray(counters["user"][rows, int(number)], int)
        return np.asarray(counters[name][rows] if name in counters.dtype.names else 0 * rows, int)

    def _field(self, name: str, rows: Array) -> Array:
        """(rows, values), likewise."""
        if name not in (self.heads.dtype.names or ()):
            return np.zeros((len(rows), 3))
        return np.asarray(self.heads[name][rows]).reshape(len(rows), -1)

    def _counters(self, rows: Array, names: tuple[str, ...]) -> Array:
        return np.stack([self.counter(name, rows) for name in names], axis=1)

    def _in_order(self) -> Array:
        """The first readout of each frame. Slices go by their positions."""
        counters = self._counters(self.imaging, (*self._more, *COUNTERS))
        rows = self.imaging[np.unique(counters, axis=0, return_index=True)[1]]
        normals = self._field("slice_dir", rows)
        slices, firsts = np.unique(self.counter("slice", rows), return_index=True)
        places = (self._field("position", rows) @ normals[0])[firsts].round(2)
        if not np.ptp(normals, axis=0).max() < _TURNED or not np.isfinite(places).all():
            return rows
        ranks = np.argsort(spatial_order(places))
        counters = self._counters(rows, (*self._more, *COUNTERS))
        counters[:, -1] = ranks[np.searchsorted(slices, counters[:, -1])]
        return np.asarray(rows[np.lexsort(counters.T[::-1])])

    @property
    def frames(self) -> int:
        return len(self._frames)

    def key(self, frame: int, alike: tuple[str, ...]) -> tuple[int, ...]:
        """A frame's values of these counters."""
        return tuple(self._counters(self._frames[frame : frame + 1], alike)[0].tolist())

    def _group(self, is_imaging: bool, alike: tuple[str, ...]) -> dict[tuple[int, ...], Array]:
        rows, groups = self.imaging if is_imaging else self.calibration, defaultdict(list)
        for row, key in zip(rows.tolist(), self._counters(rows, alike).tolist(), strict=True):
            groups[tuple(key)].append(row)
        return {key: np.array(each) for key, each in groups.items()}

    def of_frame(self, frame: int, alike: tuple[str, ...] = (), *, imaging: bool = True) -> Array:
        """The imaging or calibration rows that match a frame in all counters, or in `alike`."""
        alike = alike or (*self._more, *COUNTERS)
        return self._grouped(imaging, alike).get(self.key(frame, alike), self.imaging[:0])

    @cached_property
    def remarks(self) -> list[str]:
        """What its frames are, and what of the file is not used."""
        names = (*self._more, *COUNTERS)
        counts = (np.unique(each).size for each in self._counters(self._frames, names).T)
        nouns = ("diffusion weighting" if name in self._more else name for name in names)
        stacked = " × ".join(f"{n} {noun}s" for n, noun in zip(counts, nouns, strict=True) if n > 1)
        slices = self.counter("slice", self._frames)
        is_sorted = (np.diff(slices[np.sort(np.unique(slices, return_index=True)[1])]) > 0).all()
        auxiliary = np.count_nonzero(self.has(Flag.AUXILIARY))
        said = {
            f"its frames are {stacked}": stacked,
            "the slices are in the order of their positions, not of their counter": not is_sorted,
            f"{auxiliary:,} navigators, phase corrections and the like are not used": auxiliary,
            f"{self._elsewhere:,} readouts of other encoding spaces are not used": self._elsewhere,
            "its waveforms, such as an ECG, are not used": self._has_waveforms,
            "its noise scan is in another file, and is not used": self.header.has_noise_elsewhere
            and not self.has(Flag.NOISE).any(),
            "the table moved, so the slices get no position": self._has_table_moved,
        }
        return [text for text, holds in said.items() if holds]

    @cached_property
    def _has_table_moved(self) -> bool:
        return bool(np.ptp(self._field("patient_table_position", self.imaging), 0).max() > _MOVED)

    def doubts(self, rows: Array) -> list[str]:
        """How the readouts of one frame differ, though they are joined as if they did not."""

        def varies(name: str, slack: float = 0) -> bool:
            return bool(np.ptp(self._field(name, rows), axis=0).max() > slack)

        known = self._counters(rows, (*STEPS, "average", "segment"))
        users = self._counters(rows, tuple(f"user_{n}" for n in range(8)))
        differences = {
            "position": varies("position", _MOVED),
            "direction": any(varies(name, _TURNED) for name in _DIRECTIONS),
            "which channels they hold": varies("channel_mask"),
            "a user's counter": np.ptp(users, axis=0).any()
            and len(np.unique(known, axis=0)) < len(np.unique(np.c_[known, users], axis=0)),
        }
        named = " and ".join(name for name, holds in differences.items() if holds)
        return [f"The readouts of this frame differ in {named}, which is ignored."] if named else []

    def geometry(self, row: int, axes: str, steps: Array, centre: Array) -> Geometry | None:
        """For an image whose rows, columns and slices run along `axes`, as in "yxz".

        `steps` are in mm, and the readout's position lies at the index `centre`.
        """
        rows = np.array([row])
        vectors = np.array([self._field(_DIRECTIONS["xyz".index(axis)], rows)[0] for axis in axes])
        if self._has_table_moved or not np.allclose(vectors @ vectors.T, np.eye(3), atol=0.01):
            return Geometry.of_steps(*steps)
        down, across, through = vectors = vectors * steps[:, None]
        return Geometry.in_patient(
            down, across, through, self._field("position", rows)[0] - centre @ vectors
        )

    def readouts(self, rows: Array) -> Iterator[Readout]:
        """`rows` ascend."""
        for start in range(0, len(rows), _BATCH):
            some = rows[start : start + _BATCH]
            is_run = some[-1] - some[0] == len(some) - 1
            yield from map(
                self._readout, self._table[slice(some[0], some[-1] + 1) if is_run else some]
            )

    def _readout(self, record: Any) -> Readout:
        head = record["head"]
        length, values = int(head["number_of_samples"]), np.asarray(record["data"], np.float32)
        if head["active_channels"] != self.coils or values.size != 2 * self.coils * length:
            raise InputError("its readouts do not hold the coils and samples that they declare")
        dimensions = int(head["trajectory_dimensions"])
        places = np.asarray(record["traj"])[: length * dimensions].reshape(length, dimensions)
        first = int(head["discard_pre"])
        kept = slice(first, length - int(head["discard_post"]))
        samples, places = (
            values.view(np.complex64).reshape(self.coils, length)[:, kept],
            places[kept],
        )
        centre = (int(head["center_sample"]) or length // 2) - first  # writers leave it at 0
        if not int(head["flags"]) & Flag.REVERSED:
            return Readout(head, samples, places, centre)
        # For a symmetric echo, scanners give the middle sample whichever way it was read.
        mirrored = centre if 2 * centre == len(places) else len(places) - 1 - centre
        if dimensions and self.header.trajectory != "cartesian":  # its points say which way
            return Readout(head, samples, places, centre)
        return Readout(head, samples[:, ::-1], places[::-1], mirrored)

    @cached_property
    def noise(self) -> Array | None:
        """The noise scan as (coils, samples), scaled to the bandwidth of the imaging readouts."""
        is_noise = self.has(Flag.NOISE) & (self.heads["active_channels"] == self.coils)
        dwell = float(self.heads["sample_time_us"][self.imaging[0]])
        parts = [
            each.samples * math.sqrt((dwell and float(each.head["sample_time_us"]) / dwell) or 1)
            for each in self.readouts(np.flatnonzero(is_noise)[:_MOST_NOISE_READOUTS])
        ]
        return np.concatenate(parts, axis=1) if parts else None
