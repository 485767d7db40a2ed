"""A folder that takes the files of one experiment."""

import os
from collections.abc import Collection
from pathlib import Path

from csgui.io.atomic import PathLike, cannot_write, check_writable, make_folder
from csgui.io.protection import plan_outputs

ERROR_MAP = "-error.png"  # ends the name of a run's error map
_FIXED_NAMES = (
    *("experiment.csgui", "curves.csv", "report.html", "race.gif", "results.csv", "figure.png"),
    *("study.json", "trials.jsonl", "summary.csv"),
)
_MOST_NAMED = 12


def claim_folder(folder: PathLike, names: Collection[str]) -> list[str]:
    """Make a folder for files of these names, and warn of other results that it holds.

    Nothing is deleted.
    """
    paths = [Path(folder, name) for name in names]
    plan_outputs(*paths)
    make_folder(folder)
    for path in paths:
        check_writable(path)
    try:
        others = sorted(_results_among(set(os.listdir(folder))) - set(names))
    except OSError as error:
        raise cannot_write(folder, error) from None
    if not others:
        return []
    listed = ", ".join(others[:_MOST_NAMED]) + (", …" if len(others) > _MOST_NAMED else "")
    return [f"{folder} also holds earlier results, which may be of another experiment: {listed}."]


def _results_among(names: set[str]) -> set[str]:
    """Those that csgui gives to results."""
    runs = [name.removesuffix(ERROR_MAP) for name in names if name.endswith(ERROR_MAP)]
    pictures = {f"{run}{ending}" for run in runs for ending in (".png", ".tif", ERROR_MAP)}
    return names & {*_FIXED_NAMES, *pictures, *(("original.png", "mask.png") if runs else ())}
