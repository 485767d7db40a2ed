"""A trajectory as people save it: where it is, how its points are stored, and in which units.

Until its units are known, a point is the complex number down + i across.
"""

import math
import re
from pathlib import Path

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.instruments.mri import trajectories
from csgui.io.formats import cfl
from csgui.io.formats.base import check_frame_size
from csgui.io.formats.contents import Contents, Entry, last_word
from csgui.io.guess import stated
from csgui.io.guess.interpretation import Inquiry, describe_shape, doubt
from csgui.io.kinds.coefficients import finite

_NAME = re.compile(r"(k_?|kspace_)?(traj\w*|coords?|loc|locs|locations|pos)|om|omega")
_USUAL_NAMES = ("trajectory", "traj", "ktraj", "coord", "coords", "k")
_UNITS = {
    "cycles": "the trajectory is in cycles per pixel",
    "radians": "the trajectory is in radians per pixel",
    "pixels": "the trajectory is in cells of k-space, as BART's is",
    "edge": "the trajectory's farthest point is the edge of k-space",
}
_OVERSHOOT = 1.1  # measured trajectories pass the edge of k-space a little
_MOST_PARTNERS = 200  # headers that are looked at in one folder


def three_dimensional(evidence: str) -> InputError:
    return InputError(
        f"3-D non-Cartesian trajectories are not supported ({evidence}); "
        "transform along the third axis first, and give one slice"
    )


def inside(contents: Contents) -> list[str]:
    """The arrays that hold a trajectory: one, or its parts down and across, or none."""
    numbers = {name: contents.entries[name] for name in contents.numbers()}
    words = {last_word(name): name for name in numbers}

    def has_data(name: str, points: int) -> bool:
        sizes = (entry.size for other, entry in numbers.items() if other != name)
        return points > 8 and any(size >= points and not size % points for size in sizes)

    for name, entry in numbers.items():
        points = entry.size // (1 if entry.is_complex else 3 if 2 not in entry.shape else 2)
        is_points = entry.is_complex or bool({2, 3} & set(entry.shape))
        if is_points and has_data(name, points):
            if _NAME.fullmatch(last_word(name)):
                return [name]
            if last_word(name) == "k" and _is_path(entry):
                return [name]
    if {"kx", "ky"} <= words.keys():
        down, across = numbers[words["ky"]], numbers[words["kx"]]
        if down.shape == across.shape and not _is_grid(down.load()):
            return [words[part] for part in ("ky", "kx", "kz") if part in words]
    return []


def _is_path(entry: Entry) -> bool:
    """Whether an array named k is a smooth path. If it is k-space itself, it jumps about."""
    if len(entry.long_axes) > 3:
        return False
    values = np.nan_to_num(entry.load().squeeze()).astype(complex)
    bends = [abs(np.diff(values, 2, axis)).mean() for axis, n in enumerate(values.shape) if n > 8]
    is_level = abs(values).max() < 8 * abs(values).mean()
    return bool(is_level and min(bends, default=math.inf) < 0.1 * abs(values).mean())


def _is_grid(down: Array) -> bool:
    """Whether these are the coordinates of a Cartesian grid: its axis, or all its points."""
    levels = np.unique(down)
    return len(levels) < 3 or bool(np.allclose(np.diff(levels), levels[1] - levels[0], rtol=1e-3))


def bart_partners(inquiry: Inquiry) -> list[Path]:
    """The .cfl files in the same folder that hold one point for each sample of this one."""
    contents = inquiry.contents
    if contents.format != "cfl" or contents.path is None:
        return []
    shape = next(iter(contents.entries.values())).shape
    is_made_so = re.match(r"(\S*bart )?(nufft\b(?!.* -[ai])|phantom.* -\w*t)", contents.command)
    if shape[0] != 1 or not (inquiry.reading.kspace or is_made_so):
        return []
    found = []
    for path in sorted(contents.path.parent.glob("*.cfl"))[:_MOST_PARTNERS]:
        try:
            if cfl.read_header(path)[0][:4] == (3, *shape[1:3], 1):
                found.append(path)
        except (InputError, OSError):
            continue
    named = {Path(word).name for word in contents.command.split()}
    return [path for path in found if path.stem in named] or found


def load(inquiry: Inquiry) -> Array:
    """The points that the user gave, or else those that come with the data."""
    contents, role = inquiry.contents, "the trajectory"
    if "trajectory" in inquiry.reading.overrides:
        entry = inquiry.companion("trajectory", role, _USUAL_NAMES)
    elif len(names := inside(contents)) > 1:
        inquiry.roles |= dict.fromkeys(names, role)
        said = "ky runs down and kx across"
        inquiry.decide("trajectory", None, "by their names", lambda _: said)
        parts = np.broadcast_arrays(*(contents.entries[name].load() for name in names))
        return _joined([part.real.squeeze() for part in parts])
    elif names:
        entry = inquiry.companion("trajectory", role, [last_word(names[0])])
    else:
        entry = _partner(inquiry)
    if entry is None or not entry.is_number:
        raise InputError("the trajectory does not hold numbers")
    values = entry.load().squeeze()
    if np.iscomplexobj(values) and values.imag.any():
        inquiry.note("the trajectory's real part runs down, and its imaginary part across")
        return _joined([values.real, values.imag])
    ends = [axis for axis in (-1, 0) if values.ndim > 1 and values.shape[axis] in (2, 3)]
    if not ends:
        raise InputError(
            "a non-Cartesian trajectory is complex, or has two coordinates on its first or last "
            f"axis; this one is {describe_shape(entry.shape)}"
        )
    inquiry.note("the trajectory's first coordinate runs down, and its second across")
    is_barts = entry.is_complex and values.shape[0] == 3
    return _joined(list(np.moveaxis(values.real, 0 if is_barts else ends[0], 0)))


def _partner(inquiry: Inquiry) -> Entry:
    partners = bart_partners(inquiry)
    if not partners:
        raise InputError(
            "non-Cartesian k-space needs its trajectory: "
            "add --trajectory FILE, --trajectory radial or --trajectory golden-angle"
        )
    if len(partners) > 1:
        cases = {f"it is {path.name}": {"trajectory": str(path)} for path in partners}
        raise doubt("several trajectories in its folder fit", cases)
    said = "the trajectory is the .cfl file beside it"
    inquiry.decide("trajectory", str(partners[0]), "by its shape", lambda _: said)
    return inquiry.open(str(partners[0]), "the trajectory")


def _joined(parts: list[Array]) -> Array:
    """Two coordinates as one complex number. A third must stand still."""
    parts = [finite(part.astype(float), "the trajectory") for part in parts]
    if len(parts) == 3:
        spans = [np.ptp(part) for part in parts]
        if min(spans) > 1e-6 * max(spans):
            raise three_dimensional("its points have three coordinates")
        del parts[2 - int(np.argmin(spans[::-1]))]
    return np.asarray(parts[0] + 1j * parts[1])


def sample_axes(path: Array, is_barts: bool) -> tuple[int, int | None]:
    """The axis along which the radius changes, and the one that counts the readouts."""
    along = int(np.argmax([abs(path).std(axis).mean() for axis in range(path.ndim)]))
    others = [axis for axis in range(path.ndim) if axis != along]
    if is_barts:
        return along, min(others, default=None)
    return along, min(others, key=lambda axis: (abs(axis - along), -path.shape[axis]), default=None)


def in_readouts(
    path: Array, values: Array, density: Array | None
) -> tuple[Array, Array, Array | None]:
    """One long list of samples, cut where it jumps at even distances."""
    steps = abs(np.diff(path[0]))
    starts = np.flatnonzero(steps > 0.5 * abs(path).max()) + 1
    length = int(starts[0]) if len(path) == 1 and starts.size else 0
    if (
        length < 8
        or path.size % length
        or not np.array_equal(starts, range(length, path.size, length))
    ):
        return path, values, density
    weights = None if density is None else density.reshape(-1, length)
    return path.reshape(-1, length), values.reshape(len(values), -1, length), weights


def in_cycles(
    inquiry: Inquiry, path: Array, values: Array, shape: tuple[int, int] | None
) -> tuple[Array, tuple[int, int]]:
    """The points in cycles per pixel, and the image's size, which may follow from them."""
    points = np.stack([path.real, path.imag], axis=-1)
    reach = abs(points).max(axis=(0, 1))
    if not reach.all():
        raise InputError("the trajectory does not leave one axis of k-space")
    peak = float(reach.max())
    guess, is_sure = _guess_units(peak, shape)
    reason = f"it reaches {peak:.4g}" + ("" if is_sure else ", which leaves its units open")
    units = inquiry.decide("trajectory_units", guess, reason, _UNITS, sure=is_sure)
    if units == "pixels":
        is_round = reach.min() > 0.8 * peak or len(points) < 8
        extent = np.full(2, abs(path).max()) if is_round and abs(path).max() < 1.1 * peak else reach
        height, width = (max(2 * math.ceil(each - 0.01), 2) for each in extent)
        shape = stated.decide_shape(inquiry, shape or (height, width), "by the trajectory")
        points = points / shape
    else:
        points = points / {"cycles": 1, "radians": 2 * math.pi, "edge": 2 * peak}[units]
    if abs(points).max() > _OVERSHOOT / 2:
        raise InputError(
            f"in these units the trajectory reaches {2 * abs(points).max():.3g} times as far as "
            "the image's k-space; use --trajectory-units edge, or a larger --shape"
        )
    if units != "pixels" or shape is None:
        shape = decide_shape(inquiry, points, values, shape)
    check_frame_size(*shape, 16)
    return points, shape


def _guess_units(peak: float, shape: tuple[int, int] | None) -> tuple[str, bool]:
    """The units in which the trajectory about fills k-space, and whether there are such."""
    for units, edge in (("cycles", 0.5), ("edge", 1.0), ("radians", math.pi)):
        if peak <= _OVERSHOOT * edge:
            return units, peak > edge * (0.85 if units == "edge" else 0.45)
    if shape and peak > _OVERSHOOT * max(shape) / 2:
        return "edge", False
    return "pixels", True


def decide_shape(
    inquiry: Inquiry, points: Array, values: Array, known: tuple[int, int] | None
) -> tuple[int, int]:
    if known:
        return stated.decide_shape(inquiry, known, "as the file says")
    side = trajectories.enclosing_side(points, values)
    check_frame_size(side, side, 16)
    return stated.decide_shape(inquiry, (side, side), "by the spacing of the samples")
