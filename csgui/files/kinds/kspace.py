"""Cartesian k-space: finding its axes, its centre and its mask."""

import math
import re

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.experiment.measured import Measured
from csgui.files.formats.base import check_frame_size, frame_index
from csgui.files.formats.contents import Contents, Entry, Index
from csgui.files.interpretation import Inquiry, Kind
from csgui.files.reading import LAYOUTS

_USUAL_NAMES = ("kspace", "k_space", "ksp", "kdata", "data", "k")
_COMPANIONS = ("mask", "pdf")
_TRAJECTORY = re.compile(r"k?_?traj\w*|k?coords?|ktraj|dcf|k[xy]", re.IGNORECASE)
_MOST_COILS = 128


def read(inquiry: Inquiry) -> Measured:
    container, reading = inquiry.contents, inquiry.reading
    frame, layout, coil_axis = reading.frame, reading.layout, reading.coil_axis
    _refuse_non_cartesian(container)
    grids = [name for name in container.grids() if name.lower() not in _COMPANIONS]
    name = inquiry.choose_array("the k-space", grids, _USUAL_NAMES)
    kspace, frames, coil_note = _one_frame(container, container.entries[name], frame, coil_axis)
    mask, mask_note = _mask(container, kspace)
    kspace = np.where(mask, kspace, 0)
    if not np.isfinite(kspace).all():
        raise InputError("the k-space holds NaN or infinite values")
    if not kspace.any():
        raise InputError("the k-space is all zero")
    energy = (np.abs(kspace / np.abs(kspace).max()) ** 2).sum(axis=0)
    if layout is None:
        _refuse_spokes(energy)
    layout_note = "as told" if layout else "assumed"
    layout = layout or ("centred" if _is_centred(energy) else "corner")
    if layout == "corner":
        kspace, mask = np.fft.fftshift(kspace, (1, 2)), np.fft.fftshift(mask)
    if layout != "centred":  # the image's origin is its corner: move it to the middle
        down, across = ((np.arange(n) - n // 2) * (n // 2) % n / n for n in mask.shape)
        kspace = kspace * np.exp(2j * np.pi * np.add.outer(down, across))
    coils = len(kspace) if len(kspace) > 1 else 0
    notes = f"k-space is {LAYOUTS[layout]} ({layout_note})", coil_note, mask_note
    arrays = (name, *(other for other in grids if other != name))
    return Measured(
        "fourier", kspace if coils else kspace[0], mask, coils, notes, frames, frame, arrays
    )


def _non_cartesian(evidence: str) -> InputError:
    return InputError(f"non-Cartesian k-space is not supported ({evidence}); grid it first")


def _refuse_non_cartesian(container: Contents) -> None:
    for name, entry in container.entries.items():
        is_axis = (
            name.lower() in ("kx", "ky")
            and entry.shape
            and max(entry.shape) == math.prod(entry.shape)
        )
        if entry.is_text:
            found = re.search(
                r"(?:^|trajectory>)\s*(radial|spiral|goldenangle|other)\b", entry.text()
            )
            if found and ("header" in name or "xml" in name or _TRAJECTORY.fullmatch(name)):
                raise _non_cartesian(f"its trajectory is {found[1]}")
        elif _TRAJECTORY.fullmatch(name.rpartition(".")[2]) and not is_axis:
            raise _non_cartesian(f"it comes with the trajectory {name!r}")
    if re.match(r"(\S*bart )?(traj\b|nufft\b(?!.* -[ai])|phantom.* -\w*t)", container.command):
        raise _non_cartesian("BART made it on a trajectory")


def _refuse_spokes(energy: Array) -> None:
    """Cartesian k-space peaks at one point, but every radial spoke has a peak of its own."""
    if min(energy.shape) < 8:
        return
    profiles = [energy.sum(axis) for axis in (0, 1)]
    flat, peaked = sorted(profile.max() / (np.median(profile) or 1e-30) for profile in profiles)
    if flat < 2 and peaked > 100:
        raise _non_cartesian("it looks like radial or spiral readouts; --layout overrides this")


def _is_centred(energy: Array) -> bool:
    middle = tuple(slice(n // 2 - n // 8, n // 2 + n // 8 + 1) for n in energy.shape)
    return bool(energy[middle].sum() >= np.fft.fftshift(energy)[middle].sum())


def _coil_axis(container: Contents, shape: tuple[int, ...], axes: list[int]) -> int | None:
    if container.format == "cfl":
        return 3 if shape[3] > 1 else None
    if container.format == "hdf5" and "kspace" in container.entries and shape[-1] != 2:
        return 1 if len(shape) == 4 else None  # fastMRI: (slices, [coils,] rows, columns)
    if len(axes) < 3:
        return None
    others = sorted(sorted(axes, key=lambda axis: shape[axis])[:-2])
    # Of two spare axes, the coils' is the one next to the picture's.
    return others[-1] if others[-1] < axes[-1] else others[0]


def _one_frame(
    container: Contents, entry: Entry, frame: int, override: int | str | None
) -> tuple[Array, int, str]:
    """One slice as (coils, H, W), the number of slices, and what was assumed."""
    shape = entry.shape
    axes = [axis for axis, length in enumerate(shape) if length > 1]
    if len(axes) < 2 or 0 in shape:
        raise _non_cartesian(f"the shape {shape} is a list of samples, not a grid")
    is_paired = (
        shape[-1] == 2 and len(axes) > 2 and np.isrealobj(entry.load((0,) * (len(shape) - 1)))
    )
    axes = axes[:-1] if is_paired else axes
    if isinstance(override, int) and not -len(shape) <= override < len(shape):
        raise InputError(f"there is no axis {override} in the shape {shape}")
    coil = override % len(shape) if isinstance(override, int) else None
    coil = _coil_axis(container, shape, axes) if override is None else coil
    spare = [axis for axis in axes if axis != coil]
    if container.format == "cfl" and coil in (3, None):
        grid = [axis for axis in spare if axis < 3]
    elif container.format == "hdf5" and override is None:
        grid = spare[-2:]
    else:
        grid = sorted(sorted(spare, key=lambda axis: shape[axis])[-2:])
    coils = 1 if coil is None else shape[coil]
    if len(grid) < 2 or coils > _MOST_COILS:
        raise InputError(
            f"cannot tell the grid from the coils in the shape {shape}; use --coil-axis"
        )
    check_frame_size(shape[grid[-2]], shape[grid[-1]], 4 * coils)
    whole = sorted({*grid, *([] if coil is None else [coil])})
    paired = [len(shape) - 1] * is_paired
    stack = tuple(n for axis, n in enumerate(shape) if axis not in whole + paired)
    depth = shape[0] if len(grid) == 3 else 1
    *found, layer = frame_index(frame, (*stack, depth))
    places = iter(found)
    index: Index = tuple(
        slice(None) if a in whole + paired else next(places) for a in range(len(shape))
    )
    values = entry.load(index)
    if values.dtype.kind not in "iufc":
        raise InputError("the array does not hold numbers")
    values = values[..., 0] + 1j * values[..., 1] if is_paired else values.astype(complex)
    if len(grid) == 3:  # a 3-D scan: slices are separated along the readout
        values = np.fft.fftshift(np.fft.ifft(np.fft.ifftshift(values, 0), axis=0, norm="ortho"), 0)[
            layer
        ]
        whole = whole[1:]
    values = values[None] if coil is None else np.moveaxis(values, whole.index(coil), 0)
    note = "one coil" if coils == 1 else f"{coils} coils along axis {coil}"
    return (
        values.astype(complex),
        math.prod(stack) * depth,
        f"{note} ({'assumed' if override is None else 'as told'})",
    )


def _mask(container: Contents, kspace: Array) -> tuple[Array, str]:
    mask, source = np.any(kspace != 0, axis=0), "its zeros"
    if name := next((name for name in container.entries if name.lower() == "mask"), None):
        stored = container.entries[name].load() != 0
        stored = (
            stored if stored.shape in ((len(mask), 1), (1, mask.shape[1])) else stored.squeeze()
        )
        if stored.ndim == 1 and stored.size == len(mask) != mask.shape[1]:
            stored = stored[:, None]
        if stored.ndim < 3:  # a mask for each coil or slice says no more than the zeros do
            try:
                mask, source = np.broadcast_to(stored, mask.shape).copy(), "the file's mask"
            except ValueError:
                raise InputError(
                    f"its mask is {stored.shape}, but its k-space is {mask.shape}"
                ) from None
    return mask, f"{mask.mean():.1%} measured, by {source}"


def claims(inquiry: Inquiry) -> str | None:
    return "as told" if inquiry.reading.kspace else None


KIND = Kind("Cartesian k-space", claims, read, ("kspace", "layout", "coil_axis"))
