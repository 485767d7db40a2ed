"""Hadamard data in any usual order and from any usual patterns, as Walsh coefficients.

All orders list the same patterns, so a wrong one only scrambles the pixels. Two things tell them
apart: a picture's coefficients shrink as their patterns get finer, and a picture is smooth.
"""

import math
from collections.abc import Callable

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.instruments.coefficients import Coefficients
from csgui.io.formats.base import check_frame, check_frame_size
from csgui.io.formats.contents import last_word
from csgui.io.guess.interpretation import AS_STATED, Inquiry, Kind
from csgui.io.guess.smoothness import first_of_the_least, roughness
from csgui.io.guess.stated import decide_shape, stated_shape, usual_pixel_order
from solvers.operators import PartialHadamard

FIELDS = ("hadamard_order", "pattern_values")
_ORDERS = {
    "sequency": "the Hadamard patterns are in sequency (Walsh) order",
    "natural": "the Hadamard patterns are in natural (Sylvester) order",
    "dyadic": "the Hadamard patterns are in dyadic (Paley) order",
}
_VALUES = {
    "signed": "the patterns are +1 and −1",
    "binary": "the patterns are 0 and 1",
    "paired": "each pattern comes with its complement",
}
_READINGS = ("b", "y", "measurements", "readings", "coefficients", "data")
_INDICES = ("indices", "index", "idx", "ind", "rows")
_SIGNIFICANT = 3.5  # standard errors, of the correlation between size and fineness
_SMOOTHER = 0.04  # another order must be this much smoother to overrule an earlier one
_NEARLY_AS_STEEP = 0.6  # of the steepest fall: between such orders, smoothness decides
_NEARLY_ALL = 0.97  # of the readings are positive under 0/1 patterns, with room for noise
_EVEN_SUMS = 0.3  # the sums of true pairs vary by less than this share of their differences
_FEWEST = 16  # values that can show anything

Places = tuple[Array, Array]  # the row and column of each value in the grid of sequencies


def natural_numbers(order: str, length: int) -> Array:
    """Which row of Sylvester's matrix each pattern of an order is."""
    numbers, bits = np.arange(length), length.bit_length() - 1
    if order == "natural":
        return numbers
    codes = numbers ^ numbers >> 1 if order == "sequency" else numbers
    return sum(((codes >> bit & 1) << bits - 1 - bit for bit in range(bits)), 0 * numbers)


def _sequencies(order: str, length: int) -> Array:
    if order == "sequency":
        return np.arange(length)
    return np.argsort(natural_numbers("sequency", length))[natural_numbers(order, length)]


def _is_power_of_two(*sides: int) -> bool:
    return not any(side & side - 1 for side in sides)


def as_sequency(inquiry: Inquiry, values: Array, mask: Array) -> tuple[Array, Array]:
    """A grid of coefficients and its mask, in the order and the terms of `PartialHadamard`."""
    if values.shape in ((2, *mask.shape), (*mask.shape, 2)):
        plus, minus = np.moveaxis(values, 0 if len(values) == 2 else 2, 0)
        inquiry.decide(
            "pattern_values", "paired", "by the axis of two", {"paired": _VALUES["paired"]}
        )
        return _arranged(inquiry, (plus - minus)[mask], mask.shape, _grid_places(mask), True)
    if values.shape not in (mask.shape, (*mask.shape, 3)):
        raise InputError(f"its coefficients are {values.shape}, but its mask is {mask.shape}")
    return _arranged(inquiry, values[mask], mask.shape, _grid_places(mask), False)


def _grid_places(mask: Array) -> dict[tuple[str, str], Places]:
    """Each order, applied down and across."""
    (rows, columns), (height, width) = np.nonzero(mask), mask.shape
    orders = _ORDERS if _is_power_of_two(height, width) else ("sequency",)
    return {
        (order, ""): (_sequencies(order, height)[rows], _sequencies(order, width)[columns])
        for order in orders
    }


def _list_places(numbers: Array, height: int, width: int) -> dict[tuple[str, str], Places]:
    """Each order, applied to the flattened image; or the grid of sequencies, flattened."""
    places = {}
    for order in ("natural", "sequency", "dyadic"):
        rows, columns = np.divmod(natural_numbers(order, height * width)[numbers], width)
        said = "a pattern is one row of the Hadamard matrix, folded into the image"
        places[order, said] = (
            _sequencies("natural", height)[rows],
            _sequencies("natural", width)[columns],
        )
    return places | {
        ("sequency", "the list goes through a grid of patterns"): np.divmod(numbers, width)
    }


def _arranged(
    inquiry: Inquiry,
    values: Array,
    size: tuple[int, ...],
    candidates: dict[tuple[str, str], Places],
    is_signed: bool,
    *,
    has_default: bool = True,
) -> tuple[Array, Array]:
    """The grid and the mask. `values` are the measured ones, each grey or in colour."""
    if not np.isfinite(values).all():
        raise InputError("the Hadamard data hold NaN or infinite values")
    rows, columns = next(iter(candidates.values()))
    is_plain = (rows == 0) & (columns == 0)  # the pattern that is all on, in every order
    if not is_signed and _is_binary(inquiry, values[~is_plain]):
        level = _half_light(values, is_plain, size)
        values = 2 * (values - level)
        values[is_plain] = values[is_plain] / 2 + level
        if not is_plain.any():
            values = np.concatenate([values, np.broadcast_to(2 * level, (1, *values.shape[1:]))])
            candidates = {key: (np.r_[r, 0], np.r_[c, 0]) for key, (r, c) in candidates.items()}

    def filled(places: Places) -> tuple[Array, Array]:
        grid, mask = np.zeros((*size, *values.shape[1:]), values.dtype), np.zeros(size, bool)
        grid[places], mask[places] = values, True
        return grid, mask

    return filled(candidates[_decide_order(inquiry, values, candidates, filled, has_default)])


def _is_binary(inquiry: Inquiry, varying: Array) -> bool:
    """Patterns of 0 and 1 each pass about half the light. Those of ±1 give either sign."""
    is_lit = (
        np.isrealobj(varying) and len(varying) >= _FEWEST and np.mean(varying > 0) > _NEARLY_ALL
    )
    guess, reason = ("binary", "all values are positive") if is_lit else ("signed", "by the signs")
    single = {name: _VALUES[name] for name in ("signed", "binary")}
    return inquiry.decide("pattern_values", guess, reason, single) == "binary"


def _half_light(values: Array, is_plain: Array, size: tuple[int, ...]) -> Array:
    """What a half-open pattern passes of a flat scene.

    An error in it lands on the one pixel that all patterns show. So the all-on reading serves
    only if it agrees with the others' median to within what a pixel can be.
    """
    typical = np.median(values[~is_plain], axis=0)
    if not is_plain.any():
        return np.asarray(typical)
    half = values[is_plain][0] / 2
    pixel = 2 * half / math.prod(size)  # what one pixel of mean brightness adds to a reading
    spread = np.median(abs(values[~is_plain] - typical), axis=0) / math.sqrt(len(values))
    return np.asarray(np.where(abs(half - typical) <= 3 * pixel + 6 * spread, half, typical))


def _falling(values: Array, places: Places) -> float:
    """How clearly the values shrink as their patterns get finer, in standard errors."""
    sizes = abs(values).reshape(len(values), -1).sum(axis=1)
    fineness = np.log((places[0] + 1.0) * (places[1] + 1.0))
    sizes, fineness = (each[fineness > 0] for each in (sizes, fineness))
    if len(sizes) < _FEWEST or not np.ptp(fineness) or not np.ptp(sizes):
        return 0.0
    sizes = np.log(sizes + 0.01 * sizes.mean())
    return float(-np.corrcoef(sizes, fineness)[0, 1] * math.sqrt(len(sizes)))


def _decide_order(
    inquiry: Inquiry,
    values: Array,
    candidates: dict[tuple[str, str], Places],
    filled: Callable[[Places], tuple[Array, Array]],
    has_default: bool,
) -> tuple[str, str]:
    given = inquiry.reading.hadamard_order
    falls = {key: _falling(values, at) for key, at in candidates.items() if given in (None, key[0])}
    steepest = max(falls.values(), default=0.0)
    is_clear = steepest > _SIGNIFICANT

    def image(places: Places) -> Array:
        grid, mask = filled(places)
        grey = grid.reshape(*mask.shape, -1).sum(axis=2)
        return np.asarray(PartialHadamard(mask).H @ grey[mask]).reshape(mask.shape)

    best = next(iter(falls or candidates))
    if is_clear and len(falls) > 1:
        likely = [key for key, fall in falls.items() if fall > _NEARLY_AS_STEEP * steepest]
        best = first_of_the_least({k: roughness(image(candidates[k])) for k in likely}, _SMOOTHER)
    reason = "only that makes a picture" if is_clear else "the values do not show their order"
    offered = {order: _ORDERS[order] for order, _ in candidates}
    inquiry.decide("hadamard_order", best[0], reason, offered, sure=is_clear or has_default)
    if best[1]:
        inquiry.note(best[1])
    return best


def _is_list(inquiry: Inquiry, name: str) -> bool:
    lengths = sorted(n for n in inquiry.contents.entries[name].shape if n > 1)
    return len(lengths) == 1 or (len(lengths) == 2 and lengths[0] == 2)


def _candidates(inquiry: Inquiry) -> list[str]:
    contents = inquiry.contents
    long = [name for name in contents.numbers() if contents.entries[name].size > 3]
    return [name for name in long if last_word(name) not in _INDICES]


def _claims(inquiry: Inquiry) -> str | None:
    if set(FIELDS) & inquiry.reading.overrides.keys():
        return AS_STATED
    names = _candidates(inquiry) if inquiry.sensing == "hadamard" else []
    return (
        "a list cannot be a picture" if names and all(_is_list(inquiry, n) for n in names) else None
    )


def _read(inquiry: Inquiry) -> Coefficients:
    check_frame(inquiry.reading.frame, 1)
    name = inquiry.choose_array("the Hadamard data", _candidates(inquiry), _READINGS)
    entry = inquiry.contents.entries[name]
    check_frame_size(entry.size, 1, 4)
    values = entry.load().squeeze().astype(np.result_type(entry.dtype, float))
    if _is_list(inquiry, name):
        grid, mask = _from_list(inquiry, values)
    else:
        size = values.shape[1:] if values.ndim == 3 and len(values) == 2 else values.shape[:2]
        if values.shape not in (size, (2, *size), (*size, 2), (*size, 3)):
            raise InputError(f"Hadamard data are a list or a grid, not {values.shape}")
        present = np.isfinite(values) & (values != 0)
        mask = present if values.ndim == 2 else present.any(axis=0 if len(values) == 2 else 2)
        if not mask.any():
            raise InputError("the Hadamard data are all zero")
        inquiry.note(f"{mask.mean():.1%} measured; zeros and NaN count as not measured")
        grid, mask = as_sequency(inquiry, values, mask)
    inquiry.note("the values are plain sums of pixels, so the image has their units")
    return Coefficients("hadamard", grid / math.sqrt(mask.size), mask)


def _unpaired(inquiry: Inquiry, values: Array) -> Array | None:
    """The differences of paired readings. A pattern and its complement pass all the light."""
    given, half = inquiry.reading.pattern_values, len(values) // 2
    if values.ndim == 2:
        ways = [values if len(values) == 2 else values.T]
    elif len(values) % 2 or given in ("signed", "binary"):
        return None
    else:
        ways = [values.reshape(half, 2).T, values.reshape(2, half)]

    def unevenness(pair: Array) -> float:
        return float(np.ptp((pair[0] + pair[1]).real) / (np.ptp((pair[0] - pair[1]).real) or 1))

    plus, minus = pair = min(ways, key=unevenness)
    is_even = unevenness(pair) < _EVEN_SUMS and half >= _FEWEST and np.median(pair.real) > 0
    if values.ndim == 1 and not (is_even or given):
        return None
    reason = "every pair has the same sum" if is_even else "by the axis of two"
    offered = _VALUES if values.ndim == 1 else {"paired": _VALUES["paired"]}
    inquiry.decide("pattern_values", "paired", reason, offered)
    return np.asarray(plus - minus)


def _from_list(inquiry: Inquiry, values: Array) -> tuple[Array, Array]:
    differences = _unpaired(inquiry, values)
    values = values if differences is None else differences
    numbers, shape = _numbers(inquiry, len(values)), stated_shape(inquiry)
    side = math.isqrt(len(values))
    if not shape and not (side**2 == len(values) > numbers.max() and _is_power_of_two(side)):
        raise InputError(
            f"{len(values):,} values are not all the patterns of a square image; "
            "give the image's size with --shape H,W"
        )
    reason = "as the file says" if shape else "if these are all its patterns"
    height, width = decide_shape(inquiry, shape or (side, side), reason)
    check_frame_size(height, width, 8)
    if not _is_power_of_two(height, width) or numbers.max() >= height * width:
        raise InputError(
            f"Hadamard patterns need sides that are powers of two, and at least "
            f"{numbers.max() + 1:,} pixels here; {height} by {width} will not do"
        )
    said = {
        "row-major": "the image is folded row by row",
        "column-major": "it is folded by columns",
    }
    usual, reason = usual_pixel_order(inquiry.contents)
    is_turned = inquiry.decide("pattern_order", usual, reason, said) == "column-major"
    size = (width, height) if is_turned else (height, width)
    candidates, is_signed = _list_places(numbers, *size), differences is not None
    grid, mask = _arranged(inquiry, values, size, candidates, is_signed, has_default=False)
    return (grid.T.copy(), mask.T.copy()) if is_turned else (grid, mask)


def _numbers(inquiry: Inquiry, count: int) -> Array:
    """Which patterns of the order were shown: those that the file lists, or else the first."""
    name = inquiry.contents.beside(inquiry.candidates[0], _INDICES)
    if name is None:
        return np.arange(count)
    listed = inquiry.contents.entries[name].load().reshape(-1).real
    if (
        len(np.unique(listed)) != count
        or listed.size != count
        or (listed % 1).any()
        or listed.min() < 0
    ):
        raise InputError(f"{name} must list {count:,} different patterns by their numbers")
    first = int(listed.min() > 0 and inquiry.contents.format == "matlab")
    inquiry.take(name, f"the patterns' numbers, counted from {first}")
    return np.asarray(listed.astype(int) - first)


KIND = Kind("Hadamard data", _claims, _read, (*FIELDS, "shape", "pattern_order"))
