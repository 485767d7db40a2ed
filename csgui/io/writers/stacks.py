"""Writing many frames into one file, with one of them in memory at a time."""

import gzip
from contextlib import nullcontext
from pathlib import Path
from typing import IO, Any

import numpy as np

from csgui.arrays import Array
from csgui.data.geometry import Arrangement
from csgui.data.picture import Window, magnitude
from csgui.data.scale import Scale
from csgui.errors import InputError
from csgui.io.atomic import PathLike, check_writable, replacing
from csgui.io.protection import plan_outputs
from csgui.io.writers import nifti

SUFFIXES = (".tif", ".tiff", ".npy", ".nii", ".nii.gz")
_LARGEST_PLAIN_TIFF = 2**32 - 2**25  # bytes, with room for the tags
_FINEST_RESOLUTION = 2**32 - 1  # pixels to the centimetre that a tag holds


def check_stack_output(path: PathLike) -> None:
    if not Path(path).name.lower().endswith(SUFFIXES):
        raise InputError(
            f"cannot write {path}: for all frames, the name must end in {', '.join(SUFFIXES)}"
        )
    check_writable(path)
    plan_outputs(path)


def write_stack(path: PathLike, frames: Array, window: Window, volume: Arrangement) -> None:
    """`frames` is (N, H, W) or (N, H, W, 3), and may be mapped from disk.

    .npy keeps the phase. TIFF and NIfTI hold magnitudes, and NIfTI shows colour in `window`.
    """
    check_stack_output(path)
    name = Path(path).name.lower()
    with replacing(path) as file:
        if name.endswith(".npy"):
            _write_npy(file, frames)
        elif name.endswith((".tif", ".tiff")):
            write_tiff(file, frames, frames.shape, volume)
        else:
            is_packed = name.endswith(".gz")
            with gzip.GzipFile("", "wb", 1, file, 0) if is_packed else nullcontext(file) as target:
                _write_nifti(target, frames, window, volume)


def _write_npy(file: IO[bytes], frames: Array) -> None:
    header = {"descr": frames.dtype.str, "fortran_order": False, "shape": frames.shape}
    np.lib.format.write_array_header_1_0(file, header)
    for frame in frames:
        file.write(frame.tobytes())


def write_tiff(file: IO[bytes], frames: Array, shape: tuple[int, ...], volume: Arrangement) -> None:
    """The spacing goes into the tags, and that of the slices into ImageJ's keys."""
    import tifffile

    real, is_colour = np.finfo(frames.dtype).dtype, frames.ndim == 4
    is_big = frames.size * real.itemsize > _LARGEST_PLAIN_TIFF
    more: dict[str, Any] = {}
    if volume.geometry:
        down, across, through = np.divide(volume.geometry.spacing, 10).tolist()
        if 1 / _FINEST_RESOLUTION < min(down, across) <= max(down, across) < _FINEST_RESOLUTION:
            more = {"resolution": (1 / across, 1 / down), "resolutionunit": "CENTIMETER"}
        # Pages are in the order of the frames, which is spatial only if there is one pass.
        if more and volume.has_step and len(volume.frames) == 1:
            is_imagej = real == np.float32 and not (is_colour or is_big)
            said = {"unit": "cm", "spacing": through} | ({"axes": "ZYX"} if is_imagej else {})
            more |= {"imagej": is_imagej, "metadata": said}
    tifffile.imwrite(
        file,
        map(magnitude, frames),
        shape=shape,
        dtype=real,
        photometric="rgb" if is_colour else "minisblack",
        bigtiff=is_big,
        **more,
    )


def _write_nifti(file: Any, frames: Array, window: Window, volume: Arrangement) -> None:
    ordered = (magnitude(frames[number]) for number in volume.frames.flat)
    size = frames.shape[1], frames.shape[2]
    if frames.ndim == 4:
        levels = (Scale.of(window).levels(np.nan_to_num(frame)) for frame in ordered)
        nifti.write(file, levels, size, "RGB", volume)
    else:
        nifti.write(file, ordered, size, np.finfo(frames.dtype).dtype, volume)
