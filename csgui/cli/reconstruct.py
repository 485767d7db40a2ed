"""Measure a picture, or read measurements, and reconstruct it.

With neither --solver nor --prior, it runs fista with the prior shift-haar."""

import argparse
from functools import partial

from csgui.api import finished, load_plugins
from csgui.cli import options
from csgui.cli.progress import solver_progress
from csgui.errors import InputError
from csgui.experiment import display
from csgui.experiment.run import titles
from csgui.experiment.settings import Recipe
from csgui.files.atomic import check_writable
from csgui.files.measurements import write_measurements
from csgui.files.pictures import check_output, write_picture


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", metavar="OUT", help="a .png, .tif, .npy or .cfl file to write"
    )
    parser.add_argument("--measurements", metavar="FILE", help="also write these, as .npz or .mat")
    options.add_experiment(parser).add_argument("--solver", metavar="NAME", help="one of the above")


def run(arguments: argparse.Namespace) -> int:
    load_plugins(arguments.plugin)
    choice = arguments.solver, arguments.prior, arguments.levels, arguments.strength
    choose = partial(
        Recipe.checked, *choice, options.solver_options(arguments), shifts=arguments.shifts
    )
    choose()  # a mistake here should not wait for a large file to load
    if not (arguments.output or arguments.json or arguments.measurements):
        raise InputError("say where the result goes with -o OUT, or ask for --json")
    if arguments.output:
        check_output(arguments.output)
    if arguments.measurements:
        check_writable(arguments.measurements)
    opened = options.opened(arguments)
    taken = opened.acquisition
    recipe = choose(orthonormal=taken.has_orthonormal_rows)
    (title,) = titles([recipe])
    with solver_progress(title) as watch:
        result = finished(taken, recipe, watch)
    if arguments.measurements:
        write_measurements(arguments.measurements, taken)
    if arguments.output:
        write_picture(arguments.output, result.image, taken.window)
    notes = options.notes(opened)
    options.warn([result])
    if arguments.json:
        options.print_json(options.record(result) | {"output": arguments.output, "notes": notes})
        return 0
    print(*notes, taken.summary, sep="\n")
    score = display.score(result.psnr, result.residual, result.seconds)
    ending = [f"{result.products:,} products", display.cell("stop", result.stop)]
    ending += [] if result.gap is None else [f"gap {result.gap:.1e}"]
    print(f"{title}: {score}", *ending, sep=" · ")
    return 0
