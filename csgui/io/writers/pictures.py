"""Writing a picture."""

from pathlib import Path
from typing import BinaryIO

import numpy as np

from csgui.arrays import Array
from csgui.data.picture import Window, magnitude
from csgui.data.scale import Scale
from csgui.errors import InputError
from csgui.io.atomic import PathLike, check_writable, replacing
from csgui.io.formats import cfl
from csgui.io.protection import plan_outputs
from csgui.io.writers.stacks import Stack, write_stack

SUFFIXES = (".png", ".tif", ".tiff", ".npy", ".cfl", ".nii", ".nii.gz")
_LARGE = 2**22  # values; packing more than these tightly takes seconds, and saves little


def check_output(path: PathLike) -> tuple[Path, ...]:
    """The files that a picture of this name takes, if they can be written."""
    if not Path(path).name.lower().endswith(SUFFIXES):
        raise InputError(f"cannot write {path}: the name must end in {', '.join(SUFFIXES)}")
    files = cfl.files_of(Path(path)) if Path(path).suffix.lower() == ".cfl" else (Path(path),)
    for file in files:
        check_writable(file)
    return files


def _write_png(file: BinaryIO, levels: Array) -> None:
    if levels.size > _LARGE:
        from imagecodecs import PNG, png_encode

        quickly = {"level": 1, "filter": PNG.FILTER.PAETH, "strategy": PNG.STRATEGY.RLE}
        file.write(png_encode(levels, **quickly))
    else:
        from PIL import Image

        Image.fromarray(levels).save(file, "PNG")


def write_picture(path: PathLike, image: Array, window: Window) -> None:
    """PNG shows `window` in 8 bits. TIFF and NIfTI are float; .npy and .cfl also keep the phase."""
    plan_outputs(*check_output(path))
    suffix = Path(path).suffix.lower()
    if suffix == ".cfl":
        cfl.write(path, image)
        return
    if suffix in (".nii", ".gz"):
        write_stack(path, Stack([image], (1, *image.shape), image.dtype, window))
        return
    with replacing(path) as file:
        if suffix == ".npy":
            np.save(file, image, allow_pickle=False)
        elif suffix == ".png":
            _write_png(file, Scale.of(window).levels(magnitude(image)))
        else:
            import tifffile

            values = magnitude(image).astype(np.result_type(image.real, np.float32))
            tifffile.imwrite(file, values, photometric="rgb" if image.ndim == 3 else "minisblack")
