"""What a Data Exchange file says about its scan, beyond the sinogram, its angles and its fields.

De Carlo et al., "Scientific Data Exchange: A Schema for HDF5-Based Storage of Raw and Analyzed
Data". The fields under /process/acquisition are those of the program tomoscan.
"""

import re

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.instruments.ct import is_cut_off
from csgui.io.formats.contents import Contents, last_word
from csgui.io.guess import rotation
from csgui.io.guess.interpretation import Inquiry

DATA = re.compile(r"exchange(_?\d+)?\.data")
PROJECTION, WHITE, DARK = range(3)  # the kinds of exposure
_SHIFTS = {
    "none": "data_shift_x is not applied",
    "subtract": "each view is moved back by its data_shift_x",
    "add": "each view is moved on by its data_shift_x",
}
_SIGNS = {"none": 0, "subtract": -1, "add": 1}
_CLEARLY = 0.7  # of the next best misfit
_LEAST_SHIFT = 0.1  # pixels


def _named(contents: Contents, *words: str) -> str | None:
    """The array of real numbers with one of these names, wherever it is."""
    real = (name for name in contents.numbers() if not contents.entries[name].is_complex)
    return next((name for name in real if last_word(name) in words), None)


def _value(contents: Contents, *words: str) -> float | None:
    name = _named(contents, *words)
    value = (
        float(contents.entries[name].load().flat[0])
        if name and contents.entries[name].size
        else None
    )
    return value if value is not None and np.isfinite(value) else None


def stated_angles(inquiry: Inquiry, views: int) -> Array | None:
    """In degrees, from the start of the rotation and its step or its end."""
    contents = inquiry.contents
    start = _value(contents, "rotation_start", "rotation_start_angle")
    step, end = (
        _value(contents, "rotation_step", "angular_step"),
        _value(contents, "rotation_end_angle"),
    )
    if start is None or not (step or (end is not None and end != start and views > 1)):
        return None
    step = step or (float(end or 0) - start) / (views - 1)
    inquiry.note(f"the angles run from {start:g}° in steps of {step:g}° (as the file says)")
    if (planned := _value(contents, "num_angles", "number_of_projections")) not in (None, views):
        inquiry.warnings.append(
            f"The file plans {planned:g} views, but holds {views}. If any but the last are lost, "
            "the angles are wrong."
        )
    return np.asarray(start + step * np.arange(views))


def constant_field(inquiry: Inquiry, kind: int) -> float | None:
    """What stands in for dark or white exposures that were not taken."""
    word, noun = ("flat", "white") if kind == WHITE else ("dark", "dark")
    if value := _value(inquiry.contents, f"{word}_field_value"):
        inquiry.note(f"the {noun} field is {value:g} everywhere (by {word}_field_value)")
    return value or None


def exposure_kinds(inquiry: Inquiry, count: int) -> Array:
    """For each of the array's exposures, its kind. White and dark ones may be among the views."""
    name = _named(inquiry.contents, "image_type", "image_key")
    if name is None or inquiry.contents.entries[name].size != count:
        return np.full(count, PROJECTION)
    kinds = inquiry.take(name, "the kind of each exposure").load().ravel()
    if PROJECTION not in kinds:
        raise InputError(f"{name} marks no exposure as a projection")
    return kinds


def _beside(inquiry: Inquiry, word: str) -> Array | None:
    name = inquiry.contents.beside(inquiry.candidates[0], (word,))
    entry = inquiry.contents.entries[name] if name else None
    if entry is None or entry.is_complex or len(entry.long_axes) != 1:
        return None
    return np.ravel(np.nan_to_num(entry.load().astype(float)))


def aligned(inquiry: Inquiry, values: Array, degrees: Array) -> Array:
    """The views without their `data_shift_x`, whose sign the format leaves open."""
    from scipy.ndimage import shift

    shifts = _beside(inquiry, "data_shift_x")
    if shifts is None or not np.ptp(shifts):
        return values
    name = str(inquiry.contents.beside(inquiry.candidates[0], ("data_shift_x",)))
    units = str(inquiry.contents.entries[name].attributes.get("units", "pixels"))
    if "pix" not in units.lower() or len(shifts) != len(values):
        inquiry.warnings.append("data_shift_x is ignored: it is not in pixels, one for each view.")
        return values
    inquiry.roles[name] = "the views' shifts"

    def moved(way: str) -> Array:
        pairs = zip(values, _SIGNS[way] * shifts, strict=True)
        return np.array([shift(view, by, mode="nearest") if by else view for view, by in pairs])

    def misfit(views: Array) -> float:
        if is_cut_off(values):
            return float(np.linalg.norm(np.diff(views[np.argsort(degrees)], axis=0)))
        return rotation.misfit_of_angles(views, degrees)

    guess, reason = "none", "the views do not show its sign"
    if inquiry.reading.view_shifts is None:
        misfits = {way: misfit(moved(way)) for way in _SIGNS}
        best, second, _ = sorted(misfits, key=misfits.__getitem__)
        if misfits[best] < _CLEARLY * misfits[second]:
            guess, reason = best, "the views agree best that way"
        elif np.ptp(shifts) > _LEAST_SHIFT:
            inquiry.warnings.append(
                "data_shift_x is ignored, because the views do not show its sign. "
                "--view-shifts applies it."
            )
    return moved(inquiry.decide("view_shifts", guess, reason, _SHIFTS))


def name_ignored(inquiry: Inquiry) -> None:
    """The fields that change the scan's meaning, and are not obeyed."""
    if not DATA.fullmatch(inquiry.candidates[0]):
        return
    if (shifts := _beside(inquiry, "data_shift_y")) is not None and np.ptp(shifts):
        inquiry.warnings.append(
            "data_shift_y is ignored, so a slice mixes views of its neighbours."
        )
    if (places := _beside(inquiry, "x")) is not None:
        steps = np.diff(places)
        inquiry.note("the scale x is not used: lengths are in pixels, in the order of the detector")
        if np.ptp(steps) > 0.01 * abs(steps).max():
            inquiry.warnings.append("By x, the detectors are unevenly spaced, which is ignored.")
    for word in ("theta_white", "theta_dark"):
        if (angles := _beside(inquiry, word)) is not None and np.ptp(angles):
            inquiry.note(f"{word} is not used: all those exposures are averaged")
    for word in ("sample_image_shift_x", "sample_image_shift_y"):
        if (name := _named(inquiry.contents, word)) and np.ptp(
            inquiry.contents.entries[name].load()
        ):
            inquiry.warnings.append(f"{word} is ignored, so the views may not be aligned.")
    for name, entry in inquiry.contents.entries.items():
        if last_word(name) == "scan_type" and entry.is_text and "helical" in entry.text().lower():
            inquiry.warnings.append("The scan is helical, which is ignored: slices mix heights.")
