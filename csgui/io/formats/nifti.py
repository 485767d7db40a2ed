"""NIfTI volumes, through nibabel."""

import gzip
import math
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from csgui.arrays import Array
from csgui.data.geometry import Geometry, is_invertible
from csgui.data.picture import Picture
from csgui.errors import InputError
from csgui.io.formats.base import (
    check_archive,
    check_frame_size,
    frame_index,
    from_levels,
    read_head,
)
from csgui.io.formats.stacks import Frames

# Without an orientation, readers take the first axis to run leftwards. csgui's own does not.
STORED_UPRIGHT = b"no orientation; i runs to the picture's right and j to its top"
_GZIP = b"\x1f\x8b"


def _version(head: bytes) -> int:
    return 1 if head[344:348] in (b"n+1\0", b"ni1\0") else 2 if head[4:8] == b"n+2\0" else 0


def _is_pair(path: Path, head: bytes) -> bool:
    """Whether this is a header whose voxels are in an .img file. Analyze's has only its length."""
    is_analyze = ".hdr" in path.name.lower() and head[:4] in (b"\x5c\1\0\0", b"\0\0\1\x5c")
    return head[344:348] == b"ni1\0" or head[4:8] == b"ni2\0" or (is_analyze and not _version(head))


def header_of(path: Path) -> Path:
    """The header beside an .img file, or else the file itself."""
    stem, suffix, packing = path.name.rpartition(".IMG" if ".IMG" in path.name else ".img")
    if not suffix or packing.lower() not in ("", ".gz") or not path.is_file():
        return path
    header = path.with_name(stem + (".HDR" if suffix.isupper() else ".hdr") + packing)
    return header if header.is_file() and matches(header, read_head(header)) else path


def files_of(path: Path) -> list[Path]:
    """The file, and the other one of a pair."""
    stem, suffix, packing = path.name.rpartition(".HDR" if ".HDR" in path.name else ".hdr")
    if suffix and packing.lower() in ("", ".gz"):
        return [path, path.with_name(stem + (".IMG" if suffix.isupper() else ".img") + packing)]
    return [path, header_of(path)]


def matches(path: Path, head: bytes) -> bool:
    if head.startswith(_GZIP):
        head = zlib.decompressobj(16 + zlib.MAX_WBITS).decompress(head, 1024)
    return _version(head) > 0 or _is_pair(path, head)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """The volume as nibabel has it, with no voxel read yet."""
    import nibabel

    path = header_of(path)
    is_packed = read_head(path).startswith(_GZIP)
    file: Any
    with gzip.open(path) if is_packed else path.open("rb") as file:
        head = file.read(348)
        file.seek(0)
        kind = (nibabel.Nifti1Image, nibabel.Nifti2Image)[_version(head) - 1]
        volume: Any = (
            nibabel.load(path, keep_file_open=True)
            if _is_pair(path, head)
            else kind.from_stream(file)
        )
        if len(volume.shape) < 2:
            raise InputError("it holds a line of values, not a picture")
        check_frame_size(*volume.shape[:2])
        if is_packed:
            check_archive(math.prod(volume.shape) * volume.get_data_dtype().itemsize)
        yield volume


def to_voxels(layout: tuple[int, int, int, int], size: tuple[int, int]) -> Array:
    """The affine from the (row, column, slice) of a picture of `size` to its stored voxel."""
    matrix, turn = np.eye(4), np.reshape(layout, (2, 2))
    matrix[:2, :2], matrix[:2, 3] = turn, (turn < 0) @ np.subtract(size, 1)
    return matrix


def _upright(stored: Array, affine: Array) -> Array:
    """A slice with up, or else the front, at the top."""
    import nibabel

    first, second = np.nan_to_num(nibabel.io_orientation(affine)[:2])
    stored = stored[:: int(first[1]) or 1, :: int(second[1]) or 1]
    return (stored.T if second[0] >= first[0] else stored)[::-1]


def _geometry(header: Any, affine: Array) -> Geometry | None:
    """That of the first slice, as `_upright` shows it."""
    shape, zooms = header.get_data_shape(), header.get_zooms()
    steps = (_upright(index, affine) for index in np.indices((2, 2)))
    a, b, c, d = (int(step) for each in steps for step in (each[1, 0], each[0, 1]) - each[0, 0])
    matrix = affine @ to_voxels((a, b, c, d), shape[:2] if a else shape[1::-1])
    found = Geometry(matrix, is_placed=True, unit="unknown", layout=(a, b, c, d), repeats=shape[3:])
    found = replace(found, intervals=tuple(map(float, zooms[3:])))
    if not is_invertible(matrix) or "sform_code" not in header:  # Analyze has no orientation
        return found if is_invertible(matrix) else None
    try:
        unit, time_unit = header.get_xyzt_units()
        qform, qform_space = header.get_qform(coded=True)
    except (KeyError, ValueError):
        unit, time_unit, qform, qform_space = "unknown", "unknown", None, 0
    return replace(
        found,
        space=int(header["sform_code"] or qform_space),
        unit=unit,
        time_unit=time_unit,
        to_qform=qform @ np.linalg.inv(affine) if qform_space and is_invertible(qform) else None,
        qform_space=qform_space,
        time_offset=float(header["toffset"]),
        dim_info=int(header["dim_info"]),
    )


@contextmanager
def open_frames(path: Path) -> Iterator[Frames]:
    """The slices along the third axis."""

    def decode(frame: int) -> Picture:
        index = frame_index(frame, stack[::-1])[::-1]
        stored = _upright(np.asarray(volume.dataobj[:, :, *index]), affine)
        if stored.dtype.names:
            picture = from_levels(np.dstack([stored[name] for name in stored.dtype.names]), 8)
        else:
            picture = Picture.from_array(stored)
        if not first:
            return picture
        matrix = first.matrix.copy()
        matrix[:, 3] += sum(index[:1]) * matrix[:, 2]
        return replace(picture, geometry=replace(first, matrix=matrix))

    with _opened(path) as volume:
        header, affine, stack = volume.header, volume.affine, volume.shape[2:]
        is_oriented = header.get("sform_code") or header.get("qform_code")
        if header["descrip"] == STORED_UPRIGHT and not is_oriented:
            affine = np.diag([*(*header.get_zooms(), 1)[:3], 1])
        first = _geometry(header, affine)
        yield Frames(math.prod(stack), decode)
