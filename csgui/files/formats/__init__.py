"""Picture formats, told apart by content. A new one is a file beside this and a line below."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from csgui.errors import InputError
from csgui.experiment.picture import Picture
from csgui.files.formats import arrays, common, dicom, heif, nifti, tiff
from csgui.files.formats.base import blaming, read_head

# Whether a file's first bytes are of a format, and its reader. DICOM comes first, because its
# preamble may be a TIFF header.
_FORMATS: tuple[tuple[Callable[[bytes], bool], Callable[[Path, int], Picture]], ...] = (
    (dicom.matches, dicom.read),
    (tiff.matches, tiff.read),
    (common.matches, common.read),
    (heif.matches, heif.read),
    (nifti.matches, nifti.read),
)


def read_picture(path: Path, frame: int = 0, array: str | None = None) -> Picture:
    with blaming(path):
        head = read_head(path)
        if arrays.matches(path, head):
            return replace(arrays.read(path, frame, array), frame=frame)
        if array is not None:
            raise InputError(f"it holds no named arrays, so none called {array!r}")
        for matches, read in _FORMATS:
            if matches(head):
                return replace(read(path, frame), frame=frame)
        raise InputError(
            "this is not an image that csgui can read "
            "(PNG, JPEG, TIFF, BMP, WebP, GIF, HEIC, DICOM, NIfTI, .npy, .npz, .mat, HDF5)"
        )
