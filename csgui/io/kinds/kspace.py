"""Cartesian k-space in any array: one frame of it, centred, with its mask."""

import re
from dataclasses import replace

import numpy as np

from csgui.errors import InputError, NoSignalError
from csgui.instruments.coefficients import Coefficients
from csgui.io.formats.base import check_frame_size
from csgui.io.formats.contents import Contents, last_word
from csgui.io.guess.complex_parts import as_complex, without_imaginary_parts
from csgui.io.guess.interpretation import AS_STATED, Inquiry, Kind
from csgui.io.guess.survey import Survey
from csgui.io.kinds import coil_data
from csgui.io.kinds.cartesian.axes import decide_axes
from csgui.io.kinds.cartesian.centring import decide_swap
from csgui.io.kinds.cartesian.frame import KspaceFrame
from csgui.io.kinds.cartesian.pairing import judge_pairings
from csgui.io.kinds.cartesian.refusals import non_cartesian, refuse_spokes, refuse_trajectories
from csgui.io.kinds.cartesian.stored_mask import measured_samples
from csgui.io.kinds.masks import MASK_NAMES

_OWN_NAME = re.compile(r"k_?space\w*|ksp|k_?data")
_USUAL_NAMES = ("data", "k", "raw", "rawdata")
_COMPANIONS = (*MASK_NAMES, *coil_data.NAMES, "pdf")


def claims(inquiry: Inquiry) -> str | None:
    reading, contents = inquiry.reading, inquiry.contents
    if reading.overrides.keys() & {"kspace", "layout", "coil_axis", "swap", *coil_data.FIELDS}:
        return AS_STATED
    names = contents.grids()
    names = names if reading.array is None else contents.find(reading.array, names)
    return "by its name" if any(_OWN_NAME.fullmatch(last_word(name)) for name in names) else None


def read(inquiry: Inquiry) -> Coefficients:
    name = _choose(inquiry)
    refuse_trajectories(inquiry.contents)
    entry = as_complex(inquiry, name, judge_pairings)
    if len(entry.long_axes) < 2 or not entry.size:
        raise non_cartesian(f"the shape {entry.shape} is a list of samples, not a grid")
    check_frame_size(*sorted(entry.shape)[-2:])
    survey = Survey(entry)
    if inquiry.reading.layout is None:
        refuse_spokes(survey)
    axes = decide_axes(inquiry, name, survey)
    frame = KspaceFrame.chosen(inquiry, entry, axes, survey)
    kspace = frame.load()
    mask = measured_samples(inquiry, name, frame, kspace)
    kspace = np.where(mask, kspace, 0)
    if not np.isfinite(kspace).all():
        raise InputError("the k-space holds NaN or infinite values")
    if not kspace.any():
        raise NoSignalError("the k-space is all zero")
    frame = replace(frame, centring=decide_swap(inquiry, frame.centring, kspace, survey))
    kspace, mask = frame.centring.apply(kspace), frame.centring.moved(mask)
    coils = len(kspace) if len(kspace) > 1 else 0
    measured = Coefficients("fourier", kspace if coils else kspace[0], mask, coils)
    return coil_data.complete(inquiry, measured, frame.like)


def _choose(inquiry: Inquiry) -> str:
    contents = inquiry.contents
    grids = [name for name in contents.grids() if last_word(name) not in _COMPANIONS]
    grids = without_imaginary_parts(contents, grids)
    for likely in (
        [name for name in grids if last_word(name) in ("kspace", "k_space", "ksp")],
        [name for name in grids if _OWN_NAME.fullmatch(last_word(name))],
        [name for name in grids if last_word(name) in _USUAL_NAMES],
        _first_twin(contents, grids) if inquiry.reading.parts == "arrays" else [],
    ):
        if likely:
            break
    return inquiry.choose_array("the k-space", grids, [last_word(name) for name in likely])


def _first_twin(contents: Contents, grids: list[str]) -> list[str]:
    return grids[:1] if len({contents.entries[name].shape for name in grids}) == 1 else []


KIND = Kind(
    "Cartesian k-space",
    claims,
    read,
    ("kspace", "axes", "coil_axis", "parts", "layout", "swap", *coil_data.FIELDS),
)
