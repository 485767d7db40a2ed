"""NIfTI volumes, through nibabel."""

import gzip
import math
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from csgui.errors import InputError
from csgui.experiment.picture import Picture
from csgui.files.formats.base import (
    check_frame_size,
    check_unpacked,
    frame_index,
    from_levels,
    read_head,
)

_GZIP = b"\x1f\x8b"


def _version(head: bytes) -> int:
    return 1 if head[344:348] in (b"n+1\0", b"ni1\0") else 2 if head[4:8] == b"n+2\0" else 0


def matches(head: bytes) -> bool:
    if head.startswith(_GZIP):
        head = zlib.decompressobj(16 + zlib.MAX_WBITS).decompress(head, 1024)
    return _version(head) > 0


def read(path: Path, frame: int) -> Picture:
    """A slice along the third axis, with up, or else the front, at the top."""
    import nibabel

    is_packed = read_head(path).startswith(_GZIP)
    file: Any
    with gzip.open(path) if is_packed else path.open("rb") as file:
        head = file.read(348)
        file.seek(0)
        volume: Any
        if head[344:348] == b"ni1\0":  # the voxels are in an .img file beside this header
            volume = nibabel.load(path)
        else:
            volume = (nibabel.Nifti1Image, nibabel.Nifti2Image)[_version(head) - 1].from_stream(
                file
            )
        if len(volume.shape) < 2:
            raise InputError("it holds a line of values, not a picture")
        check_frame_size(*volume.shape[:2])
        if is_packed:
            check_unpacked(math.prod(volume.shape) * volume.get_data_dtype().itemsize)
        stack = volume.shape[2:]
        stored = np.asarray(
            volume.dataobj[(slice(None),) * 2 + frame_index(frame, stack[::-1])[::-1]]
        )
    first, second = np.nan_to_num(nibabel.io_orientation(volume.affine)[:2])
    stored = stored[:: int(first[1]) or 1, :: int(second[1]) or 1]
    stored = (stored.T if second[0] >= first[0] else stored)[::-1]
    if stored.dtype.names:
        picture = from_levels(np.dstack([stored[name] for name in stored.dtype.names]), 8)
    else:
        picture = Picture.from_array(stored)
    return replace(picture, frames=math.prod(stack))
