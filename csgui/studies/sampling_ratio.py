"""How a picture's quality grows with the share that is measured."""

import itertools
from collections.abc import Iterator
from typing import Any

from csgui.settings.sampling import Sampling
from csgui.studies import charts
from csgui.studies.study import Done, Findings, Plan, Study, grouped, mean
from csgui.studies.trials import PictureTrial

_PERCENTS = (2, 5, 10, 15, 20, 25, 30, 40, 50, 60, 75)
_MEASURES = {"psnr": "PSNR (dB)", "ssim": "SSIM"}
_SOLVERS = ("zero-filled", "rone-l1", "admm:tv", "fista:shift-haar", "fista:patch-dct")


def _trials(plan: Plan) -> Iterator[PictureTrial]:
    size = None if plan.full else 512
    for percent, solver, seed in itertools.product(_PERCENTS, plan.solvers, plan.seeds()):
        yield PictureTrial(solver, plan.picture, Sampling(ratio=percent / 100, seed=seed), size)


def _findings(plan: Plan, done: Done) -> Findings:
    rows = [
        {"solver": solver, "ratio": ratio, "trials": len(found)}
        | {name: mean(found, name) for name in ("psnr", "ssim", "seconds")}
        for (solver, ratio), found in grouped(done, lambda t: (t.solver, t.sampling.ratio)).items()
    ]
    return Findings(rows, rows)


def _answer(plan: Plan, findings: Findings) -> str:
    titles = charts.solver_titles(plan.solvers)
    ratio = min((row["ratio"] for row in findings.rows), key=lambda ratio: abs(ratio - 0.25))
    rows = sorted((r for r in findings.rows if r["ratio"] == ratio), key=lambda r: -r["psnr"])
    scores = (f"{titles[row['solver']]} {row['psnr']:.1f} dB" for row in rows)
    return f"From {ratio:.0%} of the coefficients: {', '.join(scores)}."


def _quality(axes: Any, plan: Plan, findings: Findings, measure: str) -> None:
    charts.lines(axes, findings.rows, plan.solvers, "ratio", measure)
    axes.set_xlim(0, 0.78)
    charts.as_percent(axes.xaxis)
    charts.label(axes, "", "Share measured", _MEASURES[measure])


def _draw(figure: Any, plan: Plan, done: Done, findings: Findings) -> None:
    for axes, measure in zip(figure.subplots(1, 2), _MEASURES, strict=True):
        _quality(axes, plan, findings, measure)
    charts.legend_below(figure, axes)


def _glance(axes: Any, plan: Plan, done: Done, findings: Findings) -> None:
    _quality(axes, plan, findings, "psnr")
    charts.legend_beside(axes)


STUDY = Study(
    name="sampling-ratio",
    title="Quality against sampling ratio",
    question="How much of your own picture must be measured?",
    source="Not from a paper",
    about="From 2% to 75% of a picture's DCT, under a variable-density mask. The quick size "
    "shrinks the picture to 512 pixels.",
    quick=Plan(2, _SOLVERS, picture="sample:camera"),
    full=Plan(10, _SOLVERS, picture="sample:camera"),
    trials=_trials,
    findings=_findings,
    answer=_answer,
    draw=_draw,
    glance=_glance,
)
