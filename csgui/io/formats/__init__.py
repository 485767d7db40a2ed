"""File formats, told apart by content. A new one is a file beside this and a line below.

Readers only list and load. What the arrays mean is for `csgui.io.kinds`.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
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
    media,
    netpbm,
    nifti,
    text,
    tiff,
)
from csgui.io.formats.base import blaming, read_head
from csgui.io.formats.contents import Contents
from csgui.io.formats.stacks import Opener, one_frame, stack_of
from csgui.io.protection import note_input

Matches = Callable[[Path, bytes], bool]  # whether a file, with these first bytes, is of a format

_ARRAYS: tuple[tuple[Matches, Callable[[Path], AbstractContextManager[Contents]]], ...] = (
    (containers.is_npy, containers.open_npy),
    (containers.is_zip, containers.open_npz),
    (cfl.matches, cfl.open_cfl),
    (hdf5.matches, hdf5.open_hdf5),
    (matlab.matches, matlab.open_matlab),
)
# DICOM comes first, because its preamble may be a TIFF header.
_PICTURES: tuple[tuple[Matches, Opener], ...] = (
    (dicom.matches, dicom.open_frames),
    (tiff.matches, tiff.open_frames),
    (deep_jpeg.matches, one_frame(deep_jpeg.read)),
    (common.matches, common.open_frames),
    (netpbm.matches, one_frame(netpbm.read)),
    (heif.matches, heif.open_frames),
    (nifti.matches, nifti.open_frames),
    (media.matches, media.open_frames),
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
    if open_frames := _opener(path, head):
        with open_frames(path) as frames:
            yield Contents("picture", {"image": stack_of(frames, frame)}, path)
        return
    foreign.refuse(path, head)
    if not (matrix := text.read(path, head, decimal)):
        raise InputError(
            "this is not an image that csgui can read (PNG, JPEG, TIFF, BMP, WebP, GIF, HEIC, "
            "AVIF, JPEG 2000, PGM, video, DICOM, NIfTI, "
            ".npy, .npz, .mat, HDF5, .cfl, or a matrix as text)"
        )
    yield matrix


def read_picture(path: Path, frame: int = 0) -> Picture:
    """A frame of a file in a picture format."""
    note_input(path)
    with blaming(path):
        if not (open_frames := _opener(path, read_head(path))):
            raise InputError("this is not an image that csgui can read")
        with open_frames(path) as frames:
            return frames.read(frame)


def _opener(path: Path, head: bytes) -> Opener | None:
    return next((opener for matches, opener in _PICTURES if matches(path, head)), None)
