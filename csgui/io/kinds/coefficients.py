"""Transform coefficients with their mask, as `--measurements` writes them."""

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.instruments.coefficients import Coefficients
from csgui.instruments.transforms import SENSINGS
from csgui.io.formats.base import check_frame, check_unpacked
from csgui.io.formats.contents import Contents
from csgui.io.guess.interpretation import Inquiry, Kind
from csgui.io.kinds import hadamard
from csgui.settings.declaration import flag


def numbers(contents: Contents, name: str) -> Array:
    """The array `name`, in floating point."""
    entry = contents.entries[contents.find(name)[0]]
    if not entry.is_number:
        raise InputError(f"{name} does not hold numbers")
    precision = np.result_type(entry.dtype, float)
    check_unpacked(entry.size * precision.itemsize)
    return entry.load().astype(precision, copy=False)


def finite(values: Array, name: str) -> Array:
    if not np.isfinite(values).all():
        raise InputError(f"{name} holds NaN or infinite values")
    return values


def claims(inquiry: Inquiry) -> str | None:
    has_both = {"coefficients", "mask"} <= inquiry.contents.entries.keys()
    return "by the names of its arrays" if has_both and inquiry.reading.array is None else None


def read(inquiry: Inquiry) -> Coefficients:
    contents, sensing = inquiry.contents, inquiry.sensing
    check_frame(inquiry.reading.frame, 1)
    of_hadamard = [name for name in hadamard.FIELDS if name in inquiry.reading.overrides]
    if "sensing" in contents.entries:
        inquiry.roles["sensing"] = "the name of the transform"
        sensing = contents.entries["sensing"].text().strip().lower()
    elif sensing is None and of_hadamard:
        sensing = "hadamard"
    elif sensing is None and inquiry.reading.kspace:
        sensing = "fourier"
    elif sensing is None:
        sensing = "dct"
        inquiry.note("the coefficients are of the DCT (assumed; --sensing says otherwise)")
    values, mask = numbers(contents, "coefficients"), numbers(contents, "mask") != 0
    inquiry.roles |= {"coefficients": "the measurements", "mask": "the mask"}
    if sensing not in SENSINGS:
        raise InputError(f"its sensing is {sensing!r}, not one of {', '.join(SENSINGS)}")
    if mask.ndim != 2 or not mask.any():
        raise InputError("its mask must be two-dimensional and not empty")
    if sensing == "hadamard":
        values, mask = hadamard.as_sequency(inquiry, values, mask)
    elif of_hadamard:
        raise InputError(f"{flag(of_hadamard[0])} is for Hadamard data, and these are of {sensing}")
    coils = len(values) if sensing == "fourier" and values.shape[1:] == mask.shape else 0
    if not coils and values.shape not in (mask.shape, (*mask.shape, 3)):
        raise InputError(f"its coefficients are {values.shape}, but its mask is {mask.shape}")
    measured = mask[:, :, None] if values.ndim == 3 and not coils else mask
    values = finite(np.where(measured, values, 0), "coefficients")
    return Coefficients(sensing, values + 0j if sensing == "fourier" else values, mask, coils)


KIND = Kind("measured coefficients", claims, read, ("kspace", *hadamard.FIELDS))
