"""`csgui.reconstruct`, and the steps that it shares with the commands."""

import os
from collections.abc import Callable, Iterable, Mapping, Set
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any, cast

from numpy.typing import ArrayLike

from csgui.errors import InputError, SolverError
from csgui.experiment.acquisition import Acquisition, Source, acquire
from csgui.experiment.instruments import SIMULATIONS
from csgui.experiment.picture import Picture
from csgui.experiment.run import FAILED, Job, Run, complete
from csgui.experiment.sampling import CustomMask, Sampling
from csgui.experiment.settings import Recipe
from csgui.files import saved
from csgui.files.atomic import PathLike
from csgui.files.formats import nifti
from csgui.files.pictures import check_output, write_picture
from csgui.files.plugins import load_plugin
from csgui.files.reading import SETTINGS
from csgui.files.sources import (
    Reading,
    annotated,
    choose_mask,
    fit_mask,
    prepare,
    read_frames,
    read_mask,
    read_source,
    source_from_array,
)
from csgui.files.stacks import Origin, check_stack_output
from csgui.files.volumes import Volume, reconstruct_volume
from solvers import Option

Input = PathLike | ArrayLike | Picture
ALL_FRAMES = "all"


@dataclass(frozen=True)
class Opened:
    source: Source
    acquisition: Acquisition
    recipes: tuple[Recipe, ...] = ()  # those of a saved experiment


def stated(**given: Any) -> dict[str, Any]:
    """The fields of `Sampling` that the user gave. `options` is a mapping here."""
    options = {name: value for name, value in given.pop("options", {}).items() if value is not None}
    given = {name: value for name, value in given.items() if value is not None}
    given |= {"is_noiseless": given["noise"] == 0} if "noise" in given else {}
    return given | ({"options": tuple(options.items())} if options else {})


def open_input(source: Input, reading: Reading, **given: Any) -> Opened:
    """Read and measure. `given` are fields of `Sampling`, which override a saved experiment's."""
    given = stated(**given)
    sampling, recipes = Sampling(**given), tuple[Recipe, ...]()
    if isinstance(source, Picture):
        content: Source = source
    elif not isinstance(source, str | os.PathLike):
        content = source_from_array(source, reading, sampling.sensing)
    elif _is_experiment(source):
        experiment = saved.load(source)
        content, taken = experiment.source, experiment.acquisition
        recipes = (*(run.recipe for run in experiment.runs), *experiment.planned)
        if not given and reading == Reading():
            return Opened(content, taken, recipes)
        sampling = replace(taken.sampling, **given)
    else:
        content = read_source(os.fspath(source), reading, sampling.sensing)
    content = prepare(content, reading)
    if "mask" in given:
        content, sampling = _with_fitted_mask(content, reading, sampling)
    return Opened(content, acquire(content, sampling), recipes)


def _is_experiment(source: Input) -> bool:
    is_file = isinstance(source, str | os.PathLike) and os.path.isfile(source)
    return is_file and saved.is_experiment(Path(cast(PathLike, source)))


def _with_fitted_mask(
    source: Source, reading: Reading, sampling: Sampling
) -> tuple[Source, Sampling]:
    if not isinstance(sampling.mask, CustomMask):
        return source, sampling
    mask, notes = fit_mask(sampling.mask, source, sampling.sensing, reading.mask_layout)
    return annotated(source, *notes), replace(sampling, mask=mask)


def all_frames(
    source: Input,
    reading: Reading,
    sampling: Sampling,
    choose: Callable[[Acquisition], Recipe],
    output: PathLike | None = None,
    *,
    is_mask_fitted: bool = False,
    **how: Any,
) -> Volume:
    """Reconstruct every frame. `how` are the keywords of `reconstruct_volume`."""
    if output is not None:
        check_stack_output(output)
    if isinstance(source, Picture) or _is_experiment(source):
        raise InputError("this holds one frame only; leave out --frame all")
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    with closing(read_frames(name or cast(ArrayLike, source), reading, sampling.sensing)) as frames:
        prepared = (frame and prepare(frame, reading) for frame in frames)
        empty = 0
        while (first := next(prepared)) is None:
            empty += 1
        if not is_mask_fitted:
            first, sampling = _with_fitted_mask(first, reading, sampling)
        keeps_geometry = name and isinstance(first, Picture) and nifti.is_volume(Path(name))
        origin = (
            Origin(Path(str(name)), reading.crop) if keeps_geometry and not reading.axes else None
        )
        return reconstruct_volume(
            chain([None] * empty, [first], prepared), sampling, choose, output, origin=origin, **how
        )


def instrument_options() -> dict[str, Option]:
    """The simulated instruments' own choices, such as the arc of a CT scan."""
    return {option.name: option for each in SIMULATIONS.values() for option in each.options}


def _taken_out(keywords: dict[str, Any], names: Set[str]) -> dict[str, Any]:
    return {name: keywords.pop(name) for name in names & keywords.keys()}


def load_plugins(plugins: PathLike | Iterable[PathLike] | None) -> list[str]:
    """Load one file or several, and name the solvers in them."""
    paths = [plugins] if isinstance(plugins, str | os.PathLike) else plugins or ()
    return [method.name for path in paths for method in load_plugin(path)]


def recipe_chooser(*choice: Any, **more: Any) -> Callable[[Acquisition], Recipe]:
    """From the arguments of `Recipe.checked`, the recipe that suits some measurements."""
    Recipe.checked(*choice, **more)  # a mistake here should not wait for a large file to load
    return lambda taken: Recipe.checked(*choice, **more, orthonormal=taken.has_orthonormal_rows)


def asks_for_all(frame: object, jobs: int | None, scheduler: str | None) -> bool:
    if frame != ALL_FRAMES and (jobs is not None or scheduler):
        raise InputError("jobs and scheduler share out the frames of a file, so add --frame all")
    return frame == ALL_FRAMES


def finished(
    taken: Acquisition, recipe: Recipe, watch: Callable[[Job], object] = lambda _: None
) -> Run:
    """A run's record, unless its solver failed."""
    run = complete(taken, recipe, watch)
    if run.stop == FAILED:
        raise SolverError(run.message)
    return run


def reconstruct(
    source: Input,
    *,
    sensing: str | None = None,
    mask: PathLike | ArrayLike | None = None,
    ratio: float | None = None,
    noise: float | None = None,
    seed: int | None = None,
    solver: str | None = None,
    prior: str | None = None,
    levels: int = 4,
    strength: float = 1.0,
    shifts: int = 1,
    options: Mapping[str, Any] | None = None,
    frame: int | str = 0,
    array: str | None = None,
    kspace: bool = False,
    layout: str | None = None,
    coil_axis: int | str | None = None,
    missing: PathLike | ArrayLike | None = None,
    crop: tuple[int, int, int, int] | None = None,
    size: int | None = None,
    calibration: PathLike | ArrayLike | None = None,
    sensitivities: PathLike | ArrayLike | None = None,
    trajectory: PathLike | ArrayLike | None = None,
    shape: tuple[int, int] | None = None,
    sinogram: bool = False,
    angles: PathLike | ArrayLike | None = None,
    patterns: PathLike | ArrayLike | None = None,
    plugin: PathLike | Iterable[PathLike] | None = None,
    output: PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    **more_options: Any,
) -> Run:
    """Measure a file or an array, and reconstruct it, as `csgui reconstruct` does.

    The keywords are the command's options. The solver's own go in `options` (or `set`), or are
    given directly, as in `tol=1e-6`. With `frame="all"` the image is a stack of every frame.
    Wrong input raises InputError. If that is an AmbiguousError, its `remedies` are the keywords
    that settle the doubt.
    """
    told = {name: value for name, value in locals().items() if name in SETTINGS}
    load_plugins(plugin)
    own = {option.name for option in Recipe.checked(solver, prior).method.all_options}
    told |= _taken_out(more_options, SETTINGS.keys() - own)
    of_instrument = _taken_out(more_options, instrument_options().keys() - own)
    options = {**(options or {}), **(more_options.pop("set", None) or {}), **more_options}
    suited = recipe_chooser(solver, prior, levels, strength, options, shifts=shifts)
    if is_volume := asks_for_all(frame, jobs, scheduler):
        del told["frame"]
    elif output is not None:
        check_output(output)
    if not (missing is None or isinstance(missing, str)):
        told["missing"] = read_mask(missing)
    reading = Reading(**told)
    sampling = {
        "sensing": sensing,
        "mask": choose_mask(mask),
        "ratio": ratio,
        "noise": noise,
        "seed": seed,
        "options": of_instrument,
    }
    if is_volume:
        return all_frames(
            source,
            reading,
            Sampling(**stated(**sampling)),
            suited,
            output,
            jobs=jobs,
            scheduler=scheduler,
        )
    taken = open_input(source, reading, **sampling).acquisition
    run = finished(taken, suited(taken))
    if output is not None:
        write_picture(output, run.image, taken.window)
    return run
