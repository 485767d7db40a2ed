"""From samples and the arrays that go with them to non-Cartesian data."""

import itertools

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError, NoSignalError
from csgui.instruments.mri.noncartesian import NonCartesianData
from csgui.io.formats.base import frame_index
from csgui.io.formats.contents import Entry
from csgui.io.guess import spokes
from csgui.io.guess.interpretation import Inquiry
from csgui.io.guess.stated import stated_shape
from csgui.io.kinds import coil_data, trajectory
from csgui.io.kinds.coefficients import finite

ROLES = ("coils", "readouts", "samples")


def matches(lengths: tuple[int, ...], entry: Entry) -> list[tuple[int, ...]]:
    """The likeliest ways for an array of these lengths to lie along the axes of the data."""
    fitting = [
        axes
        for axes in itertools.permutations(entry.long_axes, len(lengths))
        if tuple(entry.shape[axis] for axis in axes) == lengths
    ]

    def disorder(axes: tuple[int, ...]) -> tuple[bool, int]:
        return list(axes) != sorted(axes), max(axes) - min(axes)

    least = min(map(disorder, fitting), default=None)
    return [axes for axes in fitting if disorder(axes) == least]


def aligned(
    inquiry: Inquiry,
    companion: Entry,
    entry: Entry,
    axes: dict[str, int],
    name: str,
    matched: list[tuple[int, ...]] | None = None,
) -> Array:
    """An array that goes with the samples, as (readouts, samples) for the chosen frame."""
    values = inquiry.contents.once(name, lambda: companion.load().squeeze(), companion.shape)
    used = {axes[role] for role in ROLES[1:] if role in axes}
    matched = matches(values.shape, entry) if matched is None else matched
    match = max(matched, key=lambda each: len(used & set(each)), default=())
    if axes["samples"] not in match or axes.get("coils") in match:
        raise InputError(f"{name} does not fit the samples of the k-space")
    lengths = [n if axis in match else 1 for axis, n in enumerate(entry.shape)]
    spread = Entry.of(
        np.broadcast_to(values.transpose(np.argsort(match)).reshape(lengths), entry.shape)
    )
    stack = [axis for axis in range(len(entry.shape)) if axis not in axes.values()]
    at = frame_index(inquiry.reading.frame, tuple(entry.shape[axis] for axis in stack))
    wanted = [axes[role] for role in ROLES[1:] if role in axes]
    return np.atleast_2d(spread.part(wanted, dict(zip(stack, at, strict=True))))


def recording(
    inquiry: Inquiry,
    values: Array,
    path: Array | spokes.Numbering | None,
    density: Array | None,
    shape: tuple[int, int] | None = None,
    noise: Array | None = None,
) -> NonCartesianData:
    """`path` holds the points as down + i across, in the file's units, unless they are named."""
    values = finite(values.astype(complex), "the k-space")
    if not values.any():
        raise NoSignalError("the k-space is all zero")
    maps = inquiry.companion("sensitivities", "the coil maps", coil_data.MAPS)
    sensitivities = _coil_maps(maps, len(values)) if maps else None
    shape = stated_shape(inquiry) or shape
    if sensitivities is not None:
        shape = sensitivities.shape[-2], sensitivities.shape[-1]
    if not isinstance(path, np.ndarray):
        points = spokes.by_name(inquiry, str(inquiry.reading.trajectory), values, path)
        shape = trajectory.decide_shape(inquiry, points, values, shape)
    else:
        path, values, density = trajectory.in_readouts(path, values, density)
        points, shape = trajectory.in_cycles(inquiry, path, values, shape)
        points = spokes.with_echo(inquiry, points, values)
    if density is None:
        inquiry.note("the density weights are computed")
    if len(values) > 1 and sensitivities is None:
        inquiry.note("the coil maps are estimated from the centre of k-space")
    data = NonCartesianData(values, points, shape, density, sensitivities, noise)
    data.check()
    return data


def _coil_maps(entry: Entry, coils: int) -> Array:
    maps = finite(entry.load().squeeze().astype(complex), "the coil maps")
    if maps.ndim == 2 and coils == 1:
        return maps[None]
    if maps.ndim == 4 and coils in maps.shape[1:3]:  # sets of maps, first or as BART has them
        are_first = maps.shape[1] == coils and maps.shape[0] <= maps.shape[3]
        sets = maps if are_first else maps.transpose(3, 2, 0, 1)
        if sets.shape[1] == coils and len(sets := sets[sets.any(axis=(1, 2, 3))]):
            return np.asarray(sets if len(sets) > 1 else sets[0])
    if maps.ndim != 3 or coils not in (maps.shape[0], maps.shape[2]):
        raise InputError(f"coil maps of the shape {maps.shape} do not fit {coils} coils")
    return maps if len(maps) == coils else np.moveaxis(maps, 2, 0)
