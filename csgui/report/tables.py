"""CSV files."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence

from csgui.data.run import Run
from csgui.io.atomic import PathLike, write_text
from csgui.report.display import run_titles


def _cell(value: object) -> object:
    if isinstance(value, float) and math.isnan(value):
        return ""
    # A spreadsheet would run such text as a formula.
    return f"'{value}" if isinstance(value, str) and value[:1] in tuple("=+-@\t\r") else value


def write_csv(
    path: PathLike, rows: Iterable[Mapping[str, object]], *, marked: bool = False
) -> None:
    """`marked` adds the byte-order mark without which Excel garbles what is not ASCII."""
    table = [{name: _cell(value) for name, value in row.items()} for row in rows]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in table for name in row)))
    writer.writeheader()
    writer.writerows(table)
    write_text(path, f"\ufeff{text.getvalue()}" if marked else text.getvalue())


def _titled(runs: Sequence[Run]) -> Iterable[tuple[Run, str]]:
    recipes, subject = [run.recipe for run in runs], runs[0].subject if runs else None
    return zip(runs, run_titles(recipes, subject), strict=True)


def write_results(path: PathLike, runs: Sequence[Run], *, marked: bool = False) -> None:
    rows = (
        {
            "solver": run.recipe.solver,
            "prior": run.recipe.prior,
            **{name: value for name, value in run.numbers().items() if name != "gap"},
            "label": title,
            "options": " ".join(f"{name}={value}" for name, value in run.recipe.options),
            "message": run.message,
            "gap": run.gap,  # late, so that the older columns keep their places
            **run.setup(),
        }
        for run, title in _titled(runs)
    )
    write_csv(path, rows, marked=marked)


def write_curves(path: PathLike, runs: Sequence[Run], *, marked: bool = False) -> None:
    rows = (
        {"solver": run.recipe.solver, "label": title, **point._asdict()}
        for run, title in _titled(runs)
        for point in run.curves
    )
    write_csv(path, rows, marked=marked)
