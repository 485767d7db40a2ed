"""An experiment as a command line, or as Python, that gives the same pixels again."""

import os
import re
import shlex
from dataclasses import dataclass
from typing import Any

from csgui.data.run import FAILED, STOPPED, Run
from csgui.errors import InputError
from csgui.io.guess.interpretation import split_name
from csgui.io.kinds.masks import dense_place
from csgui.io.samples import PREFIX
from csgui.settings.declaration import CustomMask, Given, as_arguments
from csgui.settings.origins import ORIGINS
from csgui.settings.reading import SETTINGS, Reading
from csgui.settings.recipe import TUNING, Recipe
from csgui.settings.sampling import Sampling


class NeedsFileError(InputError):
    """Something pasted or painted exists in no file that a script could name."""


def _repeatable(run: Run) -> Recipe:
    """The recipe, with a stop by hand or by the clock turned into one by count."""
    recipe = run.recipe.with_options(max_seconds=None)
    cut_short = run.stop in (STOPPED, "max_seconds")
    return recipe.with_options(max_iterations=max(run.iterations, 1)) if cut_short else recipe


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

    @property
    def _ours(self) -> list[Run]:
        return [run for run in self.runs if not run.recipe.is_external]

    @property
    def _users_options(self) -> dict[str, Any]:
        """Those of a plugin's instrument, which are no flags."""
        options = dict(self.sampling.options)
        return options if self._plugins(Recipe.baseline()) else {}

    def _plugins(self, *recipes: Recipe) -> list[str]:
        sensing = getattr(self.runs[0].subject, "sensing", "")
        origins = (ORIGINS.get(("instrument", sensing)), *(o for r in recipes for o in r.plugins))
        return list(dict.fromkeys(str(each.path) for each in origins if each))

    def _parts(self) -> tuple[str, dict[str, Any], list[Recipe]]:
        if self.name is None:
            raise NeedsFileError("the pasted picture is in no file yet")
        recipes = [_repeatable(run) for run in self._ours if run.stop != FAILED]
        solvers = [recipe for recipe in recipes if not recipe.is_baseline]
        shared = self.reading.overrides | self.sampling.overrides
        shared |= {} if self._users_options else dict(self.sampling.options)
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
        for key, value in self._users_options.items():
            words += "--set", f"{key}={value}"
        for plugin in self._plugins(*recipes):
            words += "--plugin", plugin
        words += "--solvers", ",".join(map(Recipe.spelled, recipes)), "-o", "comparison"
        return " ".join(map(_quoted_for_windows, words)) if os.name == "nt" else shlex.join(words)

    def python(self) -> str:
        name, shared, recipes = self._parts()
        lines = ["import csgui", "", f"source = {name!r}", f"shared = {shared!r}", "runs = ["]
        for recipe in recipes:
            keywords: dict[str, Any] = {"solver": recipe.solver, "prior": recipe.prior_spelled}
            options = recipe.tuning | dict(recipe.options) | self._users_options
            keywords |= {key: options.pop(key) for key in TUNING if key in recipe.tuning}
            keywords |= {"options": options} if options else {}
            if plugins := self._plugins(recipe):
                keywords["plugin"] = plugins if len(plugins) > 1 else plugins[0]
            arguments = ", ".join(f"{key}={value!r}" for key, value in keywords.items())
            lines.append(f"    csgui.reconstruct(source, {arguments}, **shared),")
        return "\n".join([*lines, "]", ""])
