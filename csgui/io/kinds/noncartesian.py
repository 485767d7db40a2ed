"""Non-Cartesian k-space: which array is which, and the axes of the samples."""

import itertools
from collections.abc import Iterator
from typing import Literal

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.instruments.mri.noncartesian import NonCartesianData
from csgui.io.formats.base import check_frame, check_frame_size, frame_index
from csgui.io.formats.contents import Entry, last_word
from csgui.io.formats.ismrmrd import Raw, find_group
from csgui.io.guess import spokes
from csgui.io.guess.complex_parts import as_complex, without_imaginary_parts
from csgui.io.guess.interpretation import AS_STATED, Inquiry, Kind, describe_shape
from csgui.io.guess.stated import stated_shape
from csgui.io.kinds import coil_data, trajectory
from csgui.io.kinds.cartesian.axes import MOST_COILS
from csgui.io.kinds.coefficients import finite

_USUAL_NAMES = ("kspace", "k_space", "ksp", "kdata", "data", "rawdata", "raw")
_DENSITY = ("w", "dcf", "weights", "density", "dens", "dcomp", "wi", "density_weights")
_ROLES = ("coils", "readouts", "samples")


def _raw(inquiry: Inquiry) -> Raw | None:
    group = find_group(inquiry.contents.file)
    return None if group is None else Raw(group)


def _claims(inquiry: Inquiry) -> str | None:
    if "trajectory" in inquiry.reading.overrides:
        return AS_STATED
    if raw := _raw(inquiry):
        return None if raw.header.trajectory in ("cartesian", "epi") else "by its header"
    if trajectory.inside(inquiry.contents):
        return "it comes with a trajectory"
    return "a trajectory lies beside it" if trajectory.bart_partners(inquiry) else None


def _read(inquiry: Inquiry) -> NonCartesianData:
    raw, named = _raw(inquiry), inquiry.reading.trajectory in spokes.NAMES
    if raw:
        return _read_ismrmrd(inquiry, raw)
    contents = inquiry.contents
    aside = (*_DENSITY, *coil_data.NAMES, "shape", "mask")
    paths = {*trajectory.inside(contents), inquiry.reading.trajectory}
    candidates = [n for n in contents.numbers() if n not in paths and last_word(n) not in aside]
    largest = max((contents.entries[name].size for name in candidates), default=0)
    candidates = [name for name in candidates if contents.entries[name].size > largest / 100]
    name = inquiry.choose_array(
        "the k-space", without_imaginary_parts(contents, candidates), _USUAL_NAMES
    )
    entry = as_complex(inquiry, name)
    if named:
        axes = _decide_axes(inquiry, entry, _spoke_axes(entry), "by where the signal peaks")
        return _recording(
            inquiry, _values(inquiry, entry, axes), None, _density(inquiry, entry, axes)
        )
    path, matched = _matched(inquiry, entry, trajectory.load(inquiry))
    along, across = trajectory.sample_axes(path, contents.format == "cfl")
    guesses = [
        {match[along]: "samples"} | ({} if across is None else {match[across]: "readouts"})
        for match in matched
    ]
    axes = _decide_axes(inquiry, entry, guesses[0], "by the trajectory's shape", guesses[1:])
    values = _values(inquiry, entry, axes)
    points = _aligned(inquiry, Entry.of(path), entry, axes, "the trajectory", matched)
    return _recording(inquiry, values, points, _density(inquiry, entry, axes))


def _matches(lengths: tuple[int, ...], entry: Entry) -> list[tuple[int, ...]]:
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


def _matched(inquiry: Inquiry, entry: Entry, path: Array) -> tuple[Array, list[tuple[int, ...]]]:
    """The complex points, reshaped if only they or only the data are one long list."""
    order: Literal["C", "F"] = "F" if inquiry.contents.is_column_major else "C"

    def forms() -> Iterator[Array]:
        yield path
        yield path.ravel(order)
        for first, second in itertools.pairwise(entry.shape[axis] for axis in entry.long_axes):
            if path.ndim == 1 and first * second == path.size:
                yield path.reshape((first, second), order=order)

    for form in forms():
        if matched := _matches(form.shape, entry):
            return form, matched
    raise InputError(
        f"the trajectory has {describe_shape(path.shape)} points, which does not fit the "
        f"non-Cartesian k-space of {describe_shape(entry.shape)} values"
    )


def _spoke_axes(entry: Entry) -> dict[int, str]:
    """The energy peaks along a spoke, and is level from one spoke to the next."""
    axes = entry.long_axes
    if len(axes) < 2:
        raise InputError("spokes by name need an axis for the spokes, and one for their samples")
    energy = abs(entry.part(axes, {axis: slice(0, 1024) for axis in axes})) ** 2
    others = [tuple(set(range(len(axes))) - {place}) for place in range(len(axes))]
    profiles = [np.nan_to_num(energy).sum(axis=rest) for rest in others]
    along = axes[int(np.argmax([each.max() / (each.mean() or 1) for each in profiles]))]
    across = max((axis for axis in axes if axis != along), key=lambda axis: entry.shape[axis])
    return {along: "samples", across: "readouts"}


def _decide_axes(
    inquiry: Inquiry,
    entry: Entry,
    guess: dict[int, str],
    reason: str,
    rivals: list[dict[int, str]] | None = None,
) -> dict[str, int]:
    override = inquiry.reading.coil_axis
    if isinstance(override, int) and not -len(entry.shape) <= override < len(entry.shape):
        raise InputError(f"there is no axis {override} in the shape {entry.shape}")

    def with_coils(roles: dict[int, str]) -> dict[int, str]:
        spare = [a for a in entry.long_axes if a not in roles and entry.shape[a] <= MOST_COILS]
        if override is not None:
            spare = [override % len(entry.shape)] if isinstance(override, int) else []
        elif inquiry.contents.format == "cfl":
            spare = [axis for axis in spare if axis == 3]
        nearest = sorted(spare, key=lambda axis: min(abs(axis - other) for other in roles))
        return roles | dict.fromkeys(nearest[:1], "coils")

    guesses = [with_coils(each) for each in (guess, *(rivals or ()))]
    guesses = [each for each in guesses if set(guess.values()) <= set(each.values())] or guesses
    needed = tuple(guess.values())
    return inquiry.decide_axes(
        entry.shape, guesses[0], reason, _ROLES, needed=needed, rivals=guesses[1:]
    )


def _values(inquiry: Inquiry, entry: Entry, axes: dict[str, int]) -> Array:
    """(coils, readouts, samples)."""
    shape = [entry.shape[axes[role]] if role in axes else 1 for role in _ROLES]
    check_frame_size(shape[1], shape[2], 4 * shape[0])
    return inquiry.frame(entry, [axes[role] for role in _ROLES if role in axes]).reshape(shape)


def _aligned(
    inquiry: Inquiry,
    companion: Entry,
    entry: Entry,
    axes: dict[str, int],
    name: str,
    matched: list[tuple[int, ...]] | None = None,
) -> Array:
    """An array that goes with the samples, as (readouts, samples) for the chosen frame."""
    values = companion.load().squeeze()
    used = {axes[role] for role in _ROLES[1:] if role in axes}
    matched = _matches(values.shape, entry) if matched is None else matched
    match = max(matched, key=lambda each: len(used & set(each)), default=())
    if axes["samples"] not in match or axes.get("coils") in match:
        raise InputError(f"{name} does not fit the samples of the k-space")
    lengths = [n if axis in match else 1 for axis, n in enumerate(entry.shape)]
    spread = Entry.of(
        np.broadcast_to(values.transpose(np.argsort(match)).reshape(lengths), entry.shape)
    )
    stack = [axis for axis in range(len(entry.shape)) if axis not in axes.values()]
    at = frame_index(inquiry.reading.frame, tuple(entry.shape[axis] for axis in stack))
    wanted = [axes[role] for role in _ROLES[1:] if role in axes]
    return np.atleast_2d(spread.part(wanted, dict(zip(stack, at, strict=True))))


def _density(inquiry: Inquiry, entry: Entry, axes: dict[str, int]) -> Array | None:
    if name := inquiry.contents.beside(inquiry.candidates[0], _DENSITY):
        try:
            weights = _aligned(inquiry, inquiry.contents.entries[name], entry, axes, name)
        except InputError as error:
            inquiry.note(f"{error}, and is left out")
        else:
            inquiry.take(name, "the density weights")
            return np.asarray(finite(weights.real.astype(float), name))
    return None


def _read_ismrmrd(inquiry: Inquiry, raw: Raw) -> NonCartesianData:
    check_frame(inquiry.reading.frame, raw.frames)
    inquiry.frames = raw.frames
    rows, header = raw.of_frame(raw.imaging, inquiry.reading.frame), raw.header
    if np.ptp(raw.heads["idx"]["kspace_encode_step_2"][rows]):
        raise trajectory.three_dimensional("it is a stack of stars or spirals")
    readouts = list(raw.readouts(rows))
    if len({(each.samples.shape, each.trajectory.shape) for each in readouts}) > 1:
        raise InputError("its readouts differ in length, which is not supported")
    values = np.stack([each.samples for each in readouts], axis=1)
    inquiry.note(f"its ISMRMRD header calls the trajectory {header.trajectory}")
    path: Array | None
    density = None
    if inquiry.reading.trajectory in spokes.NAMES:
        path = None
    elif "trajectory" in inquiry.reading.overrides:
        entry, axes = Entry.of(values), dict(zip(_ROLES, range(3), strict=True))
        given = Entry.of(trajectory.load(inquiry))
        path = _aligned(inquiry, given, entry, axes, "the trajectory")
    else:
        stored = np.stack([each.trajectory for each in readouts]).astype(float)
        path, density = _stored_trajectory(inquiry, stored, is_volume=header.z.encoded > 1)
    # A radial header counts spokes along y, so the readout's direction speaks for both.
    side = round(header.x.shown * header.x.oversampling) or header.x.encoded
    data = _recording(inquiry, values, path, density, (side, side) if side else None, raw.noise())
    if "shape" in inquiry.reading.overrides:
        return data
    return coil_data.central(inquiry, data, (header.y.shown, header.x.shown))


def _stored_trajectory(
    inquiry: Inquiry, stored: Array, *, is_volume: bool
) -> tuple[Array, Array | None]:
    """ISMRMRD's points hold x, which runs across, then y, then perhaps the density weights."""
    if stored.shape[2] < 2:
        raise InputError(
            "its readouts do not store their trajectory; "
            "add --trajectory radial, --trajectory golden-angle or --trajectory FILE"
        )
    path, third = stored[..., 1] + 1j * stored[..., 0], stored[..., 2:3]
    if third.any() and (third.min() < 0 or is_volume):
        raise trajectory.three_dimensional("its points have a third coordinate")
    inquiry.note("the trajectory's first coordinate runs across, and its second down")
    if not third.any():
        return path, None
    inquiry.note("the trajectory's third column is taken for the density weights")
    return path, third[..., 0]


def _recording(
    inquiry: Inquiry,
    values: Array,
    path: Array | None,
    density: Array | None,
    shape: tuple[int, int] | None = None,
    noise: Array | None = None,
) -> NonCartesianData:
    """`path` holds the points as down + i across, in the file's units; None if they are named."""
    values = finite(values.astype(complex), "the k-space")
    if not values.any():
        raise InputError("the k-space is all zero")
    maps = inquiry.companion("sensitivities", "the coil maps", coil_data.MAPS)
    sensitivities = _coil_maps(maps, len(values)) if maps else None
    shape = stated_shape(inquiry) or shape
    if sensitivities is not None:
        shape = sensitivities.shape[1], sensitivities.shape[2]
    if path is None:
        points = spokes.by_name(inquiry, str(inquiry.reading.trajectory), values)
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
    if maps.ndim != 3 or coils not in (maps.shape[0], maps.shape[2]):
        raise InputError(f"coil maps of the shape {maps.shape} do not fit {coils} coils")
    return maps if len(maps) == coils else np.moveaxis(maps, 2, 0)


KIND = Kind(
    "non-Cartesian k-space",
    _claims,
    _read,
    (
        *("kspace", "axes", "coil_axis", "parts", "sensitivities"),
        *("trajectory", "trajectory_units", "shape", "echo"),
    ),
)
