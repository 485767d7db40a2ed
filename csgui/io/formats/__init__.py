"""File formats, told apart by content. A new one is a file beside this and a line below.

Readers only list and load. What the arrays mean is for `csgui.io.kinds`.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from csgui.data.picture import Picture
from csgui.errors import InputError
from csgui.io.formats import (
    cfl,
    common,
    containers,
    deep_jpeg,
    dicom,
    dicom_folder,
    foreign,
    hdf5,
    heif,
    matlab,
    netpbm,
    nifti,
    text,
    tiff,
)
from csgui.io.formats.base import blaming, read_head
from csgui.io.formats.contents import Contents
from csgui.io.formats.stacks import stack_of
from csgui.io.protection import note_input

Matches = Callable[[Path, bytes], bool]  # whether a file, with these first bytes, is of a format
Reader = Callable[[Path, int], Picture]

_ARRAYS: tuple[tuple[Matches, Callable[[Path], AbstractContextManager[Contents]]], ...] = (
    (containers.is_npy, containers.open_npy),
    (containers.is_zip, containers.open_npz),
    (cfl.matches, cfl.open_cfl),
    (hdf5.matches, hdf5.open_hdf5),
    (matlab.matches, matlab.open_matlab),
)
# DICOM comes first, because its preamble may be a TIFF header.
_PICTURES: tuple[tuple[Matches, Reader], ...] = (
    (dicom.matches, dicom.read),
    (tiff.matches, tiff.read),
    (deep_jpeg.matches, deep_jpeg.read),
    (common.matches, common.read),
    (netpbm.matches, netpbm.read),
    (heif.matches, heif.read),
    (nifti.matches, nifti.read),
)


@contextmanager
def open_contents(path: Path, frame: int = 0, decimal: str | None = None) -> Iterator[Contents]:
    """The arrays of any file. A picture format has one, of which `frame` is decoded first."""
    if path.is_dir():
        yield dicom_folder.read(path)
        return
    for file in nifti.files_of(path):
        note_input(file)
    path = nifti.header_of(path)
    head = read_head(path)
    if opener := next((opener for matches, opener in _ARRAYS if matches(path, head)), None):
        with opener(path) as contents:
            yield contents
        return
    foreign.refuse_disguised(path, head)
    if read := _reader(path, head):
        yield Contents("picture", {"image": stack_of(partial(read, path), frame)}, path)
        return
    foreign.refuse(path, head)
    if not (matrix := text.read(path, head, decimal)):
        raise InputError(
            "this is not an image that csgui can read (PNG, JPEG, TIFF, BMP, WebP, GIF, HEIC, "
            "PGM, DICOM, NIfTI, .npy, .npz, .mat, HDF5, .cfl, or a matrix as text)"
        )
    yield matrix


def read_picture(path: Path, frame: int = 0) -> Picture:
    """A frame of a file in a picture format."""
    note_input(path)
    with blaming(path):
        if not (read := _reader(path, read_head(path))):
            raise InputError("this is not an image that csgui can read")
        return replace(read(path, frame), frame=frame)


def _reader(path: Path, head: bytes) -> Reader | None:
    return next((read for matches, read in _PICTURES if matches(path, head)), None)
