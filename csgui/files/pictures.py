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
            import imageio.v3 as iio

            levels = Scale.of(window).levels(magnitude(image))
            file.write(iio.imwrite("<bytes>", levels, extension=".png", is_batch=False))
        else:
            import tifffile

            values = magnitude(image).astype(np.result_type(image.real, np.float32))
            tifffile.imwrite(file, values, photometric="rgb" if image.ndim == 3 else "minisblack")
