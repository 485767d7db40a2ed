"""Writing many frames into one file, with one of them in memory at a time."""

import gzip
import math
from collections.abc import Iterable
from contextlib import nullcontext
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from csgui.arrays import Array
from csgui.data.picture import Window, magnitude
from csgui.data.scale import Scale
from csgui.errors import InputError
from csgui.io.atomic import PathLike, check_writable, replacing
from csgui.io.formats import nifti
from csgui.io.protection import plan_outputs

SUFFIXES = (".tif", ".tiff", ".npy", ".nii", ".nii.gz")
_LONGEST_IN_NIFTI_1 = 2**15 - 1
_LARGEST_PLAIN_TIFF = 2**32 - 2**25  # bytes, with room for the tags


class Stack(NamedTuple):
    frames: Iterable[Array]
    shape: tuple[int, ...]  # (frames, H, W) or (frames, H, W, 3)
    dtype: np.dtype[Any]
    window: Window  # for formats that store colour as bytes


class Origin(NamedTuple):
    """The NIfTI file that the frames came from, and the part of each slice that they show."""

    path: Path
    crop: tuple[int, int, int, int] | None = None


def check_stack_output(path: PathLike) -> None:
    if not Path(path).name.lower().endswith(SUFFIXES):
        raise InputError(
            f"cannot write {path}: for all frames, the name must end in {', '.join(SUFFIXES)}"
        )
    check_writable(path)
    plan_outputs(path)


def write_stack(path: PathLike, stack: Stack, origin: Origin | None = None) -> None:
    """.npy keeps the phase. TIFF and NIfTI hold magnitudes, and NIfTI its origin's geometry."""
    check_stack_output(path)
    name = Path(path).name.lower()
    with replacing(path) as file:
        if name.endswith(".npy"):
            _write_npy(file, stack)
        elif name.endswith((".tif", ".tiff")):
            _write_tiff(file, stack)
        else:
            is_packed = name.endswith(".gz")
            with gzip.GzipFile("", "wb", 1, file, 0) if is_packed else nullcontext(file) as target:
                _write_nifti(target, stack, origin)


def _write_npy(file: IO[bytes], stack: Stack) -> None:
    header = {"descr": stack.dtype.str, "fortran_order": False, "shape": stack.shape}
    np.lib.format.write_array_header_1_0(file, header)
    for frame in stack.frames:
        file.write(frame.tobytes())


def _write_tiff(file: IO[bytes], stack: Stack) -> None:
    import tifffile

    real = np.finfo(stack.dtype).dtype
    tifffile.imwrite(
        file,
        map(magnitude, stack.frames),
        shape=stack.shape,
        dtype=real,
        photometric="rgb" if len(stack.shape) == 4 else "minisblack",
        bigtiff=math.prod(stack.shape) * real.itemsize > _LARGEST_PLAIN_TIFF,
    )


def _write_nifti(file: Any, stack: Stack, origin: Origin | None) -> None:
    size, is_colour = (stack.shape[1], stack.shape[2]), len(stack.shape) == 4
    header, affine = _header_like(origin, size, stack.shape[0])
    header.set_data_dtype("RGB" if is_colour else np.finfo(stack.dtype).dtype)
    header.write_to(file)
    stored_size = header.get_data_shape()[:2]
    places = nifti.upright(np.arange(math.prod(size)).reshape(stored_size, order="F"), affine)
    order = np.argsort(places, axis=None)
    for frame in map(magnitude, stack.frames):
        values = Scale.of(stack.window).levels(frame) if is_colour else frame
        file.write(values.reshape(order.size, -1)[order].tobytes())


def _header_like(origin: Origin | None, size: tuple[int, int], frames: int) -> tuple[Any, Array]:
    """A header for slices that look like pictures of `size`, and the affine that orients them.

    Only geometry is taken over, since the other fields may name a patient.
    """
    import nibabel

    if origin is None:
        shape, affine = (*_stored_size(size, np.eye(4)), frames), np.eye(4)
        header: Any = (nibabel.Nifti1Header, nibabel.Nifti2Header)[
            max(shape) > _LONGEST_IN_NIFTI_1
        ]()
        header.set_data_shape(shape)
        header.set_sform(affine, "aligned")
        return header, affine
    with nifti.opened(origin.path) as volume:
        old, affine = volume.header, volume.affine
    shown = _stored_size(old.get_data_shape()[:2], affine)  # turning twice turns back
    left, top, width, height = origin.crop or (0, 0, *shown[::-1])
    down, across = height / size[0], width / size[1]
    to_old_pixels = np.diag([down, across, 1, 1])
    to_old_pixels[:2, 3] = top + (down - 1) / 2, left + (across - 1) / 2
    to_old_voxels = (
        _to_voxels(shown, affine) @ to_old_pixels @ np.linalg.inv(_to_voxels(size, affine))
    )

    header = (nibabel.Nifti1Header, nibabel.Nifti2Header)[isinstance(old, nibabel.Nifti2Header)]()
    header.set_data_shape((*_stored_size(size, affine), *old.get_data_shape()[2:]))
    if isinstance(old, nibabel.Nifti1Header):
        for name in ("xyzt_units", "toffset", "dim_info"):
            header[name] = old[name]
        if old["qform_code"]:
            header.set_qform(old.get_qform() @ to_old_voxels, int(old["qform_code"]))
        header.set_sform(old.get_sform() @ to_old_voxels, int(old["sform_code"]))
    if not (header["qform_code"] or header["sform_code"]):
        header.set_sform(affine @ to_old_voxels, "aligned")
    zooms = np.array(old.get_zooms(), float)
    zooms[:2] *= np.diag(to_old_voxels)[:2]
    header.set_zooms(abs(zooms))
    return header, affine


def _stored_size(size: tuple[int, int], affine: Array) -> tuple[int, int]:
    height, width = nifti.upright(np.broadcast_to(0, size), affine).shape
    return height, width


def _to_voxels(size: tuple[int, int], affine: Array) -> Array:
    """The affine from a picture's (row, column, slice) to the voxel that it shows."""
    matrix = np.eye(4)
    for axis, length in enumerate(_stored_size(size, affine)):
        index = nifti.upright(np.indices((2, 2))[axis], affine)
        matrix[axis, :2] = index[1, 0] - index[0, 0], index[0, 1] - index[0, 0]
        matrix[axis, 3] = index[0, 0] * (length - 1)
    return matrix
