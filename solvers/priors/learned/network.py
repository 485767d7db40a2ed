"""One pass of the network in ONNX Runtime, over a plane of any size."""

import functools
import itertools
from pathlib import Path
from typing import Any

import numpy as np

from solvers.compiled import Array
from solvers.priors.onnx_model import session

MEMORY = 24  # channels that a pass hands to the next, at half the resolution
GRAIN = 8  # the network halves the resolution three times
_REACH = 72  # no pixel sways one farther away than this, so tiles that overlap by it have no seams
_TILE = 768
WEIGHTS = Path(__file__).with_name("learned.onnx")


@functools.cache
def _session() -> Any:
    return session(WEIGHTS.read_bytes())


def workspace(pixels: int) -> float:
    """The bytes that the runtime takes, and its feature maps for one tile."""
    return 1e8 + 400 * min(pixels, (_TILE + 2 * _REACH) ** 2)


def _spans(size: int) -> list[tuple[slice, slice, slice]]:
    """Along one axis: what each tile reads, what it writes, and where that lies within it."""
    edges = GRAIN * np.linspace(0, size // GRAIN, -(-size // _TILE) + 1).astype(int)
    spans = []
    for start, end in itertools.pairwise(edges.tolist()):
        first, last = max(start - _REACH, 0), min(end + _REACH, size)
        spans.append((slice(first, last), slice(start, end), slice(start - first, end - first)))
    return spans


def _halved(place: tuple[slice, ...]) -> tuple[slice, ...]:
    return slice(None), *(slice(span.start // 2, span.stop // 2) for span in place)


def run(plane: Array, correction: Array, context: Array, memory: Array) -> tuple[Array, Array]:
    """The better plane and the new memory. All are float32, with sides that `GRAIN` divides."""
    better, remembered = np.empty_like(plane), np.empty_like(memory)
    for down, across in itertools.product(*map(_spans, plane.shape)):
        read, written, inner = zip(down, across, strict=True)
        inputs = {
            "planes": plane[read][None],
            "correction": correction[read][None],
            "context": context[:, *read],
            "memory": memory[_halved(read)],
        }
        feed = {name: np.ascontiguousarray(tile[None]) for name, tile in inputs.items()}
        tile, kept = _session().run(None, feed)
        better[written], remembered[_halved(written)] = tile[0, 0][inner], kept[0][_halved(inner)]
    return better, remembered
