"""HEIC, the format of phone cameras."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from csgui.data.picture import Picture
from csgui.io.formats.base import check_frame, check_frame_size, from_levels


def matches(path: Path, head: bytes) -> bool:
    brands = (b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"mif1", b"msf1")
    return head[4:8] == b"ftyp" and head[8:12] in brands and b"avif" not in head[:32]


def read(path: Path, frame: int) -> Picture:
    import pillow_heif

    # libheif turns the picture upright itself; the EXIF orientation only repeats that.
    file = pillow_heif.open_heif(path, convert_hdr_to_8bit=False, hdr_to_16bit=False)
    check_frame(frame, len(file))
    order = sorted(range(len(file)), key=lambda index: index != file.primary_index)
    image: Any = file[order[frame]]
    check_frame_size(image.size[1], image.size[0], 3)
    stored = np.asarray(image)[:, : image.size[0]]
    picture = from_levels(stored, image.info["bit_depth"], premultiplied=image.premultiplied_alpha)
    return replace(picture, frames=len(file))
