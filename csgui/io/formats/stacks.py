"""The frames of a picture format as one array of the stored numbers, with the frames first."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from csgui.arrays import Array
from csgui.data.picture import Picture
from csgui.errors import InputError
from csgui.io.formats.contents import Entry, Index


def stack_of(read: Callable[[int], Picture], first: int) -> Entry:
    """The shape is learnt from frame `first`, which is then at hand."""
    picture = lru_cache(1)(read)
    try:
        sample = picture(first)
    except InputError:  # the frames that were asked for may run along another axis
        if not first:
            raise
        sample = picture(0)
    return stack(picture, sample.frames, sample.pixels.shape, sample.pixels.dtype)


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

    return Entry((frames, *shape) if frames > 1 else shape, dtype, fetch, picture=picture)
