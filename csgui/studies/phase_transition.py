"""Where recovery stops working: Figure 1 of Yang, Zhang, Deng and Lu."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from csgui.experiment.signals import SignalSettings
from csgui.studies import charts
from csgui.studies.study import Done, Findings, Plan, Row, Study, grouped, successes
from csgui.studies.trials import SignalTrial
from solvers.theory import phase_transition

_N = 1024
_SUCCESS = 1e-4


def _step(plan: Plan) -> float:
    return 0.01 if plan.full else 0.02


def _trials(plan: Plan) -> Iterator[SignalTrial]:
    for delta in plan.deltas:
        m = math.ceil(delta * _N)
        for offset in np.arange(-0.1, 0.101, _step(plan)):
            rho = round(float(phase_transition(delta) + offset), 3)
            if 0 < rho <= 1:
                k = math.ceil(rho * m)
                for seed in plan.seeds(m, round(1000 * rho)):
                    for solver in plan.solvers:
                        yield SignalTrial(solver, SignalSettings(_N, m, k, seed=seed), (delta, rho))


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
    rows = [
        {
            "solver": solver,
            "delta": delta,
            "rho": rho,
            "trials": len(outcomes),
            "successes": successes(outcomes, _SUCCESS),
        }
        for (solver, delta, rho), outcomes in grouped(done, lambda t: (t.solver, *t.cell)).items()
    ]
    summary = []
    for solver in plan.solvers:
        for delta in plan.deltas:
            if cells := [row for row in rows if (row["solver"], row["delta"]) == (solver, delta)]:
                fitted, theory = fifty_percent(cells), phase_transition(delta)
                summary.append(
                    {
                        "solver": solver,
                        "delta": delta,
                        "fitted rho": fitted,
                        "theory": theory,
                        "difference": fitted - theory,
                    }
                )
    return Findings(rows, summary)


def _draw(figure: Any, plan: Plan, done: Done, findings: Findings) -> None:
    from matplotlib.collections import PolyCollection

    width = 0.92 * min([*np.diff(plan.deltas), 0.1])
    corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * (width / 2, _step(plan) / 2)
    examples = {
        (trial.solver, *trial.cell): trial
        for trial, _ in reversed(done)
        if isinstance(trial, SignalTrial)
    }
    panels, curve = (
        figure.subplots(1, len(plan.solvers), squeeze=False, sharey=True)[0],
        np.linspace(0.005, 1, 200),
    )
    for axes, (solver, title) in zip(panels, charts.names(plan.solvers).items(), strict=True):
        rows = [row for row in findings.rows if row["solver"] == solver]
        cells = PolyCollection(
            [np.add(corners, (row["delta"], row["rho"])) for row in rows],
            cmap="RdYlBu",
            clim=(0, 1),
        )
        cells.set_array([row["successes"] / row["trials"] for row in rows])
        axes.add_collection(cells)
        charts.make_clickable(cells, [examples[solver, row["delta"], row["rho"]] for row in rows])
        axes.plot(
            curve,
            [phase_transition(delta) for delta in curve],
            "k--",
            linewidth=1,
            label="Theory for ℓ1",
        )
        fitted = [row for row in findings.summary if row["solver"] == solver]
        axes.plot(
            [r["delta"] for r in fitted],
            [r["fitted rho"] for r in fitted],
            "ko-",
            markersize=4,
            label="Fitted 50% line",
        )
        axes.set(xlim=(0, 1), ylim=(0, 1))
        charts.label(
            axes, title, "δ = m/n, the share measured", "ρ = k/m, non-zeros per measurement"
        )
    charts.legend(panels[0])
    figure.colorbar(cells, ax=panels, label="Share recovered")


_QUICK = Plan(10, ("rone-l1",), tuple(tenths / 10 for tenths in range(1, 10)))
STUDY = Study(
    "phase-transition",
    "Phase transition",
    "How sparse must a signal be for a given number of measurements? Partial DCT, n = 1024, "
    "Gaussian non-zeros; success is a relative error below 1e-4.",
    _QUICK,
    replace(_QUICK, trials=20, deltas=tuple(hundredths / 100 for hundredths in range(2, 99, 3))),
    _trials,
    _findings,
    _draw,
)
