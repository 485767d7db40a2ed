"""Real and imaginary parts that were saved apart, joined again."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.io.formats.contents import PART_NAMES, Contents, Entry, Index
from csgui.io.guess.interpretation import Inquiry

# Says which of the pairings suits the values, whether that is sure, and why.
Judge = Callable[[Entry, dict[str, Entry]], tuple[Sequence[str], bool, str]]

_REAL = "the values are real, which makes the picture its own mirror image"


def named_pairs(contents: Contents) -> dict[str, str]:
    """From each array that is named as a real part to its imaginary part, as k_re to k_im."""
    real = {
        name.lower(): name for name in contents.numbers() if not contents.entries[name].is_complex
    }
    pairs = {}
    for lower, name in real.items():
        for first, second in PART_NAMES:
            for found in re.finditer(first, lower):
                other = real.get(lower[: found.start()] + second + lower[found.end() :])
                if other and contents.entries[other].shape == contents.entries[name].shape:
                    pairs[name] = other
    return pairs


def without_imaginary_parts(contents: Contents, names: Sequence[str]) -> list[str]:
    """The candidates for the main array, in which a pair of parts counts once."""
    imaginary = set(named_pairs(contents).values())
    return [name for name in names if name not in imaginary]


def as_complex(inquiry: Inquiry, name: str, judge: Judge | None = None) -> Entry:
    """The array with its parts joined. An axis that held both stays, at half the length."""
    contents, given = inquiry.contents, inquiry.reading.parts
    entry = contents.entries[name]
    if entry.is_complex:
        if given not in (None, "none"):
            raise InputError(f"{name} is complex already; leave out --parts")
        return entry
    ways, statements = pairings(entry), {"none": _REAL}
    statements |= {way: _statement(way, entry) for way in ways}
    named = next((pair for pair in named_pairs(contents).items() if name in pair), None)
    if pair := named or _twins(contents, name):
        ways["arrays"] = _joined(*(contents.entries[each] for each in pair))
        statements["arrays"] = "{} is the real part and {} the imaginary part".format(*pair)
    if given:
        inquiry.reading = replace(inquiry.reading, parts=_canonical(given, entry))
    twos = [f"interleaved:{axis}" for axis in entry.long_axes[::-1] if entry.shape[axis] == 2]
    order: Sequence[str]
    if given or named:
        order, sure, reason = ["arrays"], True, "by their names"
    elif twos and len(entry.long_axes) > 2:
        order, sure = _by_length(entry, ways, twos, judge)
        reason = "by its length" if sure else "several axes could hold real and imaginary parts"
    else:
        order, sure, reason = judge(entry, ways) if judge else (["none"], True, "assumed")
    statements = {way: statements[way] for way in order if way in statements} | statements
    way = inquiry.decide("parts", order[0], reason, statements, sure=sure)
    if pair and way == "arrays":
        inquiry.roles |= dict(zip(pair, ("the real part", "the imaginary part"), strict=True))
    return ways.get(way, entry)


def _by_length(
    entry: Entry, ways: dict[str, Entry], twos: list[str], judge: Judge | None
) -> tuple[Sequence[str], bool]:
    """By custom the last axis of length 2 holds the parts. It may hold two coils, though."""
    ends = [f"interleaved:{entry.long_axes[end]}" for end in (-1, -1 + entry.is_column_major)]
    rivals = {way: ways[way] for way in (*twos, *ends) if way in ways}
    order = judge(entry, rivals)[0] if judge and len(rivals) > 1 else twos
    if order[0] not in (twos[0], "none"):
        return order, False
    return twos, len(twos) == 1 or twos[0] == ends[0]


def pairings(entry: Entry) -> dict[str, Entry]:
    """Every way to read one real array as complex, by its value for --parts."""
    ways = {}
    for axis in entry.long_axes[::-1]:
        half, is_odd = divmod(entry.shape[axis], 2)
        if not is_odd:
            ways[f"interleaved:{axis}"] = _joined(*(_every(entry, axis, n, 2) for n in (0, 1)))
        if not is_odd and half > 1:
            ways[f"halves:{axis}"] = _joined(*(_every(entry, axis, n, 1) for n in (0, half)))
    return ways


def _canonical(given: str, entry: Entry) -> str:
    way, _, place = given.partition(":")
    if way in ("none", "arrays") or not entry.long_axes:
        return way
    axis = int(place or entry.long_axes[-1])
    axis += len(entry.shape) * (axis < 0)
    return f"{'interleaved' if entry.shape[axis : axis + 1] == (2,) else way}:{axis}"


def _statement(way: str, entry: Entry) -> str:
    kind, axis = way.split(":")
    if entry.shape[int(axis)] == 2:
        return f"axis {axis} holds the real and imaginary parts"
    if kind == "halves":
        return f"axis {axis} holds the real parts and then the imaginary parts"
    return f"real and imaginary parts alternate along axis {axis}"


def _twins(contents: Contents, name: str) -> tuple[str, str] | None:
    """Two real arrays of one shape, in the file's order, whose names say nothing."""
    own = contents.entries[name]
    alike = [
        other
        for other, entry in contents.entries.items()
        if (entry.shape, entry.dtype) == (own.shape, own.dtype) and "mask" not in other.lower()
    ]
    return (alike[0], alike[1]) if len(alike) == 2 else None


def _every(entry: Entry, axis: int, start: int, step: int) -> Entry:
    """Half of `axis`: every `step`th value from `start`."""
    half = entry.shape[axis] // 2

    def fetch(index: Index) -> Array:
        chosen = range(start, start + step * half, step)[index[axis]]
        part = chosen if isinstance(chosen, int) else slice(chosen.start, chosen.stop, chosen.step)
        return entry.load((*index[:axis], part, *index[axis + 1 :]))

    return replace(entry, shape=(*entry.shape[:axis], half, *entry.shape[axis + 1 :]), fetch=fetch)


def _joined(real: Entry, imaginary: Entry) -> Entry:
    dtype = np.result_type(real.dtype, imaginary.dtype, np.complex64)

    def fetch(index: Index) -> Array:
        values = real.load(index).astype(dtype)
        values.imag = imaginary.load(index)
        return values

    return replace(real, dtype=dtype, fetch=fetch)
