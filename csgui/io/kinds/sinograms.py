"""Parallel-beam sinograms, as arrays, pictures or Data Exchange files."""

import os
import re

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError, NoSignalError
from csgui.instruments.ct import Sinogram, has_negative_rays, is_cut_off
from csgui.io.formats.base import check_frame_size
from csgui.io.formats.contents import Contents, Entry, last_word
from csgui.io.guess import rotation
from csgui.io.guess.interpretation import AS_STATED, Inquiry, Kind
from csgui.io.guess.stated import decide_shape, stated_shape
from csgui.io.kinds import exchange
from csgui.io.kinds.coefficients import finite

_NAMES = ("sinogram", "sino", "sinograms")
_ANGLES = ("angles", "angle", "theta", "thetas")
_WHITE = ("data_white", "white", "flat", "flats", "flat_field")
_DARK = ("data_dark", "dark", "darks", "dark_field")
_AXIS = ("axis", "center", "centre", "rotation_axis", "rot_center", "cor")
_DIVERGENT = re.compile(
    r"sod|sdd|dso|dsd|distance_?source_?\w+|source_?(to_?)?(origin|object|detector)\w*"
)
_VALUES = {
    "attenuation": "the values are line integrals",
    "transmission": "the values are transmitted light, and their logarithm is taken",
}
_UNEVEN_SUMS = 0.03  # real parallel scans stay below 0.01
_WANDERING = 0.01  # of the detector's width, for the centre of mass about its sine
_LEAST_DEGREES = 7  # a little over 2π; nobody scans less in fractions of a degree
_STEADIER = 0.3  # the views' sums vary by less than this share of what the detectors' do
# In transmitted light, the detector's ends see air: nearly the brightest rays, and steady.
_BRIGHT_ENDS, _STEADY_ENDS = 0.85, 0.1
_LIT = 0.2  # of the white field; line integrals stay far below its counts


def _claims(inquiry: Inquiry) -> str | None:
    if inquiry.reading.sinogram or "angles" in inquiry.reading.overrides:
        return AS_STATED
    names = inquiry.contents.grids() if inquiry.reading.array is None else [inquiry.reading.array]
    if any(exchange.DATA.fullmatch(name.replace("/", ".").strip(".")) for name in names):
        return "by the Data Exchange layout"
    if any(last_word(name) in _NAMES for name in names):
        return "by its name"
    has_views = any(_has_angles(inquiry.contents, name) for name in names)
    return "it comes with an angle for each view" if has_views else None


def _has_angles(contents: Contents, name: str) -> bool:
    """Whether a matrix has one line for each angle beside it, and these have the same sum."""
    entry, angles = contents.entries.get(name), contents.beside(name, _ANGLES)
    if entry is None or angles is None or entry.is_complex or len(entry.shape) != 2:
        return False
    count = contents.entries[angles].size
    if not entry.is_number or count < 3 or count not in entry.shape:
        return False
    check_frame_size(*entry.shape, 4)
    values = np.nan_to_num(entry.load().astype(float))
    ways = (each for each in (values, values.T) if len(each) == count)
    return any(rotation.spread_of_sums(each) < _UNEVEN_SUMS for each in ways)


def _read(inquiry: Inquiry) -> Sinogram:
    contents = inquiry.contents
    _refuse_divergent_beams(contents)
    aside = (*_ANGLES, *_WHITE, *_DARK)
    grids = [name for name in contents.grids() if last_word(name) not in aside]
    name = inquiry.choose_array("the sinogram", grids, (*_NAMES, "data", "projections"))
    entry, degrees = contents.entries[name], _given_angles(inquiry)
    if entry.is_complex or len(entry.shape) < 2 or not entry.long_axes:
        raise InputError("a sinogram is a real array of views and detectors")
    axes = _decide_axes(inquiry, entry, None if degrees is None else len(degrees))
    check_frame_size(entry.shape[axes[0]], entry.shape[axes[1]], 4)
    kinds = exchange.exposure_kinds(inquiry, entry.shape[axes[0]])
    values = _line_integrals(inquiry, entry, axes, kinds)
    if degrees is None and "angles" not in inquiry.reading.overrides:
        degrees = exchange.stated_angles(inquiry, len(values))
    degrees = _even_angles(inquiry, values) if degrees is None else degrees
    degrees = degrees[kinds == exchange.PROJECTION] if len(degrees) == len(kinds) else degrees
    if len(degrees) != len(values):
        raise InputError(f"there are {len(degrees)} angles, but {len(values)} views")
    values = exchange.aligned(inquiry, values, degrees)
    exchange.name_ignored(inquiry)
    axis, doubts = _decide_axis(inquiry, values, degrees)
    stated, detectors = stated_shape(inquiry), values.shape[1]
    reason = "as the file says" if stated else "as wide as the detector"
    shape = decide_shape(inquiry, stated or (detectors, detectors), reason)
    check_frame_size(*shape, 8)
    may_be_negative = has_negative_rays(values)
    signs = {False: "", True: "the result may fall below zero"}
    may_be_negative = inquiry.decide("allow_negative", may_be_negative, "as its rays do", signs)
    doubts += _doubts(values, degrees)
    return Sinogram(values, degrees, axis, shape, not may_be_negative, doubts)


def _refuse_divergent_beams(contents: Contents) -> None:
    for name, entry in contents.entries.items():
        word = last_word(name)
        said = [*map(str, entry.attributes.values())]
        if entry.is_text and entry.size < 100 and re.search("geom|beam|type|mode", word):
            said.append(entry.text())
        found = re.search(r"\b(fan|cone)(\b|_|flat|beam)", " ".join(said), re.IGNORECASE)
        if found or _DIVERGENT.fullmatch(word):
            beams = f"{found[1].lower()} beams" if found else "fan beams and cone beams"
            raise InputError(
                f"{beams} are not supported (by {name}); rebin the scan to parallel beams first"
            )


def _range_of_angles(inquiry: Inquiry) -> tuple[float, float] | None:
    given = inquiry.reading.angles
    found = isinstance(given, str) and re.fullmatch(r"(-?\d+\.?\d*):(-?\d+\.?\d*)", given)
    return (float(found[1]), float(found[2])) if found and not os.path.exists(found[0]) else None


def _given_angles(inquiry: Inquiry) -> Array | None:
    """The listed angles, in degrees."""
    entry = (
        None if _range_of_angles(inquiry) else inquiry.companion("angles", "the angles", _ANGLES)
    )
    if entry is None:
        return None
    if not entry.is_number or entry.is_complex or len(entry.long_axes) > 1 or not entry.size:
        raise InputError("the angles must be one list of real numbers")
    angles = finite(entry.load().astype(float).reshape(-1), "the list of angles")
    units = str(entry.attributes.get("units", "")).lower()
    look_like_radians = abs(angles).max() < _LEAST_DEGREES and (angles % 1).any()
    if "rad" in units or ("deg" not in units and look_like_radians):
        inquiry.note(f"the angles are in radians (they reach {abs(angles).max():.3g})")
        return np.asarray(np.degrees(angles))
    inquiry.note(f"the angles are in degrees, from {angles.min():.4g} to {angles.max():.4g}")
    return angles


def _even_angles(inquiry: Inquiry, values: Array) -> Array:
    if given := _range_of_angles(inquiry):
        (first, last), reason = given, ""
    else:
        first, (last, reason) = 0.0, rotation.find_arc(values)
    if first == last:
        raise InputError("--angles FROM:TO needs two different angles")
    # 181 views over 180° are a whole number of steps only if both ends count.
    has_end = len(values) > 2 and not (abs(last - first) / (len(values) - 1) * 4) % 1
    has_end = has_end and bool((abs(last - first) / len(values) * 4) % 1)
    said = f"the views are spread evenly from {first:g}° to {'' if has_end else 'just short of '}"
    inquiry.decide("angles", f"{first:g}:{last:g}", reason, lambda _: f"{said}{last:g}°")
    return np.linspace(first, last, len(values), endpoint=has_end)


def _listed_axes(entry: Entry) -> list[str]:
    """The names in its attribute `axes`, as in "theta:y:x". All kinds of angle are theta."""
    said = entry.attributes.get("axes", "")
    words = re.findall(
        r"\w+", said.decode(errors="replace") if isinstance(said, bytes) else str(said)
    )
    return [
        "theta" if word.startswith(("theta", "rotation")) else word for word in words if word != "b"
    ]


def _decide_axes(inquiry: Inquiry, entry: Entry, count: int | None) -> tuple[int, int]:
    """The axes of the views and of the detectors."""
    axes = entry.long_axes if len(entry.long_axes) > 1 else [0, len(entry.shape) - 1]
    listed = _listed_axes(entry)
    fitting = [axis for axis in axes if entry.shape[axis] == count]
    if len(listed) == len(entry.shape) and {"theta", "x"} <= set(listed):
        views, detectors, reason = listed.index("theta"), listed.index("x"), "as the file says"
    elif len(fitting) == 1:
        views, reason = fitting[0], "by the number of angles"
        detectors = max(axis for axis in axes if axis != views)
    else:
        views, detectors, reason = axes[0], axes[-1], "assumed"
        if len(axes) == 2:
            values = np.nan_to_num(entry.part(axes).astype(float))
            upright, turned = (
                each.sum(axis=1).std() / each.shape[1] for each in (values, values.T)
            )
            if min(upright, turned) < _STEADIER * max(upright, turned):
                views, detectors = axes if upright < turned else axes[::-1]
                reason = "all views have the same sum"
    roles = ("views", "detectors")
    guess = dict(zip((views, detectors), roles, strict=True))
    found = inquiry.decide_axes(entry.shape, guess, reason, roles, needed=roles)
    return found["views"], found["detectors"]


def _field(
    inquiry: Inquiry, entry: Entry, axes: tuple[int, int], usual: tuple[str, ...]
) -> Array | None:
    """The mean of the dark or the white exposures, for the chosen slice."""
    name = inquiry.contents.beside(inquiry.candidates[0], usual)
    if name is None or not (field := inquiry.contents.entries[name]).size:
        return None
    shape, own, order = field.shape, _listed_axes(field), _listed_axes(entry) or ["theta", "y", "x"]
    if inquiry.contents.once((_field, name), lambda: _is_placeholder(field)):
        return None
    inquiry.take(name, f"the {usual[1]} field")
    if len(shape) == len(entry.shape) - 1:  # one exposure
        field = inquiry.contents.once(name, lambda: Entry.of(np.expand_dims(field.load(), axes[0])))
    elif own != order and sorted(own) == sorted(order) and len({*own}) == len(shape):
        turned = [own.index(word) for word in order]
        field = inquiry.contents.once(name, lambda: Entry.of(field.load().transpose(turned)))
    if np.delete(field.shape, axes[0]).tolist() != np.delete(entry.shape, axes[0]).tolist():
        raise InputError(f"{name} is {shape}, which does not fit the data's {entry.shape}")
    return np.asarray(inquiry.frame(field, axes).mean(axis=0, dtype=float))


def _is_placeholder(field: Entry) -> bool:
    """Programs store zeros for exposures that were not taken."""
    return not any(slab.any() for _, slab in field.slabs(range(len(field.shape))))


def _line_integrals(inquiry: Inquiry, entry: Entry, axes: tuple[int, int], kinds: Array) -> Array:
    exposures = inquiry.frame(entry, axes).astype(float)

    def level(kind: int, usual: tuple[str, ...]) -> Array | float | None:
        if kind in kinds:
            return np.asarray(exposures[kinds == kind].mean(axis=0))
        found = _field(inquiry, entry, axes, usual)
        return exchange.constant_field(inquiry, kind) if found is None else found

    white, dark = level(exchange.WHITE, _WHITE), level(exchange.DARK, _DARK)
    values = exposures[kinds == exchange.PROJECTION]
    described = str(entry.attributes.get("description", "")).lower()
    ends = np.nan_to_num(values[:, [0, -1]])
    air = float(np.median(ends))
    is_bright = air > 0 and air > _BRIGHT_ENDS * np.nanquantile(values, 0.9)
    is_lit = is_bright and ends.std() < _STEADY_ENDS * air
    if white is not None and (is_lit or np.nanmax(values) > _LIT * np.median(white)):
        guess, reason = "transmission", "it has a white field"
    elif is_lit and np.nanmean(values) < air:
        guess, reason = "transmission", "the detector's ends are the brightest"
    elif white is None and "transmission" in described and air > _LIT * np.nanmax(values):
        guess, reason, air = "transmission", "as the file says", float(np.nanmax(values))
    else:
        guess, reason = "attenuation", "the detector's ends are not the brightest"
    if inquiry.decide("sinogram_values", guess, reason, _VALUES) == "transmission":
        dark = 0.0 if dark is None else dark
        with np.errstate(all="ignore"):
            values = -np.log((values - dark) / ((air if white is None else white) - dark))
    return _mended(inquiry, values)


def _mended(inquiry: Inquiry, values: Array) -> Array:
    """Dead and starved detectors take the values of their neighbours."""
    is_bad, places = ~np.isfinite(values), np.arange(values.shape[1])
    if not values.any():
        raise NoSignalError("the sinogram is all zero")
    if is_bad.all(axis=1).any() or is_bad.mean() > 0.5 or not values[~is_bad].any():
        raise InputError("the sinogram is all zero, or too many of its rays hold no value")
    for view, bad in zip(values, is_bad, strict=True):
        view[bad] = np.interp(places[bad], places[~bad], view[~bad])
    if is_bad.any():
        inquiry.note(f"{is_bad.sum():,} rays hold no value, and take that of their neighbours")
    return values


def _decide_axis(inquiry: Inquiry, values: Array, degrees: Array) -> tuple[float, tuple[str, ...]]:
    found = rotation.find_axis(values, degrees)
    guess, reason = float(found.place), found.reason
    name = inquiry.contents.beside(inquiry.candidates[0], _AXIS)
    if name and inquiry.contents.entries[name].size == 1:
        inquiry.roles[name] = "the axis of rotation"
        guess, reason = float(inquiry.contents.entries[name].load().real.item()), f"by {name}"
    axis = inquiry.decide(
        "axis", guess, reason, lambda at: f"the axis of rotation is at detector {at:g}"
    )
    if not 0 <= axis < values.shape[1]:
        raise InputError(f"the axis must lie on the detector, from 0 to {values.shape[1] - 1}")
    if abs(axis - found.place) <= found.margin + 1:
        return axis, ()
    return axis, (
        f"The views put the axis of rotation at {found.place:g}, not at {axis:g}. "
        "A wrong axis draws points out into arcs.",
    )


def _doubts(values: Array, degrees: Array) -> tuple[str, ...]:
    if is_cut_off(values):
        return (
            "The object reaches past the detector's ends, or air does not read zero. The result's "
            "rim is then too bright, and the axis of rotation is less sure.",
        )
    if (spread := rotation.spread_of_sums(values)) > _UNEVEN_SUMS:
        return (
            f"The views' sums differ by {spread:.0%}, which parallel beams cannot do. Fan beams "
            "and cone beams, which are not supported, or a drifting source would.",
        )
    if _WANDERING * values.shape[1] < rotation.misfit_of_angles(values, degrees) < np.inf:
        return (
            "The views do not swing as their angles say. The angles may be wrong, the object may "
            "have moved, or these are fan beams, which are not supported.",
        )
    return ()


KIND = Kind(
    "a parallel-beam sinogram",
    _claims,
    _read,
    (
        "sinogram",
        "axes",
        "angles",
        "axis",
        "shape",
        "sinogram_values",
        "view_shifts",
        "allow_negative",
    ),
)
