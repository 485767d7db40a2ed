"""`csgui.reconstruct`."""

import inspect
import textwrap
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from csgui import pipeline
from csgui.data.run import Run
from csgui.instruments import instrument_options
from csgui.io.atomic import PathLike
from csgui.io.plugins import load_plugins
from csgui.io.protection import guarding, plan_outputs
from csgui.io.writers.pictures import check_output, write_picture
from csgui.settings import all_settings
from csgui.settings.recipe import Recipe

# A solver's own option takes any other keyword of its name, so that a new setting breaks no plugin.
_RESERVED = frozenset(
    "sensing mask ratio noise seed solver prior levels strength shifts frame array kspace layout "  # noqa: SIM905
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
    **keywords: Any,
) -> Run:
    """Measure a picture, or read measurements, and reconstruct the image.

    The keywords are the flags of `csgui reconstruct`. An array can stand for any file.

    Parameters
    ----------
    source : path, array or Picture
        A picture, measurements, a saved experiment, or "sample:NAME".
    options : mapping, optional
        Options of the solver and of the prior. They can also be given as `set`, or directly, as
        in `tol=1e-6`.
    plugin : path or paths, optional
        Python files to load solvers from.
    output : path, optional
        A file to write the image to.
    overwrite : bool, optional
        Let `output` replace a file that is read. Otherwise that is refused.
    jobs : int, optional
        With `frame="all"`, the number of local worker processes.
    scheduler : str, optional
        With `frame="all"`, the address of a Dask cluster.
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
        own = Recipe.checked(keywords.get("solver"), keywords.get("prior")).all_options
        names = {each.name for each in own} - _RESERVED
        if "overwrite" in names:
            keywords["overwrite"] = overwrite
        ours = {*all_settings(), *instrument_options()} - names
        given = {name: keywords.pop(name) for name in ours & keywords.keys()}
        options = {**(options or {}), **(keywords.pop("set", None) or {}), **keywords}
        settings = pipeline.settings_from(given, options)
        Recipe.checked(**settings.recipe)
        if pipeline.asks_for_all(given.get("frame"), jobs, scheduler):
            return pipeline.all_frames(source, settings, output, jobs=jobs, scheduler=scheduler)
        if output is not None:
            plan_outputs(*check_output(output))
        acquisition = pipeline.open_input(source, settings).acquisition
        run = pipeline.solve(acquisition, pipeline.recipe_for(settings, acquisition))
        if output is not None:
            write_picture(output, run.image, acquisition.window, acquisition.geometry)
        return run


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
