"""The few kinds of chart that the studies draw."""

import math
from collections.abc import Sequence
from typing import Any

from csgui.experiment.display import run_colours
from csgui.experiment.run import titles
from csgui.files.charting import plain, tidy
from csgui.files.scripts import parse_solver
from csgui.studies.study import Row, shown
from csgui.studies.trials import SignalTrial
from csgui.style import BASELINE_COLOUR, LIGHT


def names(solvers: Sequence[str]) -> dict[str, str]:
    """The title of each solver."""
    return dict(
        zip(solvers, map(plain, titles([parse_solver(each) for each in solvers])), strict=True)
    )


def colours(solvers: Sequence[str]) -> dict[str, str]:
    """The colour of each solver, as in the window."""
    return dict(zip(solvers, run_colours([parse_solver(each) for each in solvers]), strict=True))


def label(axes: Any, title: str, x: str, y: str) -> None:
    axes.set_title(title, fontsize=10)
    axes.set_xlabel(x, fontsize=9)
    axes.set_ylabel(y, fontsize=9)
    tidy(axes)


def legend(axes: Any) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize=8, frameon=False)


def bars_beside_paper(
    axes: Any, title: str, rows: Sequence[Row], solvers: Sequence[str], measure: str
) -> None:
    """One bar for each solver's `measure`, and a grey one for its "paper `measure`"."""
    by_solver = {row["solver"]: row for row in rows}
    for offset, key, colour, name in (
        (-0.2, measure, LIGHT.accent, "csgui"),
        (0.2, f"paper {measure}", BASELINE_COLOUR, "paper"),
    ):
        values = [by_solver.get(solver, {}).get(key) or math.nan for solver in solvers]
        places = [place + offset for place in range(len(solvers))]
        drawn = axes.barh(places, values, 0.38, color=colour, label=name)
        axes.bar_label(
            drawn, ["" if math.isnan(v) else shown(float(v)) for v in values], fontsize=7, padding=2
        )
    axes.set_yticks(range(len(solvers)), names(solvers).values())
    axes.set_ylim(len(solvers) - 0.4, -0.6)
    axes.margins(x=0.2)
    axes.locator_params("x", nbins=4)
    label(axes, title, measure.capitalize(), "")
    axes.grid(False, axis="y")


def lines(axes: Any, rows: Sequence[Row], solvers: Sequence[str], x: str, y: str) -> None:
    for solver, title in names(solvers).items():
        points = sorted((row[x], row[y]) for row in rows if row["solver"] == solver)
        if points:
            axes.plot(
                *zip(*points, strict=True),
                "o-",
                color=colours(solvers)[solver],
                label=title,
                markersize=3,
            )


def make_clickable(cells: Any, trials: Sequence[SignalTrial]) -> None:
    """Give each polygon of a collection a trial that shows what happens in it."""
    cells.trials = trials


def clickable_cells(figure: Any) -> list[tuple[tuple[float, ...], SignalTrial]]:
    """Left, bottom, right and top of each such polygon, as shares of the drawn figure."""
    found = []
    for axes in figure.axes:
        to_figure = axes.transData - figure.transFigure
        for cells in axes.collections:
            for path, trial in zip(cells.get_paths(), getattr(cells, "trials", ()), strict=False):
                found.append((tuple(to_figure.transform(path.vertices[[0, 2]]).flat), trial))
    return found
