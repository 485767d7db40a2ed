"""The comparison as a figure for a paper."""

import io
import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.experiment import display
from csgui.experiment.acquisition import magnitude
from csgui.experiment.display import Scale
from csgui.experiment.run import FAILED, Experiment
from csgui.files.atomic import PathLike, replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".pdf", ".svg")
DRAWING = threading.Lock()  # Matplotlib lays out text with shared state
_PANEL = 1.9  # inches
_MOST_COLUMNS = 6


@dataclass(frozen=True)
class Look:
    """The choices on screen that an export follows."""

    errors: str = "absolute"
    curve: str = "relative_error"
    clock: str = "seconds"
    colours: Sequence[str] = ()
    reference: int = 0  # the run that stands in where there is no original

    def run_colours(self, experiment: Experiment) -> Sequence[str]:
        solvers = iter(range(len(experiment.runs)))
        return self.colours or [
            display.BASELINE_COLOUR if run.recipe.is_baseline else display.run_colour(next(solvers))
            for run in experiment.runs
        ]

    def errors_against(self, experiment: Experiment) -> tuple[Array, Scale]:
        taken = experiment.acquisition
        reference = (
            experiment.runs[self.reference].image if taken.original is None else taken.original
        )
        images = [run.image for run in experiment.runs if run.stop not in ("diverged", FAILED)]
        return reference, display.error_scale(images, reference, self.errors, taken.window.span)


def plain(text: str) -> str:
    """Text that Matplotlib will not read as mathematics."""
    return text.replace("$", r"\$")


def render(figure: "Figure", suffix: str, dpi: int = 200) -> bytes:
    import matplotlib

    data = io.BytesIO()
    with DRAWING, matplotlib.rc_context({"pdf.fonttype": 42}):  # journals refuse Type 3 fonts
        figure.savefig(data, format=suffix.lstrip("."), dpi=dpi)
    return data.getvalue()


def save_figure(path: PathLike, figure: "Figure") -> None:
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"cannot write {path}: a figure's name ends in {', '.join(SUFFIXES)}")
    data = render(figure, suffix)
    with replacing(path) as file:
        file.write(data)


def tidy(axes: Any) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25, linewidth=0.5)
    axes.tick_params(labelsize=8)


def comparison_figure(experiment: Experiment, look: Look) -> "Figure":
    """Each reconstruction above its error map, then the curves and the times."""
    from matplotlib.figure import Figure

    count, (height, width) = len(experiment.runs) + 1, experiment.acquisition.mask.shape
    bands = math.ceil(count / _MOST_COLUMNS)
    columns = math.ceil(count / bands)
    panel = max(_PANEL, 6 / columns)
    upper = bands * (2 * panel * min(max(height / width, 0.2), 2) + 0.75)
    lower = max(2.3, 0.22 * count + 0.6)
    figure = Figure(figsize=(panel * columns + 0.9, upper + lower), layout="constrained")
    pictures, plots = figure.subfigures(2, 1, False, height_ratios=(upper, lower)).flat
    _draw_pictures(pictures, experiment, look, bands, columns)
    _draw_plots(plots, experiment, look)
    return figure


def _show(axes: Any, colours: Array, title: str = "", caption: str = "") -> None:
    axes.set_axis_on()
    axes.imshow(colours, interpolation="antialiased")
    axes.set(xticks=[], yticks=[])
    axes.spines[:].set_linewidth(0.4)
    axes.set_title(plain(title), fontsize=9 if len(title) < 28 else 6.5)
    axes.set_xlabel(caption, fontsize=8)


def _draw_pictures(
    figure: Any, experiment: Experiment, look: Look, bands: int, columns: int
) -> None:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import ListedColormap, LogNorm, Normalize

    taken, grid = experiment.acquisition, figure.subplots(2 * bands, columns, squeeze=False)
    for axes in grid.flat:
        axes.set_axis_off()
    places = list(zip(grid[0::2].flat, grid[1::2].flat, strict=True))
    grey, (reference, scale) = Scale.of(taken.window), look.errors_against(experiment)
    mask = display.MASK_SCALE.colours(taken.mask)
    if taken.original is None:
        _show(places[0][0], mask, "Mask", f"{taken.ratio:.1%} measured")
    else:
        _show(places[0][0], grey.colours(taken.original), "Original")
        _show(places[0][1], mask, caption=f"Mask, {taken.ratio:.1%}")
    for run, title, (above, below) in zip(
        experiment.runs, experiment.titles, places[1:], strict=False
    ):
        caption = display.score(run.psnr, run.residual, run.seconds)
        caption += f" · {run.stop}" if run.stop in ("diverged", FAILED) else ""
        _show(above, grey.colours(magnitude(run.image)), title, caption)
        _show(below, scale.colours(display.error_map(run.image, reference, look.errors)))
    norm = (LogNorm if scale.logarithmic else Normalize)(scale.low, scale.high)
    bar = figure.colorbar(
        ScalarMappable(norm, ListedColormap(scale.palette / 255)),
        ax=grid[1::2],
        aspect=14 * bands,
        pad=0.015,
        shrink=0.9,
    )
    against = experiment.titles[look.reference]
    bar.set_label(
        "Error" if taken.original is not None else plain(f"Difference from {against}"), fontsize=8
    )
    bar.ax.tick_params(labelsize=7)


def _draw_plots(figure: Any, experiment: Experiment, look: Look) -> None:
    curves, bars = figure.subplots(1, 2, width_ratios=(3, 2))
    runs, colours = experiment.runs, look.run_colours(experiment)
    unknown = experiment.acquisition.original is None and look.curve in ("relative_error", "psnr")
    measure = "residual" if unknown else look.curve
    for run, colour in zip(runs, colours, strict=True):
        x, y = (
            np.array([getattr(point, name) for point in run.curves])
            for name in (look.clock, measure)
        )
        y = y if measure == "psnr" else np.where(y > 0, y, np.nan)
        if not run.recipe.is_baseline:
            curves.plot(x, y, color=colour, linewidth=1.4, marker="o", markersize=3, markevery=[-1])
        elif measure in ("relative_error", "psnr") and np.isfinite(y[-1]):
            curves.axhline(y[-1], color=colour, linestyle="--", linewidth=1)
    if measure != "psnr" and any(np.isfinite(line.get_ydata()).any() for line in curves.lines):
        curves.set_yscale("log")
    curves.set_xlabel(display.CLOCKS[look.clock], fontsize=9)
    curves.set_ylabel(display.CURVES[measure], fontsize=9)
    drawn = bars.barh(range(len(runs)), [run.seconds for run in runs], color=colours, height=0.65)
    bars.bar_label(
        drawn,
        [f"{run.products:,} product{'s' * (run.products != 1)}" for run in runs],
        fontsize=7,
        padding=3,
    )
    bars.set_yticks(range(len(runs)), map(plain, experiment.titles))
    bars.set_xlabel("Seconds", fontsize=9)
    bars.invert_yaxis()
    bars.margins(x=0.4)
    tidy(curves)
    tidy(bars)
    bars.grid(False, axis="y")
