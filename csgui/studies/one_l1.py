"""The experiments of Yang, Zhang, Deng and Lu: Table I and Figure 2."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from csgui.data.signals import SignalSettings
from csgui.settings.sampling import Sampling
from csgui.studies import charts
from csgui.studies.study import Done, Findings, Plan, Study, grouped, mean
from csgui.studies.trials import PictureTrial, SignalTrial, preview

_N = 2**14
_CASES = {"easy": 0.1, "hard": 0.22}
_RECOVERED = 1e-3  # a solver with a larger mean error has not won, however few its products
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


def _table_answer(plan: Plan, findings: Findings) -> str:
    sentences = []
    for case in _CASES:
        rows = [row for row in findings.rows if row["case"] == case and row["error"] < _RECOVERED]
        if rows:
            sentences.append(f"In the {case} case, {charts.cheapest(rows, plan.solvers)}")
    return " ".join(sentences)


def _case(axes: Any, plan: Plan, findings: Findings, case: str) -> None:
    rows = [row for row in findings.rows if row["case"] == case]
    title = f"The {case} case, k/m = {_CASES[case]}"
    charts.bars_beside_paper(axes, title, rows, plan.solvers, "products")


def _draw_table(figure: Any, plan: Plan, done: Done, findings: Findings) -> None:
    for axes, case in zip(figure.subplots(1, 2), _CASES, strict=True):
        _case(axes, plan, findings, case)
    charts.legend_below(figure, axes)


TABLE = Study(
    name="one-l1-table",
    title="ONE-L1: Table I",
    question="What does recovery cost, far from the cliff and near it?",
    source="Yang et al., Table I",
    about="Products needed for a relative error near 1e-5. Partial DCT, n = 16,384, m = 0.2 n, "
    "where recovery ends at k/m = 0.24.",
    quick=Plan(10, _SOLVERS),
    full=Plan(20, _SOLVERS),
    trials=_table_trials,
    findings=_table_findings,
    answer=_table_answer,
    draw=_draw_table,
    glance=lambda axes, plan, _, findings: _case(axes, plan, findings, "hard"),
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


def _mondrian_answer(plan: Plan, findings: Findings) -> str:
    titles = charts.solver_titles(plan.solvers)
    ranked = sorted(findings.rows, key=lambda row: row["error"])
    errors = (f"{titles[row['solver']]} {row['error']:.1%}" for row in ranked)
    return f"The errors, least first: {', '.join(errors)}."


def _pictures(panels: Iterable[Any], solvers: Sequence[str], done: Done) -> None:
    pictures = {trial.solver: preview(outcome) for trial, outcome in done if "preview" in outcome}
    for axes, (solver, title) in zip(panels, charts.names(solvers).items(), strict=True):
        axes.set_axis_off()
        axes.set_title(title, fontsize=charts.TEXT, pad=3)
        if solver in pictures:
            axes.imshow(pictures[solver], cmap="gray", vmin=0, vmax=255)


def _draw_mondrian(figure: Any, plan: Plan, done: Done, findings: Findings) -> None:
    upper, lower = figure.subfigures(2, 1, height_ratios=(5, 3))
    _pictures(upper.subplots(1, len(plan.solvers), squeeze=False)[0], plan.solvers, done)
    charts.bars_beside_paper(axes := lower.subplots(), "", findings.rows, plan.solvers, "error")
    charts.legend(axes, loc="lower right")


def _glance_at_mondrian(axes: Any, plan: Plan, done: Done, findings: Findings) -> None:
    axes.set_axis_off()
    solvers = plan.solvers[:2]
    halves = [axes.inset_axes((n / 2, 0, 0.5, 0.86)) for n in range(len(solvers))]
    _pictures(halves, solvers, done)


MONDRIAN = Study(
    name="one-l1-mondrian",
    title="ONE-L1: the noisy Mondrian",
    question="How good is a picture from 11% of its noisy coefficients?",
    source="Yang et al., Figure 2",
    about="11.3% of the DCT under a variable-density mask, noise of one grey level in 255, and "
    "four levels of Haar. The picture and the mask are ours, so the errors compare with the "
    "paper's only roughly.",
    quick=Plan(10, ("zero-filled", *_FIGURE_2), picture="sample:mondrian"),
    full=Plan(50, ("zero-filled", *_FIGURE_2), picture="sample:mondrian"),
    trials=_mondrian_trials,
    findings=_mondrian_findings,
    answer=_mondrian_answer,
    draw=_draw_mondrian,
    glance=_glance_at_mondrian,
)
