"""Writing a picture."""

from pathlib import Path

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.experiment.acquisition import magnitude
from csgui.experiment.display import Scale
from csgui.experiment.picture import Window
from csgui.files.atomic import PathLike, check_writable, replacing
from csgui.files.formats import cfl
from csgui.files.stacks import Stack, write_stack

SUFFIXES = (".png", ".tif", ".tiff", ".npy", ".cfl", ".nii", ".nii.gz")
_LARGE = 2**22  # values; packing more than these tightly takes seconds, and saves little


def check_output(path: PathLike) -> None:
    if not Path(path).name.lower().endswith(SUFFIXES):
        raise InputError(f"cannot write {path}: the name must end in {', '.join(SUFFIXES)}")
    check_writable(path)


def write_picture(path: PathLike, image: Array, window: Window) -> None:
    """PNG shows `window` in 8 bits. TIFF and NIfTI are float; .npy and .cfl also keep the phase."""
    check_output(path)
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
            from PIL import Image

            levels = Scale.of(window).levels(magnitude(image))
            effort = 1 if levels.size > _LARGE else 6
            Image.fromarray(levels).save(file, "PNG", compress_level=effort)
        else:
            import tifffile

            values = magnitude(image).astype(np.result_type(image.real, np.float32))
            tifffile.imwrite(file, values, photometric="rgb" if image.ndim == 3 else "minisblack")
