"""The experiment of Ciril, Darbon and Tendero: Figures 1 to 3 and Table 1."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from csgui.arrays import Array
from csgui.experiment.signals import SignalSettings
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


def _draw(figure: Any, plan: Plan, done: Done, findings: Findings) -> None:
    def table(solver: str, name: str) -> Array:
        values = np.full((len(_SHARES), len(_ROWS)), np.nan)
        for row in findings.rows:
            if row["solver"] == solver:
                values[_SHARES.index(row["rho"]), _ROWS.index(row["m"])] = row[name]
        return values

    def show(axes: Any, title: str, values: Array, **style: Any) -> Any:
        charts.label(axes, title, "m", "k/m")
        axes.label_outer()
        axes.grid(False)
        return axes.pcolormesh(_ROWS, _SHARES, values, **style)

    titles, first = charts.names(plan.solvers), plan.solvers[0]
    rates = {
        solver: table(solver, "successes") / table(solver, "trials") for solver in plan.solvers
    }
    upper, lower = figure.subplots(2, len(rates), squeeze=False, sharex=True, sharey=True)
    maps = [
        show(axes, titles[solver], rates[solver], cmap="RdYlBu", vmin=0, vmax=1)
        for axes, solver in zip(upper, rates, strict=True)
    ]
    figure.colorbar(maps[0], ax=upper, label="Share recovered", pad=0.01)
    counts = show(
        lower[0],
        f"{titles[first]}: iterations",
        table(first, "iterations"),
        cmap="viridis",
        vmin=0,
        vmax=600,
    )
    figure.colorbar(counts, ax=lower[0], location="bottom")
    differences = [
        show(
            axes,
            f"{titles[first]} − {titles[solver]}",
            rates[first] - rates[solver],
            cmap="PuOr",
            vmin=-1,
            vmax=1,
        )
        for axes, solver in zip(lower[1:], plan.solvers[1:], strict=True)
    ]
    if differences:
        figure.colorbar(differences[0], ax=lower[1:], label="Difference", pad=0.01)


STUDY = Study(
    "exact-dual",
    "Exact dual descent: Table 1",
    "Success maps for Gaussian matrices with n = 1000; success is a "
    "relative error below 1e-10. The "
    "table gives the share of cells that reach each rate. The paper ran 1,000 trials per cell.",
    Plan(3, tuple(_TABLE_1)),
    Plan(1000, tuple(_TABLE_1)),
    _trials,
    _findings,
    _draw,
)
