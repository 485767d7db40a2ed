"""From a source and a sampling to the measurements that all runs share."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from csgui.arrays import Array
from csgui.data.geometry import Geometry
from csgui.data.instrument import Instrument, RawData
from csgui.data.picture import Intact, Picture, Window, cut_to
from csgui.errors import InputError
from csgui.settings.recipe import Recipe
from csgui.settings.sampling import Sampling
from solvers.operators import Operator, PartialFourier
from solvers.operators.hartley import asymmetry
from solvers.shape import COILS, Shape

Source = Picture | RawData

_FEWEST_PAIRED = 40  # opposite samples of k-space, to prove that an image is real
_ROUNDING = 1e-6  # of the largest sample, in single precision
_NOT_REAL = 0.2  # of |b|


@dataclass(frozen=True, eq=False)
class Acquisition:
    """What an instrument measured of an image, and the original if there is one."""

    sampling: Sampling  # as asked for
    instrument: Instrument
    b: Array
    window: Window
    original: Array | None = None
    keeps_phase: bool = False  # whether results stay complex
    shrinkable: bool = True
    mask_name: str | None = None  # its kind, "custom" or "measured"; None if it takes no mask
    is_simulated: bool = False  # measured on a picture, so that its noise is what was asked for
    source_notes: tuple[str, ...] = ()
    crop: tuple[int, int, int, int] | None = None  # the part of the instrument's image that is kept
    geometry: Geometry | None = None  # of that part
    source_warnings: tuple[str, ...] = ()
    is_thinned: bool = False  # a part of a complete scan
    peak: float | None = None  # that of an original which was given only to score against

    @property
    def full_scale(self) -> float:
        """The peak value in PSNR and SSIM."""
        return self.peak or self.window.span

    @property
    def operator(self) -> Operator:
        return self.instrument.operator

    @property
    def sensing(self) -> str:
        return self.instrument.sensing

    @property
    def shape(self) -> Shape:
        """The image's shape."""
        whole = Shape.of(self.instrument.shape)
        return whole.with_plane(self.crop[3], self.crop[2]) if self.crop else whole

    @property
    def ratio(self) -> float:
        return self.instrument.ratio

    @cached_property
    def mask(self) -> Array:
        """The instrument's mask, or else its drawing in black and white."""
        mask = self.instrument.grid_mask
        return self.instrument.drawing() > 0.5 if mask is None else mask

    @property
    def sensitivities(self) -> Array | None:
        return self.instrument.coil_maps

    @property
    def has_orthonormal_rows(self) -> bool:
        """Whether it has them, or gets them by scaling its rows."""
        return bool(self.operator.orthonormal_rows) or self.operator.row_norms is not None

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What was assumed in modelling the data."""
        sign = ["no pixel is negative"] if self.constraints["nonnegative"] else []
        return *sign, *self.instrument.assumptions

    @property
    def notes(self) -> tuple[str, ...]:
        """All that was assumed, in reading the data and in modelling them."""
        return *self.source_notes, *self.assumptions

    @property
    def settings(self) -> dict[str, Any]:
        """The sampling, with the defaults filled in."""
        asked = self.sampling
        return asked.values | {
            "sensing": self.sensing,
            "mask": self.mask_name,
            "ratio": asked.ratio or self.ratio,
            "noise": asked.noise or 0.0 if self.is_simulated else asked.noise,
            **self.constraints,
            **dict(asked.options),
        }

    @property
    def summary(self) -> str:
        """The measurements in one line. It never names a file, whose name may be a patient's."""
        sampling, parts = self.sampling, [self.instrument.describe()]
        if self.mask_name not in (None, "custom", "measured"):
            parts += f"{self.mask_name} mask", f"seed {sampling.seed}"
        if sampling.noise:
            parts.append(f"noise {100 * sampling.noise:g}%")
        return ", ".join(parts)

    @cached_property
    def views(self) -> dict[str, Callable[[], Array]]:
        """Pictures of the data by their titles, from 0 to 1. Each is made once, when called."""
        return {title: cache(make) for title, make in self.instrument.views(self.b).items()}

    def image(self, flat: Array) -> Array:
        """A solver's flat image in its final form. Of a real picture, only real values remain."""
        if self.constraints["nonnegative"] and np.isrealobj(flat):
            flat = np.maximum(flat, 0)
        if self.keeps_phase and np.iscomplexobj(self.b):
            flat = flat.astype(np.result_type(flat, "c8"), copy=False)
        image = cut_to(self.crop, self.instrument.image(flat, self.b))
        if self.keeps_phase or not np.iscomplexobj(image):
            return image
        return np.abs(image) if self.window.low >= 0 else np.ascontiguousarray(image.real)

    def warnings(self, residual: float) -> tuple[str, ...]:
        """Reasons to distrust a result whose |Ax - b| / |b| is `residual`, as sentences."""
        said = [*self.instrument.warnings(self.b, residual * float(np.linalg.norm(self.b)))]
        if self.constraints["real"] and self._asymmetry.size:
            share = float(np.linalg.norm(self._asymmetry) / (np.linalg.norm(self.b) or 1))
            if share > _NOT_REAL and self.keeps_phase:
                said.append(
                    "The image was stated to be real, but opposite samples of k-space differ from "
                    f"conjugates by {share:.0%}. If that is not noise, the result is wrong."
                )
        is_signed = self.is_simulated and self.original is not None and self.original.min() < 0
        if self.constraints["nonnegative"] and is_signed:
            said.append("The picture has negative values, which the result was not allowed.")
        return tuple(said)

    @cached_property
    def _asymmetry(self) -> Array:
        is_one_coil = (
            isinstance(self.operator, PartialFourier) and COILS not in self.instrument.unknowns.axes
        )
        return asymmetry(self.operator, self.b) if is_one_coil else np.empty(0)

    @cached_property
    def constraints(self) -> dict[str, bool]:
        """What every run is told about the image: as stated, or else by the rules of `Sampling`."""
        real, nonnegative = self.sampling.real, self.sampling.nonnegative
        if real is None:
            real = (
                bool(nonnegative)
                or np.isrealobj(self.b)
                or not self.keeps_phase
                or (
                    self._asymmetry.size >= _FEWEST_PAIRED
                    and bool(self._asymmetry.max() <= _ROUNDING * abs(self.b).max())
                )
            )
        if nonnegative is None:
            nonnegative = real and self.instrument.nonnegative
        return {"real": real, "nonnegative": nonnegative}

    @cached_property
    def derived(self) -> dict[object, Any]:
        """A cache for what later steps compute from these measurements alone."""
        return {}

    @cached_property
    def _orthonormal(self) -> "Acquisition":
        other = self.instrument.with_orthonormal_rows(self.b)
        return replace(self, instrument=other.instrument, b=other.b) if other else self

    def suited_to(self, recipe: Recipe) -> "Acquisition":
        """These measurements as the recipe's solver takes them: coil by coil, if it must."""
        try:
            return self._orthonormal if recipe.needs_orthonormal_rows else self
        except InputError:
            return self


def geometry_of(source: Source) -> Geometry | None:
    """That of its result. Measured data are cropped only after they are solved."""
    if isinstance(source, RawData) and source.geometry and source.crop:
        return source.geometry.moved(source.crop[1], source.crop[0])
    return source.geometry


def as_intact(source: Source) -> Source:
    """A clean picture as one that stays the reference when damage is painted on it.

    Measured data, and pictures that are damaged already, come back as they are.
    """
    if not isinstance(source, Picture) or source.missing is not None:
        return source
    if np.isnan(source.pixels.min()):
        return source
    return Intact(**{field.name: getattr(source, field.name) for field in fields(Picture)})
