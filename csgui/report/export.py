"""Several files of an experiment at once, into a folder."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from csgui.data.acquisition import Acquisition
from csgui.data.picture import Window
from csgui.data.run import Experiment
from csgui.io.atomic import PathLike, make_folder
from csgui.io.folders import ERROR_MAP, claim_folder
from csgui.io.saved import archive
from csgui.io.writers.pictures import write_picture
from csgui.progress import counted
from csgui.report import tables
from csgui.report.charting import save_figure
from csgui.report.display import Orientation
from csgui.report.figure import Layout, comparison_figure
from csgui.report.html import write_report
from csgui.report.look import Look, Painter
from csgui.settings.recipe import Recipe

_DOCUMENTS = "experiment.csgui", "results.csv", "curves.csv", "figure.png", "report.html"


def _run_files(acquisition: Acquisition, recipes: Sequence[Recipe]) -> list[list[str]]:
    """For each run, the names of its pictures, and last of its error map."""
    endings = (".png", ERROR_MAP) if acquisition.window == (0, 1) else (".png", ".tif", ERROR_MAP)
    used, files = {"original.png", "mask.png", "figure.png"}, []
    for number, recipe in enumerate(recipes):
        parts = [recipe.solver, *([recipe.prior] if recipe.prior != "haar" else [])]
        name = re.sub(r"[^\w-]", "_", "-".join(parts))[:80]
        while any(f"{name}{ending}".lower() in used for ending in endings):
            name += f"-{number}"
        files.append([name + ending for ending in endings])
        used.update(map(str.lower, files[-1]))
    return files


def _picture_names(acquisition: Acquisition, recipes: Sequence[Recipe]) -> list[str]:
    original = [] if acquisition.original is None else ["original.png"]
    of_runs = (name for names in _run_files(acquisition, recipes) for name in names)
    return [*original, "mask.png", *of_runs]


def file_names(acquisition: Acquisition, recipes: Sequence[Recipe]) -> list[str]:
    """What `write_everything` will write."""
    return [*_DOCUMENTS, *_picture_names(acquisition, recipes)]


def write_pictures(folder: PathLike, experiment: Experiment, look: Look) -> list[str]:
    """At full resolution: the original, the mask, and each run's picture and error map.

    It returns the warnings of `claim_folder`.
    """
    folder, acquisition = Path(folder), experiment.acquisition
    recipes = [run.recipe for run in experiment.runs]
    window, geometry = acquisition.window, acquisition.geometry
    warnings = claim_folder(folder, _picture_names(acquisition, recipes))
    if acquisition.original is not None:
        write_picture(folder / "original.png", acquisition.original, window, geometry)
    write_picture(folder / "mask.png", acquisition.mask, Window(0, 1))
    painter = Painter(experiment, replace(look, orientation=Orientation()))
    files = _run_files(acquisition, recipes)
    for run, (*pictures, errors) in zip(counted(experiment.runs), files, strict=True):
        for name in pictures:
            write_picture(folder / name, run.image, window, geometry)
        write_picture(folder / errors, painter.errors(run.image), Window(0, 255), geometry)
    return warnings


def write_everything(
    folder: PathLike, experiment: Experiment, look: Look, layout: Layout | None = None
) -> list[str]:
    """Into a folder that was claimed for `file_names`. It returns the figure's warnings."""
    saved, results, curves, figure, report = (make_folder(folder) / name for name in _DOCUMENTS)
    archive.save(saved, experiment)
    tables.write_results(results, experiment.runs)
    tables.write_curves(curves, experiment.runs)
    write_pictures(folder, experiment, look)
    write_report(report, experiment, look, layout)
    return save_figure(figure, comparison_figure(experiment, look, layout))
