"""Run several solvers on the same measurements, and write everything about them into a folder.

A solver is written NAME[:PRIOR][:KEY=VALUE]..., as in fista:shift-haar or fal:long_steps=false."""

import argparse
from dataclasses import replace
from pathlib import Path

from csgui.cli import options
from csgui.cli.progress import solver_progress
from csgui.data.run import Experiment, Run
from csgui.errors import InputError
from csgui.io.folders import claim_folder
from csgui.io.plugins import load_plugins
from csgui.io.saved.checkpoints import Checkpoints
from csgui.pipeline import open_input
from csgui.recon.comparison import resumed
from csgui.recon.refusals import check_room, refusal
from csgui.recon.replay import BUDGET, ReplayBuffer
from csgui.report import display
from csgui.report.export import file_names, write_everything
from csgui.report.figure import Look
from csgui.report.gif import write_race
from csgui.settings import Settings
from csgui.settings.recipe import Recipe

_USUAL = "fpc-as,rone-l1,fal,fista:shift-haar"
_PARTIAL = "runs.partial"


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", required=True, metavar="DIR", help="the folder to write")
    parser.add_argument("--gif", action="store_true", help="also write the race as race.gif")
    options.add_experiment(parser, many=True).add_argument(
        "--solvers", metavar="A,B,C", help=f"default: a saved experiment's, or {_USUAL}"
    )


def _recipes(solvers: str, settings: Settings) -> list[Recipe]:
    """Each --set goes to the solvers that have such an option."""
    shared = dict(settings.recipe)
    prior, given, shifts = shared.pop("prior", None), shared.pop("options"), shared.pop("shifts", 1)
    texts = filter(str.strip, solvers.split(","))
    recipes = [Recipe.parse(text, prior, shared | given) for text in texts]
    if shifts != 1:
        recipes = _shifted(recipes, shifts)
    known = {option.name for recipe in recipes for option in recipe.all_options}
    if unknown := given.keys() - known:
        raise InputError(f"none of these solvers has the option {min(unknown)!r}")
    return [recipe for recipe in recipes if not recipe.is_baseline]


def _shifted(recipes: list[Recipe], shifts: int) -> list[Recipe]:
    """--shifts goes to the solvers that have a wavelet basis, and no shifts of their own."""
    is_open = [each.prior_type.kind == "basis" and each.shifts == 1 for each in recipes]
    if not any(is_open):
        raise InputError("--shifts needs a solver with a wavelet prior, such as haar")
    pairs = zip(recipes, is_open, strict=True)
    return [replace(recipe, shifts=shifts) if takes else recipe for recipe, takes in pairs]


def run(arguments: argparse.Namespace) -> int:
    load_plugins(arguments.plugin)
    settings = options.settings(arguments)
    recipes = _recipes(arguments.solvers or _USUAL, settings)
    opened = open_input(arguments.input, settings, recipes or [Recipe.baseline()])
    acquisition = opened.acquisition
    if not arguments.solvers:
        stored = [recipe for recipe in opened.recipes if not recipe.is_baseline]
        recipes = stored or [recipe for recipe in recipes if not refusal(acquisition, recipe)]
    recipes.insert(0, Recipe.baseline())
    for recipe in recipes:
        if refused := refusal(acquisition, recipe):
            raise refused
    check_room(acquisition, recipes)
    folder, names = Path(arguments.output), file_names(acquisition, recipes)
    options.say(claim_folder(folder, [*names, "race.gif"] if arguments.gif else names))
    titles, checkpoints = display.run_titles(recipes, acquisition), Checkpoints(folder / _PARTIAL)
    replay_buffers = [
        ReplayBuffer(acquisition.window, BUDGET // len(recipes)) if arguments.gif else None
        for _ in recipes
    ]
    runs: list[Run] = []
    earlier = []
    for recipe, title, replay_buffer in zip(recipes, titles, replay_buffers, strict=True):
        with solver_progress(title) as show:
            finished, is_earlier = resumed(
                acquisition,
                recipe,
                checkpoints,
                replay_buffer,
                show,
                recipes[: len(runs)].count(recipe),
            )
        runs.append(finished)
        earlier += [title] if is_earlier else []
    experiment = Experiment(opened.source, acquisition, tuple(runs))
    options.say(write_everything(folder, experiment, Look()))
    if arguments.gif:
        write_race(folder / "race.gif", experiment, replay_buffers, Look())
    checkpoints.discard()
    notes = [*options.notes(opened), *dict.fromkeys(each.note for each in runs if each.note)]
    if earlier:
        notes.append(
            f"taken over from the interrupted command, with their times: {', '.join(earlier)}"
        )
    if arguments.json:
        options.print_json({"runs": [options.record(each) for each in runs], "notes": notes})
    else:
        columns = display.columns(acquisition)
        rows = [
            [title, *(display.cell(name, getattr(each, name)) for name in columns)]
            for each, title in zip(runs, titles, strict=True)
        ]
        print(*notes, acquisition.summary, "", sep="\n")
        options.print_table(["Run", *(display.COLUMNS[name] for name in columns)], rows)
    options.warn(runs)
    return 0
