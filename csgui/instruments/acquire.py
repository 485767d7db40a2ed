"""From a source and a sampling to the measurements that all runs share."""

from dataclasses import replace

import numpy as np

from csgui.arrays import Array
from csgui.data.acquisition import Acquisition, Source, geometry_of
from csgui.data.instrument import Choices, Instrument, RawData, Simulation
from csgui.data.limits import check_memory
from csgui.data.picture import Intact, Picture, Window, cut_to, magnitude
from csgui.errors import InputError
from csgui.instruments import SIMULATIONS, blur, find_simulation
from csgui.instruments.grid import Grid
from csgui.instruments.masks import MASKS
from csgui.settings.declaration import CustomMask
from csgui.settings.sampling import DEFAULT_SENSING, Sampling
from solvers.declaration import Named


def check_names(sampling: Sampling) -> Sampling:
    """`sampling`, if the sensing and the mask that it names exist."""
    for name, known in (("sensing", SIMULATIONS), ("mask", MASKS)):
        value = getattr(sampling, name)
        if isinstance(value, str) and not isinstance(value, Named) and value not in known:
            raise InputError(f"unknown {name} {value!r}; choose from {', '.join(known)}")
    return sampling


def takes_a_ratio(simulation: Simulation) -> bool:
    if simulation.is_users:
        return any(option.name == "ratio" for option in simulation.options)
    return simulation is not blur.blur


def choices(source: Source, sampling: Sampling) -> Choices:
    """What can be chosen about the sampling of a source, given what is chosen now."""
    if isinstance(source, RawData):
        return source.choices(sampling)
    if source.missing is not None:
        return Choices(as_measured=True)
    if source.psf:
        is_simulated = not blur.is_blurred(source, sampling)
        return Choices(SIMULATIONS, seed=is_simulated, options=blur.blur.options)
    chosen = find_simulation(sampling.sensing or DEFAULT_SENSING)
    takes_ratio = takes_a_ratio(chosen) and not isinstance(sampling.mask, CustomMask)
    sensings = SIMULATIONS | {chosen.name: chosen}
    return Choices(sensings, chosen.masks, takes_ratio, True, chosen.options)


def acquire(source: Source, sampling: Sampling) -> Acquisition:
    """Measure a picture, or take over measurements as they are."""
    check_names(sampling).check_options(choices(source, sampling).options)
    if isinstance(source, RawData):
        instrument, b, reference = source.take(sampling)
        reference = None if reference is None else cut_to(source.crop, reference)
        window = _range(source, instrument, b, reference)
        return assemble(source, sampling, instrument, b, window, reference)
    check_memory(source.shape)
    if source.psf and blur.is_blurred(source, sampling):
        blurred, b = blur.blur_of(source, sampling), source.pixels.reshape(-1)
        return assemble(source, sampling, blurred, b, blurred.levels(b, source.levels))
    if source.missing is None or source.psf:
        instrument = _simulated(source, sampling)
        random = np.random.default_rng([sampling.seed, 1])
        b = instrument.measure(source.pixels, (sampling.noise or 0) * source.levels.span, random)
        instrument = instrument.fitted_to(b)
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
    """The acquisition of measurements that exist, with all that follows from their source.

    `reference` is the image from a complete scan, of which these are a part.
    """
    made = _assembled(source, sampling, instrument, b, window, reference)
    if not source.reference:
        return made
    given = source.reference.pixels
    given = cut_to(made.crop, given) if given.shape[:2] == instrument.size else given
    if given.shape != made.shape:
        raise InputError(
            f"the reference has the shape {given.shape}, but the result {tuple(made.shape)}"
        )
    return replace(made, original=given, peak=source.reference.peak)


def _assembled(
    source: Source,
    sampling: Sampling,
    instrument: Instrument,
    b: Array,
    window: Window,
    reference: Array | None,
) -> Acquisition:
    if isinstance(source, RawData):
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
            geometry=geometry_of(source),
            source_warnings=source.warnings,
            is_thinned=reference is not None,
        )
    is_whole = source.missing is None
    is_simulated = (is_whole or isinstance(source, Intact)) and not blur.is_blurred(
        source, sampling
    )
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
        geometry=source.geometry,
        source_warnings=source.warnings,
    )


def _range(source: RawData, instrument: Instrument, b: Array, reference: Array | None) -> Window:
    if source.value_range:
        return Window(*source.value_range)
    shown = cut_to(source.crop, instrument.rough_image(b)) if reference is None else reference
    window = Window.around(magnitude(shown))
    return Window(0.0, window.high) if np.iscomplexobj(b) else window


def _mask_name(source: Source, sampling: Sampling) -> str | None:
    if isinstance(sampling.mask, CustomMask):
        return "custom"
    return sampling.mask or next(iter(choices(source, sampling).masks), None)


def _simulated(picture: Picture, sampling: Sampling) -> Instrument:
    sensing = sampling.sensing or DEFAULT_SENSING
    if picture.psf:
        return blur.blur_of(picture, sampling)
    simulation = find_simulation(sensing)
    if simulation.is_users and sampling.ratio and not takes_a_ratio(simulation):
        raise InputError(f"the instrument {sensing} takes no ratio")
    if sampling.mask and not simulation.masks:
        raise InputError(f"the sensing {sensing} takes no mask")
    return simulation.build(picture.shape, sampling)


def _undamaged(picture: Picture, missing: Array, sampling: Sampling) -> Instrument:
    if sampling.sensing not in (None, "pixels") or sampling.mask or sampling.ratio:
        raise InputError(
            "the picture has NaN or missing pixels, so it cannot be sampled; "
            "leave out sensing, mask and ratio to have them filled in"
        )
    if missing.all():
        raise InputError("every pixel is NaN or missing, so there is nothing to go by")
    return Grid("pixels", ~missing, picture.pixels.shape)
