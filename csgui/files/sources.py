"""From a name, and how to read it, to something that can be reconstructed."""

import os
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.experiment.acquisition import Source
from csgui.experiment.masks import MASKS
from csgui.experiment.picture import Picture, Window
from csgui.experiment.sampling import CustomMask
from csgui.files.atomic import PathLike
from csgui.files.formats import open_contents
from csgui.files.formats.base import blaming, check_frame
from csgui.files.formats.contents import Contents
from csgui.files.interpretation import Interpretation, split_name
from csgui.files.kinds import interpret_contents
from csgui.files.reading import TRANSPARENT, Reading, flag
from csgui.files.samples import PREFIX, read_sample

__all__ = [
    "TRANSPARENT",
    "Reading",
    "choose_mask",
    "interpret",
    "load_image",
    "prepare",
    "read_mask",
    "read_source",
    "source_from_array",
]


def load_image(path: PathLike, frame: int = 0, array: str | None = None) -> Picture:
    """Read a picture, as its owner sees it. `sample:NAME` names a bundled one.

    Ordinary formats give pixels from 0 to 1; scientific data keeps its units. `array` chooses among
    a file's several arrays. A file that cannot be read raises InputError.
    """
    picture = read_source(os.fspath(path), Reading(frame, array, kind="picture"))
    if not isinstance(picture, Picture):
        raise InputError(f"{path} holds measurements, not a picture")
    return picture


def interpret(name: str, reading: Reading, sensing: str | None = None) -> Interpretation:
    """What a file or a sample is taken for. Wrong input becomes the result's `problem`."""
    found = Interpretation()
    try:
        if name.startswith(PREFIX):
            sample = _sample(name, reading)
            return Interpretation(notes=sample.notes, source=sample)
        path, array = split_name(name)
        reading = replace(reading, array=reading.array or array)
        with blaming(path), open_contents(path, reading.frame) as contents:
            found = interpret_contents(contents, reading, sensing)
            found.require()
    except InputError as error:
        return replace(found, source=None, problem=error)
    return found


def _sample(name: str, reading: Reading) -> Source:
    check_frame(reading.frame, 1)
    sample = read_sample(name.removeprefix(PREFIX))
    if reading.kspace and isinstance(sample, Picture):
        raise InputError(f"{name} is a picture, not k-space; use --sensing fourier, not --kspace")
    if unheeded := reading.told.keys() - {"kspace", "kind", "crop", "size", "missing"}:
        raise InputError(f"{flag(min(unheeded))} is for files, and {name} is a sample")
    return sample


def read_source(name: str, reading: Reading, sensing: str | None = None) -> Source:
    """The file's content, before any cropping or marking."""
    return interpret(name, reading, sensing).require()


def source_from_array(values: ArrayLike, reading: Reading, sensing: str | None = None) -> Source:
    return interpret_contents(Contents.of(values), reading, sensing).require()


def prepare(source: Source, reading: Reading) -> Source:
    """Crop, then shrink. A mask of missing pixels may have the size before or after that."""
    if not isinstance(source, Picture):
        if reading.missing or reading.crop or reading.size:
            raise InputError("missing, crop and size apply to pictures, not to measured data")
        return source
    marks = _marks(source, reading.missing)
    is_early = marks is None or marks.shape == source.size
    picture = _marked(replace(source, window=source.levels), marks if is_early else None)
    picture = picture.cropped(*reading.crop) if reading.crop else picture
    picture = picture.shrunk(reading.size) if reading.size else picture
    return picture if is_early else _marked(picture, marks)


def _marks(picture: Picture, missing: str | CustomMask | None) -> Array | None:
    if missing == TRANSPARENT:
        if picture.transparent is None or not picture.transparent.any():
            raise InputError("the picture has no transparent pixels")
        return picture.transparent
    marks = read_mask(missing) if isinstance(missing, str) else missing
    return marks.array() if marks else None


def _marked(picture: Picture, marks: Array | None) -> Picture:
    """The picture with `marks` and its NaN pixels counted as missing."""
    if marks is not None and marks.shape != picture.size:
        sizes = (f"{width}×{height}" for height, width in (marks.shape, picture.size))
        raise InputError("the mask of missing pixels is {}, but the picture is {}".format(*sizes))
    missing = np.asarray(np.isnan(picture.pixels).reshape(*picture.size, -1).any(axis=2))
    if marks is None and not missing.any():
        return picture
    for more in (marks, picture.missing):
        missing |= False if more is None else more
    pixels, window = np.nan_to_num(picture.pixels), picture.levels
    if picture.has_own_units:  # damaged values may be wild
        window = Window.around(pixels[~missing])
    return replace(picture, pixels=pixels, window=window, missing=missing)


def read_mask(mask: PathLike | ArrayLike) -> CustomMask:
    """A mask from a file or an array: set where it is brighter than half its largest value."""
    path = os.fspath(mask) if isinstance(mask, str | os.PathLike) else None
    if path is None:
        values = Picture.from_array(np.asarray(mask)).pixels
    else:
        source = read_source(path, Reading())
        values = source.pixels if isinstance(source, Picture) else source.mask
    return CustomMask.of(_is_set(values), path)


def _is_set(values: Array) -> Array:
    if np.isnan(values).any():
        raise InputError("the mask holds NaN")
    values = values.max(axis=2) if values.ndim == 3 else values
    return np.asarray(values > max(values.max() / 2, 0))


def choose_mask(mask: PathLike | ArrayLike | None) -> str | CustomMask | None:
    """A kind of mask, or else a file or an array."""
    if mask is None or (isinstance(mask, str) and mask in MASKS):
        return mask
    if isinstance(mask, str) and not (mask.startswith(PREFIX) or os.path.exists(mask)):
        raise InputError(f"the mask {mask!r} is no file, nor one of {', '.join(MASKS)}")
    return read_mask(mask)
