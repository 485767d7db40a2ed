"""`csgui.reconstruct` and `csgui.compare`."""

import inspect
import textwrap
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from csgui import comparing, pipeline
from csgui.data.run import Run
from csgui.errors import InputError
from csgui.instruments import instrument_options, users_options
from csgui.instruments.custom import SHARED
from csgui.io.atomic import PathLike
from csgui.io.plugins import load_plugins
from csgui.io.protection import guarding, plan_outputs
from csgui.io.saved.checkpoints import Checkpoints
from csgui.io.writers.pictures import check_output, write_picture
from csgui.recon.job import Job, record_curves
from csgui.report.progress_bars import PATIENCE, frame_progress, solver_progress
from csgui.session import Comparison, beside_direct_inverse
from csgui.settings import Settings, all_settings
from csgui.settings.own_priors import as_prior
from csgui.settings.recipe import Recipe

# A solver's own option takes any other keyword of its name, so that a new setting breaks no plugin.
_RESERVED = frozenset(
    "sensing mask ratio noise seed solver prior frame array kspace layout "  # noqa: SIM905
    "coil_axis missing crop size calibration sensitivities trajectory shape sinogram angles "
    "patterns".split()
)


def reconstruct(
    source: pipeline.Input,
    *,
    options: Mapping[str, Any] | None = None,
    plugin: PathLike | Iterable[PathLike] | None = None,
    output: PathLike | None = None,
    overwrite: bool | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    curves: bool | None = None,
    **keywords: Any,
) -> Run:
    """Measure a picture, or read measurements, and reconstruct the image.

    The keywords are the flags of `csgui reconstruct`. An array can stand for any file.
    `solver` may be a method, `sensing` and `operator` a LinearOperator, and `prior` a function
    `f(image, sigma)`, an object of `solvers.priors`, or a LinearOperator as the transform.

    Parameters
    ----------
    source : path, array or Picture
        A picture, measurements, a saved experiment, or "sample:NAME".
    options : mapping, optional
        Options of the solver and of the prior. They can also be given as `set`, or directly, as
        in `tol=1e-6`.
    plugin : path or paths, optional
        Python files to load solvers, priors and instruments from.
    output : path, optional
        A file to write the image to.
    overwrite : bool, optional
        Let `output` replace a file that is read. Otherwise that is refused.
    jobs : int, optional
        With `frame="all"`, the number of local worker processes.
    scheduler : str, optional
        With `frame="all"`, the address of a Dask cluster.
    curves : bool, optional
        False keeps only the last point of `Run.curves`, which saves the time for the others.
    {settings}

    Returns
    -------
    Run
        With `frame="all"`, its image is the stack of all frames.

    Raises
    ------
    InputError
        If the input or a setting is wrong. The `remedies` of an AmbiguousError are the keywords
        that settle its doubt.
    SolverError
        If the solver raised an exception.

    Examples
    --------
    >>> import csgui
    >>> run = csgui.reconstruct("sample:phantom", size=64, ratio=0.5, prior="tv")
    >>> run.image.shape, run.psnr > 30
    ((64, 64), True)
    """
    with guarding(overwrite):
        load_plugins(plugin)
        keywords["prior"] = as_prior(keywords.get("prior"))
        recipe = Recipe.checked(keywords.get("solver"), keywords["prior"])
        named = {"overwrite": overwrite, "curves": curves}
        keywords |= {
            each.name: named[each.name] for each in recipe.all_options if each.name in named
        }
        frame, settings = keywords.get("frame"), _settings(keywords, options, [recipe])
        Recipe.checked(**settings.recipe)
        if pipeline.asks_for_all(frame, jobs, scheduler):
            with frame_progress(PATIENCE) as progress:
                how: dict[str, Any] = {"jobs": jobs, "scheduler": scheduler, "progress": progress}
                return pipeline.all_frames(source, settings, output, **how)
        if output is not None:
            plan_outputs(*check_output(output))
        acquisition = pipeline.open_input(source, settings).acquisition
        recipe = pipeline.recipe_for(settings, acquisition)
        with solver_progress(recipe.solver, PATIENCE) as show:

            def watch(job: Job) -> None:
                show(job)
                if curves is not False:
                    record_curves(job)

            run = pipeline.solve(acquisition, recipe, watch)
        if output is not None:
            write_picture(output, run.image, acquisition.window, acquisition.geometry)
        return run


def compare(
    source: pipeline.Input,
    solvers: comparing.Solver | Iterable[comparing.Solver] | None = None,
    results: Mapping[str, Any] | None = None,
    *,
    options: Mapping[str, Any] | None = None,
    plugin: PathLike | Iterable[PathLike] | None = None,
    **keywords: Any,
) -> Comparison:
    """Run several solvers on the same measurements.

    Parameters
    ----------
    source : path, array or Picture
        As for `reconstruct`.
    solvers : sequence, optional
        Each is "NAME[:PRIOR][:KEY=VALUE]...", a method, a pair (solver, prior), or a mapping of
        the keywords for that run alone. By default, a saved experiment's, or the usual four.
    results : mapping, optional
        Results from elsewhere by their names, as arrays or files, in the units of the image.
    options : mapping, optional
        Each goes to the solvers and priors that have such an option.
    plugin : path or paths, optional
        Python files to load solvers, priors and instruments from.
    **keywords
        The settings of `reconstruct`, which all runs share.

    Returns
    -------
    Comparison
        The direct inverse, the solvers, and the results. A solver that raises an exception ends
        only its own run, whose `stop` is then "failed".

    Examples
    --------
    >>> import csgui
    >>> runs = csgui.compare("sample:camera", ["rone-l1", "rone-l1:shift-haar"], size=64)
    >>> runs[2].psnr > runs[1].psnr
    True
    """
    if "solver" in keywords:
        raise InputError("compare takes its solvers as a list, not as the keyword solver")
    with guarding(False, inputs := set[str]()):
        load_plugins(plugin)
        keywords["prior"] = as_prior(keywords.get("prior"))
        listed = None if solvers is None else comparing.listed(solvers)
        recipes = [comparing.recipe_of(each, keywords["prior"], {}) for each in listed or ()]
        if keywords.get("frame") == pipeline.ALL_FRAMES:
            raise InputError("only reconstruct takes all frames; give the number of one")
        plan = comparing.plan(source, listed, _settings(keywords, options, recipes), results or {})
    for text in plan.warnings:
        warnings.warn(text, stacklevel=2)
    return Comparison(plan.carry_out(Checkpoints(None), delay=PATIENCE), tuple(inputs))


def _settings(
    keywords: dict[str, Any], options: Mapping[str, Any] | None, recipes: Iterable[Recipe]
) -> Settings:
    """Keywords that are no settings, or that a plugin claims, are options."""
    claimed = {each.name for recipe in recipes for each in recipe.all_options} - _RESERVED
    claimed |= users_options(keywords) - {*SHARED, "sensing", "operator", "shape"}
    ours = {*all_settings(), *instrument_options()} - claimed
    given = {name: keywords.pop(name) for name in ours & keywords.keys()}
    options = {**(options or {}), **(keywords.pop("set", None) or {}), **keywords}
    return pipeline.settings_from(given, options)


def _list_settings(function: Callable[..., Any]) -> None:
    """Write the declared settings into a function's docstring and signature."""
    described = {name: (each.default, each.help) for name, each in all_settings().items()}
    described |= {name: (None, each.help) for name, each in instrument_options().items()}
    *named, rest = (signature := inspect.signature(function)).parameters.values()
    entries = []
    for name, (default, help) in described.items():
        if name in ("solver", "prior"):  # their defaults depend on each other
            default = None
        named.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default))
        text = textwrap.fill(f"{help[0].upper()}{help[1:].rstrip('.')}.", 88)
        kind = "optional" if default is None else f"default {default!r}"
        entries.append(f"{name} : {kind}\n{textwrap.indent(text, '    ')}")
    vars(function)["__signature__"] = signature.replace(parameters=[*named, rest])
    function.__doc__ = (inspect.getdoc(function) or "").replace("{settings}", "\n".join(entries))


_list_settings(reconstruct)
Run.compared = beside_direct_inverse
