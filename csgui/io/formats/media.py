"""Video, and the rarer picture formats, through imageio.

A file goes to a plugin by its signature. imageio would otherwise try every plugin, and FFmpeg
would follow the addresses in a playlist.
"""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from csgui.arrays import Array
from csgui.data.picture import Picture
from csgui.errors import InputError
from csgui.io.formats import common
from csgui.io.formats.base import (
    MAX_PIXELS,
    check_frame_size,
    from_levels,
    without_redundant_colour,
)
from csgui.io.formats.stacks import Frames

_AVIF = rb".{4}ftyp(avi[fs]|m[is]f1.{4,20}avif)"
_JPEG_2000 = rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51"
_PILLOW = (
    rb"8BPS\0\x01",  # Photoshop
    rb"qoif",
    rb"\x01\xda[\0\x01]\x01",  # SGI, of 8 bits
    rb"\x59\xa6\x6a\x95",  # Sun raster
    rb"DDS \x7c",
    rb"\0\0\x01\0[^\0]\0",  # an icon
    rb"\x0a[\0\x02\x03\x05]\x01[\x01\x02\x04\x08]",  # PCX
)
_DEMUXERS = {
    _JPEG_2000: "j2k_pipe",
    rb"v/1\x01": "exr_pipe",
    rb"SDPX|XPDS": "dpx_pipe",
    rb".{4}(ftyp(?!crx)|moov|mdat|wide\0)": "mov",
    rb"RIFF.{4}AVI ": "avi",
    rb"\x1a\x45\xdf\xa3": "matroska",
    rb"\0\0\x01\xba": "mpeg",
    rb"(?=.*\0)(G.{187}){4}": "mpegts",
    rb"YUV4MPEG2 ": "yuv4mpegpipe",
    rb"OggS": "ogg",
    rb"FLV\x01": "flv",
    rb"\x30\x26\xb2\x75\x8e\x66": "asf",
}


def _starts(pattern: bytes, head: bytes) -> bool:
    return bool(re.match(pattern, head, re.DOTALL))


def matches(path: Path, head: bytes) -> bool:
    is_targa = path.suffix.lower() == ".tga" and _starts(rb".[\0\x01][\x01-\x03\x09-\x0b]", head)
    return is_targa or any(_starts(each, head) for each in (_AVIF, *_PILLOW, *_DEMUXERS))


@contextmanager
def open_frames(path: Path) -> Iterator[Frames]:
    with path.open("rb") as file:
        head = file.read(1024)
        file.seek(0)
        demuxer = next((name for start, name in _DEMUXERS.items() if _starts(start, head)), None)
        if demuxer is None or _starts(_AVIF, head):
            is_deep = _starts(_AVIF, head) and re.search(
                rb"av1C..[\x40-\x7f\xc0-\xff]", head, re.DOTALL
            )
            notes = ("its 10 or 12 bits are decoded to 8",) if is_deep else ()
            with _by_pillow(file, head, notes) as frames:
                yield frames
        else:
            video = _Video(file, demuxer)
            try:
                yield Frames(video.length, video.decode)
            finally:
                video.close()


@contextmanager
def _by_pillow(file: IO[bytes], head: bytes, notes: tuple[str, ...]) -> Iterator[Frames]:
    import imageio.v3 as iio

    with common.within_limits():
        opened: Any = iio.imopen(file, "r", plugin="pillow")

    def decode(frame: int) -> Picture:
        properties = opened.properties(index=frame)
        check_frame_size(properties.shape[0], properties.shape[1], 4)
        with warnings.catch_warnings(action="ignore"):
            stored = opened.read(index=frame, mode="RGBA", rotate=True)
        return replace(from_levels(without_redundant_colour(stored), 8), notes=notes)

    with opened:
        # Photoshop's further frames are its layers.
        yield Frames(
            1 if head.startswith(b"8BPS") else opened.properties(index=...).n_images, decode
        )


class _Video:
    """Frames are decoded in turn, since seeking is not exact at a variable frame rate."""

    def __init__(self, file: IO[bytes], demuxer: str) -> None:
        import av

        self._file, self._plugin = file, None
        # FFmpeg decodes a little while it opens a file, so it is told the limit.
        options = {"max_pixels": str(MAX_PIXELS), "protocol_whitelist": "none"}
        self._how: dict[str, Any] = {"format": demuxer, "options": options}
        with av.open(file, "r", **self._how) as container:
            if not container.streams.video:
                raise InputError("it holds sound or other data, but no picture")
            stream = container.streams.video[0]
            if not (stream.codec_context and stream.format and stream.width):
                raise InputError(
                    "the file is damaged, uses an encoding that csgui cannot decode, or declares "
                    f"more than the limit of {MAX_PIXELS // 10**6} megapixels"
                )
            check_frame_size(stream.height, stream.width, 4)
            self._format, self._bits = _pixel_format(stream.format)
            aspect = stream.sample_aspect_ratio
            is_square = not aspect or aspect == 1
            self._notes = (
                ()
                if is_square
                else (f"its pixels are {aspect} as wide as high, but are shown square",)
            )
            self.length, first = 0, None
            for packet in container.demux(stream):
                self.length += bool(packet.size) and not packet.is_discard
                first = first or next(iter(packet.decode()), None)
            # Phones store a video as the sensor saw it.
            self._turns = round(first.rotation / 90) if first else 0
        if not self.length:
            raise InputError("the file is damaged or cut off: it has no frame")
        self._next = self.length

    def _restart(self) -> Any:
        import imageio.v3 as iio

        self.close()
        self._file.seek(0)
        self._plugin = iio.imopen(self._file, "r", plugin="pyav", **self._how)
        return self._plugin

    def close(self) -> None:
        if self._plugin:
            self._plugin.close()
        self._plugin = None

    def decode(self, frame: int) -> Picture:
        if frame < self._next:
            self._frames, self._next = self._restart().iter(format=self._format), 0
        stored: Array | None = None
        while self._next <= frame:
            self._next += 1
            stored = next(self._frames, None)
        if stored is None:
            raise InputError("the video is damaged or cut off before this frame")
        if self._format.startswith("gbrp"):  # planes of green, blue and red
            stored = np.moveaxis(stored[[2, 0, 1]], 0, 2)
        stored = np.rot90(stored, self._turns)
        stored = without_redundant_colour(stored) if stored.ndim == 3 else stored
        picture = from_levels(stored, self._bits) if self._bits else Picture.from_array(stored)
        return replace(picture, notes=self._notes)


def _pixel_format(stored: Any) -> tuple[str, int]:
    """FFmpeg's name of a format that loses nothing, and its bits; 0 for floating point."""
    is_grey, bits = (
        len(stored.components) == 1 and not stored.has_palette,
        stored.components[0].bits,
    )
    if re.search("f(16|32)", stored.name):
        return "grayf32le" if is_grey else "gbrpf32le", 0
    if is_grey:
        return ("gray", 8) if bits <= 8 else ("gray16le", 16)
    has_alpha = any(each.is_alpha for each in stored.components)
    if bits <= 8:
        return "rgba" if has_alpha else "rgb24", 8
    return "rgba64le" if has_alpha else "rgb48le", 16
