"""Which axis of Cartesian k-space holds the coils, the slices, or a third frequency."""

import math
from typing import NamedTuple

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.io.formats.base import check_archive
from csgui.io.formats.contents import Contents, last_word
from csgui.io.guess.interpretation import AS_STATED, FRAMES, Inquiry
from csgui.io.guess.survey import NO_COILS, SURELY_COILS, AxisEvidence, Survey

ROWS, COLUMNS, COILS, DEPTH = ROLES = "rows", "columns", "coils", "depth"
MOST_COILS = 128

_CLEAR_LEAD = 0.2
# The focus was 2.5 to 23 along kz, or about 1 if the object is thin, and below 1 otherwise.
_SURELY_DEPTH, _PERHAPS_DEPTH = 1.8, 0.7
_FADED = 0.1  # the energy that is left at the far end of kz, at most


class _Guess(NamedTuple):
    """An axis, or None, and the others that it might be."""

    axis: int | None
    reason: str
    rivals: tuple[int | None, ...] = ()
    is_usual: bool = False  # then the rivals are only warned of


def decide_axes(inquiry: Inquiry, name: str, survey: Survey) -> dict[str, int]:
    """The axis for each of `ROLES` that there is."""
    shape, given = survey.shape, inquiry.reading.coil_axis
    if inquiry.reading.axes is not None:
        if given is not None:
            raise InputError("--axes names the coils' axis too; leave out --coil-axis")
        return inquiry.decide_axes(shape, {}, AS_STATED, ROLES, needed=(ROWS, COLUMNS))
    if isinstance(given, int):
        if not -len(shape) <= given < len(shape):
            raise InputError(f"there is no axis {given} in the shape {shape}")
        given %= len(shape)
        if len({*survey.entry.long_axes} - {given}) < 2:
            raise InputError(f"with the coils along axis {given}, the shape {shape} leaves no grid")
        survey = Survey(survey.entry, apart=given) if given in survey.plane else survey
    verdicts = {axis: survey.verdict(axis) for axis in survey.spare if axis != given}
    depth = _depth(inquiry.contents, survey, verdicts)
    verdicts.pop(-1 if depth.axis is None else depth.axis, None)
    if given is None:
        coils = _coils(inquiry.contents, name, survey, verdicts)
    else:
        coils = _Guess(given if isinstance(given, int) else None, AS_STATED)

    def roles(depth: int | None, coils: int | None) -> dict[int, str]:
        cut = None if depth is None else _axis_to_cut(inquiry.contents, survey, depth)
        plane = sorted({*survey.plane, *([] if depth is None else [depth])} - {cut})
        pairs = (*zip(plane, (ROWS, COLUMNS), strict=True), (cut, DEPTH), (coils, COILS))
        return {axis: role for axis, role in pairs if axis is not None}

    rivals = [roles(depth.axis, other) for other in coils.rivals]
    rivals += [roles(other, None if coils.axis == other else coils.axis) for other in depth.rivals]
    doubts = [each for each in (depth, coils) if each.rivals]
    reasons = [each.reason for each in doubts or (coils, depth)]
    reason, guess = (
        " and ".join(filter(None, reasons)) or "by their lengths",
        roles(depth.axis, coils.axis),
    )
    if not all(each.is_usual for each in doubts):
        return inquiry.decide_axes(
            shape, guess, reason, ROLES, needed=(ROWS, COLUMNS), rivals=rivals
        )
    if doubts:
        others = (",".join(each.get(a, FRAMES) for a in survey.entry.long_axes) for each in rivals)
        inquiry.warnings.append(
            f"The axes are taken in their usual order, though {reason}. If the picture is a "
            f"mixture of slices, add --axes {' or '.join(dict.fromkeys(others))}."
        )
        reason = "as is usual"
    return inquiry.decide_axes(shape, guess, reason, ROLES, needed=(ROWS, COLUMNS))


def _has_header(contents: Contents) -> bool:
    return contents.format == "hdf5" and "ismrmrd_header" in contents.entries


def _is_bart(contents: Contents, survey: Survey) -> bool:
    """Whether the axes can be BART's: three of frequencies, and then the coils."""
    return contents.format == "cfl" and max(survey.plane) < 3


def _depth(contents: Contents, survey: Survey, verdicts: dict[int, AxisEvidence]) -> _Guess:
    """The third axis of frequencies, if there is one."""
    if _has_header(contents):  # fastMRI's slices are separated already
        return _Guess(None, "")
    peaked = [axis for axis, verdict in verdicts.items() if _peaks_like_kz(verdict, survey)]
    if _is_bart(contents, survey) and (third := [axis for axis in verdicts if axis < 3]):
        likeness = verdicts[third[0]].coil_likeness
        if third[0] in peaked or likeness is None or contents.command:
            return _Guess(third[0], "as BART orders them")
        if likeness >= SURELY_COILS:
            return _Guess(None, "")
        return _Guess(None, f"k-space does not peak along BART's axis {third[0]}", (third[0],))
    peaked = [axis for axis in peaked if (verdicts[axis].coil_likeness or 0) < SURELY_COILS]
    if not peaked:
        return _Guess(None, "")
    axis = max(peaked, key=lambda axis: verdicts[axis].focus)
    if verdicts[axis].focus >= _SURELY_DEPTH:
        return _Guess(axis, "k-space peaks along three axes")
    return _Guess(None, f"axis {axis} may hold a third frequency", (axis,), is_usual=True)


def _peaks_like_kz(verdict: AxisEvidence, survey: Survey) -> bool:
    """Whether the energy peaks where it does along the picture's own axes, and fades from there."""
    profile, length = verdict.profile, len(verdict.profile)
    if length < 4 or verdict.focus < _PERHAPS_DEPTH:
        return False
    peaks = (survey.profiles[axis].argmax() / survey.shape[axis] for axis in survey.plane)
    centres = {0 if abs(peak - 0.5) > 0.4 else length // 2 for peak in peaks}
    peak, slack = int(profile.argmax()), length // 4 * (verdict.focus >= _SURELY_DEPTH)
    is_in_place = any(abs(peak - centre) <= slack * bool(centre) for centre in centres)
    return is_in_place and bool(profile[(peak + length // 2) % length] < _FADED * profile[peak])


def _coils(
    contents: Contents, name: str, survey: Survey, verdicts: dict[int, AxisEvidence]
) -> _Guess:
    spare = [axis for axis in verdicts if survey.shape[axis] <= MOST_COILS]
    usual, custom = _usual_coil_axis(contents, name, survey, spare)
    likeness = {a: value for a in spare if (value := verdicts[a].coil_likeness) is not None}
    best = max(likeness.values(), default=0.0)
    leaders = [axis for axis in likeness if likeness[axis] > max(best - _CLEAR_LEAD, NO_COILS)]
    if len(leaders) == 1 and best >= SURELY_COILS:
        return _Guess(leaders[0], "the coils show one picture under smooth weights")
    ruled_out = [a for a in likeness if likeness[a] <= NO_COILS and verdicts[a].is_clear]
    open_axes = [a for a in spare if a not in ruled_out and not verdicts[a].are_copies]
    if custom and (_has_header(contents) or contents.format == "cfl") and usual not in ruled_out:
        return _Guess(usual, custom)
    if usual in ruled_out and not open_axes:
        if verdicts[usual].are_in_phase:
            return _Guess(None, f"axis {usual} looks more like slices than like coils", (usual,))
        # Folding hides the coils' smooth weights.
        return _Guess(usual, f"axis {usual} does not look like coils", (None,), is_usual=True)
    if not open_axes or open_axes == [usual] or (custom and usual in leaders):
        return _Guess(usual, custom or ("by their lengths" if spare else ""))
    if leaders == open_axes and len(leaders) == 1 and usual is not None:
        return _Guess(leaders[0], "only one axis looks like coils")
    if custom and not likeness:
        return _Guess(usual, custom)
    first, *others = sorted(open_axes, key=lambda axis: -likeness.get(axis, 0))
    return _Guess(
        first, "it is not clear which axis holds the coils", (*others, None), first == usual
    )


def _usual_coil_axis(
    contents: Contents, name: str, survey: Survey, spare: list[int]
) -> tuple[int | None, str]:
    """Where such a file has its coils, and whose custom that is, if it is anybody's."""
    count, last = len(survey.shape), survey.entry.long_axes[-2:]
    if _is_bart(contents, survey) and not any(axis < 3 for axis in spare):
        return (3 if 3 in spare else None), "as BART orders them"
    is_fastmri = contents.format == "hdf5" and last_word(name) == "kspace" and survey.plane == last
    if is_fastmri and last[0] < 3:  # (slices, [coils,] rows, columns)
        return (1 if count > 3 and 1 in spare else None), "as fastMRI orders them"
    before = [axis for axis in spare if axis < survey.plane[-1]]
    after = [axis for axis in spare if axis > survey.plane[-1]]
    return (after[0] if after else before[-1] if before else None), ""


def _axis_to_cut(contents: Contents, survey: Survey, third: int) -> int:
    """A volume splits into slices only along an axis that is measured in full."""
    axes = sorted([*survey.plane, third])
    check_archive(math.prod(survey.shape[axis] for axis in axes) * survey.entry.dtype.itemsize)
    is_measured = np.zeros([survey.shape[axis] for axis in axes], bool)
    for cuts, slab in survey.entry.slabs(axes):
        is_measured[cuts] = slab != 0
    # BART's readout is its first axis. Elsewhere, slices are usually the shortest.
    order = axes if _is_bart(contents, survey) else [third, *survey.plane[::-1]]
    return max(order, key=lambda axis: round(fullness(is_measured, axes.index(axis)), 1))


def fullness(is_measured: Array, axis: int) -> float:
    """How full the lines along `axis` are that hold anything, between its first and last sample."""
    used = np.flatnonzero(is_measured.any(axis=tuple({*range(is_measured.ndim)} - {axis})))
    lines = np.count_nonzero(is_measured.any(axis))
    return np.count_nonzero(is_measured) / (lines * int(np.ptp(used) + 1)) if lines else 1.0
