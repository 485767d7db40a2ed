"""Live numbers. Each knows how it is written, so a sentence and a caption say the same."""

from collections.abc import Mapping
from typing import Any, Self

from csgui.experiment.ticks import short

Facts = Mapping[str, Any]  # by name: numbers, truths and words
EXACT = 200  # dB: only rounding errors are left
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Number(float):
    text: str

    def __new__(cls, value: float, text: str) -> Self:
        made = super().__new__(cls, value)
        made.text = text.replace("-", "−")
        return made

    def __str__(self) -> str:
        return self.text


def count(value: Any) -> Number:
    return Number(value, f"{value:z,.0f}")


def fixed(value: Any, decimals: int = 2) -> Number:
    return Number(value, f"{value:z.{decimals}f}")


def brief(value: Any, digits: int = 2) -> Number:
    """So many significant digits, with a power of ten where that is shorter."""
    mantissa, _, exponent = short(float(value), digits).partition("e")
    power = f"×10{exponent.translate(_SUPERSCRIPTS)}" if exponent else ""
    return Number(value, mantissa + power)


def percent(share: Any) -> Number:
    if 0 < share < 1e-4:
        return Number(share, "under 0.01%")
    return Number(share, f"{short(100 * float(share), 2 if share < 0.99 else 4)}%")


def decibels(psnr: float) -> Number:
    return Number(psnr, "exact" if psnr > EXACT else f"{psnr:.1f} dB")


def degrees(angle: float) -> Number:
    return Number(angle, f"{angle:z.0f}°")
