"""HEIC, the format of phone cameras."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from csgui.data.picture import Picture
from csgui.io.formats.base import check_frame_size, from_levels
from csgui.io.formats.stacks import Frames


def matches(path: Path, head: bytes) -> bool:
    brands = (b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"mif1", b"msf1")
    return head[4:8] == b"ftyp" and head[8:12] in brands and b"avif" not in head[:32]


@contextmanager
def open_frames(path: Path) -> Iterator[Frames]:
    import pillow_heif

    # libheif turns the picture upright itself; the EXIF orientation only repeats that.
    file = pillow_heif.open_heif(path, convert_hdr_to_8bit=False, hdr_to_16bit=False)
    order = sorted(range(len(file)), key=lambda index: index != file.primary_index)

    def decode(frame: int) -> Picture:
        image: Any = copy.copy(file[order[frame]])  # or the file would keep every frame's pixels
        check_frame_size(image.size[1], image.size[0], 3)
        stored = np.asarray(image)[:, : image.size[0]]
        return from_levels(stored, image.info["bit_depth"], premultiplied=image.premultiplied_alpha)

    yield Frames(len(file), decode)
