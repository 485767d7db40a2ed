"""An experiment as a command line, or as Python, that gives the same pixels again."""

import os
import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from csgui.errors import InputError
from csgui.experiment.run import FAILED, STOPPED, Run
from csgui.experiment.sampling import CustomMask, Sampling
from csgui.experiment.settings import Recipe
from csgui.files.interpretation import split_name
from csgui.files.kinds.masks import dense_place
from csgui.files.plugins import plugin_of
from csgui.files.reading import SETTINGS, Given, Reading, as_arguments
from csgui.files.samples import PREFIX

_OF_RECIPE = ("levels", "strength", "shifts")  # written like a solver's own options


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
    known = {*_OF_RECIPE, *(option.name for option in Recipe(name).method.all_options)}
    settings: dict[str, Any] = {key: value for key, value in (shared or {}).items() if key in known}
    settings |= dict(map(parse_setting, parts))
    levels, strength = settings.pop("levels", 4), settings.pop("strength", 1.0)
    shifts = settings.pop("shifts", 1)
    return Recipe.checked(name, prior, levels, strength, settings, shifts=shifts)


def _repeatable(run: Run) -> Recipe:
    """The recipe, with a stop by hand or by the clock turned into one by count."""
    recipe = run.recipe.with_options(max_seconds=None)
    cut_short = run.stop in (STOPPED, "max_seconds")
    return recipe.with_options(max_iterations=max(run.iterations, 1)) if cut_short else recipe


def _changed(settings: Recipe | Sampling) -> dict[str, Any]:
    """The fields that differ from their defaults."""
    values = ((each, getattr(settings, each.name)) for each in fields(settings))
    return {each.name: value for each, value in values if value != each.default}


def _portable(name: str, value: Any) -> Any:
    """A setting that means the same in any folder, with masks as the files that they came from."""
    if isinstance(value, CustomMask):
        if value.path is None:
            raise NeedsFileError("the painted mask is in no file yet")
        return _absolute(value.path)
    if isinstance(value, Given):
        raise NeedsFileError(f"the array for {name} is in no file yet")
    if name not in SETTINGS or "FILE" not in SETTINGS[name].metavar:
        return value
    if isinstance(value, tuple):
        return tuple(_portable(name, each) for each in value)
    return _absolute(value) if split_name(value)[0].exists() else value


def _quoted_for_windows(word: str) -> str:
    """One word for cmd.exe, which acts on & | < > ^ ( ) outside quotes, and on % inside too."""
    if re.fullmatch(r"[\w:\\./-]+", word):
        return word
    # Backslashes count double before a quote.
    pieces = (re.sub(r'(\\*)("|$)', r"\1\1\2\2", piece) for piece in word.split("%"))
    return "^%".join(f'"{piece}"' for piece in pieces)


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
        shared = self.reading.told | _changed(self.sampling)
        shared |= dict(shared.pop("options", ()))
        if shared.pop("is_noiseless", False):
            shared.setdefault("noise", 0)
        mask = self.sampling.mask
        if (
            isinstance(mask, CustomMask)
            and not mask.notes
            and dense_place(mask.array()) == "corner"
        ):
            shared["mask_layout"] = "centred"  # it was painted so, and must not be shifted
        shared = {name: _portable(name, value) for name, value in shared.items()}
        return _absolute(self.name), shared, solvers or recipes

    def command(self) -> str:
        name, shared, recipes = self._parts()
        words = ["csgui", "compare", name, *as_arguments(shared)]
        for plugin in dict.fromkeys(filter(None, (plugin_of(recipe.solver) for recipe in recipes))):
            words += "--plugin", str(plugin)
        words += "--solvers", ",".join(map(spelled, recipes)), "-o", "comparison"
        return " ".join(map(_quoted_for_windows, words)) if os.name == "nt" else shlex.join(words)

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


def spelled(recipe: Recipe) -> str:
    """The text that `parse_solver` reads as this recipe."""
    changed = _changed(recipe)
    settings = [
        *((key, changed[key]) for key in _OF_RECIPE if key in changed),
        *recipe.options,
    ]
    prior = [recipe.prior] if "prior" in changed else []
    return ":".join([recipe.solver, *prior, *(f"{key}={value}" for key, value in settings)])
