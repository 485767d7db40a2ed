"""Several solvers on the same measurements, for `csgui.compare` and the command."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from csgui.data.run import Experiment, Run
from csgui.errors import InputError
from csgui.io.companions import read_result
from csgui.io.saved.checkpoints import Checkpoints
from csgui.pipeline import Input, Opened, open_input
from csgui.recon.comparison import external, resumed, with_shared_bounds
from csgui.recon.refusals import check_room, refusal
from csgui.recon.replay import ReplayBuffer
from csgui.report import display
from csgui.report.progress_bars import solver_progress
from csgui.settings import Settings
from csgui.settings.own_priors import as_prior
from csgui.settings.recipe import OF_PRIOR, Recipe, as_solver, default_solver
from solvers import Method

USUAL = "fpc-as,rone-l1,fal,fista:shift-haar"
# NAME[:PRIOR][:KEY=VALUE]..., a method, a solver and its prior, or the keywords of one run.
Solver = str | Method | tuple[Any, Any] | Mapping[str, Any]


def recipe_of(solver: Solver, prior: Any, shared: Mapping[str, Any]) -> Recipe:
    if isinstance(solver, tuple | list) and len(solver) == 2:
        solver = {"solver": solver[0], "prior": solver[1]}
    own: dict[str, Any] = dict(solver) if isinstance(solver, Mapping) else {"solver": solver}
    name, its = as_solver(own.pop("solver", None)), own.pop("prior", None)
    prior = as_prior(prior if its is None else its)
    own |= own.pop("options", {})
    name = name or default_solver(prior or "shift-haar", orthonormal=False)
    return Recipe.parse(name, prior, shared, own)


def listed(solvers: Solver | Iterable[Solver]) -> list[Solver]:
    if isinstance(solvers, str):
        return [text for text in solvers.split(",") if text.strip()]
    return [solvers] if isinstance(solvers, Method | Mapping) else list(solvers)


def _recipes(solvers: Iterable[Solver], settings: Settings) -> list[Recipe]:
    """Each shared option goes to the solvers that have it."""
    ours = dict(settings.recipe)
    prior, given, shifts = ours.pop("prior", None), ours.pop("options"), ours.pop("shifts", 1)
    shared = {OF_PRIOR + name: value for name, value in ours.items()} | given
    recipes = [recipe_of(each, prior, shared) for each in solvers]
    if shifts != 1:
        recipes = _shifted(recipes, shifts)
    known = {option.name for recipe in recipes for option in recipe.all_options}
    if unknown := given.keys() - known:
        raise InputError(f"none of these solvers has the option {min(unknown)!r}")
    return [recipe for recipe in recipes if not recipe.is_baseline]


def _shifted(recipes: list[Recipe], shifts: int) -> list[Recipe]:
    """Shifts go to the solvers that have a wavelet basis, and no shifts of their own."""
    is_open = [each.prior_type.kind == "basis" and each.shifts == 1 for each in recipes]
    if not any(is_open):
        raise InputError("--shifts needs a solver with a wavelet prior, such as haar")
    pairs = zip(recipes, is_open, strict=True)
    return [replace(recipe, shifts=shifts) if takes else recipe for recipe, takes in pairs]


@dataclass
class Plan:
    """What is to run, and the results that stand beside it as they are."""

    opened: Opened
    recipes: list[Recipe]
    kept: list[Run] = field(default_factory=list)
    left_out: list[Recipe] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    resumed: list[str] = field(default_factory=list)  # titles, once it has run

    @property
    def all_recipes(self) -> list[Recipe]:
        return [*self.recipes, *(run.recipe for run in self.kept)]

    def take_over(self, stored: Iterable[Recipe]) -> None:
        """A saved experiment's recipes. One whose code is missing does not hold up the others."""
        acquisition, runs = self.opened.acquisition, list(self.opened.runs)
        for recipe in stored:
            old = next((run for run in runs if run.recipe == recipe), None)
            runs = [run for run in runs if run is not old]
            if recipe.is_loaded and not recipe.prior_type.missing():
                self.recipes.append(recipe)
                now = dict(pair for origin in recipe.origins for pair in origin.digests)
                then = old.plugins if old else ()
                self.warnings += (
                    f"{file} has changed since the experiment was saved."
                    for file, sha256 in then
                    if now.get(file, sha256) != sha256
                )
                continue
            self.kept += [old] if old else []
            self.left_out += [] if old or recipe.is_external else [recipe]
            if not (old and recipe.is_external):
                outcome = "its saved result is shown" if old else "it is left out"
                title = display.run_titles([recipe], acquisition)[0]
                self.warnings.append(f"{title}: {refusal(acquisition, recipe)}, so {outcome}.")

    def carry_out(
        self,
        checkpoints: Checkpoints,
        replay_buffers: Iterable[ReplayBuffer | None] = (),
        delay: float = 0,
    ) -> Experiment:
        acquisition, buffers, runs = self.opened.acquisition, iter(replay_buffers), list[Run]()
        titles = display.run_titles(self.all_recipes, acquisition)
        for recipe, title in zip(self.recipes, titles, strict=False):
            repeat = self.recipes[: len(runs)].count(recipe)
            with solver_progress(title, delay) as show:
                run, is_earlier = resumed(
                    acquisition, recipe, checkpoints, next(buffers, None), show, repeat
                )
            runs.append(run)
            self.resumed += [title] if is_earlier else []
        finished = (*with_shared_bounds(runs), *self.kept)
        return Experiment(self.opened.source, acquisition, finished, tuple(self.left_out))


def plan(
    source: Input,
    solvers: Solver | Iterable[Solver] | None,
    settings: Settings,
    results: Mapping[str, Any],
) -> Plan:
    """Read and check everything. Without `solvers`: a saved experiment's, or the usual ones."""
    recipes = _recipes(listed(USUAL if solvers is None else solvers), settings)
    opened = open_input(source, settings, recipes or [Recipe.baseline()])
    acquisition, made = opened.acquisition, Plan(opened, [Recipe.baseline()])
    if reason := acquisition.instrument.missing:
        raise InputError(reason)
    if solvers is not None:
        made.recipes += recipes
    elif stored := [recipe for recipe in opened.recipes if not recipe.is_baseline]:
        made.take_over(stored)
    else:
        made.recipes += (recipe for recipe in recipes if not refusal(acquisition, recipe))
    for recipe in made.recipes:
        if refused := refusal(acquisition, recipe):
            raise refused
    check_room(acquisition, made.recipes)
    for name, value in results.items():
        made.kept.append(external(str(name), read_result(value, acquisition.window), acquisition))
    return made
