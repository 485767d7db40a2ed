"""Snapshots of a run, for watching it again, within a fixed amount of memory."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from csgui.arrays import Array
from csgui.data.picture import Window, magnitude
from csgui.data.run import Point, Run
from solvers.compiled import kernel, scalar_for

BUDGET = 256 * 2**20  # bytes, for all the runs of a comparison together
_LONGEST = 512  # larger pictures are kept at a lower resolution
_MOST = 120


@kernel
def _quantise(values: Array, low: float, scale: float, out: Array) -> None:
    offset, factor = scalar_for(values, low), scalar_for(values, scale)
    bottom, top = scalar_for(values, 0), scalar_for(values, 65535)
    for i in range(values.size):
        out[i] = np.int32(min(max((values[i] - offset) * factor, bottom), top))


class Snapshot(NamedTuple):
    point: Point
    levels: Array


class ReplayBuffer:
    """Snapshots in 16 bits. When they outgrow `budget`, the one least missed is dropped."""

    def __init__(self, window: Window, budget: int) -> None:
        self._low, self._scale = window.low - window.span / 2, 65535 / (2 * window.span)
        self._snapshots: list[Snapshot] = []
        self._shape: tuple[int, ...] = ()
        self._stride, self._budget = 1, budget

    @property
    def nbytes(self) -> int:
        return sum(snapshot.levels.nbytes for snapshot in self._snapshots)

    def add(self, image: Array, point: Point) -> None:
        self._shape, self._stride = image.shape, -(-max(image.shape) // _LONGEST)
        values = np.ascontiguousarray(magnitude(image[:: self._stride, :: self._stride]))
        levels = np.empty(values.shape, np.uint16)
        _quantise(values.reshape(-1), self._low, self._scale, levels.reshape(-1))
        self._snapshots = [*self._snapshots, Snapshot(point, levels)]
        self.limit(self._budget)

    @property
    def snapshots(self) -> tuple[Snapshot, ...]:
        return tuple(self._snapshots)

    def restore(self, snapshots: Sequence[Snapshot], shape: tuple[int, ...]) -> None:
        """Take over those of another buffer with the same window, for images of `shape`."""
        self._snapshots, self._shape = list(snapshots), shape
        self._stride = -(-max(shape) // _LONGEST)

    def limit(self, budget: int) -> None:
        self._budget, kept = budget, list(self._snapshots)
        while kept and len(kept) > min(_MOST, budget // kept[0].levels.nbytes):
            # Square roots keep more of the early snapshots, in which more happens.
            times = np.sqrt([snapshot.point.seconds for snapshot in kept])
            del kept[1 + int(np.argmin(times[2:] - times[:-2])) if len(kept) > 2 else 0]
        self._snapshots = kept

    def at(self, clock: str, time: float) -> tuple[Array, Point] | None:
        """The last snapshot by then, on the clock "seconds", "products" or "iterations"."""
        snapshots = self._snapshots
        index = bisect_right(snapshots, time, key=lambda each: float(getattr(each.point, clock)))
        if not index:
            return None
        point, levels = snapshots[index - 1]
        image = (levels * np.float32(1 / self._scale)).astype(float) + self._low
        if self._stride > 1:
            image = image.repeat(self._stride, 0).repeat(self._stride, 1)
        return image[: self._shape[0], : self._shape[1]], point


def moment(
    run: Run, replay_buffer: ReplayBuffer | None, clock: str, time: float
) -> tuple[Array, Point] | None:
    """What a run showed at that time: nothing yet, a snapshot, or its result."""
    if run.recipe.is_external or time >= getattr(run.curves[-1], clock):
        return run.image, run.curves[-1]
    return replay_buffer.at(clock, time) if replay_buffer else None
