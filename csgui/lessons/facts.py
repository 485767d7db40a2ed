"""Live numbers. Each knows how it is written, so a sentence and a caption say the same."""

from collections.abc import Mapping
from typing import Any, Self

from csgui.report.ticks import short

Facts = Mapping[str, Any]  # by name: numbers, truths and words
EXACT = 200  # dB: only rounding errors are left
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class LiveNumber(float):
    text: str

    def __new__(cls, value: float, text: str) -> Self:
        made = super().__new__(cls, value)
        made.text = text.replace("-", "−")
        return made

    def __str__(self) -> str:
        return self.text


def count(value: Any) -> LiveNumber:
    return LiveNumber(value, f"{value:z,.0f}")


def fixed(value: Any, decimals: int = 2) -> LiveNumber:
    return LiveNumber(value, f"{value:z.{decimals}f}")


def brief(value: Any, digits: int = 2) -> LiveNumber:
    """So many significant digits, with a power of ten where that is shorter."""
    mantissa, _, exponent = short(float(value), digits).partition("e")
    power = f"×10{exponent.translate(_SUPERSCRIPTS)}" if exponent else ""
    return LiveNumber(value, mantissa + power)


def percent(share: Any) -> LiveNumber:
    if 0 < share < 1e-4:
        return LiveNumber(share, "under 0.01%")
    return LiveNumber(share, f"{short(100 * float(share), 2 if share < 0.99 else 4)}%")


def decibels(psnr: float) -> LiveNumber:
    return LiveNumber(psnr, "exact" if psnr > EXACT else f"{psnr:.1f} dB")


def degrees(angle: float) -> LiveNumber:
    return LiveNumber(angle, f"{angle:z.0f}°")
