"""Several files of an experiment at once, into a folder."""

import re
from dataclasses import replace

from csgui.data.picture import Window
from csgui.data.run import Experiment
from csgui.io.atomic import PathLike, make_folder
from csgui.io.saved import archive
from csgui.io.writers.pictures import write_picture
from csgui.progress import counted
from csgui.report import tables
from csgui.report.charting import save_figure
from csgui.report.display import Orientation
from csgui.report.figure import comparison_figure
from csgui.report.html import write_report
from csgui.report.look import Look, Painter


def write_pictures(folder: PathLike, experiment: Experiment, look: Look) -> None:
    """At full resolution: the original, the mask, and each run's picture and error map."""
    folder, acquisition = make_folder(folder), experiment.acquisition
    if acquisition.original is not None:
        write_picture(folder / "original.png", acquisition.original, acquisition.window)
    write_picture(folder / "mask.png", acquisition.mask, Window(0, 1))
    painter = Painter(experiment, replace(look, orientation=Orientation()))
    used = {"original", "mask", "figure"}
    for number, run in enumerate(counted(experiment.runs)):
        parts = [run.recipe.solver, *([run.recipe.prior] if run.recipe.prior != "haar" else [])]
        name = re.sub(r"[^\w-]", "_", "-".join(parts))[:80]
        name += f"-{number}" if name.lower() in used else ""
        used.add(name.lower())
        write_picture(folder / f"{name}.png", run.image, acquisition.window)
        if acquisition.window != (0, 1):  # the units would be lost
            write_picture(folder / f"{name}.tif", run.image, acquisition.window)
        write_picture(folder / f"{name}-error.png", painter.errors(run.image), Window(0, 255))


def write_everything(folder: PathLike, experiment: Experiment, look: Look) -> None:
    folder = make_folder(folder)
    archive.save(folder / "experiment.csgui", experiment)
    tables.write_results(folder / "results.csv", experiment.runs)
    tables.write_curves(folder / "curves.csv", experiment.runs)
    write_pictures(folder, experiment, look)
    save_figure(folder / "figure.png", comparison_figure(experiment, look))
    write_report(folder / "report.html", experiment, look)
