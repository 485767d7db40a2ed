"""Ticks for an axis: few enough not to touch, and labelled so that no two read the same."""

import math

Ticks = list[tuple[float, str]]
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def round_up(value: float, steps: tuple[float, ...] = (1, 2, 5)) -> float:
    """The least of the steps, times a power of ten, that is not below `value`."""
    power = 10.0 ** math.floor(math.log10(value))
    return power * next(step for step in (*steps, 10) if step * power >= value * (1 - 1e-9))


def short(value: float, digits: int = 3) -> str:
    """A number in few characters: 0.05, 1200, 2e-7."""
    if value == 0 or 1e-3 <= abs(value) < 1e5:
        return f"{float(f'{value:.{digits}g}'):zg}"
    mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
    return f"{float(mantissa):g}e{int(exponent)}" if exponent else mantissa


def linear_ticks(low: float, high: float, most: int, *, counts: bool = False) -> Ticks:
    """At most `most` + 1 round numbers, which are whole ones if the axis counts things."""
    if not high > low:
        return []
    step = max(round_up((high - low) / max(most, 1)), 1 if counts else 0)
    values = [n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)]
    if step >= 1e4:
        unit, suffix = (1e6, "M") if step >= 1e6 else (1e3, "k")
        return [(value, f"{value / unit:zg}{suffix * bool(value)}") for value in values]
    digits = 2 + math.ceil(math.log10(max(abs(low), abs(high), step) / step))
    return [(value, short(value, digits)) for value in values]


def log_ticks(low: float, high: float, most: int) -> Ticks:
    """For an axis that runs from 10**low to 10**high. The places are logarithms too."""
    if high - low < 0.7:
        plain = linear_ticks(10**low, 10**high, max(most - 1, 2))
        return [(math.log10(value), text) for value, text in plain if value > 0]
    stride = math.ceil((high - low) / max(most, 1))
    powers = [n for n in range(math.floor(low), math.ceil(high) + 1) if n % stride == 0]
    steps = next((s for s in ((1, 2, 5), (1, 3)) if len(s) * (high - low) <= most), (1,))
    is_plain = len(steps) > 1 or (low > -3 and high < 4)
    ticks = [
        (
            power + math.log10(step),
            short(step * 10.0**power) if is_plain else "10" + str(power).translate(_SUPERSCRIPTS),
        )
        for power in powers
        for step in steps
    ]
    return [tick for tick in ticks if low <= tick[0] <= high]
