"""The comparison as a figure for a paper."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from csgui.arrays import Array
from csgui.data.acquisition import Acquisition
from csgui.data.picture import check_crop
from csgui.data.run import FAILED, Experiment
from csgui.errors import InputError
from csgui.progress import counted
from csgui.report import display
from csgui.report.charting import draw_curves, plain, save_figure, tidy
from csgui.report.look import Look, Painter
from csgui.report.ticks import short
from csgui.settings.reading import Reading
from csgui.style import MARK

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["PANELS", "Layout", "Look", "Region", "comparison_figure", "save_figure"]

PANELS = {
    "source": "Original and mask",
    "pictures": "Reconstructions",
    "errors": "Error maps",
    "curves": "Curves",
    "times": "Times",
}
# In inches.
_NATURAL, _NARROWEST, _GAP, _LINE, _BAR = 1.9, 0.95, 0.05, 0.19, 0.55
_MOST_COLUMNS = 6
_INSET = 0.48  # of the picture's shorter side
_LETTER = 0.58  # the width of an average one, in ems
Region = tuple[int, int, int, int]  # left, top, width, height


@dataclass(frozen=True)
class Layout:
    panels: frozenset[str] = frozenset(PANELS)
    millimetres: float | None = None  # its width. None: as wide as the pictures like.
    inset: Region | None = None  # what is shown magnified in a corner of each picture


def checked_inset(inset: Any, acquisition: Acquisition) -> Region | None:
    """From four numbers, or their text."""
    try:
        region = Reading(crop=inset).crop
        if region:
            check_crop(region, acquisition.shape.plane, "picture")
    except InputError as error:
        raise InputError(str(error).replace("crop", "inset")) from None
    return region


class _Panel(NamedTuple):
    paint: Callable[..., Array]
    can_zoom: bool = True


class _Column(NamedTuple):
    title: str
    caption: str
    panels: list[_Panel]


def _columns(painter: Painter, panels: frozenset[str]) -> list[_Column]:
    acquisition, runs = painter.experiment.acquisition, painter.experiment.runs
    rows = [name for name in ("pictures", "errors") if name in panels]
    paints = {"pictures": painter.picture, "errors": painter.errors}
    columns = [
        _Column(
            title,
            display.score(run.psnr, run.residual, run.seconds)
            + (f" · {run.stop}" if run.stop in ("diverged", FAILED) else ""),
            [_Panel(partial(paints[name], run.image)) for name in rows],
        )
        for run, title in zip(runs, painter.titles, strict=True)
        if rows
    ]
    if "source" not in panels:
        return columns
    mask, share = _Panel(painter.drawing, can_zoom=False), f"{acquisition.ratio:.1%} measured"
    if acquisition.original is None:
        return [_Column("Measured", share, [mask]), *columns]
    original = _Panel(partial(painter.picture, acquisition.original))
    if len(rows) == 2:
        return [_Column("Original", share, [original, mask]), *columns]
    return [_Column("Original", "", [original]), _Column("Measured", share, [mask]), *columns]


class _Sheet:
    """Places things on a figure by inches from its top left corner."""

    def __init__(self, width: float, height: float) -> None:
        from matplotlib.figure import Figure

        self.figure, self.width, self.height = Figure(figsize=(width, height)), width, height
        self.type_size = 7.0 if width < 8 else 9.0

    def axes(self, left: float, top: float, width: float, height: float) -> Any:
        bottom = self.height - top - height
        return self.figure.add_axes(
            (left / self.width, bottom / self.height, width / self.width, height / self.height)
        )

    def line(self, text: str, left: float, top: float, width: float) -> None:
        """Centred, and smaller if it would not fit."""
        size = min(self.type_size, 72 * width / (_LETTER * max(len(text), 1)))
        place = (left + width / 2) / self.width, 1 - (top + _LINE / 2) / self.height
        self.figure.text(*place, plain(text), fontsize=size, ha="center", va="center")


def comparison_figure(
    experiment: Experiment, look: Look, layout: Layout | None = None, longest: int = 1200
) -> "Figure":
    """Each reconstruction above its error map, then the curves and the times."""
    layout, painter = layout or Layout(), Painter(experiment, look, longest)
    columns, bar = _columns(painter, layout.panels), _BAR * ("errors" in layout.panels)
    most = _MOST_COLUMNS
    if layout.millimetres:
        most = max(int((layout.millimetres / 25.4 - bar) / _NARROWEST), 1)
    bands = math.ceil(len(columns) / most)
    across = math.ceil(len(columns) / max(bands, 1)) or 1
    width = layout.millimetres / 25.4 if layout.millimetres else max(_NATURAL * across + bar, 8)
    side = (width - bar - _GAP) / across - _GAP
    tall = side * min(max(painter.aspect, 0.2), 2)
    rows = max((len(column.panels) for column in columns), default=0)
    band = rows * tall + 2 * _LINE + _GAP
    plots = [name for name in ("curves", "times") if name in layout.panels]
    is_stacked, plot_height = width < 5, max(1.7, 0.17 * len(experiment.runs) + 0.6, width / 5)
    below = plot_height * (len(plots) if is_stacked else bool(plots))
    sheet = _Sheet(width, max(bands * band + below, 0.5) + _GAP)
    for number, column in enumerate(counted(columns, 0, 0.5)):
        left, top = _GAP + number % across * (side + _GAP), number // across * band
        sheet.line(column.title, left, top, side)
        sheet.line(column.caption, left, top + _LINE + tall, side)
        for row, panel in enumerate(column.panels):
            axes = sheet.axes(left, top + _LINE + row * (tall + _LINE), side, tall)
            _draw_panel(axes, panel, painter, layout.inset)
    if bar and columns:
        top = _LINE + (rows - 1) * (tall + _LINE)
        _draw_bar(sheet.axes(width - bar, top, 0.07, tall), painter, sheet.type_size - 1.5)
    if plots:
        _draw_plots(sheet, painter, plots, below, is_stacked)
    return sheet.figure


def _draw_panel(axes: Any, panel: _Panel, painter: Painter, inset: Region | None) -> None:
    from matplotlib.patches import Rectangle

    axes.set_axis_off()
    height, width = painter.aspect, 1.0
    if not (panel.can_zoom and inset):
        axes.imshow(panel.paint(), interpolation="antialiased")
        return
    axes.imshow(panel.paint(), interpolation="antialiased", extent=(0, width, height, 0))
    left, top, across, down = inset
    x, y, w, h = _as_shown(inset, painter)
    axes.add_patch(Rectangle((x, y * height), w, h * height, fill=False, edgecolor=MARK, lw=0.8))
    grown = _INSET * min(width, height) / max(w, h * height)
    w, h, is_right, is_low = w * grown, h * grown, x + w / 2 > 0.5, y + h / 2 > 0.5
    # It takes the corner furthest from what it magnifies.
    small = axes.inset_axes((0 if is_right else 1 - w, 1 - h if is_low else 0, w, h))
    small.imshow(
        panel.paint(np.s_[top : top + down, left : left + across]),
        interpolation="nearest",
        aspect="auto",
    )
    small.set(xticks=[], yticks=[])
    small.spines[:].set(color=MARK, linewidth=0.8)


def _as_shown(region: Region, painter: Painter) -> tuple[float, float, float, float]:
    """The region after mirroring and turning, as shares of the picture's sides."""
    rows, columns = painter.experiment.acquisition.shape[:2]
    x, y, w, h = np.divide(region, (columns, rows, columns, rows))
    turns, is_mirrored = painter.look.orientation
    x = 1 - x - w if is_mirrored else x
    for _ in range(turns):
        x, y, w, h = 1 - y - h, x, h, w
    return x, y, w, h


def _draw_bar(axes: Any, painter: Painter, size: float) -> None:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import ListedColormap, LogNorm, Normalize

    scale = painter.error_scale
    norm = (LogNorm if scale.logarithmic else Normalize)(scale.low, scale.high)
    bar = axes.figure.colorbar(ScalarMappable(norm, ListedColormap(scale.palette / 255)), cax=axes)
    bar.set_ticks([scale.low, scale.high], labels=[short(scale.low), short(scale.high)])
    bar.outline.set_linewidth(0.4)
    axes.tick_params(labelsize=size, length=2, pad=1)
    axes.minorticks_off()
    title = plain(painter.error_title.replace(" from ", " from\n"))
    axes.text(1.6, 0.5, title, fontsize=size, rotation=90, va="center", transform=axes.transAxes)


def _draw_plots(
    sheet: _Sheet, painter: Painter, plots: Sequence[str], height: float, is_stacked: bool
) -> None:
    runs, size = painter.experiment.runs, sheet.type_size
    names = min(max(map(len, painter.titles)) * _LETTER * (size - 1) / 72, sheet.width / 4) + 0.15
    across, down = (1, len(plots)) if is_stacked else (len(plots), 1)
    width, tall = sheet.width / across, height / down
    for number, name in enumerate(plots):
        margin = names if name == "times" else size / 11
        left, top = number % across * width, sheet.height - height + number // across * tall
        axes = sheet.axes(left + margin, top + 0.08, width - margin - 0.15, tall - size / 16)
        if name == "times":
            _draw_times(axes, painter, size)
            continue
        draw_curves(axes, runs, painter.colours, painter.look, size)
        if "times" not in plots:  # whose bars are the key otherwise
            keys = [axes.plot([], [], color=colour)[0] for colour in painter.colours]
            axes.legend(keys, map(plain, painter.titles), fontsize=size - 1.5, frameon=False)


def _draw_times(axes: Any, painter: Painter, size: float) -> None:
    runs = painter.experiment.runs
    seconds = [run.seconds or 0 for run in runs]
    bars = axes.barh(range(len(runs)), seconds, 0.65, color=painter.colours)
    products = [
        "not timed"
        if run.recipe.is_external
        else f"{run.products:,} product{'s' * (run.products != 1)}"
        for run in runs
    ]
    axes.bar_label(bars, products, fontsize=size - 2, padding=3)
    axes.set_yticks(range(len(runs)), map(plain, painter.titles))
    axes.set_xlabel("Seconds", fontsize=size)
    axes.invert_yaxis()
    axes.margins(x=0.45)
    tidy(axes, size - 1)
    axes.grid(False, axis="y")
