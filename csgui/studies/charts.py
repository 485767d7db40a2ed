"""The few kinds of chart that the studies draw. Black stands for the theme's ink."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

from csgui.io.samples import assets
from csgui.report.charting import apply_theme, plain, tidy
from csgui.report.display import run_colours, run_titles
from csgui.settings.recipe import Recipe
from csgui.studies.study import Row, shown
from csgui.studies.trials import SignalTrial
from csgui.style import DARK, FAILS, RECOVERS, Theme

PAPER = "The paper's figure"
TEXT, SMALL = 9, 8  # points


def solver_titles(solvers: Sequence[str]) -> dict[str, str]:
    return dict(zip(solvers, run_titles([*map(Recipe.parse, solvers)], None), strict=True))


def names(solvers: Sequence[str]) -> dict[str, str]:
    """The title of each solver, made safe for Matplotlib."""
    return {solver: plain(title) for solver, title in solver_titles(solvers).items()}


def colours(solvers: Sequence[str]) -> dict[str, str]:
    """The colour of each solver, as in the window."""
    return dict(zip(solvers, run_colours([Recipe.parse(each) for each in solvers]), strict=True))


def cheapest(rows: Sequence[Row], solvers: Sequence[str]) -> str:
    """A sentence on which of these rows has the fewest products."""
    if not rows:
        return ""
    title = solver_titles(solvers)
    best, *others = sorted(rows, key=lambda row: row["products"])
    if not others:
        return f"{title[best['solver']]} needs {best['products']:,.0f} products."
    return (
        f"{title[best['solver']]} needs the fewest products, {best['products']:,.0f}; "
        f"{title[others[0]['solver']]} is next, with {others[0]['products']:,.0f}."
    )


@cache
def _typeface() -> str:
    """The window's own."""
    from matplotlib.font_manager import fontManager

    for path in (assets() / "fonts").glob("*.otf"):
        fontManager.addfont(path)
    return "Inter"


def dress(figure: Any, theme: Theme, *, for_pdf: bool = False) -> None:
    """Give a finished figure the window's colours and type.

    Matplotlib can embed only TrueType fonts properly in a PDF, so there it keeps its own.
    """
    from matplotlib.text import Text

    apply_theme(figure, theme)
    for part in figure.subfigs:
        part.set_facecolor(theme.card)
    typeface = "DejaVu Sans" if for_pdf else _typeface()
    for text in figure.findobj(Text):
        text.set_fontfamily(typeface)
        if for_pdf and text.get_fontweight() != "normal":
            text.set_fontweight("bold")
    for axes in figure.axes:
        axes.tick_params(which="both", labelfontfamily=typeface)


def label(axes: Any, title: str, x: str, y: str) -> None:
    axes.set_title(title, fontsize=TEXT, loc="left", fontweight=600)
    axes.set_xlabel(x, fontsize=TEXT)
    axes.set_ylabel(y, fontsize=TEXT)
    axes.set_axisbelow(True)
    tidy(axes, SMALL)


def legend(axes: Any, **placing: Any) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize=SMALL, frameon=False, handlelength=1.4, labelspacing=0.3, **placing)


def legend_beside(axes: Any, **entries: Any) -> None:
    legend(axes, loc="center left", bbox_to_anchor=(1, 0.5), borderaxespad=0.2, **entries)


def legend_below(figure: Any, axes: Any) -> None:
    """The legend of these axes, under the whole figure, where it hides nothing."""
    handles, texts = axes.get_legend_handles_labels()
    if handles:
        figure.legend(
            handles, texts, loc="outside lower center", ncols=5, fontsize=TEXT, frameon=False
        )


def as_percent(axis: Any) -> None:
    axis.set_major_formatter("{x:.0%}")


def success_colours() -> Any:
    """From none recovered to all."""
    from matplotlib.colors import LinearSegmentedColormap

    return LinearSegmentedColormap.from_list("success", [FAILS, "#f3e8d2", RECOVERS])


def lead_colours() -> Any:
    """From far behind to far ahead. A tie is the ground, in either theme."""
    from matplotlib.colors import LinearSegmentedColormap, to_rgba

    inks = to_rgba(FAILS), to_rgba(FAILS, 0.05), to_rgba(RECOVERS, 0.05), to_rgba(RECOVERS)
    return LinearSegmentedColormap.from_list("lead", list(zip((0, 0.5, 0.5, 1), inks, strict=True)))


def over_colour() -> dict[str, Any]:
    """The style of a line that must show on any colour, in either theme."""
    from matplotlib.patheffects import withStroke

    return {"color": DARK.window, "path_effects": [withStroke(linewidth=3, foreground="white")]}


def name_regions(axes: Any, recovers: tuple[float, float], fails: tuple[float, float]) -> None:
    """Write the two words on a map of successes. Places are shares of the axes."""
    for word, place, colour in (("recovers", recovers, RECOVERS), ("fails", fails, FAILS)):
        axes.text(
            *place,
            word,
            transform=axes.transAxes,
            ha="center",
            va="center",
            color="white",
            fontsize=TEXT + 1,
            fontweight=600,
            bbox={"boxstyle": "round,pad=0.3", "facecolor": colour, "linewidth": 0},
        )


def colour_bar(figure: Any, colouring: Any, axes: Any, title: str, **placing: Any) -> Any:
    bar = figure.colorbar(colouring, ax=axes, aspect=30, pad=0.02, **placing)
    bar.set_label(title, fontsize=TEXT)
    bar.ax.tick_params(labelsize=SMALL)
    bar.outline.set_visible(False)
    return bar


def bars_beside_paper(
    axes: Any, title: str, rows: Sequence[Row], solvers: Sequence[str], measure: str
) -> None:
    """A bar for each solver's `measure`, and a diamond at its "paper `measure`"."""
    by_solver, places = {row["solver"]: row for row in rows}, range(len(solvers))
    ours, published = (
        [float(by_solver.get(solver, {}).get(key) or math.nan) for solver in solvers]
        for key in (measure, f"paper {measure}")
    )
    axes.barh(places, ours, 0.62, color=list(colours(solvers).values()))
    axes.plot(published, places, "d", color="black", markersize=4.5, label=PAPER)
    # In a column of their own, the numbers cannot be taken for the diamonds'.
    numbers = axes.secondary_yaxis("right")
    numbers.set_yticks(places, [shown(value) for value in ours])
    numbers.tick_params(length=0, labelsize=SMALL)
    numbers.spines["right"].set_visible(False)
    axes.set_yticks(places, names(solvers).values())
    axes.set_ylim(len(solvers) - 0.4, -0.6)
    axes.set_xlim(0, 1.06 * max(filter(math.isfinite, (*ours, *published)), default=1))
    axes.locator_params("x", nbins=4)
    label(axes, title, {"error": "Relative error"}.get(measure, measure.capitalize()), "")
    axes.tick_params("y", length=0)
    axes.grid(False, axis="y")


def lines(axes: Any, rows: Sequence[Row], solvers: Sequence[str], x: str, y: str) -> None:
    inks = colours(solvers)
    for solver, title in names(solvers).items():
        points = sorted((row[x], row[y]) for row in rows if row["solver"] == solver)
        if points:
            axes.plot(
                *zip(*points, strict=True), "o-", color=inks[solver], label=title, markersize=3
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
