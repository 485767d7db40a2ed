"""Non-Cartesian k-space: which array is which, and the axes of the samples."""

import itertools
from collections.abc import Iterator
from functools import partial
from typing import Literal

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.instruments.mri.noncartesian import NonCartesianData
from csgui.io.formats.base import check_frame_size
from csgui.io.formats.contents import Entry, last_word
from csgui.io.guess import spokes
from csgui.io.guess.complex_parts import as_complex, without_imaginary_parts
from csgui.io.guess.interpretation import AS_STATED, Inquiry, Kind, describe_shape
from csgui.io.kinds import coil_data, ismrmrd, trajectory
from csgui.io.kinds.cartesian.axes import MOST_COILS
from csgui.io.kinds.coefficients import finite
from csgui.io.kinds.noncartesian.assembly import ROLES, aligned, matches, recording
from csgui.io.kinds.noncartesian.mrd import read_ismrmrd

_USUAL_NAMES = ("kspace", "k_space", "ksp", "kdata", "data", "rawdata", "raw")
_DENSITY = ("w", "dcf", "weights", "density", "dens", "dcomp", "wi", "density_weights")


def _claims(inquiry: Inquiry) -> str | None:
    if "trajectory" in inquiry.reading.overrides:
        return AS_STATED
    if raw := ismrmrd.raw_data(inquiry):
        return None if raw.header.trajectory in ("cartesian", "epi") else "by its header"
    if trajectory.inside(inquiry.contents):
        return "it comes with a trajectory"
    return "a trajectory lies beside it" if trajectory.bart_partners(inquiry) else None


def _read(inquiry: Inquiry) -> NonCartesianData:
    raw, named = ismrmrd.raw_data(inquiry), inquiry.reading.trajectory in spokes.NAMES
    if raw:
        return read_ismrmrd(inquiry, raw)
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
        guess = contents.once(_spoke_axes, lambda: _spoke_axes(entry), (name, entry.shape))
        axes = _decide_axes(inquiry, entry, guess, "by where the signal peaks")
        return recording(
            inquiry, _values(inquiry, entry, axes), None, _density(inquiry, entry, axes)
        )
    path, matched, guesses = inquiry.once(partial(_along_trajectory, entry))
    axes = _decide_axes(inquiry, entry, guesses[0], "by the trajectory's shape", guesses[1:])
    values = _values(inquiry, entry, axes)
    points = aligned(inquiry, Entry.of(path), entry, axes, "the trajectory", matched)
    return recording(inquiry, values, points, _density(inquiry, entry, axes))


def _along_trajectory(
    entry: Entry, inquiry: Inquiry
) -> tuple[Array, list[tuple[int, ...]], list[dict[int, str]]]:
    """The points, the ways in which they lie along the data's axes, and those axes' roles."""
    path, matched = _matched(inquiry, entry, trajectory.load(inquiry))
    along, across = trajectory.sample_axes(path, inquiry.contents.format == "cfl")
    roles = {along: "samples"} | ({} if across is None else {across: "readouts"})
    return path, matched, [{match[a]: role for a, role in roles.items()} for match in matched]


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
        if matched := matches(form.shape, entry):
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
        entry.shape, guesses[0], reason, ROLES, needed=needed, rivals=guesses[1:]
    )


def _values(inquiry: Inquiry, entry: Entry, axes: dict[str, int]) -> Array:
    """(coils, readouts, samples)."""
    shape = [entry.shape[axes[role]] if role in axes else 1 for role in ROLES]
    check_frame_size(shape[1], shape[2], 4 * shape[0])
    return inquiry.frame(entry, [axes[role] for role in ROLES if role in axes]).reshape(shape)


def _density(inquiry: Inquiry, entry: Entry, axes: dict[str, int]) -> Array | None:
    if name := inquiry.contents.beside(inquiry.candidates[0], _DENSITY):
        try:
            weights = aligned(inquiry, inquiry.contents.entries[name], entry, axes, name)
        except InputError as error:
            inquiry.note(f"{error}, and is left out")
        else:
            inquiry.take(name, "the density weights")
            return np.asarray(finite(weights.real.astype(float), name))
    return None


KIND = Kind(
    "non-Cartesian k-space",
    _claims,
    _read,
    (
        *("kspace", "axes", "coil_axis", "parts", "sensitivities"),
        *("trajectory", "trajectory_units", "shape", "echo"),
    ),
)
