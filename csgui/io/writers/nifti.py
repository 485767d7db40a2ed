"""Writing NIfTI. Only geometry is taken over from a source: other fields may name a patient."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from csgui.arrays import Array
from csgui.data.geometry import UPRIGHT, Arrangement, Geometry
from csgui.io.formats.nifti import STORED_UPRIGHT, to_voxels

_LONGEST_IN_NIFTI_1 = 2**15 - 1
_SHEAR = 1e-4  # the cosine between voxel axes, above which a quaternion cannot hold them


def write(
    file: Any, frames: Iterable[Array], size: tuple[int, int], dtype: Any, volume: Arrangement
) -> None:
    """`frames` have `size`, and come in the order of `volume.frames`."""
    import nibabel

    geometry = volume.geometry or Geometry(to_voxels(UPRIGHT, size), unit="unknown")
    passes, slices = volume.frames.shape
    voxels = to_voxels(geometry.layout, size)
    if math.prod(geometry.repeats) == passes and volume.frames.size > 1:
        repeats = geometry.repeats
    else:
        repeats = (passes,) if passes > 1 else ()
    shape = (*(size if voxels[0, 0] else size[::-1]), slices, *repeats)
    header: Any = (nibabel.Nifti1Header, nibabel.Nifti2Header)[max(shape) > _LONGEST_IN_NIFTI_1]()
    header.set_data_shape(shape)
    header.set_data_dtype(dtype)
    _set_geometry(header, geometry, geometry.matrix @ np.linalg.inv(voxels))
    header.write_to(file)
    first, second = (int(row.sum()) for row in voxels[:2, :2])
    for frame in frames:
        # The first voxel axis runs fastest.
        stored = frame.swapaxes(0, 1) if voxels[0, 0] else frame
        file.write(stored[::second, ::first].tobytes())


def _set_geometry(header: Any, geometry: Geometry, affine: Array) -> None:
    second = affine if geometry.to_qform is None else geometry.to_qform @ affine
    zooms = np.linalg.norm(second[:3, :3], axis=0)
    axes = second[:3, :3] / zooms
    qform_space = geometry.space if geometry.qform_space is None else geometry.qform_space
    if geometry.space:
        header.set_sform(affine, geometry.space)
    elif geometry.layout == UPRIGHT:
        header["descrip"] = STORED_UPRIGHT
    if qform_space and np.allclose(axes.T @ axes, np.eye(3), atol=_SHEAR):
        header.set_qform(second, qform_space)
    further = len(header.get_data_shape()) - 3
    header.set_zooms([*zooms, *np.abs([*geometry.intervals, *np.ones(further)][:further])])
    header.set_xyzt_units(geometry.unit, geometry.time_unit if geometry.intervals else "unknown")
    header["toffset"], header["dim_info"] = geometry.time_offset, geometry.dim_info
