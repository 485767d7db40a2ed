"""CSV files."""

import csv
import io
import math
from collections.abc import Iterable, Mapping

from csgui.experiment.run import Experiment
from csgui.files.atomic import PathLike, write_text


def _cell(value: object) -> object:
    if isinstance(value, float) and math.isnan(value):
        return ""
    # A spreadsheet would run such text as a formula.
    return f"'{value}" if isinstance(value, str) and value[:1] in tuple("=+-@\t\r") else value


def write_csv(path: PathLike, rows: Iterable[Mapping[str, object]]) -> None:
    table, text = (
        [{name: _cell(value) for name, value in row.items()} for row in rows],
        io.StringIO(),
    )
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in table for name in row)))
    writer.writeheader()
    writer.writerows(table)
    write_text(path, text.getvalue())


def write_results(path: PathLike, experiment: Experiment) -> None:
    rows = (
        {
            "solver": run.recipe.solver,
            "prior": run.recipe.prior,
            **run.numbers(),
            "label": title,
            "options": " ".join(f"{name}={value}" for name, value in run.recipe.options),
            "message": run.message,
        }
        for run, title in zip(experiment.runs, experiment.titles, strict=True)
    )
    write_csv(path, rows)


def write_curves(path: PathLike, experiment: Experiment) -> None:
    rows = (
        {"solver": run.recipe.solver, "label": title, **point._asdict()}
        for run, title in zip(experiment.runs, experiment.titles, strict=True)
        for point in run.curves
    )
    write_csv(path, rows)
