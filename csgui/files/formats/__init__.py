"""File formats, told apart by content. A new one is a file beside this and a line below.

Readers only list and load. What the arrays mean is for `csgui.files.kinds`.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.experiment.picture import Picture
from csgui.files.formats import common, containers, dicom, heif, nifti, tiff
from csgui.files.formats.base import blaming, read_head
from csgui.files.formats.contents import Contents, Entry, Index

Reader = Callable[[Path, int], Picture]

# Whether a file's first bytes are of a format, and its reader. DICOM comes first, because its
# preamble may be a TIFF header.
_PICTURES: tuple[tuple[Callable[[bytes], bool], Reader], ...] = (
    (dicom.matches, dicom.read),
    (tiff.matches, tiff.read),
    (common.matches, common.read),
    (heif.matches, heif.read),
    (nifti.matches, nifti.read),
)


@contextmanager
def open_contents(path: Path, frame: int = 0) -> Iterator[Contents]:
    """The arrays of any file. A picture format has one, of which `frame` is decoded first."""
    head = read_head(path)
    if containers.matches(path, head):
        with containers.open_container(path, head) as contents:
            yield contents
    else:
        yield _picture_contents(path, _reader(head), frame)


def read_picture(path: Path, frame: int = 0) -> Picture:
    """A frame of a file in a picture format."""
    with blaming(path):
        return replace(_reader(read_head(path))(path, frame), frame=frame)


def _reader(head: bytes) -> Reader:
    for matches, read in _PICTURES:
        if matches(head):
            return read
    raise InputError(
        "this is not an image that csgui can read "
        "(PNG, JPEG, TIFF, BMP, WebP, GIF, HEIC, DICOM, NIfTI, .npy, .npz, .mat, HDF5)"
    )


def _picture_contents(path: Path, read: Reader, first: int) -> Contents:
    """The frames as one array of the stored numbers, with the frames first if there are several."""
    picture = lru_cache(1)(lambda frame: read(path, frame))
    try:
        sample = picture(first)
    except InputError:  # the frames that were asked for may run along another axis
        if not first:
            raise
        sample = picture(0)
    stack = (sample.frames,) * (sample.frames > 1)

    def stored(frame: int, index: Index) -> Array:
        pixels, scale = picture(frame).pixels, picture(frame).full_scale
        if pixels.shape != shape:
            raise InputError("its frames differ in size")
        return np.asarray(np.round(pixels[index] * scale) if scale else pixels[index])

    def fetch(index: Index) -> Array:
        if not stack:
            return stored(0, index)
        frames = range(stack[0])[index[0]]
        if isinstance(frames, int):
            return stored(frames, index[1:])
        return np.array([stored(frame, index[1:]) for frame in frames])

    shape = sample.pixels.shape
    entry = Entry((*stack, *shape), sample.pixels.dtype, fetch)
    return Contents("picture", {"image": entry}, path, picture=picture)
