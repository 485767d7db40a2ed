"""Pictures that come with a source: its PSF, its reference, and results from elsewhere."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from csgui.arrays import Array
from csgui.data.acquisition import Source
from csgui.data.picture import Picture, Psf, Reference, Window, magnitude
from csgui.errors import ChoiceError, InputError
from csgui.instruments import psfs
from csgui.io.guess.interpretation import split_name
from csgui.io.sources import annotated, load_image, prepare
from csgui.settings.declaration import Given
from csgui.settings.reading import Reading

_CORNER = 20  # a corner of a PSF is this many times smaller, a side
_PEDESTAL = 0.3  # of a PSF's sum
_PEAKED = 5  # times a dark level


def prepare_all(source: Source, reading: Reading) -> Source:
    """`prepare`, with the PSF and the reference. That may have the size before or after it."""
    if reading.dark and not reading.psf:
        raise InputError("dark takes the level from a PSF, so it needs one")
    if reading.psf:
        source = _with_psf(source, reading.psf, reading.dark)
    if not reading.reference:
        return prepare(source, reading)
    given = _picture(reading.reference, "the reference")
    if isinstance(source, Picture) and _is_coded(given) and not source.has_own_units:
        given = Picture(_on_levels(given, source.levels), window=source.levels)
    reference = Reference(magnitude(given.pixels), given.levels.span)
    if given.size == source.size:
        return prepare(replace(source, reference=reference), reading)
    return replace(prepare(replace(source, reference=None), reading), reference=reference)


def read_result(value: Any, window: Window) -> Array:
    """In the units of an experiment's image. Black and white of a PNG stand for its `window`."""
    picture = _picture(value, "a result")
    is_ordinary = window in ((0, 1), (0, 255))
    is_shown = picture.full_scale is not None or (_is_coded(picture) and is_ordinary)
    return _on_levels(picture, window) if is_shown else picture.pixels


def _is_coded(picture: Picture) -> bool:
    return picture.full_scale is not None or picture.window == (0, 255)


def _on_levels(picture: Picture, window: Window) -> Array:
    return np.asarray(window.low + picture.pixels * (window.span / picture.levels.span))


def _picture(value: Any, noun: str) -> Picture:
    if isinstance(value, str | os.PathLike):
        try:
            value = load_image(value)
        except ChoiceError as error:
            example = f"{os.fspath(value)}:{error.choices[0]}"
            raise InputError(
                f"for {noun}, choose one of the arrays {', '.join(error.choices)}, as in {example}"
            ) from None
    elif not isinstance(value, Picture):
        value = value.values if isinstance(value, Given) else getattr(value, "image", value)
        try:
            value = Picture.from_array(value)
        except InputError as error:
            raise InputError(f"{noun}: {error}") from None
    picture: Picture = value
    if not np.isfinite(picture.pixels).all():
        raise InputError(f"{noun} holds NaN")
    return picture


def _with_psf(source: Source, psf: str | Given, subtracts_dark: bool) -> Picture:
    if not isinstance(source, Picture):
        raise InputError("a PSF applies to a picture, not to other measured data")
    if isinstance(psf, str) and psfs.is_name(psf):
        kernel = psfs.by_name(psf)
    elif isinstance(psf, str) and not split_name(psf)[0].exists():
        raise InputError(f"the PSF {psf!r} is no file, nor {psfs.USAGE}")
    else:
        kernel = _picture(psf, "the PSF").pixels
    if np.iscomplexobj(kernel) or not kernel.any():
        raise InputError("a PSF must be real, and not all zero")
    down, across = (max(side // _CORNER, 1) for side in kernel.shape[:2])
    corners = (kernel[::rows, ::columns][:down, :across] for rows in (1, -1) for columns in (1, -1))
    level = min(float(corner.mean()) for corner in corners)
    if subtracts_dark:
        kernel, source = kernel - level, replace(source, pixels=source.pixels - level)
        source = annotated(source, f"the dark level {level:.3g} is subtracted")
    elif level > _PEDESTAL * kernel.mean() and kernel.max() > _PEAKED * level:
        said = (
            f"A constant level makes up {level / kernel.mean():.0%} of the PSF. "
            "If that is the sensor's dark level, --dark subtracts it."
        )
        source = replace(source, warnings=(*source.warnings, said))
    total = kernel.sum(axis=(0, 1)).mean()
    if total > 0.01 * abs(kernel).sum(axis=(0, 1)).mean():  # or it is a high-pass filter
        kernel = kernel / total
        if abs(total - 1) > 0.01:
            source = annotated(source, f"the PSF, whose sum is {total:.3g}, is scaled to sum to 1")
    return replace(source, psf=Psf(kernel))
