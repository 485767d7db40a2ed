"""Taking a one-dimensional experiment away: its figure, and its problem with the answers."""

import io
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from csgui.arrays import Array
from csgui.data.picture import magnitude
from csgui.data.run import Run
from csgui.data.signals import SignalProblem, support, true_support
from csgui.errors import InputError
from csgui.io.atomic import PathLike, replacing
from csgui.io.writers.measurements import MOST_ENTRIES
from csgui.report.charting import draw_curves, plain, tidy
from csgui.report.display import run_titles
from csgui.report.look import Look
from csgui.style import BASELINE_COLOUR

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def signal_figure(problem: SignalProblem, runs: Sequence[Run], look: Look) -> "Figure":
    """The truth and each answer as stems, beside the curves."""
    from matplotlib.figure import Figure

    names = run_titles([run.recipe for run in runs], None)
    truth = problem.original
    rows = [
        (name, run.image, support(run.image, truth), colour)
        for name, run, colour in zip(names, runs, look.colours, strict=True)
    ]
    if truth is not None:
        rows.insert(0, ("The signal", truth, true_support(truth), BASELINE_COLOUR))
    figure = Figure(figsize=(9, max(1.1 * len(rows), 3)), layout="constrained")
    stems, curves = figure.subfigures(1, 2, False, width_ratios=(2, 1)).flat
    stack = stems.subplots(len(rows), sharex=True, sharey=True, squeeze=False).flat
    for axes, (name, x, found, colour) in zip(stack, rows, strict=True):
        _draw_stems(axes, magnitude(x), np.flatnonzero(found), colour)
        axes.set_title(plain(name), fontsize=9, loc="left")
    draw_curves(curves.subplots(), runs, look.colours, look, 9)
    return figure


def _draw_stems(axes: Any, x: Array, places: Array, colour: str) -> None:
    axes.axhline(0, color=BASELINE_COLOUR, linewidth=0.5)
    axes.vlines(places, 0, x[places], color=colour, linewidth=1)
    axes.plot(places, x[places], "o", color=colour, markersize=2.5)
    axes.set_xlim(-0.01 * x.size, 1.01 * x.size)
    tidy(axes)


def write_system(path: PathLike, problem: SignalProblem, runs: Sequence[Run]) -> None:
    """A, b and the true x, which the lab opens again, and each answer as x_SOLVER."""
    rows, columns = problem.operator.shape
    if rows * columns > MOST_ENTRIES:
        raise InputError(f"cannot write {path}: A may have {MOST_ENTRIES:,} entries at most")
    A = problem.operator
    if hasattr(A, "H"):  # an operator gives its rows through its adjoint
        A = (A.H @ np.eye(rows)).conj().T
    arrays = {"A": A.toarray() if hasattr(A, "toarray") else A, "b": problem.b}
    if problem.original is not None:
        arrays["x"] = problem.original
    for run in runs:
        name = "x_" + re.sub(r"\W", "_", run.recipe.solver, flags=re.ASCII)[:24]
        arrays[f"{name}_{len(arrays)}" if name in arrays else name] = run.image
    data = io.BytesIO()
    if Path(path).suffix.lower() == ".mat":
        from scipy.io import savemat

        savemat(data, arrays, oned_as="column")
    else:
        np.savez(data, **arrays)
    with replacing(path) as file:
        file.write(data.getbuffer())
