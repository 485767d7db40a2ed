"""Where recovery stops working: Figure 1 of Yang, Zhang, Deng and Lu."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from csgui.data.signals import SignalSettings
from csgui.report.display import run_colour
from csgui.studies import charts
from csgui.studies.study import Done, Findings, Plan, Row, Study, grouped, successes
from csgui.studies.trials import SignalTrial
from csgui.style import FAILS, RECOVERS
from solvers.theory import phase_transition

_N = 1024
_SUCCESS = 1e-4
_BAND = 0.1  # the paper's cells reach so far to either side of the theory's curve
# Beyond the band the outcome is seldom in doubt, so cells are taller and get fewer trials.
_OUTER_HEIGHT, _OUTER_TRIALS = 0.1, 3
_WIDEST = 0.1  # of a column of cells
_MOST_SECTIONS = 5


class _Cell(NamedTuple):
    delta: float
    rho: float
    bottom: float
    top: float
    is_outer: bool = False


def _band(plan: Plan, delta: float) -> list[_Cell]:
    step, middle = 0.01 if plan.full else 0.02, phase_transition(delta)
    rhos = (round(float(middle + offset), 3) for offset in np.arange(-_BAND, _BAND + 1e-3, step))
    return [_Cell(delta, rho, rho - step / 2, rho + step / 2) for rho in rhos if 0 < rho <= 1]


def _outer(plan: Plan, delta: float) -> Iterator[_Cell]:
    """The cells that fill a column below and above its band."""
    lowest, *_, highest = _band(plan, delta)
    for low, high in ((0, lowest.bottom), (highest.top, 1)):
        if high - low > 1 / _N:
            edges = np.linspace(low, high, math.ceil((high - low) / _OUTER_HEIGHT) + 1).tolist()
            for bottom, top in itertools.pairwise(edges):
                yield _Cell(delta, round((bottom + top) / 2, 3), bottom, top, True)


def _trials(plan: Plan) -> Iterator[SignalTrial]:
    """The band comes first, so that its trials keep their numbers in the whole square."""
    cells = [cell for delta in plan.deltas for cell in _band(plan, delta)]
    cells += (cell for delta in plan.deltas if plan.whole for cell in _outer(plan, delta))
    for cell in cells:
        m = math.ceil(cell.delta * _N)
        k, seeds = math.ceil(cell.rho * m), plan.seeds(m, round(1000 * cell.rho))
        for seed in itertools.islice(seeds, _OUTER_TRIALS if cell.is_outer else None):
            for solver in plan.solvers:
                yield SignalTrial(solver, SignalSettings(_N, m, k, seed=seed), cell)


def fifty_percent(cells: Sequence[Row]) -> float:
    """The rho at which a logistic fit to the successes crosses a half, if it does so among them."""
    from scipy.optimize import minimize
    from scipy.special import log_expit

    rho, wins, tries = (
        np.array([cell[name] for cell in cells]) for name in ("rho", "successes", "trials")
    )
    if not 0 < wins.sum() < tries.sum():
        return math.nan

    def misfit(line: Any) -> float:
        odds = line[0] + line[1] * 10 * (rho - rho.mean())
        # The small penalty keeps the slope finite when the outcomes separate perfectly.
        return float(
            1e-4 * line @ line - wins @ log_expit(odds) - (tries - wins) @ log_expit(-odds)
        )

    level, slope = minimize(misfit, [0.0, -1.0]).x
    crossing = float(rho.mean() - level / (10 * slope)) if slope < 0 else math.nan
    return crossing if rho.min() <= crossing <= rho.max() else math.nan


def _findings(plan: Plan, done: Done) -> Findings:
    groups = grouped(done, lambda trial: (trial.solver, trial.cell))
    rows = {
        (solver, cell): {
            "solver": solver,
            "delta": cell.delta,
            "rho": cell.rho,
            "trials": len(outcomes),
            "successes": successes(outcomes, _SUCCESS),
        }
        for (solver, cell), outcomes in groups.items()
    }
    summary = []
    for solver, delta in itertools.product(plan.solvers, plan.deltas):
        column = {c: row for (s, c), row in rows.items() if (s, c.delta) == (solver, delta)}
        if column:
            fitted = fifty_percent([row for cell, row in column.items() if not cell.is_outer])
            if math.isnan(fitted):  # this solver's cliff may lie outside the band
                fitted = fifty_percent(list(column.values()))
            theory = phase_transition(delta)
            summary.append(
                {
                    "solver": solver,
                    "delta": delta,
                    "fitted rho": fitted,
                    "theory": theory,
                    "difference": fitted - theory,
                }
            )
    return Findings(list(rows.values()), summary)


def _answer(plan: Plan, findings: Findings) -> str:
    sentences = []
    for solver, title in charts.solver_titles(plan.solvers).items():
        own = (row for row in findings.summary if row["solver"] == solver)
        if fits := [row for row in own if not math.isnan(row["fitted rho"])]:
            row = min(fits, key=lambda row: abs(row["delta"] - 0.5))
            sentences.append(
                f"From {row['delta']:.0%} of the measurements, {title} recovers half of the "
                f"signals with k/m = {row['fitted rho']:.2f}; theory says {row['theory']:.2f}."
            )
    return " ".join(sentences) or "The trials do not show where recovery ends."


def _columns(deltas: Sequence[float]) -> dict[float, tuple[float, float]]:
    """The left and right edge of each column: halfway to its neighbours, or the square's side."""
    columns = {}
    for before, delta, after in zip(
        (-math.inf, *deltas), deltas, (*deltas[1:], math.inf), strict=False
    ):
        left = max((before + delta) / 2, delta - _WIDEST / 2)
        right = min((delta + after) / 2, delta + _WIDEST / 2)
        columns[delta] = (
            0 if delta == deltas[0] and delta <= _WIDEST else left,
            1 if delta == deltas[-1] and delta >= 1 - _WIDEST else right,
        )
    return columns


def _diagram(axes: Any, plan: Plan, done: Done, findings: Findings, solver: str) -> Any:
    """Measured cells, over a pale wash of what the theory expects."""
    from matplotlib.collections import PolyCollection

    deltas = np.sin(np.linspace(0, np.pi / 2, 121)) ** 2  # the curve is steep at both ends
    theory = [phase_transition(delta) if delta else 0 for delta in deltas]
    for edge, colour in ((0, RECOVERS), (1, FAILS)):
        axes.fill_between(deltas, theory, edge, color=colour, alpha=0.2, linewidth=0)
    own = [(t, outcome) for t, outcome in done if isinstance(t, SignalTrial) and t.solver == solver]
    groups, columns = grouped(own, lambda trial: trial.cell), _columns(plan.deltas)
    corners = []
    for cell in groups:
        (left, right), bottom, top = columns[cell.delta], cell.bottom, cell.top
        corners.append([(left, bottom), (right, bottom), (right, top), (left, top)])
    cells = PolyCollection(
        corners, cmap=charts.success_colours(), clim=(0, 1), edgecolors="face", linewidths=0.6
    )
    cells.set_array([successes(found, _SUCCESS) / len(found) for found in groups.values()])
    axes.add_collection(cells)
    firsts = {trial.cell: trial for trial, _ in reversed(own)}
    charts.make_clickable(cells, [firsts[cell] for cell in groups])
    axes.plot(deltas, theory, linewidth=1.2, label="Theory for ℓ1", **charts.over_colour())
    fits = [row for row in findings.summary if row["solver"] == solver]
    axes.plot(
        [row["delta"] for row in fits],
        [row["fitted rho"] for row in fits],
        "o",
        markersize=3.5,
        label="Half are recovered (fitted)",
        **charts.over_colour(),
    )
    charts.name_regions(axes, recovers=(0.72, 0.16), fails=(0.28, 0.76))
    axes.set(xlim=(0, 1), ylim=(0, 1))
    charts.label(axes, "", "m/n, the share measured", "k/m, non-zeros per measurement")
    axes.grid(False)
    return cells


def _sections(axes: Any, plan: Plan, findings: Findings) -> None:
    """A few columns of the diagram, seen from the side."""
    for number, delta in enumerate(plan.deltas[:: math.ceil(len(plan.deltas) / _MOST_SECTIONS)]):
        column = sorted((r for r in findings.rows if r["delta"] == delta), key=lambda r: r["rho"])
        axes.plot(
            [row["rho"] for row in column],
            [row["successes"] / row["trials"] for row in column],
            "o-",
            color=run_colour(number),
            markersize=3,
            label=f"m/n = {delta:g}",
        )
        axes.axvline(phase_transition(delta), color=run_colour(number), linestyle=":", linewidth=1)
    axes.set(xlim=(0, 1), ylim=(-0.02, 1.02))
    charts.as_percent(axes.yaxis)
    charts.label(
        axes, "From the side (dotted: theory)", "k/m, non-zeros per measurement", "Recovered"
    )
    charts.legend(axes, loc="upper right")


def _draw(figure: Any, plan: Plan, done: Done, findings: Findings) -> None:
    count = len(plan.solvers)
    rows = math.ceil(count / 4)
    panels = list(figure.subplots(rows, max(math.ceil(count / rows), 2), squeeze=False).flat)
    squares, spare = panels[:count], panels[count:]
    for axes, (solver, title) in zip(squares, charts.names(plan.solvers).items(), strict=True):
        cells = _diagram(axes, plan, done, findings, solver)
        axes.set_box_aspect(1)
        axes.set_title(title, fontsize=charts.TEXT, loc="left", fontweight=600)
        if count > 1:
            axes.label_outer()
    if count == 1:
        _sections(spare.pop(), plan, findings)
    for axes in spare:
        axes.remove()
    bar = charts.colour_bar(figure, cells, squares, "Recovered (faint: not run)")
    charts.as_percent(bar.ax.yaxis)
    charts.legend_below(figure, squares[0])


def _glance(axes: Any, plan: Plan, done: Done, findings: Findings) -> None:
    _diagram(axes, plan, done, findings, plan.solvers[0])
    axes.set(ylabel="k/m", yticks=(0, 0.5, 1))


_QUICK = Plan(10, ("rone-l1",), tuple(tenths / 10 for tenths in range(1, 10)))
STUDY = Study(
    name="phase-transition",
    title="Phase transition",
    question="How sparse must a signal be to be recovered?",
    source="Yang et al., Figure 1",
    about="Signals of n = 1024 entries, k of them Gaussian, from m rows of the DCT. "
    "Success is a relative error below 1e-4.",
    quick=_QUICK,
    full=replace(_QUICK, trials=20, deltas=tuple(percent / 100 for percent in range(2, 99, 3))),
    trials=_trials,
    findings=_findings,
    answer=_answer,
    draw=_draw,
    glance=_glance,
)
