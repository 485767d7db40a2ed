"""What all Matplotlib figures share: their style, and how they are written."""

import io
import threading
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from csgui.data.run import Run
from csgui.errors import InputError
from csgui.io.atomic import PathLike, replacing
from csgui.report.curves import CLOCKS, NEED_ORIGINAL, is_linear, measures, series
from csgui.report.fonts import add_fallbacks
from csgui.report.look import Look
from csgui.style import Theme

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".pdf", ".svg")
DRAWING = threading.Lock()  # Matplotlib lays out text with shared state


def plain(text: str) -> str:
    """Text that Matplotlib will not read as mathematics."""
    return text.replace("$", r"\$")


def render(figure: "Figure", suffix: str, dpi: float = 200) -> bytes:
    import matplotlib

    data = io.BytesIO()
    # Journals refuse Type 3 fonts.
    with DRAWING, matplotlib.rc_context({"pdf.fonttype": 42}), warnings.catch_warnings():
        add_fallbacks(figure)
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(data, format=suffix.lstrip("."), dpi=dpi)
    return data.getvalue()


def save_figure(path: PathLike, figure: "Figure", dpi: float = 200) -> list[str]:
    """It returns a warning if some characters cannot be drawn."""
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"cannot write {path}: a figure's name ends in {', '.join(SUFFIXES)}")
    with DRAWING:
        lacking = "".join(sorted(add_fallbacks(figure)))
    data = render(figure, suffix, dpi)
    with replacing(path) as file:
        file.write(data)
    return [f"No installed font has {lacking}, so {path} shows boxes there."] if lacking else []


def tidy(axes: Any, size: float = 8) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25, linewidth=0.5)
    axes.tick_params(labelsize=size, which="both")


def apply_theme(figure: "Figure", theme: Theme) -> None:
    """Recolour a finished figure: black becomes the theme's ink, and white its ground."""
    from matplotlib.colors import same_color
    from matplotlib.lines import Line2D
    from matplotlib.text import Text

    figure.set_facecolor(theme.card)
    for artist in figure.findobj(lambda each: isinstance(each, Text | Line2D)):
        if isinstance(artist, Text | Line2D) and same_color(artist.get_color(), "black"):
            artist.set_color(theme.text)
    for axes in figure.axes:
        axes.set_facecolor(theme.card)
        axes.tick_params(which="both", color=theme.line, labelcolor=theme.muted)
        for spine in axes.spines.values():
            spine.set_edgecolor(theme.line)


def draw_curves(
    axes: Any, runs: Sequence[Run], colours: Sequence[str], look: Look, size: float
) -> None:
    is_unknown = runs[0].subject.original is None and look.curve in NEED_ORIGINAL
    measure = "residual" if is_unknown else look.curve
    found = series(runs, measure, look.clock)
    for run, colour, (x, y) in zip(runs, colours, found, strict=True):
        if run.recipe.is_level:
            axes.plot(x, y, color=colour, linestyle="--", linewidth=1)
        elif x.size:
            axes.plot(x, y, color=colour, linewidth=1.4, marker="o", markersize=3, markevery=[-1])
    if any(x.size for x, _ in found):
        axes.set_yscale("linear" if is_linear(runs, measure) else "log")
        axes.set_xscale("log" if look.log_clock else "linear")
    axes.set_xlabel(CLOCKS[look.clock], fontsize=size)
    axes.set_ylabel(plain(measures(runs).get(measure, measure)), fontsize=size)
    tidy(axes, size - 1)
