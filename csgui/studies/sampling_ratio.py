"""How a picture's quality grows with the share that is measured."""

import itertools
from collections.abc import Iterator
from typing import Any

from csgui.experiment.settings import Sampling
from csgui.studies import charts
from csgui.studies.study import Done, Findings, Plan, Study, grouped, mean
from csgui.studies.trials import PictureTrial

_PERCENTS = (2, 5, 10, 15, 20, 25, 30, 40, 50, 60, 75)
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


def _draw(figure: Any, plan: Plan, done: Done, findings: Findings) -> None:
    for axes, measure, title in zip(
        figure.subplots(1, 2), ("psnr", "ssim"), ("PSNR (dB)", "SSIM"), strict=True
    ):
        charts.lines(axes, findings.rows, plan.solvers, "ratio", measure)
        charts.label(axes, "", "Share measured", title)
    charts.legend(axes)


STUDY = Study(
    "sampling-ratio",
    "Quality against sampling ratio",
    "Your own picture, from 2% to 75% of its DCT under a variable-density mask. The quick size "
    "shrinks it to 512 pixels.",
    Plan(2, _SOLVERS, picture="sample:camera"),
    Plan(10, _SOLVERS, picture="sample:camera"),
    _trials,
    _findings,
    _draw,
)
