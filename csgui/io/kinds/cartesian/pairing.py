"""Evidence on how the real numbers of an array pair up as complex k-space.

A real or an imaginary part alone gives the picture plus its mirror image. So the right pairing is
the one whose picture has the fewest edges.
"""

import numpy as np

from csgui.arrays import Array
from csgui.io.formats.contents import Entry
from csgui.io.guess.survey import Survey, energy

_MOST_VALUES = 2**23  # a larger array is not tried in every way; the user is asked
_CLEAR_LEAD = 0.9  # the edges of the best pairing against those of the next
_EVEN = 0.999


def judge_pairings(entry: Entry, ways: dict[str, Entry]) -> tuple[list[str], bool, str]:
    """The values for --parts, the likeliest first; whether the first is sure; and why."""
    if not ways or len(entry.long_axes) < 2:
        return ["none"], True, "there is nothing to pair them with"
    survey = Survey(entry)
    if not survey.is_peaked:
        return ["none"], True, "assumed"
    fastest = entry.long_axes[0 if entry.is_column_major else -1]
    twos = [f"interleaved:{axis}" for axis in entry.long_axes if entry.shape[axis] == 2]
    usual = ["arrays", *twos, f"interleaved:{fastest}", f"interleaved:{entry.long_axes[-1]}"]
    question = "the values are real, but k-space is complex"
    if entry.size > _MOST_VALUES:
        order = sorted(ways, key=lambda way: (way not in twos, way not in usual))
        return [*order, "none"], False, question
    if "arrays" not in ways and _is_even(entry.load(), survey):
        return ["none"], True, "they are symmetric about the centre"
    edges = {way: _edges(each) for way, each in ways.items() if len(each.long_axes) > 1}
    order = sorted(edges, key=lambda way: edges[way] * (_CLEAR_LEAD if way in usual else 1))
    leads = all(edges[order[0]] < _CLEAR_LEAD * edges[way] for way in order[1:])
    if order and order[0] in usual and leads:
        return order, True, "any other pairing gives a mirrored copy"
    return [*order[:3], "none"], False, question


def _is_even(values: Array, survey: Survey) -> bool:
    """Whether k(-f) = k(f), as for a real picture that is its own mirror image."""
    values = np.nan_to_num(values.astype(float))
    values /= np.abs(values).max() or 1
    shifts = [2 * int(survey.profiles[axis].argmax()) + 1 for axis in survey.plane]
    mirrored = np.roll(np.flip(values, tuple(survey.plane)), shifts, survey.plane)
    both = (values != 0) & (mirrored != 0)
    return bool((values * mirrored).sum() > _EVEN * (values[both] ** 2).sum())


def _edges(entry: Entry) -> float:
    """The share of the picture that its edges take up."""
    plane, values = Survey(entry).plane, np.nan_to_num(entry.load())
    pictures = np.fft.ifft2(values / (np.abs(values).max() or 1), axes=plane)
    picture = np.sqrt(energy(pictures).sum(axis=tuple({*range(values.ndim)} - {*plane})))
    slopes = np.hypot(*(picture - np.roll(picture, 1, axis) for axis in (0, 1)))
    return float(slopes.mean() / (np.sqrt((slopes**2).mean()) or 1))
