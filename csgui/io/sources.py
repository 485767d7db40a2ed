"""From a name, and how to read it, to something that can be reconstructed."""

import os
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from csgui.arrays import Array
from csgui.data.acquisition import Source
from csgui.data.instrument import RawData
from csgui.data.picture import Picture, Window
from csgui.errors import AmbiguousError, InputError, NoSignalError
from csgui.instruments.masks import MASKS
from csgui.io.atomic import PathLike
from csgui.io.formats import open_contents
from csgui.io.formats.base import blaming, check_frame
from csgui.io.formats.contents import Contents
from csgui.io.formats.text import ANY_DECIMAL
from csgui.io.guess.interpretation import Interpretation, split_name
from csgui.io.kinds import interpret_contents, masks
from csgui.io.samples import PREFIX, read_any_sample
from csgui.settings.declaration import CustomMask, flag
from csgui.settings.reading import TRANSPARENT, Reading
from csgui.settings.sampling import DEFAULT_SENSING

S = TypeVar("S", bound=Source)
_MOST_TRIED = 8  # frames in a row that cannot be read: then the file or the settings are at fault
# Fields of `Reading`.
_FOR_SAMPLES = {"kspace", "kind", "crop", "size", "missing", "mask_layout", "psf", "reference"}


def load_image(path: PathLike, frame: int = 0, array: str | None = None) -> Picture:
    """Read a picture, as its owner sees it.

    Parameters
    ----------
    path : path
        A file, a folder of DICOM slices, or "sample:NAME".
    frame : int
        Which frame of a stack, from 0.
    array : str, optional
        Which of the file's arrays.

    Returns
    -------
    Picture
        Ordinary formats give pixels from 0 to 1. Scientific data keep their units.

    Raises
    ------
    InputError
        If the file cannot be read, or holds measurements.

    Examples
    --------
    >>> import csgui
    >>> csgui.load_image("sample:astronaut").pixels.shape
    (512, 512, 3)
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
        with _opened(name, reading) as (contents, reading):
            found = interpret_contents(contents, reading, sensing)
            found.require()
    except InputError as error:
        return replace(found, source=None, problem=error)
    return found


def _sample(name: str, reading: Reading) -> Source:
    check_frame(reading.frame, 1)
    sample = read_any_sample(name.removeprefix(PREFIX))
    if reading.kspace and isinstance(sample, Picture):
        raise InputError(f"{name} is a picture, not k-space; use --sensing fourier, not --kspace")
    if unheeded := reading.overrides.keys() - _FOR_SAMPLES:
        raise InputError(f"{flag(min(unheeded))} is for files, and {name} is a sample")
    return sample


def read_source(name: str, reading: Reading, sensing: str | None = None) -> Source:
    """The file's content, before any cropping or marking."""
    return interpret(name, reading, sensing).require()


def read_frames(
    source: str | ArrayLike, reading: Reading, sensing: str | None = None
) -> Generator[Source | InputError | None, None, None]:
    """Every frame in turn, or why it cannot be read, or None where it has no signal.

    The middle one settles how to read them all.
    """
    if isinstance(source, str) and source.startswith(PREFIX):
        yield read_source(source, reading, sensing)
        return
    with _opened(source, reading) as (contents, reading):
        contents = replace(contents, is_swept=True)
        reading, middle = _settle(contents, reading, sensing)
        # Settled guesses count as told. That drops their reasons, and the crop in a header.
        shared: dict[str, Any] = {"notes": middle.notes}
        if isinstance(middle, RawData):
            shared["crop"] = middle.crop
        for frame in range(middle.frames):
            found = _frame(contents, reading, frame, sensing)
            each: Any = found.source
            if each is None:
                yield None if isinstance(found.problem, NoSignalError) else found.problem
            elif each.size != middle.size:
                yield InputError("its size differs from the others', so they do not stack")
            else:
                warnings = dict.fromkeys((*middle.warnings, *each.warnings))
                yield replace(each, warnings=tuple(warnings), **shared)


def _frame(contents: Contents, reading: Reading, frame: int, sensing: str | None) -> Interpretation:
    return interpret_contents(contents, replace(reading, frame=frame), sensing)


def _settle(contents: Contents, reading: Reading, sensing: str | None) -> tuple[Reading, Source]:
    """A reading that leaves nothing to be guessed frame by frame, and the frame that it is from."""
    first = _frame(contents, reading, 0, sensing)
    count, failures = first.frames, 0
    readable = [first] if first.source else []
    # The outer slices may hold only noise, or nothing. One frame may differ from all in size.
    for frame in chain(range(max(count // 2, 1), count), range(1, count // 2)):
        found = _frame(contents, reading, frame, sensing)
        is_typical = found.source and found.source.size in (
            each.require().size for each in readable
        )
        is_measured = isinstance(found.source, RawData)  # its frames are parts of one array
        if is_typical or is_measured or isinstance(found.problem, AmbiguousError):
            return found.settled(reading), found.require()
        readable += [found] if found.source else []
        failures += not isinstance(found.problem, NoSignalError)
        if failures == _MOST_TRIED:
            break
    found = next(iter(readable), first)
    return found.settled(reading), found.require()


@contextmanager
def _opened(source: str | ArrayLike, reading: Reading) -> Iterator[tuple[Contents, Reading]]:
    if not isinstance(source, str):
        yield Contents.of(source), reading
        return
    path, array = split_name(source)
    with blaming(path), open_contents(path, reading.frame, reading.decimal) as contents:
        yield contents, replace(reading, array=reading.array or array)


def source_from_array(values: ArrayLike, reading: Reading, sensing: str | None = None) -> Source:
    return interpret_contents(Contents.of(values), reading, sensing).require()


def annotated(source: S, *notes: str) -> S:
    noted: Any = source
    return cast(S, replace(noted, notes=(*source.notes, *notes))) if notes else source


def prepare(source: Source, reading: Reading) -> Source:
    """Crop, then shrink. A mask of missing pixels may have the size before or after that."""
    if not isinstance(source, Picture):
        if reading.missing or reading.size:
            raise InputError("missing and size apply to pictures, not to measured data")
        return source.cropped(*reading.crop) if reading.crop else source
    marks, notes = _marks(source, reading.missing)
    source = annotated(source, *notes)
    is_early = marks is None or marks.shape == source.size
    picture = _marked(replace(source, window=source.levels), marks if is_early else None)
    picture = picture.cropped(*reading.crop) if reading.crop else picture
    picture = picture.shrunk(reading.size) if reading.size else picture
    return picture if is_early else _marked(picture, marks)


def _marks(
    picture: Picture, missing: str | CustomMask | None
) -> tuple[Array | None, tuple[str, ...]]:
    if missing == TRANSPARENT:
        if picture.transparent is None or not picture.transparent.any():
            raise InputError("the picture has no transparent pixels")
        return picture.transparent, ()
    marks = read_mask(missing) if isinstance(missing, str) else missing
    if marks is None:
        return None, ()
    marks = masks.on_grid(marks, picture.size)
    return marks.array(), marks.notes


def _marked(picture: Picture, marks: Array | None) -> Picture:
    """The picture with `marks` and its NaN pixels counted as missing."""
    if marks is not None and marks.shape != picture.size:
        sizes = (f"{width}×{height}" for height, width in (marks.shape, picture.size))
        raise InputError("the mask of missing pixels is {}, but the picture is {}".format(*sizes))
    is_nan = np.isnan(picture.pixels)
    if marks is None and not is_nan.any():
        return picture
    missing = np.asarray(is_nan.reshape(*picture.size, -1).any(axis=2))
    for more in (marks, picture.missing):
        missing |= False if more is None else more
    pixels, window = np.nan_to_num(picture.pixels), picture.levels
    if picture.has_own_units:  # damaged values may be wild
        window = Window.around(pixels[~missing])
        window = Window(0.0, window.high) if np.iscomplexobj(pixels) else window
    return replace(picture, pixels=pixels, window=window, missing=missing)


def read_mask(mask: PathLike | ArrayLike) -> CustomMask:
    """A mask from a file, from FILE:ARRAY, or from an array."""
    if not isinstance(mask, str | os.PathLike):
        return masks.marks_in(Contents.of(mask), None, None)
    name = str(os.fspath(mask))
    if name.startswith(PREFIX):
        return masks.marks_in(Contents.of(load_image(name).pixels), None, name)
    path, array = split_name(name)
    with blaming(path), open_contents(path, decimal=ANY_DECIMAL) as contents:
        return masks.marks_in(contents, array, name)


def fit_mask(
    mask: CustomMask, source: Source, sensing: str | None, layout: str | None = None
) -> tuple[CustomMask, tuple[str, ...]]:
    """A mask that was read, as it lies on the source's grid, and all that was assumed about it."""
    mask = replace(masks.on_grid(mask, source.size), is_fitted=True)
    sensing = getattr(source, "sensing", None) or sensing or DEFAULT_SENSING
    if sensing == "fourier":
        mask = masks.centred(mask, layout)
    elif sensing in ("dct", "hadamard") and masks.dense_place(mask.array()) == "centred":
        warning = (
            f"the mask is densest in its centre, but the low frequencies of {sensing} are at the "
            "top left; a mask of k-space needs --sensing fourier"
        )
        return mask, (*mask.notes, warning)
    return mask, mask.notes


def choose_mask(mask: PathLike | ArrayLike | None) -> str | CustomMask | None:
    """A kind of mask, or else a file or an array."""
    if mask is None or (isinstance(mask, str) and mask in MASKS):
        return mask
    if isinstance(mask, str) and not (mask.startswith(PREFIX) or split_name(mask)[0].exists()):
        raise InputError(f"the mask {mask!r} is no file, nor one of {', '.join(MASKS)}")
    return replace(read_mask(mask), is_fitted=False)
