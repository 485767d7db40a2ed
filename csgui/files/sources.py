"""From a name, and how to read it, to something that can be reconstructed."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from csgui.arrays import Array
from csgui.errors import InputError, as_input_error
from csgui.experiment.acquisition import Source
from csgui.experiment.masks import MASKS
from csgui.experiment.picture import Picture, Window
from csgui.experiment.settings import CustomMask, check_fields
from csgui.files.atomic import PathLike
from csgui.files.formats import read_picture
from csgui.files.formats.base import blaming, check_frame, read_head
from csgui.files.formats.containers import Container, Entry, open_container
from csgui.files.kspace import LAYOUTS, read_kspace
from csgui.files.measurements import read_measurements
from csgui.files.samples import PREFIX, read_sample
from solvers import Option

TRANSPARENT = "transparent"

_FRAME = Option("frame", int, 0, "", 0)
_SIZE = Option("size", int, None, "", 1)
_LAYOUT = Option("layout", str, None, "", choices=tuple(LAYOUTS))
_COIL_AXIS = Option("coil_axis", int, None, "")


@dataclass(frozen=True)
class Reading:
    """How to read a file. The fields are the command's options of the same names."""

    frame: int = 0
    array: str | None = None
    kspace: bool = False
    layout: str | None = None
    coil_axis: int | str | None = None
    missing: str | CustomMask | None = None
    crop: tuple[int, int, int, int] | None = None  # left, top, width, height
    size: int | None = None

    def __post_init__(self) -> None:
        check_fields(self, _FRAME, _SIZE, _LAYOUT, *[_COIL_AXIS] * (self.coil_axis != "none"))
        if not self.kspace and (self.layout or self.coil_axis is not None):
            raise InputError("layout and coil axis describe k-space, so they need --kspace")
        if self.crop is not None and (
            len(self.crop) != 4 or not all(isinstance(n, int | np.integer) for n in self.crop)
        ):
            raise InputError("crop is four whole numbers: left, top, width, height")


def load_image(path: PathLike, frame: int = 0, array: str | None = None) -> Picture:
    """Read a picture, as its owner sees it. `sample:NAME` names a bundled one.

    Ordinary formats give pixels from 0 to 1; scientific data keeps its units. `array` chooses among
    a file's several arrays. A file that cannot be read raises InputError.
    """
    name, frame = os.fspath(path), Reading(frame).frame
    if not name.startswith(PREFIX):
        return read_picture(Path(name), frame, array)
    check_frame(frame, 1)
    return read_sample(name.removeprefix(PREFIX))


def read_source(name: str, reading: Reading, sensing: str | None = None) -> Source:
    """The file's content, before any cropping or marking."""
    path = Path(name)
    if not name.startswith(PREFIX):
        if not path.exists() and Path(f"{name}.cfl").exists():  # BART names files without a suffix
            path = Path(f"{name}.cfl")
        if reading.array is None and (measured := read_measurements(path, sensing)):
            return measured
        if reading.kspace:
            with blaming(path), open_container(path, read_head(path)) as container:
                return _kspace(container, reading)
    elif reading.kspace:
        raise InputError(f"{name} is a picture, not k-space; try --sensing fourier")
    return load_image(name if name.startswith(PREFIX) else path, reading.frame, reading.array)


def source_from_array(values: ArrayLike, reading: Reading) -> Source:
    with as_input_error():
        array = np.asarray(values)
    if reading.kspace:
        return _kspace(
            Container("numpy", {"array": Entry(array.shape, array.__getitem__)}), reading
        )
    return Picture.from_array(array)


def _kspace(container: Container, reading: Reading) -> Source:
    return read_kspace(container, reading.frame, reading.array, reading.layout, reading.coil_axis)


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
    if window not in ((0, 1), (0, 255)):  # damaged values may be wild
        window = Window.around(pixels[~missing])
    return replace(picture, pixels=pixels, window=window, missing=missing)


def read_mask(mask: PathLike | ArrayLike) -> CustomMask:
    """A mask from a file or an array: set where it is brighter than half its largest value."""
    path = os.fspath(mask) if isinstance(mask, str | os.PathLike) else None
    if path is None:
        values = Picture.from_array(np.asarray(mask)).pixels
    elif not path.startswith(PREFIX) and (measured := read_measurements(Path(path))):
        values = measured.mask
    else:
        values = load_image(path).pixels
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
