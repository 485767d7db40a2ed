"""The kinds of data that a file can hold. A new one is a file beside this and a line below."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from csgui.data.instrument import RawData
from csgui.errors import InputError, ReplacesInputError
from csgui.io.formats.base import blaming
from csgui.io.formats.contents import Contents
from csgui.io.guess.interpretation import Decision, Inquiry, Interpretation, Kind
from csgui.io.kinds import (
    coefficients,
    hadamard,
    ismrmrd,
    kspace,
    noncartesian,
    operator,
    patterns,
    pictures,
    sinograms,
)
from csgui.settings.declaration import flag
from csgui.settings.reading import Reading

# A file is of the first kind that claims it.
KINDS: dict[str, Kind] = {
    "own-operator": operator.KIND,
    "coefficients": coefficients.KIND,
    "non-cartesian": noncartesian.KIND,
    "sinogram": sinograms.KIND,
    "patterns": patterns.KIND,
    "hadamard": hadamard.KIND,
    "ismrmrd": ismrmrd.KIND,
    "kspace": kspace.KIND,
    "picture": pictures.KIND,
}
VALUE_RANGE = "value_range"  # an array that any measurements may come with
COMMON_FIELDS = (
    *("kind", "array", "frame", "crop", "size", "missing", "mask_layout", "decimal"),
    *("psf", "dark", "reference"),
)
_PLACES = ("frame", "crop", "missing")
_DEPENDENT = {
    "array": (*_PLACES, "axes", "coil_axis", "parts", "layout", "swap"),
    "parts": (*_PLACES, "axes", "coil_axis"),
    "axes": (*_PLACES, "coil_axis"),
}


def interpret_contents(
    contents: Contents, reading: Reading, sensing: str | None = None
) -> Interpretation:
    """What the arrays are taken for. An InputError becomes the interpretation's `problem`."""
    inquiry, fields = Inquiry(contents, reading, sensing), tuple[str, ...]()
    source: Any = None
    problem = None
    try:
        with blaming(None), inquiry.others:
            kind = _decide_kind(inquiry)
            fields = kind.fields
            _refuse_unheeded(reading, kind)
            inquiry.findings += contents.notes
            source = kind.read(inquiry)
        if source.geometry and not math.isclose(*source.geometry.spacing[:2], rel_tol=0.01):
            down, across, _ = source.geometry.spacing
            inquiry.note(
                f"its pixels are {across:.3g} wide and {down:.3g} high, but are shown square"
            )
        if isinstance(source, RawData) and VALUE_RANGE in contents.entries:
            source = replace(source, value_range=_value_range(inquiry))
        source = replace(
            source,
            notes=(*inquiry.notes(), *source.notes),
            frames=max(inquiry.frames, source.frames),
            frame=reading.frame,
            arrays=inquiry.candidates or source.arrays,
            warnings=(*inquiry.warnings, *source.warnings),
        )
    except ReplacesInputError:
        raise
    except InputError as error:
        source, problem = None, error
    decisions = tuple(each for each in inquiry.findings if isinstance(each, Decision))
    notes, frames = (source.notes, source.frames) if source else (inquiry.notes(), inquiry.frames)
    return Interpretation(
        inquiry.listed(), decisions, inquiry.axes, fields, notes, source, problem, frames
    )


def revised(reading: Reading, name: str, value: object) -> Reading:
    """`reading` with a new value for one field, less what was said in view of the old one."""
    overrides: dict[str, Any] = reading.overrides
    if name == "kind":
        stale = overrides.keys() - {"array", "decimal", "size"}
    else:
        stale = {*_DEPENDENT.get(name, ())}
    kept = {key: overrides[key] for key in overrides.keys() - stale}
    kept[name] = value
    return Reading(**kept)


def _value_range(inquiry: Inquiry) -> tuple[float, float]:
    ends = coefficients.numbers(inquiry.contents, VALUE_RANGE).ravel()
    if ends.size != 2 or np.iscomplexobj(ends) or not 0 < ends[1] - ends[0] < np.inf:
        raise InputError(f"{VALUE_RANGE} must be two numbers: black, and then white")
    inquiry.roles[VALUE_RANGE] = "the values of black and white"
    return float(ends[0]), float(ends[1])


def _decide_kind(inquiry: Inquiry) -> Kind:
    name, reason = inquiry.reading.kind or "", ""
    if not name:
        claims = ((name, kind.claims(inquiry)) for name, kind in KINDS.items())
        name, reason = next((name, reason) for name, reason in claims if reason)
    titles = {name: f"it holds {kind.title}" for name, kind in KINDS.items()}
    return KINDS[inquiry.decide("kind", name, reason, titles, quiet=name == "picture")]


def _refuse_unheeded(reading: Reading, kind: Kind) -> None:
    for name in reading.overrides:
        if name not in (*COMMON_FIELDS, *kind.fields):
            owners = " or ".join(each.title for each in KINDS.values() if name in each.fields)
            raise InputError(
                f"{flag(name)} is for {owners or 'other data'}, and this is read as "
                f"{kind.title}; leave it out"
            )
