"""The one route from settings to a run: read, acquire, set up, solve.

The library, the commands, the window, the studies and the lessons all take it.
"""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, cast

from numpy.typing import ArrayLike

from csgui.data.acquisition import Acquisition, Source
from csgui.data.picture import Picture
from csgui.data.run import Experiment, Run, Subject
from csgui.errors import InputError, TooLargeError
from csgui.instruments import as_sensing, instrument_options, users_options
from csgui.instruments.acquire import acquire, check_names
from csgui.instruments.measured import OperatorData
from csgui.io.atomic import PathLike
from csgui.io.companions import prepare_all
from csgui.io.saved import archive
from csgui.io.sources import (
    annotated,
    choose_mask,
    fit_mask,
    read_frames,
    read_mask,
    read_source,
    source_from_array,
)
from csgui.io.writers.stacks import check_stack_output
from csgui.recon.job import Job, complete
from csgui.recon.refusals import sized
from csgui.recon.volumes import Frame, Volume, reconstruct_volume
from csgui.settings import Settings
from csgui.settings.declaration import CustomMask
from csgui.settings.own_priors import as_prior
from csgui.settings.reading import Reading
from csgui.settings.recipe import Recipe
from csgui.settings.sampling import Sampling

Input = PathLike | ArrayLike | Picture
ALL_FRAMES = "all"


@dataclass(frozen=True)
class Opened:
    source: Source
    acquisition: Acquisition
    recipes: tuple[Recipe, ...] = ()  # those of a saved experiment
    runs: tuple[Run, ...] = ()  # its runs, if its measurements are unchanged


def settings_from(
    keywords: Mapping[str, Any], options: Mapping[str, Any] | None = None
) -> Settings:
    """Keywords as settings, with their masks read. A mistake does not wait for a large file."""
    given = {**keywords, "mask": choose_mask(keywords.get("mask"))}
    if not isinstance(given.get("missing"), str | None):
        given["missing"] = read_mask(given["missing"])
    if isinstance(given.get("frame"), str) and given["frame"] == ALL_FRAMES:
        del given["frame"]
    given["sensing"] = as_sensing(given.get("sensing"))
    given["operator"] = as_sensing(given.get("operator"), keeps_arrays=True)
    given["prior"] = as_prior(given.get("prior"))
    if given["operator"] is not None and isinstance(shape := given.get("shape"), tuple | list):
        given["shape"] = shape[:2] if tuple(shape[2:]) == (3,) else shape  # the data show colour
    options = dict(options or {})
    own = {name: options.pop(name) for name in users_options(given) & options.keys()}
    settings = Settings.of(given, options, instrument_options())
    if own:
        both = (*settings.sampling.get("options", ()), *own.items())
        settings = replace(settings, sampling={**settings.sampling, "options": both})
    check_names(Sampling(**settings.sampling))
    return settings


def read(source: Input, reading: Reading, sensing: str | None = None) -> Source | Experiment:
    """The content of a file, a sample or an array, before any cropping."""
    if isinstance(source, Picture):
        return source_from_array(source.pixels, reading) if reading.operator else source
    if not isinstance(source, str | os.PathLike):
        return source_from_array(source, reading, sensing)
    if _is_experiment(source):
        return archive.load(source)
    return read_source(os.fspath(source), reading, sensing)


def measure(
    content: Source, reading: Reading, sampling: Sampling, recipes: Sequence[Recipe] = ()
) -> Opened:
    """Crop, shrink and mark the content, and acquire its measurements.

    If memory is short, the error suggests a size that suits the `recipes` that will follow.
    """
    source, sampling = _with_fitted_mask(prepare_all(content, reading), reading, sampling)
    try:
        return Opened(source, acquire(source, sampling))
    except TooLargeError as error:
        raise sized(error, source, sampling, recipes) from None


def open_input(source: Input, settings: Settings, recipes: Sequence[Recipe] = ()) -> Opened:
    """`read` and `measure`. The settings override those of a saved experiment."""
    recipes = recipes or [Recipe.checked(**settings.recipe)]
    reading, given = settings.reading, settings.sampling
    content = read(source, reading, given.get("sensing"))
    if not isinstance(content, Experiment):
        return measure(content, reading, Sampling(**given), recipes)
    opened = Opened(content.source, content.acquisition, runs=content.runs)
    if given or reading.overrides:
        kept = content.source
        if isinstance(kept, OperatorData) and reading.operator:
            kept = source_from_array(kept.values, replace(reading, shape=kept.shape))
            kept = replace(kept, reference=content.source.reference)
        opened = measure(kept, reading, replace(content.acquisition.sampling, **given), recipes)
    return replace(opened, recipes=(*(run.recipe for run in content.runs), *content.planned))


def recipe_for(settings: Settings, acquisition: Acquisition) -> Recipe:
    rows, nonnegative = acquisition.has_orthonormal_rows, acquisition.constraints["nonnegative"]
    return Recipe.checked(**settings.recipe, orthonormal=rows, nonnegative=nonnegative)


def solve(
    subject: Subject, recipe: Recipe, watch: Callable[[Job], object] = lambda _: None, **how: Any
) -> Run:
    """`complete`, but a solver's failure raises SolverError."""
    return complete(subject, recipe, watch, raises=True, **how)


def asks_for_all(frame: object, jobs: int | None, scheduler: str | None) -> bool:
    if frame != ALL_FRAMES and (jobs is not None or scheduler):
        raise InputError("jobs and scheduler share out the frames of a file, so add --frame all")
    return frame == ALL_FRAMES


def all_frames(
    source: Input, settings: Settings, output: PathLike | None = None, **how: Any
) -> Volume:
    """Reconstruct every frame. `how` are the keywords of `reconstruct_volume`."""
    if output is not None:
        check_stack_output(output)
    if isinstance(source, Picture) or _is_experiment(source):
        raise InputError("this holds one frame only; leave out --frame all")
    reading, sampling = settings.reading, Sampling(**settings.sampling)
    if reading.reference:
        raise InputError("a reference is of one frame; give its number, or leave the reference out")
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    with closing(read_frames(name or cast(ArrayLike, source), reading, sampling.sensing)) as frames:
        prepared = (_or_failure(frame, reading) for frame in frames)
        leading = []
        for frame in prepared:
            leading.append(frame)
            if isinstance(frame, Source):
                leading[-1], sampling = _with_fitted_mask(frame, reading, sampling)
                break
        choose = partial(recipe_for, settings)
        try:
            return reconstruct_volume(chain(leading, prepared), sampling, choose, output, **how)
        except TooLargeError as error:
            raise sized(error, leading[-1], sampling, [Recipe.checked(**settings.recipe)]) from None


def _or_failure(frame: Frame, reading: Reading) -> Frame:
    try:
        return prepare_all(frame, reading) if isinstance(frame, Source) else frame
    except InputError as error:
        return error


def _is_experiment(source: Input) -> bool:
    is_file = isinstance(source, str | os.PathLike) and os.path.isfile(source)
    return is_file and archive.is_experiment(Path(cast(PathLike, source)))


def _with_fitted_mask(
    source: Source, reading: Reading, sampling: Sampling
) -> tuple[Source, Sampling]:
    """The source, and the sampling with a mask from a file laid on that source's grid."""
    if not isinstance(sampling.mask, CustomMask) or sampling.mask.is_fitted:
        return source, sampling
    mask, notes = fit_mask(sampling.mask, source, sampling.sensing, reading.mask_layout)
    return annotated(source, *notes), replace(sampling, mask=mask)
