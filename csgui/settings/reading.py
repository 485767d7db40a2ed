"""How to read a file. Each field is a keyword, a flag and a control in the window."""
# ruff: noqa: RUF009 (these calls make dataclass fields)

import os
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from csgui.errors import InputError
from csgui.settings.declaration import (
    Convert,
    CustomMask,
    Declared,
    Given,
    checked,
    one_of,
    setting,
    switch,
)

TRANSPARENT = "transparent"
LAYOUTS = {
    "centred": "centred, image = fftshift(ifft2(ifftshift(k)))",
    "corner": "not centred, image = ifft2(k)",
    "shifted": "centred, image = ifft2(ifftshift(k))",
    "top": "centred across only, with the peak in its first row",
    "left": "centred down only, with the peak in its first column",
}
SWAPS = ("none", "rows", "columns", "both")


def _words(value: Any) -> list[Any]:
    return re.split(r"\s*[,x×]\s*|\s+", value.strip()) if isinstance(value, str) else list(value)


def _whole_numbers(count: int, meaning: str, least: float = -np.inf) -> Convert:
    def convert(name: str, value: Any) -> tuple[int, ...]:
        try:
            numbers = tuple(checked(int, least)(name, word) for word in _words(value))
        except (TypeError, ValueError):
            numbers = ()
        if len(numbers) != count or None in numbers:
            raise InputError(f"{name} is {meaning}")
        return numbers

    return convert


def _file_or_array(name: str, value: Any) -> str | Given:
    if isinstance(value, str | os.PathLike):
        return str(os.fspath(value))
    if isinstance(value, Given):
        return value
    value = getattr(value, "pixels", value)
    values = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
    if values.dtype.kind not in "biufc" or not values.ndim:
        raise InputError(f"{name} must be a file or an array of numbers")
    return Given(values)


def _two_files_or_arrays(name: str, value: Any) -> tuple[str | Given, ...]:
    pair = value.split(",") if isinstance(value, str) else list(value)
    if len(pair) != 2:
        raise InputError(f"{name} is two files or arrays: the rows, and the columns")
    return tuple(_file_or_array(name, each) for each in pair)


def _axis_or_none(name: str, value: Any) -> Any:
    return value if value == "none" else checked(int)(name, value)


def _roles(name: str, value: Any) -> tuple[str, ...]:
    words = value.replace(",", " ").split() if isinstance(value, str) else value
    return tuple(str(word).lower() for word in words)


def _parts(name: str, value: Any) -> str:
    if not re.fullmatch(r"none|arrays|(interleaved|halves)(:-?\d+)?", str(value)):
        raise InputError(
            f"parts must be none, arrays, interleaved[:AXIS] or halves[:AXIS], not {value!r}"
        )
    return str(value)


@dataclass(frozen=True)
class Reading(Declared):
    """What the user says about a file. None leaves a matter to the evidence in the file."""

    frame: int = setting(
        "Frame",
        "N",
        "which frame of a stack, from 0; reconstruct also takes all",
        checked(int, 0),
        0,
    )
    array: str | None = setting(
        "Array", "NAME", "which array; a dotted path leads into structs and groups", checked(str)
    )
    kspace: bool = switch("k-space", "the input is k-space")
    layout: str | None = one_of("Centre", "where k-space has its centre", *LAYOUTS)
    coil_axis: int | str | None = setting(
        "Coils", "N|none", "which axis holds the coils", _axis_or_none
    )
    missing: str | CustomMask | None = setting(
        "Fill in",
        "FILE",
        f"fill in where FILE is marked; or the word {TRANSPARENT}",
        lambda name, value: value,
    )
    crop: tuple[int, int, int, int] | None = setting(
        "Crop",
        "X,Y,W,H",
        "use this part of the picture, or of the result of measured data",
        _whole_numbers(4, "four whole numbers: left, top, width, height"),
    )
    size: int | None = setting(
        "Size", "PIXELS", "shrink the picture's longer side to this", checked(int, 1)
    )
    kind: str | None = setting(
        "It holds", "KIND", "what the file holds, such as picture or kspace", checked(str)
    )
    axes: tuple[str, ...] | None = setting(
        "Axes", "A,B,C", "what each axis longer than 1 is, as in coils,rows,columns", _roles
    )
    parts: str | None = setting(
        "Complex parts",
        "HOW",
        "how real numbers pair up as complex ones: interleaved[:AXIS], halves[:AXIS], arrays, none",
        _parts,
    )
    swap: str | None = one_of("Split", "mend a picture whose halves have changed places", *SWAPS)
    mask_layout: str | None = one_of(
        "Mask's centre", "where a Fourier mask has its low frequencies", "centred", "corner"
    )
    decimal: str | None = one_of("Decimal mark", "in a matrix written as text", "point", "comma")
    calibration: str | Given | None = setting(
        "Calibration", "FILE", "fully sampled central k-space of each coil", _file_or_array
    )
    sensitivities: str | Given | None = setting(
        "Coil maps", "FILE", "the coils' sensitivities", _file_or_array
    )
    trajectory: str | Given | None = setting(
        "Trajectory", "FILE|radial|golden-angle", "where k-space was sampled", _file_or_array
    )
    trajectory_units: str | None = one_of(
        "Units", "of the trajectory", "cycles", "radians", "pixels", "edge"
    )
    echo: float | None = setting(
        "Echo",
        "SAMPLE",
        "the sample at which radial spokes cross the centre of k-space",
        checked(float),
    )
    shape: tuple[int, int] | None = setting(
        "Image size",
        "H,W",
        "the image's height and width, where the data do not give them",
        _whole_numbers(2, "two positive whole numbers: height, width", 1),
    )
    sinogram: bool = switch("Sinogram", "the input is a parallel-beam sinogram")
    angles: str | Given | None = setting(
        "Angles", "FILE|FROM:TO", "of the views, in degrees", _file_or_array
    )
    axis: float | None = setting(
        "Axis of rotation",
        "PIXEL",
        "where the axis of rotation is on the detector",
        checked(float),
    )
    sinogram_values: str | None = one_of(
        "Values", "what a sinogram holds", "attenuation", "transmission"
    )
    allow_negative: bool = switch("Allow negative values", "let a CT result fall below zero")
    patterns: str | Given | None = setting(
        "Patterns", "FILE", "a camera's patterns, one in each row", _file_or_array
    )
    pattern_order: str | None = one_of(
        "Pixel order", "of the pixels in a pattern", "row-major", "column-major"
    )
    hadamard_order: str | None = one_of(
        "Hadamard order", "of Hadamard patterns", "natural", "sequency", "dyadic"
    )
    pattern_values: str | None = one_of(
        "Pattern values",
        "of Hadamard patterns: ±1, 0/1, or each with its complement",
        "signed",
        "binary",
        "paired",
    )
    block_places: tuple[str | Given, str | Given] | None = setting(
        "Block places", "FILE,FILE", "the row and the column of each block", _two_files_or_arrays
    )
    view_shifts: str | None = one_of(
        "View shifts",
        "what to do with a Data Exchange file's data_shift_x",
        "subtract",
        "add",
        "none",
    )
    operator: str | Given | None = setting(
        "Operator",
        "NAME|FILE",
        "the input is what this measured: a plugin's instrument, or a matrix; it needs --shape",
        lambda name, value: value if isinstance(value, str) else _file_or_array(name, value),
    )
    psf: str | Given | None = setting(
        "PSF",
        "FILE|gaussian:SIGMA|motion:LENGTH[:DEGREES]",
        "the picture is blurred by this; with --sensing blur, csgui blurs it first",
        _file_or_array,
    )
    dark: bool = switch(
        "Dark level", "subtract the level of the PSF's darkest corner from it and from the picture"
    )
    reference: str | Given | None = setting(
        "Reference", "FILE", "an original to score against; no solver sees it", _file_or_array
    )


SETTINGS = Reading.declared()
