"""The experiments of Yang, Zhang, Deng and Lu: Table I and Figure 2."""

import math
from collections.abc import Iterator
from typing import Any

from csgui.experiment.settings import Sampling
from csgui.experiment.signals import SignalSettings
from csgui.studies import charts
from csgui.studies.study import Done, Findings, Plan, Study, grouped, mean
from csgui.studies.trials import PictureTrial, SignalTrial, preview

_N = 2**14
_CASES = {"easy": 0.1, "hard": 0.22}
# Mean products, most products and mean error.
_TABLE_I = {
    ("eone-l1", "easy"): (1819, 2054, 0.42e-5),
    ("rone-l1", "easy"): (515, 954, 1.08e-5),
    ("amp", "easy"): (223, 234, 1.02e-5),
    ("fpc-as", "easy"): (150, 170, 1.13e-5),
    ("nesta", "easy"): (469, 484, 1.05e-5),
    ("eone-l1", "hard"): (9038, 11194, 1.87e-5),
    ("rone-l1", "hard"): (722, 972, 1.80e-5),
    ("amp", "hard"): (1708, 2252, 10.5e-5),
    ("fpc-as", "hard"): (589, 803, 1.96e-5),
    ("nesta", "hard"): (1084, 1244, 2.90e-5),
}
_SOLVERS = tuple(dict.fromkeys(solver for solver, _ in _TABLE_I))


def _table_trials(plan: Plan) -> Iterator[SignalTrial]:
    m = math.ceil(0.2 * _N)
    for case, rho in _CASES.items():
        k = math.ceil(rho * m)
        for solver in plan.solvers:
            for seed in plan.seeds(k):
                yield SignalTrial(solver, SignalSettings(_N, m, k, seed=seed), case)


def _table_findings(plan: Plan, done: Done) -> Findings:
    rows = []
    for (solver, case), outcomes in grouped(done, lambda t: (t.solver, t.cell)).items():
        products, most, error = _TABLE_I.get((solver, case), (None,) * 3)
        rows.append(
            {
                "solver": solver,
                "case": case,
                "trials": len(outcomes),
                "products": mean(outcomes, "products"),
                "paper products": products,
                "paper maximum": most,
                "error": mean(outcomes, "error"),
                "paper error": error,
            }
        )
    return Findings(rows, rows)


def _draw_table(figure: Any, plan: Plan, done: Done, findings: Findings) -> None:
    for axes, (case, rho) in zip(figure.subplots(1, 2), _CASES.items(), strict=True):
        rows = [row for row in findings.rows if row["case"] == case]
        charts.bars_beside_paper(
            axes, f"The {case} case, k/m = {rho}", rows, plan.solvers, "products"
        )
    charts.legend(axes)


TABLE = Study(
    "one-l1-table",
    "ONE-L1: Table I",
    "Products needed for a relative error near 1e-5. Partial DCT, n = 16,384, m = 0.2 n.",
    Plan(10, _SOLVERS),
    Plan(20, _SOLVERS),
    _table_trials,
    _table_findings,
    _draw_table,
)

_FIGURE_2 = {"rone-l1": 0.0741, "fpc-as": 0.0809, "nesta": 0.0649}


def _mondrian_trials(plan: Plan) -> Iterator[PictureTrial]:
    for solver in plan.solvers:
        for number, seed in enumerate(plan.seeds()):
            sampling = Sampling(ratio=7419 / 256**2, noise=1 / 255, seed=seed)
            yield PictureTrial(
                solver, plan.picture, sampling, 256, grey=True, keeps_preview=not number
            )


def _mondrian_findings(plan: Plan, done: Done) -> Findings:
    rows = [
        {
            "solver": solver,
            "trials": len(outcomes),
            "error": mean(outcomes, "error"),
            "paper error": _FIGURE_2.get(solver),
            "products": mean(outcomes, "products"),
            "seconds": mean(outcomes, "seconds"),
        }
        for solver, outcomes in grouped(done, lambda trial: trial.solver).items()
    ]
    return Findings(rows, rows)


def _draw_mondrian(figure: Any, plan: Plan, done: Done, findings: Findings) -> None:
    upper, lower = figure.subfigures(2, 1, height_ratios=(3, 2))
    pictures = {trial.solver: preview(outcome) for trial, outcome in done if "preview" in outcome}
    panels = upper.subplots(1, len(plan.solvers), squeeze=False)[0]
    for axes, (solver, title) in zip(panels, charts.names(plan.solvers).items(), strict=True):
        axes.set_axis_off()
        axes.set_title(title, fontsize=10)
        if solver in pictures:
            axes.imshow(pictures[solver], cmap="gray", vmin=0, vmax=255)
    axes = lower.subplots()
    charts.bars_beside_paper(axes, "", findings.rows, plan.solvers, "error")
    charts.legend(axes)


MONDRIAN = Study(
    "one-l1-mondrian",
    "ONE-L1: the noisy Mondrian",
    "11.3% of the DCT under a variable-density mask, noise of one grey level "
    "in 255, and four levels of Haar. The "
    "picture and the mask are ours, so the errors compare with the paper's only roughly.",
    Plan(10, ("zero-filled", *_FIGURE_2), picture="sample:mondrian"),
    Plan(50, ("zero-filled", *_FIGURE_2), picture="sample:mondrian"),
    _mondrian_trials,
    _mondrian_findings,
    _draw_mondrian,
)
