"""The table of runs: as CSV, as text and as LaTeX."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence

from csgui.data.run import FAILED, STOPPED, Run
from csgui.io.atomic import PathLike, write_text
from csgui.report import display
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
            "prior": "" if run.recipe.is_external else run.recipe.prior,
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
        | {f"shown_{name}": values[number] for name, values in run.inner}
        for run, title in _titled(runs)
        for number, point in enumerate(run.curves)
    )
    write_csv(path, rows, marked=marked)


def cells(runs: Sequence[Run]) -> tuple[list[str], list[list[str]]]:
    """The headings, and a row for each run that starts with its title."""
    names = display.columns(runs[0].subject)
    rows = [
        [title, *(display.cell(name, getattr(run, name)) for name in names)]
        for run, title in _titled(runs)
    ]
    return ["Run", *(display.COLUMNS[name] for name in names)], rows


def aligned(head: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(head, *rows, strict=True)]
    return "\n".join(
        "  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])])
        for first, *rest in (head, *rows)
    )


def as_text(runs: Sequence[Run]) -> str:
    return aligned(*cells(runs))


_IN_LATEX = str.maketrans(
    {each: f"\\{each}" for each in "&%$#_{}"}
    | {each: f"{{{each}}}" for each in "[]*"}  # at the start of a row, \\ would read them
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "·": r"$\cdot$",
        "–": "--",
        "ℓ": r"$\ell$",
        "\n": " ",
    }
)
_BEST = {"psnr": max, "ssim": max, "relative_error": min}


def as_latex(runs: Sequence[Run]) -> str:
    """A tabular for the package booktabs. The best scores, as printed, are bold."""
    names = ["residual"] if runs[0].subject.original is None else list(_BEST)
    names.append("seconds")
    rows = [[title.translate(_IN_LATEX)] for _, title in _titled(runs)]
    for name in names:
        values = [getattr(run, name) for run in runs]
        choose = _BEST.get(name)
        best = choose and display.cell(name, choose(values))
        for row, value in zip(rows, values, strict=True):
            text = display.cell(name, value)
            row.append(rf"\textbf{{{text}}}" if text == best else text.translate(_IN_LATEX))
    for row, run in zip(rows, runs, strict=True):
        row[0] += f" ({run.stop})" if run.stop in (FAILED, STOPPED, "diverged") else ""
    head = ["Method", *(display.COLUMNS[name].replace("PSNR", "PSNR (dB)") for name in names)]
    first, *lines = (" & ".join(row) + r" \\" for row in (head, *rows))
    begin, end = rf"\begin{{tabular}}{{l{'r' * len(names)}}}", r"\end{tabular}"
    return "\n".join([begin, r"\toprule", first, r"\midrule", *lines, r"\bottomrule", end, ""])
