"""Several files of an experiment at once, into a folder."""

import re

from csgui.experiment import display
from csgui.experiment.picture import Window
from csgui.experiment.run import Experiment
from csgui.files import saved, tables
from csgui.files.atomic import PathLike, make_folder
from csgui.files.figure import Look, comparison_figure, save_figure
from csgui.files.pictures import write_picture
from csgui.files.report import write_report


def write_pictures(folder: PathLike, experiment: Experiment, look: Look) -> None:
    """At full resolution: the original, the mask, and each run's picture and error map."""
    folder, taken = make_folder(folder), experiment.acquisition
    if taken.original is not None:
        write_picture(folder / "original.png", taken.original, taken.window)
    write_picture(folder / "mask.png", taken.mask, Window(0, 1))
    reference, scale = look.errors_against(experiment)
    used = {"original", "mask", "figure"}
    for number, run in enumerate(experiment.runs):
        parts = [run.recipe.solver, *([run.recipe.prior] if run.recipe.prior != "haar" else [])]
        name = re.sub(r"[^\w-]", "_", "-".join(parts))[:80]
        name += f"-{number}" if name.lower() in used else ""
        used.add(name.lower())
        write_picture(folder / f"{name}.png", run.image, taken.window)
        if taken.window != (0, 1):  # the units would be lost
            write_picture(folder / f"{name}.tif", run.image, taken.window)
        errors = scale.colours(display.error_map(run.image, reference, look.errors))
        write_picture(folder / f"{name}-error.png", errors, Window(0, 255))


def write_everything(folder: PathLike, experiment: Experiment, look: Look) -> None:
    folder = make_folder(folder)
    saved.save(folder / "experiment.csgui", experiment)
    tables.write_results(folder / "results.csv", experiment)
    tables.write_curves(folder / "curves.csv", experiment)
    write_pictures(folder, experiment, look)
    save_figure(folder / "figure.png", comparison_figure(experiment, look))
    write_report(folder / "report.html", experiment, look)
