"""Measure a picture, or read measurements, and reconstruct it.

With neither --solver nor --prior, it runs fista with the prior shift-haar."""

import argparse
from typing import Any, NamedTuple, cast

from csgui import pipeline
from csgui.cli import options
from csgui.data.acquisition import Acquisition
from csgui.data.picture import Window
from csgui.data.run import FAILED, Run
from csgui.errors import InputError
from csgui.io.plugins import load_plugins
from csgui.io.protection import plan_outputs
from csgui.io.writers.measurements import check_measurements_output, side_files, write_measurements
from csgui.io.writers.pictures import check_output, write_picture
from csgui.recon.uncertainty import estimate_error
from csgui.report import display
from csgui.report.progress_bars import frame_progress, solver_progress
from csgui.settings import Settings
from csgui.settings.recipe import Recipe


class _Outcome(NamedTuple):
    run: Run
    acquisition: Acquisition
    notes: list[str]
    more: dict[str, Any]  # for --json
    afterword: str = ""


def declare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", metavar="OUT", help="a .png, .tif, .npy, .nii or .cfl file to write")
    add("--measurements", metavar="FILE", help="also write these, as .npz, .mat or .cfl")
    add(
        "--estimate-error",
        nargs="?",
        const="",
        metavar="MAP",
        help="estimate the PSNR without an original; MAP gets a picture of the expected error",
    )
    options.add_experiment(parser)
    add = parser.add_argument_group("with --frame all").add_argument
    add("--jobs", type=int, metavar="N", help="local workers (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def run(arguments: argparse.Namespace) -> int:
    load_plugins(arguments.plugin)
    settings = options.settings(arguments, takes_all_frames=True)
    Recipe.checked(**settings.recipe)
    asked = arguments.output, arguments.json, arguments.measurements
    if not any(asked) and arguments.estimate_error is None:
        raise InputError("say where the result goes with -o OUT, or ask for --json")
    is_volume = pipeline.asks_for_all(arguments.frame, arguments.jobs, arguments.scheduler)
    work = _all_frames if is_volume else _one_frame
    result, acquisition, notes, more, afterword = work(arguments, settings)
    options.warn([result])
    status = int(result.stop == FAILED)  # in some frames
    if arguments.json:
        options.print_json(
            options.record(result) | {"output": arguments.output, "notes": notes} | more
        )
        return status
    print(*notes, acquisition.summary, sep="\n")
    score = display.score(result.psnr, result.residual, result.seconds)
    ending = [f"{result.products:,} products", display.cell("stop", result.stop)]
    ending += [] if result.gap is None else [f"gap {result.gap:.1e}"]
    ending += display.remarks(result)
    print(f"{display.run_titles([result.recipe], acquisition)[0]}: {score}", *ending, sep=" · ")
    if afterword:
        print(afterword)
    return status


def _one_frame(arguments: argparse.Namespace, settings: Settings) -> _Outcome:
    pictures = filter(None, (arguments.output, arguments.estimate_error))
    files = [file for name in pictures for file in check_output(name)]
    if arguments.measurements:
        files += check_measurements_output(arguments.measurements)
    plan_outputs(*files)
    opened = pipeline.open_input(arguments.input, settings)
    acquisition = opened.acquisition
    recipe = pipeline.recipe_for(settings, acquisition)
    if arguments.measurements:
        plan_outputs(*files, *side_files(arguments.measurements, acquisition))
    with solver_progress(display.run_titles([recipe], acquisition)[0]) as watch:
        result = pipeline.solve(acquisition, recipe, watch)
    if arguments.measurements:
        write_measurements(arguments.measurements, acquisition)
    if arguments.output:
        write_picture(arguments.output, result.image, acquisition.window, acquisition.geometry)
    notes = [*options.notes(opened), *filter(None, [result.note])]
    if arguments.estimate_error is None:
        return _Outcome(result, acquisition, notes, {})
    estimate = estimate_error(result)
    if arguments.estimate_error:
        window = Window(0.0, float(estimate.error.max()) or 1.0)
        write_picture(arguments.estimate_error, estimate.error, window, acquisition.geometry)
    return _Outcome(
        result, acquisition, notes, {"estimated_psnr": estimate.psnr}, estimate.sentence()
    )


def _all_frames(arguments: argparse.Namespace, settings: Settings) -> _Outcome:
    if arguments.measurements:
        raise InputError("--measurements writes one frame; give its number, or leave this out")
    if arguments.estimate_error is not None:
        raise InputError("--estimate-error takes one frame; give its number, or leave this out")
    with frame_progress() as progress:
        how = {"jobs": arguments.jobs, "scheduler": arguments.scheduler, "progress": progress}
        volume = pipeline.all_frames(arguments.input, settings, arguments.output, **how)
    acquisition = cast(Acquisition, volume.subject)
    notes = [*acquisition.notes, f"all {len(volume.frames)} frames", *filter(None, [volume.note])]
    return _Outcome(volume, acquisition, notes, {"frames": [*map(options.for_json, volume.frames)]})
