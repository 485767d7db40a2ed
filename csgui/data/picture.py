"""A picture in memory."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from csgui.arrays import Array
from csgui.data.geometry import Geometry
from csgui.errors import InputError
from solvers.shape import Shape

_LARGEST_VALUE = 1e30  # results are squared, and may be written as float32
_MARKS = ("transparent", "missing")
_LEAST_UNIT_SPAN = 0.25  # values from 0 to 1 that span less are data in their own units


def check_magnitude(peak: float) -> None:
    if peak > _LARGEST_VALUE:
        raise InputError(f"the data hold values beyond ±{_LARGEST_VALUE:g}; rescale them")


def check_crop(crop: tuple[int, int, int, int], size: tuple[int, int], noun: str) -> None:
    """Require left, top, width and height to lie within something of this height and width."""
    (left, top, width, height), (rows, columns) = crop, size
    if not (0 <= left < left + width <= columns and 0 <= top < top + height <= rows):
        raise InputError(
            f"the crop {left},{top},{width},{height} does not lie "
            f"within the {columns}×{rows} {noun}"
        )


def cut_to(crop: tuple[int, int, int, int] | None, image: Array) -> Array:
    """The part of an image at left, top, width and height; without a crop, all of it."""
    if crop is None:
        return image
    left, top, width, height = crop
    return np.ascontiguousarray(image[top : top + height, left : left + width])


class Window(NamedTuple):
    """The values shown as black and as white. Noise and PSNR are relative to their distance."""

    low: float
    high: float

    @property
    def span(self) -> float:
        return self.high - self.low

    @classmethod
    def around(cls, values: Array) -> "Window":
        """The range of the finite values or their moduli, widened if they are all the same."""
        values = np.abs(values) if np.iscomplexobj(values) else values
        low, high = (float(values.min()), float(values.max())) if values.size else (np.nan, np.nan)
        if not np.isfinite([low, high]).all():
            finite = np.isfinite(values)
            if not finite.any():
                return cls(0.0, 1.0)
            first = values.flat[finite.argmax()]
            low, high = (float(f(values, where=finite, initial=first)) for f in (np.min, np.max))
        if low == high:
            low, high = min(low, 0.0), max(high, 0.0)
        return cls(low, high if high > low else 1.0)


@dataclass(frozen=True, eq=False)
class Psf:
    kernel: Array  # (h, w) or (h, w, 3), with its origin at (h // 2, w // 2)
    scale: float = 1.0  # by which its picture has been shrunk


@dataclass(frozen=True, eq=False)
class Reference:
    """An original that was given only to score against."""

    pixels: Array
    peak: float


@dataclass(frozen=True, eq=False)
class Picture:
    """A picture in memory, with what is known about its values.

    Parameters
    ----------
    pixels : ndarray
        Float or complex, (H, W) or (H, W, 3).
    frames, frame : int
        How many frames its file has, and which of them this is, from 0.
    window : Window, optional
        The values of black and white. By default, the range of the pixels.
    arrays : tuple of str
        The arrays that its file offers, this one first.
    transparent, missing : ndarray of bool, optional
        (H, W): the transparent pixels, and the damaged ones, which are to be filled in.
    notes : tuple of str
        What was assumed in reading it.
    full_scale : int, optional
        The stored level that a pixel of 1 stands for.
    opacity : ndarray, optional
        As stored, if a part of the picture is wholly transparent.
    geometry : Geometry, optional
        Where its pixels lie in space, if its file says.
    warnings : tuple of str
        Reasons to doubt how it was read, as sentences.
    psf, reference : optional
        What the keywords of these names gave.

    Examples
    --------
    >>> import numpy as np
    >>> import csgui
    >>> picture = csgui.Picture.from_array(np.eye(8))
    >>> picture.cropped(0, 0, 6, 4).shrunk(3).size
    (2, 3)
    """

    pixels: Array
    frames: int = 1
    frame: int = 0
    window: Window | None = None
    arrays: tuple[str, ...] = ()
    transparent: Array | None = None
    missing: Array | None = None
    notes: tuple[str, ...] = ()
    full_scale: int | None = None
    opacity: Array | None = None
    geometry: Geometry | None = None
    warnings: tuple[str, ...] = ()
    psf: Psf | None = None
    reference: Reference | None = None

    @classmethod
    def from_array(cls, values: ArrayLike, *, copy: bool = True) -> "Picture":
        """An array as a picture, in its own units. Without `copy`, it may share its memory."""
        array = np.asarray(values)
        if array.dtype.kind == "c" and not array.imag.any():
            array = array.real
        if array.dtype.kind not in "biufc":
            raise InputError("the array does not hold numbers")
        if array.ndim == 3 and array.shape[2] == 1:
            array = array[:, :, 0]
        if not array.size or not (array.ndim == 2 or array.shape[2:] == (3,)):
            raise InputError(f"a picture has the shape (H, W) or (H, W, 3), not {array.shape}")
        pixels = array.astype(complex if array.dtype.kind == "c" else float, order="C", copy=copy)
        if np.isinf(array).any():
            raise InputError("the picture holds infinite values")
        window = Window.around(pixels)
        check_magnitude(max(-window.low, window.high))
        if array.dtype.kind == "c":
            window = Window(0.0, window.high)
        elif array.dtype == np.uint8 and window.high > 1:
            window = Window(0.0, 255.0)
        elif window.low >= 0 and window.high <= 1 and window.span > _LEAST_UNIT_SPAN:
            window = Window(0.0, 1.0)
        return cls(pixels, window=window)

    @cached_property
    def levels(self) -> Window:
        return self.window or Window.around(self.pixels)

    @property
    def has_own_units(self) -> bool:
        """Whether this is scientific data, and no ordinary picture from 0 to 1 or to 255."""
        return self.levels not in ((0, 1), (0, 255))

    @property
    def shape(self) -> Shape:
        """That of `pixels`, with the names of the axes."""
        return Shape.of(self.pixels.shape)

    @property
    def size(self) -> tuple[int, int]:
        """Height and width."""
        return self.shape.plane

    def cropped(self, left: int, top: int, width: int, height: int) -> "Picture":
        check_crop((left, top, width, height), self.size, "picture")
        part = np.s_[top : top + height, left : left + width]
        marks = {name: getattr(self, name) for name in _MARKS}
        marks = {name: mark[part].copy() for name, mark in marks.items() if mark is not None}
        geometry = self.geometry and self.geometry.moved(top, left)
        if known := self.reference:
            marks["reference"] = replace(known, pixels=known.pixels[part].copy())
        return replace(
            self, pixels=self.pixels[part].copy(), opacity=None, geometry=geometry, **marks
        )

    def shrunk(self, longest: int) -> "Picture":
        """The picture with its longer side at most `longest`, by averaging over areas."""
        size = shrunk_size(self.size, longest)
        if size == self.size:
            return self
        marks = {name: getattr(self, name) for name in _MARKS}
        marks = {name: _average(mark, size) > 0 for name, mark in marks.items() if mark is not None}
        geometry = self.geometry and self.geometry.resized(self.size, size)
        if known := self.reference:
            marks["reference"] = replace(known, pixels=_average(known.pixels, size))
        if self.psf:
            marks["psf"] = replace(self.psf, scale=self.psf.scale * longest / max(self.size))
        return replace(
            self, pixels=_average(self.pixels, size), opacity=None, geometry=geometry, **marks
        )


@dataclass(frozen=True, eq=False)
class Intact(Picture):
    """A picture whose pixels are true even where they are marked as missing."""


def magnitude(image: Array) -> Array:
    """What is shown and compared of an image: its modulus if it is complex, else itself."""
    return np.abs(image) if np.iscomplexobj(image) else image


def shrunk_size(size: tuple[int, int], longest: int) -> tuple[int, int]:
    factor = min(1.0, longest / max(size))
    return max(1, round(size[0] * factor)), max(1, round(size[1] * factor))


def _average(values: Array, size: tuple[int, int]) -> Array:
    from scipy.sparse import csr_array

    for new in size:
        old = len(values)
        # In units of 1/(old new), old and new pixels have whole-numbered edges.
        edges = np.union1d(np.arange(old + 1) * new, np.arange(new + 1) * old)
        overlaps = csr_array((np.diff(edges) / old, (edges[:-1] // old, edges[:-1] // new)))
        values = (overlaps @ values.reshape(old, -1)).reshape(new, *values.shape[1:]).swapaxes(0, 1)
    return np.ascontiguousarray(values)
