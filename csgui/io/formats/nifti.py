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
from csgui.data.picture import Picture
from csgui.errors import InputError
from csgui.io.formats.base import (
    check_archive,
    check_frame_size,
    frame_index,
    from_levels,
    read_head,
)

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


def is_volume(path: Path) -> bool:
    header = header_of(path)
    return header.is_file() and matches(header, read_head(header))


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """The volume as nibabel has it, with no voxel read yet."""
    import nibabel

    path = header_of(path)
    is_packed = read_head(path).startswith(_GZIP)
    file: Any
    with gzip.open(path) if is_packed else path.open("rb") as file:
        head = file.read(348)
        file.seek(0)
        kind = (nibabel.Nifti1Image, nibabel.Nifti2Image)[_version(head) - 1]
        volume: Any = nibabel.load(path) if _is_pair(path, head) else kind.from_stream(file)
        if len(volume.shape) < 2:
            raise InputError("it holds a line of values, not a picture")
        check_frame_size(*volume.shape[:2])
        if is_packed:
            check_archive(math.prod(volume.shape) * volume.get_data_dtype().itemsize)
        yield volume


def upright(stored: Array, affine: Array) -> Array:
    """A slice with up, or else the front, at the top."""
    import nibabel

    first, second = np.nan_to_num(nibabel.io_orientation(affine)[:2])
    stored = stored[:: int(first[1]) or 1, :: int(second[1]) or 1]
    return (stored.T if second[0] >= first[0] else stored)[::-1]


def read(path: Path, frame: int) -> Picture:
    """A slice along the third axis."""
    with opened(path) as volume:
        stack = volume.shape[2:]
        index = (slice(None),) * 2 + frame_index(frame, stack[::-1])[::-1]
        stored = upright(np.asarray(volume.dataobj[index]), volume.affine)
    if stored.dtype.names:
        picture = from_levels(np.dstack([stored[name] for name in stored.dtype.names]), 8)
    else:
        picture = Picture.from_array(stored)
    return replace(picture, frames=math.prod(stack))
