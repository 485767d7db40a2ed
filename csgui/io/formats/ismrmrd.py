"""The ISMRM raw data format: an XML header, and a table of readouts in HDF5.

Inati et al., "ISMRM Raw Data Format: A Proposed Standard for MRI Raw Datasets".
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntFlag
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.io.formats.base import check_unpacked

# What tells frames apart. The last runs fastest. Averages belong to one frame.
COUNTERS = ("set", "contrast", "repetition", "phase", "slice")
_BATCH = 256  # readouts in memory at a time
_MOST_NOISE_READOUTS = 256


class Flag(IntFlag):
    NOISE = 1 << 18
    CALIBRATION_ONLY = 1 << 19
    CALIBRATION_AND_IMAGING = 1 << 20
    REVERSED = 1 << 21
    # Navigators, phase correction, feedback, dummy scans, coil correction, phase stabilisation.
    AUXILIARY = 1 << 22 | 1 << 23 | 0b111111 << 25


class Encoding(NamedTuple):
    """One direction of encoding."""

    encoded: int  # samples
    shown: int  # pixels of the final image
    oversampling: float  # the encoded field of view over the final one
    centre: int | None  # the index of the sample at the centre of k-space

    @property
    def grid(self) -> int:
        """The length at which pixels have their final size. Scanners fill up with zeros."""
        return max(self.encoded, round(self.shown * self.oversampling))


@dataclass(frozen=True)
class MrdHeader:
    """Its first encoding. x is the readout."""

    x: Encoding
    y: Encoding
    z: Encoding
    trajectory: str
    calibration_mode: str

    @classmethod
    def parse(cls, text: str) -> "MrdHeader":
        try:
            encoding = ElementTree.fromstring(text.strip("\0 \n")).find("{*}encoding")
        except ElementTree.ParseError as error:
            raise InputError(f"its ISMRMRD header is not XML ({error})") from None
        if encoding is None:
            raise InputError("its ISMRMRD header describes no encoding")

        def words(path: str) -> str:
            return encoding.findtext("/".join(f"{{*}}{tag}" for tag in path.split()), "").strip()

        def number(path: str) -> float:
            try:
                value = float(words(path) or 0)
            except ValueError:
                value = math.nan
            if not 0 <= value < math.inf:
                raise InputError(f"its ISMRMRD header has a wrong {path}")
            return value

        def axis(name: str, step: int) -> Encoding:
            encoded = int(number(f"encodedSpace matrixSize {name}"))
            shown = int(number(f"reconSpace matrixSize {name}")) or encoded
            wide, narrow = (
                number(f"{space} fieldOfView_mm {name}") for space in ("encodedSpace", "reconSpace")
            )
            centre = f"encodingLimits kspace_encoding_step_{step} center"
            oversampling = wide / narrow if narrow else 0.0
            return Encoding(
                encoded, shown, oversampling, int(number(centre)) if words(centre) else None
            )

        trajectory, mode = words("trajectory"), words("parallelImaging calibrationMode")
        return cls(
            axis("x", 0), axis("y", 1), axis("z", 2), trajectory.lower() or "cartesian", mode
        )


class Readout(NamedTuple):
    head: Any  # the record of its header
    samples: Array  # (coils, samples), without those that are marked to be discarded
    trajectory: Array  # (samples, dimensions), with no dimensions if it is Cartesian
    centre: int  # the sample at the centre of k-space


def find_group(file: Any) -> Any:
    """The group of an open HDF5 file that holds raw data, or None."""
    if file is None:
        return None
    for group in (file.get("dataset"), *map(file.get, file), file):
        table = group.get("data") if hasattr(group, "keys") and "xml" in group else None
        if {"head", "data"} <= set(getattr(getattr(table, "dtype", None), "names", None) or ()):
            return group
    return None


class Raw:
    """The readouts of a file. Only their headers are in memory; rows are their numbers."""

    def __init__(self, group: Any) -> None:
        text = np.ravel(group["xml"][()])[0]
        self.header = MrdHeader.parse(
            text.decode(errors="replace") if isinstance(text, bytes) else text
        )
        self._table = group["data"]
        check_unpacked(self._table.size * self._table.dtype.itemsize)
        self.heads: Array = self._table.fields("head")[()].reshape(-1)
        is_calibration = self._has(Flag.CALIBRATION_ONLY) & ~self._has(Flag.CALIBRATION_AND_IMAGING)
        is_signal = ~self._has(Flag.NOISE | Flag.AUXILIARY)
        is_imaging = is_signal & ~is_calibration & (self.heads["encoding_space_ref"] == 0)
        self.imaging = np.flatnonzero(is_imaging)
        self.calibration = np.flatnonzero(is_signal & is_calibration)
        if not self.imaging.size:
            raise InputError("it holds no imaging readouts, only noise, calibration or navigators")
        self.coils = int(self.heads["active_channels"][self.imaging[0]])
        self._frames = np.unique(self._counters(self.imaging, COUNTERS), axis=0)

    def _has(self, flags: Flag) -> Array:
        return np.asarray(self.heads["flags"] & np.uint64(flags) != 0)

    def _counters(self, rows: Array, names: tuple[str, ...]) -> Array:
        return np.stack([self.heads["idx"][name][rows] for name in names], axis=1)

    @property
    def frames(self) -> int:
        return len(self._frames)

    def describe_frames(self) -> str:
        """As in "2 repetitions × 3 slices"; empty if there is one frame."""
        counts = (np.unique(column).size for column in self._frames.T)
        return " × ".join(f"{n} {name}s" for n, name in zip(counts, COUNTERS, strict=True) if n > 1)

    def of_frame(self, rows: Array, frame: int, alike: tuple[str, ...] = COUNTERS) -> Array:
        """Those of `rows` that agree with a frame in the counters `alike`."""
        wanted = self._frames[frame, [COUNTERS.index(name) for name in alike]]
        return np.asarray(rows[(self._counters(rows, alike) == wanted).all(axis=1)])

    def readouts(self, rows: Array) -> Iterator[Readout]:
        for start in range(0, len(rows), _BATCH):
            yield from map(self._readout, self._table[rows[start : start + _BATCH]])

    def _readout(self, record: Any) -> Readout:
        head = record["head"]
        length, values = int(head["number_of_samples"]), np.asarray(record["data"], np.float32)
        if head["active_channels"] != self.coils or values.size != 2 * self.coils * length:
            raise InputError("its readouts do not hold the coils and samples that they declare")
        samples = values.view(np.complex64).reshape(self.coils, length)
        dimensions = int(head["trajectory_dimensions"])
        places = np.asarray(record["traj"])[: length * dimensions].reshape(length, dimensions)
        first = int(head["discard_pre"])
        kept = slice(first, length - int(head["discard_post"]))
        if int(head["flags"]) & Flag.REVERSED and not dimensions:
            samples = samples[:, ::-1]
        centre = int(head["center_sample"]) or length // 2  # writers leave it at 0
        return Readout(head, samples[:, kept], places[kept], centre - first)

    def noise(self) -> Array | None:
        """The noise scan as (coils, samples), scaled to the bandwidth of the imaging readouts."""
        is_noise = self._has(Flag.NOISE) & (self.heads["active_channels"] == self.coils)
        dwell = float(self.heads["sample_time_us"][self.imaging[0]])
        parts = [
            each.samples * math.sqrt((dwell and float(each.head["sample_time_us"]) / dwell) or 1)
            for each in self.readouts(np.flatnonzero(is_noise)[:_MOST_NOISE_READOUTS])
        ]
        return np.concatenate(parts, axis=1) if parts else None
