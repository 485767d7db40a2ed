"""From a source and a sampling to the measurements that all runs share."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.experiment import posing
from csgui.experiment.instruments import SIMULATIONS
from csgui.experiment.instruments.base import Choices, Instrument, Recording, Taken
from csgui.experiment.instruments.grid import Grid
from csgui.experiment.limits import check_memory
from csgui.experiment.picture import Picture, Window, cut_to
from csgui.experiment.priors import Model, prior_kind
from csgui.experiment.sampling import DEFAULT_SENSING, CustomMask, Sampling
from csgui.experiment.settings import Recipe
from solvers.declaration import Value
from solvers.operators import Operator

Source = Picture | Recording

_BLACK = 0.01  # of the brightest value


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

    @property
    def operator(self) -> Operator:
        return self.instrument.operator

    @property
    def sensing(self) -> str:
        return self.instrument.sensing

    @property
    def shape(self) -> tuple[int, ...]:
        """The image's shape."""
        whole = self.instrument.shape
        return (self.crop[3], self.crop[2], *whole[2:]) if self.crop else whole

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
        return bool(self.operator.orthonormal_rows)

    @property
    def noise_is_known(self) -> bool:
        """Whether it was stated, or the measurements were simulated on a picture."""
        return self.is_simulated or self.sampling.noise > 0 or self.sampling.is_noiseless

    @cached_property
    def rests_on_black(self) -> bool:
        """Whether they were simulated on a picture that reaches zero, and never goes below it."""
        truth = self.original if self.is_simulated and not self.keeps_phase else None
        return truth is not None and bool(0 <= truth.min() <= _BLACK * truth.max())

    @property
    def notes(self) -> tuple[str, ...]:
        """All that was assumed, in reading the data and in modelling them."""
        return *self.source_notes, *self.instrument.assumptions

    @property
    def settings(self) -> dict[str, Any]:
        """The sampling, with the defaults filled in."""
        asked = self.sampling
        return {
            "sensing": self.sensing,
            "mask": self.mask_name,
            "ratio": asked.ratio or self.ratio,
            "noise": asked.noise,
            "seed": asked.seed,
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

    @cached_property
    def unexplained(self) -> float:
        return self.instrument.unexplained(self.b)

    def image(self, flat: Array) -> Array:
        """A solver's flat image in its final form. Of a real picture, only real values remain."""
        image = cut_to(self.crop, self.instrument.image(flat, self.b))
        if self.keeps_phase or not np.iscomplexobj(image):
            return image
        return np.abs(image) if self.window.low >= 0 else np.ascontiguousarray(image.real)

    def warnings(self, residual: float) -> tuple[str, ...]:
        """Reasons to distrust a result whose |Ax - b| / |b| is `residual`, as sentences."""
        return self.instrument.warnings(self.b, residual * float(np.linalg.norm(self.b)))

    @cached_property
    def _orthonormal(self) -> "Acquisition":
        return self._as(self.instrument.with_orthonormal_rows(self.b))

    @cached_property
    def _real(self) -> "Acquisition":
        return self._as(self.instrument.of_real_image(self.b, is_known=not self.keeps_phase))

    def _as(self, other: Taken | None) -> "Acquisition":
        return replace(self, instrument=other.instrument, b=other.b) if other else self

    def suited_to(self, recipe: Recipe) -> "Acquisition":
        """These measurements as the recipe's solver takes them: coil by coil, if it must."""
        if prior_kind(recipe.prior) == "denoiser" and not recipe.is_baseline:
            return self._real
        try:
            return self._orthonormal if recipe.method.needs_orthonormal_rows else self
        except InputError:
            return self

    def refusal(self, recipe: Recipe) -> InputError | None:
        return posing.refusal(self.suited_to(recipe), recipe)

    def pose(
        self, recipe: Recipe, offset: tuple[int, int] = (0, 0)
    ) -> tuple[Model, Array, dict[str, Value]]:
        return posing.pose(self.suited_to(recipe), recipe, offset)


@dataclass(frozen=True, eq=False)
class Intact(Picture):
    """A picture whose pixels are true even where they are marked as missing."""


def as_intact(source: Source) -> Source:
    """A clean picture as one that stays the reference when damage is painted on it.

    Measured data, and pictures that are damaged already, come back as they are.
    """
    if not isinstance(source, Picture) or source.missing is not None:
        return source
    if np.isnan(source.pixels.min()):
        return source
    return Intact(**{field.name: getattr(source, field.name) for field in fields(Picture)})


def choices(source: Source, sampling: Sampling) -> Choices:
    """What can be chosen about the sampling of a source, given what is chosen now."""
    if isinstance(source, Recording):
        return source.choices(sampling)
    if source.missing is not None:
        return Choices(as_measured=True)
    simulation = SIMULATIONS[sampling.sensing or DEFAULT_SENSING]
    takes_ratio = not isinstance(sampling.mask, CustomMask)
    return Choices(SIMULATIONS, simulation.masks, takes_ratio, True, True, simulation.options)


def acquire(source: Source, sampling: Sampling) -> Acquisition:
    """Measure a picture, or take over measurements as they are."""
    sampling.check_options(choices(source, sampling).options)
    if isinstance(source, Recording):
        instrument, b, reference = source.take(sampling)
        shown = cut_to(source.crop, instrument.rough_image(b) if reference is None else reference)
        window = Window.around(magnitude(shown))
        window = Window(0.0, window.high) if np.iscomplexobj(b) else window
        reference = None if reference is None else shown
        return assemble(source, sampling, instrument, b, window, reference)
    check_memory(source.pixels.shape)
    if source.missing is None:
        instrument = _simulated(source, sampling)
        random = np.random.default_rng([sampling.seed, 1])
        b = instrument.measure(source.pixels, sampling.noise * source.levels.span, random)
    else:
        instrument = _undamaged(source, source.missing, sampling)
        b = source.pixels[~source.missing].reshape(-1)
    return assemble(source, sampling, instrument, b, source.levels)


def assemble(
    source: Source,
    sampling: Sampling,
    instrument: Instrument,
    b: Array,
    window: Window,
    reference: Array | None = None,
) -> Acquisition:
    """The acquisition of measurements that exist, with all that follows from their source."""
    if isinstance(source, Recording):
        mask_name = "measured" if reference is None else _mask_name(source, sampling)
        return Acquisition(
            sampling,
            instrument,
            b,
            window,
            reference,
            keeps_phase=True,
            shrinkable=False,
            mask_name=mask_name,
            source_notes=source.notes,
            crop=source.crop,
        )
    is_whole = source.missing is None
    is_simulated = is_whole or isinstance(source, Intact)
    return Acquisition(
        sampling,
        instrument,
        b,
        window,
        magnitude(source.pixels) if is_simulated else None,
        keeps_phase=np.iscomplexobj(source.pixels),
        shrinkable=not isinstance(sampling.mask, CustomMask),
        mask_name=_mask_name(source, sampling) if is_whole else "measured",
        is_simulated=is_simulated,
        source_notes=source.notes,
    )


def _mask_name(source: Source, sampling: Sampling) -> str | None:
    if isinstance(sampling.mask, CustomMask):
        return "custom"
    return sampling.mask or next(iter(choices(source, sampling).masks), None)


def _simulated(picture: Picture, sampling: Sampling) -> Instrument:
    sensing = sampling.sensing or DEFAULT_SENSING
    simulation = SIMULATIONS[sensing]
    if sampling.mask and not simulation.masks:
        raise InputError(f"the sensing {sensing} takes no mask")
    return simulation.build(picture.pixels.shape, sampling).aimed_at(picture.pixels)


def _undamaged(picture: Picture, missing: Array, sampling: Sampling) -> Instrument:
    if sampling.sensing not in (None, "pixels") or sampling.mask or sampling.ratio:
        raise InputError(
            "the picture has NaN or missing pixels, so it cannot be sampled; "
            "leave out sensing, mask and ratio to have them filled in"
        )
    if missing.all():
        raise InputError("every pixel is NaN or missing, so there is nothing to go by")
    return Grid("pixels", ~missing, picture.pixels.shape)


def magnitude(image: Array) -> Array:
    """What is shown and compared of an image: its modulus if it is complex, else itself."""
    return np.abs(image) if np.iscomplexobj(image) else image
