"""What all readers share: the limits, and the step from stored numbers to a `Picture`."""

import errno
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from csgui.arrays import Array
from csgui.data.limits import available_memory
from csgui.data.picture import Picture, Window
from csgui.errors import InputError, ReplacesInputError

MAX_PIXELS = 250_000_000  # in one frame
MAX_UNPACKED = 2 * 2**30  # bytes that an archive, or one array, may unpack to
BYTES_PER_VALUE = 28  # while a frame is read: as stored, as floats, and one working copy
_ALWAYS_FITS = 2**26
_SYSTEM_ERRORS = errno.EACCES, errno.EPERM, errno.EISDIR, errno.ELOOP, errno.ENAMETOOLONG


@contextmanager
def blaming(path: Path | None) -> Iterator[None]:
    """Turn whatever a decoder raises into an InputError, which names the file if one is given."""
    named = f"{path}: " if path else ""
    try:
        yield
    except ReplacesInputError:
        raise
    except InputError as error:
        if not str(error).startswith(named):
            error.args = (f"{named}{error}",)
        raise
    except FileNotFoundError as error:
        raise InputError(f"{error.filename or path}: no such file") from None
    except Exception as error:  # decoders have no common exception
        raise InputError(named + _cause(error)) from error


def _cause(error: Exception) -> str:
    """In the user's terms. A decoder's own message names its variables, and may quote a header."""
    number = getattr(error, "errno", None)
    if isinstance(error, MemoryError) or number == errno.ENOMEM:  # a cap also counts mapped files
        return "there is not enough memory to read it"
    if isinstance(error, ImportError):
        return f"a library that reads it cannot be loaded ({error})"
    if isinstance(error, OSError) and number in _SYSTEM_ERRORS:
        return str(error.strerror)
    if isinstance(error, NotImplementedError):
        return "the file is damaged, or uses an encoding that csgui cannot decode"
    return "the file is damaged or cut off"


def read_head(path: Path) -> bytes:
    if path.exists() and not path.is_file():
        raise InputError(
            "this is a folder, not a file" if path.is_dir() else "this is no ordinary file"
        )
    with path.open("rb") as file:
        head = file.read(1024)
    if not head:
        raise InputError("the file is empty")
    return head


def check_frame_size(height: int, width: int, channels: int = 1) -> None:
    """Refuse a frame from its header, before anything is unpacked."""
    if height * width > MAX_PIXELS:
        raise InputError(
            f"it declares {width}×{height} pixels, and the limit is "
            f"{MAX_PIXELS // 10**6} megapixels"
        )
    check_values(height * width * channels, f"{width}×{height} pixels")


def check_values(count: int, what: str) -> None:
    """Refuse to read so many values. Even those stored as bytes become floats."""
    needed = BYTES_PER_VALUE * count
    if needed > _ALWAYS_FITS and needed > available_memory():
        raise InputError(f"its {what} need {needed / 1e9:.1f} GB of memory, more than is free")


def check_archive(size: int) -> None:
    """Refuse to go through so many bytes, even if only a part of them is kept."""
    if size > MAX_UNPACKED:
        raise InputError(
            f"it would unpack to {size / 2**30:.1f} GiB, and the limit "
            f"is {MAX_UNPACKED // 2**30} GiB"
        )


def check_unpacked(size: int) -> None:
    """Refuse to hold so many bytes."""
    check_archive(size)
    if size > _ALWAYS_FITS and 2 * size > available_memory():  # the values, and a copy of them
        raise InputError(f"it would unpack to {size / 1e9:.1f} GB, more than the free memory takes")


def check_frame(frame: int, frames: int) -> None:
    if not 0 <= frame < frames:
        has = "only frame 0" if frames == 1 else f"frames 0 to {frames - 1}"
        raise InputError(f"there is no frame {frame}; it has {has}")


def frame_index(frame: int, lengths: tuple[int, ...]) -> tuple[int, ...]:
    """Where a frame lies along several stacking axes, of which the last runs fastest."""
    check_frame(frame, math.prod(lengths))
    return tuple(int(index) for index in np.unravel_index(frame, lengths)) if lengths else ()


def from_levels(stored: Array, bits: float, *, premultiplied: bool = False) -> Picture:
    """Unsigned levels, perhaps with alpha last, as 0 to 1. Transparency is shown over white."""
    pixels, transparent, opacity = stored / round(2**bits - 1), None, None
    if pixels.ndim == 3 and pixels.shape[2] in (2, 4):
        alpha = pixels[:, :, -1:]
        transparent = alpha[:, :, 0] < 0.5
        opacity = stored[:, :, -1].copy() if alpha.min() == 0 else None
        pixels = pixels[:, :, :-1] * (1 if premultiplied else alpha) + (1 - alpha)
    picture = Picture.from_array(pixels, copy=False)
    # Data of 12 or 14 bits in a 16-bit file would look black on the full scale.
    is_shallow = bits > 8 and 0 < picture.pixels.max() <= 0.25
    window = Window(0.0, float(picture.pixels.max()) if is_shallow else 1.0)
    return replace(
        picture,
        window=window,
        transparent=transparent,
        opacity=opacity,
        full_scale=round(2**bits - 1),
    )


def without_redundant_colour(stored: Array) -> Array:
    """RGB(A) as grey (and alpha) if it is all grey, for formats that cannot store grey."""
    if (stored[:, :, :1] == stored[:, :, 1:3]).all():
        return np.delete(stored, (1, 2), axis=2)
    return stored


def upright(stored: Array, orientation: int) -> Array:
    """Apply an EXIF or TIFF orientation."""
    if orientation in (5, 6, 7, 8):
        stored = stored.swapaxes(0, 1)
    return stored[
        :: -1 if orientation in (3, 4, 7, 8) else 1, :: -1 if orientation in (2, 3, 6, 7) else 1
    ]


def inverted(picture: Picture) -> Picture:
    """Mirror the values within their range, for files in which low values are white."""
    low, high = picture.levels if picture.has_own_units else Window.around(picture.pixels)
    note = "low values are white in this file, so the values are mirrored within their range"
    return replace(picture, pixels=low + high - picture.pixels, notes=(*picture.notes, note))
