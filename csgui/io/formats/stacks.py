"""The frames of a picture format as one array of the stored numbers, with the frames first."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from csgui.arrays import Array
from csgui.data.picture import Picture
from csgui.errors import InputError
from csgui.io.formats.base import check_frame
from csgui.io.formats.contents import Entry, Index


class Frames(NamedTuple):
    """An open file. Reading its frames in turn takes the same time for each."""

    length: int
    decode: Callable[[int], Picture]

    def read(self, frame: int) -> Picture:
        check_frame(frame, self.length)
        return replace(self.decode(frame), frames=self.length, frame=frame)


Opener = Callable[[Path], AbstractContextManager[Frames]]


def one_frame(read: Callable[[Path], Picture]) -> Opener:
    @contextmanager
    def opener(path: Path) -> Iterator[Frames]:
        yield Frames(1, lambda _: read(path))

    return opener


def stack_of(frames: Frames, first: int) -> Entry:
    """The shape is learnt from frame `first`, which is then at hand."""
    picture = lru_cache(1)(frames.read)
    # The frame may be damaged, or those that were asked for may run along another axis.
    *tried, last = dict.fromkeys((first, 0, frames.length // 2, frames.length - 1))
    for frame in tried:
        with suppress(Exception):
            pixels = picture(frame).pixels
            break
    else:
        pixels = picture(last).pixels
    return stack(picture, frames.length, pixels.shape, pixels.dtype)


def stack(
    picture: Callable[[int], Picture], frames: int, shape: tuple[int, ...], dtype: np.dtype[Any]
) -> Entry:
    def stored(frame: int, index: Index) -> Array:
        pixels, scale = picture(frame).pixels, picture(frame).full_scale
        if pixels.shape != shape:
            raise InputError("its frames differ in size")
        return np.asarray(np.round(pixels[index] * scale) if scale else pixels[index])

    def fetch(index: Index) -> Array:
        if frames == 1:
            return stored(0, index)
        chosen = range(frames)[index[0]]
        if isinstance(chosen, int):
            return stored(chosen, index[1:])
        return np.array([stored(frame, index[1:]) for frame in chosen])

    return Entry(
        (frames, *shape) if frames > 1 else shape, dtype, fetch, picture=picture, frames=frames
    )
