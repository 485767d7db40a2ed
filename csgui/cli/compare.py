"""Run several solvers on the same measurements, and write everything about them into a folder.

A solver is written NAME[:PRIOR][:KEY=VALUE]..., as in fista:shift-haar or fal:long_steps=false."""

import argparse
from pathlib import Path

from csgui import comparing
from csgui.cli import options
from csgui.data.run import FAILED
from csgui.errors import InputError
from csgui.io.folders import claim_folder
from csgui.io.plugins import load_plugins
from csgui.io.saved.checkpoints import Checkpoints
from csgui.recon.replay import BUDGET, ReplayBuffer
from csgui.report import tables
from csgui.report.export import file_names, write_everything
from csgui.report.figure import Layout, Look, checked_inset
from csgui.report.gif import write_race

_PARTIAL = "runs.partial"


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", required=True, metavar="DIR", help="the folder to write")
    parser.add_argument("--gif", action="store_true", help="also write the race as race.gif")
    parser.add_argument("--inset", metavar="X,Y,W,H", help="magnify this part in the figure")
    add = options.add_experiment(parser, many=True).add_argument
    add("--solvers", metavar="A,B,C", help=f"default: a saved experiment's, or {comparing.USUAL}")
    add(
        "--result",
        action="append",
        default=[],
        metavar="NAME=FILE",
        help="a result from elsewhere, to score and show beside the others",
    )


def _results(texts: list[str]) -> dict[str, str]:
    pairs = [text.partition("=")[::2] for text in texts]
    if not all(name and file for name, file in pairs) or len(dict(pairs)) < len(pairs):
        raise InputError("a result is written NAME=FILE, each with a name of its own")
    return dict(pairs)


def run(arguments: argparse.Namespace) -> int:
    load_plugins(arguments.plugin)
    settings, results = options.settings(arguments), _results(arguments.result)
    plan = comparing.plan(arguments.input, arguments.solvers or None, settings, results)
    acquisition, recipes = plan.opened.acquisition, plan.all_recipes
    layout = Layout(inset=checked_inset(arguments.inset, acquisition))
    folder, names = Path(arguments.output), file_names(acquisition, recipes)
    options.say(claim_folder(folder, [*names, "race.gif"] if arguments.gif else names))
    options.say(plan.warnings)
    replay_buffers = [
        ReplayBuffer(acquisition.window, BUDGET // len(recipes)) if arguments.gif else None
        for _ in recipes
    ]
    experiment = plan.carry_out(checkpoints := Checkpoints(folder / _PARTIAL), replay_buffers)
    options.say(write_everything(folder, experiment, Look(), layout))
    if arguments.gif:
        write_race(folder / "race.gif", experiment, replay_buffers, Look())
    checkpoints.discard()
    runs = experiment.runs
    notes = [*options.notes(plan.opened), *dict.fromkeys(each.note for each in runs if each.note)]
    if plan.resumed:
        earlier = ", ".join(plan.resumed)
        notes.append(f"taken over from the interrupted command, with their times: {earlier}")
    if arguments.json:
        options.print_json({"runs": [options.record(each) for each in runs], "notes": notes})
    else:
        print(*notes, acquisition.summary, "", tables.as_text(runs), sep="\n")
    options.warn(runs)
    return int(any(each.stop == FAILED for each in runs[: len(plan.recipes)]))
