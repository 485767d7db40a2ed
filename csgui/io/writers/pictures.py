"""Writing a picture."""

import io
import struct
import zlib
from pathlib import Path

import numpy as np

from csgui.arrays import Array
from csgui.data.geometry import Geometry, arrange
from csgui.data.picture import Window, magnitude
from csgui.data.scale import Scale
from csgui.errors import InputError
from csgui.io.atomic import PathLike, check_writable, replacing
from csgui.io.formats import cfl
from csgui.io.protection import plan_outputs
from csgui.io.writers.stacks import write_stack, write_tiff

SUFFIXES = (".png", ".tif", ".tiff", ".npy", ".cfl", ".nii", ".nii.gz")
_PNG_HEADER = 33  # bytes
_LARGE = 2**22  # values; packing more than these tightly takes seconds, and saves little


def check_output(path: PathLike) -> tuple[Path, ...]:
    """The files that a picture of this name takes, if they can be written."""
    if not Path(path).name.lower().endswith(SUFFIXES):
        raise InputError(f"cannot write {path}: the name must end in {', '.join(SUFFIXES)}")
    files = cfl.files_of(Path(path)) if Path(path).suffix.lower() == ".cfl" else (Path(path),)
    for file in files:
        check_writable(file)
    return files


def _png(levels: Array, geometry: Geometry | None) -> bytes:
    if levels.size > _LARGE:
        from imagecodecs import PNG, png_encode

        quickly = {"level": 1, "filter": PNG.FILTER.PAETH, "strategy": PNG.STRATEGY.RLE}
        data = bytes(png_encode(levels, **quickly))
    else:
        from PIL import Image

        Image.fromarray(levels).save(buffer := io.BytesIO(), "PNG")
        data = buffer.getvalue()
    down, across = (round(1000 / step) for step in geometry.spacing[:2]) if geometry else (0, 0)
    if not 0 < min(down, across) <= max(down, across) < 2**31:
        return data
    chunk = b"pHYs" + struct.pack(">2IB", across, down, 1)  # pixels to the metre
    framed = struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
    return data[:_PNG_HEADER] + framed + data[_PNG_HEADER:]


def write_picture(
    path: PathLike, image: Array, window: Window, geometry: Geometry | None = None
) -> None:
    """PNG shows `window` in 8 bits. TIFF and NIfTI are float; .npy and .cfl also keep the phase.

    NIfTI holds all of the geometry, and TIFF and PNG its spacing.
    """
    plan_outputs(*check_output(path))
    suffix, volume = Path(path).suffix.lower(), arrange([geometry])
    if suffix == ".cfl":
        cfl.write(path, image)
        return
    if suffix in (".nii", ".gz"):
        write_stack(path, image[None], window, volume)
        return
    with replacing(path) as file:
        if suffix == ".npy":
            np.save(file, image, allow_pickle=False)
        elif suffix == ".png":
            file.write(_png(Scale.of(window).levels(magnitude(image)), geometry))
        else:
            values = magnitude(image).astype(np.result_type(image.real, np.float32))
            write_tiff(file, values[None], values.shape, volume)
