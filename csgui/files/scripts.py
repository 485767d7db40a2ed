"""An experiment as a command line, or as Python, that gives the same pixels again."""

import os
import shlex
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from csgui.errors import InputError
from csgui.experiment.run import FAILED, STOPPED, Run
from csgui.experiment.settings import CustomMask, Recipe, Sampling
from csgui.files.plugins import plugin_of
from csgui.files.samples import PREFIX
from csgui.files.sources import Reading


class NeedsFileError(InputError):
    """Something pasted or painted exists in no file that a script could name."""


def parse_setting(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals or not name.strip():
        raise InputError(f"an option is written KEY=VALUE, not {text!r}")
    return name.strip().replace("-", "_"), value.strip()


def parse_solver(
    text: str, prior: str | None = None, shared: Mapping[str, Any] | None = None
) -> Recipe:
    """NAME[:PRIOR][:KEY=VALUE]... as a recipe. Of `shared`, it takes the options that it has."""
    name, *parts = (part.strip() for part in text.split(":"))
    prior = parts.pop(0) if parts and "=" not in parts[0] else prior
    known = {"levels", "strength", *(option.name for option in Recipe(name).method.all_options)}
    settings: dict[str, Any] = {key: value for key, value in (shared or {}).items() if key in known}
    settings |= dict(map(parse_setting, parts))
    levels, strength = settings.pop("levels", 4), settings.pop("strength", 1.0)
    return Recipe.checked(name, prior, levels, strength, settings)


def _repeatable(run: Run) -> Recipe:
    """The recipe, with a stop by hand or by the clock turned into one by count."""
    recipe = run.recipe.with_options(max_seconds=None)
    cut_short = run.stop in (STOPPED, "max_seconds")
    return recipe.with_options(max_iterations=max(run.iterations, 1)) if cut_short else recipe


def _changed(settings: Any) -> dict[str, Any]:
    """The fields that differ from their defaults, with masks as the files that they came from."""
    values = {each.name: getattr(settings, each.name) for each in fields(settings)}
    changed = {
        each.name: values[each.name]
        for each in fields(settings)
        if values[each.name] != each.default
    }
    for name, value in changed.items():
        if isinstance(value, CustomMask):
            if value.path is None:
                raise NeedsFileError("the painted mask is in no file yet")
            changed[name] = _absolute(value.path)
    return changed


def _absolute(name: str) -> str:
    return name if name.startswith(PREFIX) else os.path.abspath(name)


@dataclass(frozen=True)
class Script:
    name: str | None  # the input; None for a pasted picture
    reading: Reading
    sampling: Sampling
    runs: tuple[Run, ...]

    def _parts(self) -> tuple[str, dict[str, Any], list[Recipe]]:
        if self.name is None:
            raise NeedsFileError("the pasted picture is in no file yet")
        recipes = [_repeatable(run) for run in self.runs if run.stop != FAILED]
        solvers = [recipe for recipe in recipes if not recipe.is_baseline]
        return (
            _absolute(self.name),
            _changed(self.reading) | _changed(self.sampling),
            solvers or recipes,
        )

    def command(self) -> str:
        name, shared, recipes = self._parts()
        words = ["csgui", "compare", name]
        for key, value in shared.items():
            flag, text = (
                f"--{key.replace('_', '-')}",
                ",".join(map(str, value)) if key == "crop" else str(value),
            )
            words += (
                [flag]
                if value is True
                else [f"{flag}={text}"]
                if text.startswith("-")
                else [flag, text]
            )
        for plugin in dict.fromkeys(filter(None, (plugin_of(recipe.solver) for recipe in recipes))):
            words += "--plugin", str(plugin)
        words += "--solvers", ",".join(map(_spelled, recipes)), "-o", "comparison"
        return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)

    def python(self) -> str:
        name, shared, recipes = self._parts()
        lines = ["import csgui", "", f"source = {name!r}", f"shared = {shared!r}", "runs = ["]
        for recipe in recipes:
            keywords = {"solver": recipe.solver, "prior": recipe.prior} | _changed(recipe)
            keywords |= {"options": dict(recipe.options)} if recipe.options else {}
            keywords |= {"plugin": str(plugin)} if (plugin := plugin_of(recipe.solver)) else {}
            arguments = ", ".join(f"{key}={value!r}" for key, value in keywords.items())
            lines.append(f"    csgui.reconstruct(source, {arguments}, **shared),")
        return "\n".join([*lines, "]", ""])


def _spelled(recipe: Recipe) -> str:
    changed = _changed(recipe)
    settings = [
        *((key, changed[key]) for key in ("levels", "strength") if key in changed),
        *recipe.options,
    ]
    prior = [recipe.prior] if "prior" in changed else []
    return ":".join([recipe.solver, *prior, *(f"{key}={value}" for key, value in settings)])
