"""Run several solvers on the same measurements, and write everything about them into a folder.

A solver is written NAME[:PRIOR][:KEY=VALUE]..., as in fista:shift-haar or fal:long_steps=false."""

import argparse
from dataclasses import replace

from csgui.api import load_plugins
from csgui.cli import options
from csgui.cli.progress import solver_progress
from csgui.errors import InputError
from csgui.experiment import display
from csgui.experiment.acquisition import Acquisition
from csgui.experiment.priors import prior_kind
from csgui.experiment.replay import BUDGET, Reel
from csgui.experiment.run import Experiment, Job, Run, complete
from csgui.experiment.settings import Recipe
from csgui.files.animation import write_race
from csgui.files.atomic import check_writable, make_folder
from csgui.files.export import write_everything
from csgui.files.figure import Look
from csgui.files.scripts import parse_solver

_USUAL = "fpc-as,rone-l1,fal,fista:shift-haar"


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", required=True, metavar="DIR", help="the folder to write")
    parser.add_argument("--gif", action="store_true", help="also write the race as race.gif")
    options.add_experiment(parser).add_argument(
        "--solvers", metavar="A,B,C", help=f"default: a saved experiment's, or {_USUAL}"
    )


def _recipes(arguments: argparse.Namespace) -> list[Recipe]:
    """Each --set goes to the solvers that have such an option."""
    given = options.solver_options(arguments)
    shared = {"levels": arguments.levels, "strength": arguments.strength} | given
    texts = filter(str.strip, (arguments.solvers or _USUAL).split(","))
    recipes = [parse_solver(text, arguments.prior, shared) for text in texts]
    if arguments.shifts != 1:
        recipes = _shifted(recipes, arguments.shifts)
    known = {option.name for recipe in recipes for option in recipe.method.all_options}
    if unknown := given.keys() - known:
        raise InputError(f"none of these solvers has the option {min(unknown)!r}")
    return [recipe for recipe in recipes if not recipe.is_baseline]


def _shifted(recipes: list[Recipe], shifts: int) -> list[Recipe]:
    """--shifts goes to the solvers that have a wavelet basis, and no shifts of their own."""
    is_open = [prior_kind(each.prior) == "basis" and each.shifts == 1 for each in recipes]
    if not any(is_open):
        raise InputError("--shifts needs a solver with a wavelet prior, such as haar")
    pairs = zip(recipes, is_open, strict=True)
    return [replace(recipe, shifts=shifts) if takes else recipe for recipe, takes in pairs]


def run(arguments: argparse.Namespace) -> int:
    load_plugins(arguments.plugin)
    recipes = _recipes(arguments)
    opened = options.opened(arguments)
    taken = opened.acquisition
    if not arguments.solvers:
        stored = [recipe for recipe in opened.recipes if not recipe.is_baseline]
        recipes = stored or [recipe for recipe in recipes if not taken.refusal(recipe)]
    recipes.insert(0, Recipe.baseline())
    if refusal := next(filter(None, map(taken.refusal, recipes)), None):
        raise refusal
    folder = make_folder(arguments.output)
    check_writable(folder / "results.csv")
    runs, reels, titles = [], [], display.run_titles(recipes, taken)
    for recipe, title in zip(recipes, titles, strict=True):
        reels.append(Reel(taken.window, BUDGET // len(recipes) if arguments.gif else 0))
        runs.append(_recorded(taken, recipe, title, reels[-1]))
    experiment = Experiment(opened.source, taken, tuple(runs))
    write_everything(folder, experiment, Look())
    if arguments.gif:
        write_race(folder / "race.gif", experiment, reels, Look())
    notes = [*options.notes(opened), *dict.fromkeys(each.note for each in runs if each.note)]
    if arguments.json:
        options.print_json({"runs": [options.record(each) for each in runs], "notes": notes})
    else:
        names = display.columns(taken.original is not None)
        rows = [
            [title, *(display.cell(name, getattr(each, name)) for name in names)]
            for each, title in zip(runs, titles, strict=True)
        ]
        print(*notes, taken.summary, "", sep="\n")
        options.print_table(["Run", *(display.COLUMNS[name] for name in names)], rows)
    options.warn(runs)
    return 0


def _recorded(taken: Acquisition, recipe: Recipe, title: str, reel: Reel) -> Run:
    with solver_progress(title) as show:

        def watch(job: Job) -> None:
            show(job)
            if job.is_point_due:
                reel.add(*job.observe())

        return complete(taken, recipe, watch)
