"""The experiment of Ciril, Darbon and Tendero: Figures 1 to 3 and Table 1."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from csgui.arrays import Array
from csgui.data.signals import SignalSettings
from csgui.studies import charts
from csgui.studies.study import Done, Findings, Plan, Study, grouped, mean, successes
from csgui.studies.trials import SignalTrial

_ROWS = tuple(range(50, 326, 25))
_SHARES = tuple(twentieths / 20 for twentieths in range(1, 9))
_LEVELS = (90, 95, 99, 99.9, 100)
_TABLE_1 = {
    "exact-dual": (0.4688, 0.4479, 0.4271, 0.3958, 0.3958),
    "omp": (0.5104, 0.3854, 0.1042, 0.0, 0.0),
    "cosamp": (0.5521, 0.4583, 0.1250, 0.0, 0.0),
    "aiss": (0.4688, 0.4375, 0.3438, 0.1250, 0.0521),
    "giss": (0.4063, 0.3333, 0.1042, 0.0, 0.0),
}


def _trials(plan: Plan) -> Iterator[SignalTrial]:
    for m in _ROWS:
        for share in _SHARES:
            k = int(share * m + 0.5)
            for seed in plan.seeds(m, k):
                settings = SignalSettings(1000, m, k, "unit-columns", "uniform", seed=seed)
                for solver in plan.solvers:
                    yield SignalTrial(solver, settings, (m, share), (("tol", 1e-13),))


def _findings(plan: Plan, done: Done) -> Findings:
    rows = [
        {
            "solver": solver,
            "m": m,
            "rho": share,
            "trials": len(outcomes),
            "successes": successes(outcomes, 1e-10),
            "iterations": mean(outcomes, "iterations"),
        }
        for (solver, m, share), outcomes in grouped(done, lambda t: (t.solver, *t.cell)).items()
    ]
    summary = []
    for solver in plan.solvers:
        if rates := [
            100 * row["successes"] / row["trials"] for row in rows if row["solver"] == solver
        ]:
            line: dict[str, Any] = {"solver": solver}
            for level, published in zip(_LEVELS, _TABLE_1.get(solver, [None] * 5), strict=True):
                line[f"≥{level}%"] = sum(rate >= level for rate in rates) / len(rates)
                line[f"paper ≥{level}%"] = published
            summary.append(line)
    return Findings(rows, summary)


def _answer(plan: Plan, findings: Findings) -> str:
    titles = charts.solver_titles(plan.solvers)
    shares = (f"{titles[row['solver']]} {row['≥90%']:.0%}" for row in findings.summary)
    return f"Cells in which at least nine trials in ten succeed: {', '.join(shares)}."


def _table(findings: Findings, solver: str, name: str) -> Array:
    values = np.full((len(_SHARES), len(_ROWS)), np.nan)
    for row in findings.rows:
        if row["solver"] == solver:
            values[_SHARES.index(row["rho"]), _ROWS.index(row["m"])] = row[name]
    return values


def _rates(findings: Findings, solver: str) -> Array:
    return np.asarray(_table(findings, solver, "successes") / _table(findings, solver, "trials"))


def _map(axes: Any, title: str, values: Array, colours: Any, low: float, high: float) -> Any:
    charts.label(axes, title, "Measurements m", "k/m")
    axes.label_outer()
    axes.grid(False)
    return axes.pcolormesh(_ROWS, _SHARES, values, cmap=colours, vmin=low, vmax=high)


def _successes(axes: Any, title: str, findings: Findings, solver: str) -> Any:
    return _map(axes, title, _rates(findings, solver), charts.success_colours(), 0, 1)


def _glance(axes: Any, plan: Plan, done: Done, findings: Findings) -> None:
    _successes(axes, "", findings, plan.solvers[0])
    charts.name_regions(axes, recovers=(0.65, 0.15), fails=(0.3, 0.85))


def _draw(figure: Any, plan: Plan, done: Done, findings: Findings) -> None:
    titles, (first, *others) = charts.names(plan.solvers), plan.solvers
    upper, lower = figure.subplots(2, len(titles), squeeze=False, sharex=True, sharey=True)
    for axes, solver in zip(upper, plan.solvers, strict=True):
        rates = _successes(axes, titles[solver], findings, solver)
    charts.name_regions(upper[0], recovers=(0.62, 0.13), fails=(0.3, 0.87))
    charts.as_percent(charts.colour_bar(figure, rates, upper, "Recovered").ax.yaxis)
    iterations = _table(findings, first, "iterations")
    counts = _map(lower[0], f"{titles[first]}: iterations", iterations, "viridis", 0, 600)
    charts.colour_bar(figure, counts, lower[0], "", location="bottom")
    for axes, solver in zip(lower[1:], others, strict=True):
        lead = _rates(findings, first) - _rates(findings, solver)
        leads = _map(axes, f"Its lead over {titles[solver]}", lead, charts.lead_colours(), -1, 1)
    if others:
        charts.as_percent(charts.colour_bar(figure, leads, lower[1:], "Lead").ax.yaxis)


STUDY = Study(
    name="exact-dual",
    title="Exact dual descent: Table 1",
    question="Where does exact ℓ1 succeed, and where do greedy methods?",
    source="Ciril et al., Table 1",
    about="Success maps for Gaussian matrices with n = 1000; success is a relative error below "
    "1e-10. The table gives the share of cells that reach each rate. The paper ran 1,000 trials "
    "per cell.",
    quick=Plan(3, tuple(_TABLE_1)),
    full=Plan(1000, tuple(_TABLE_1)),
    trials=_trials,
    findings=_findings,
    answer=_answer,
    draw=_draw,
    glance=_glance,
)
