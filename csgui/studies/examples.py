"""Short runs of the studies, which the window shows until the user has run their own.

`python -m csgui.studies.examples [NAME]...` makes them anew, in assets/studies.
"""

import gzip
import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from csgui.io.atomic import replacing
from csgui.io.samples import assets
from csgui.recon.workers import single_threaded
from csgui.studies import STUDIES
from csgui.studies.study import Plan, Study, StudyResults
from csgui.studies.trials import Trial

COMMAND = "python -m csgui.studies.examples"
# What the findings and the charts read of an outcome.
_KEPT = (
    "error",
    "largest_error",
    "residual",
    "psnr",
    "ssim",
    "products",
    "still_error",
    "still_products",
    "iterations",
    "seconds",
    "preview",
)
_DIGITS = 4
_FEW_RATIOS = (0.05, 0.1, 0.25, 0.5, 0.75)


class _Extent(NamedTuple):
    """How much of a study's quick plan its example runs."""

    trials: int = 1
    keeps: Callable[[Any], bool] = lambda _: True


def _at_first_sparsity(trial: Any) -> bool:
    return bool(trial.settings.k < trial.settings.m / 4)


_EXTENTS = {
    "phase-transition": _Extent(5),
    "sampling-ratio": _Extent(1, lambda trial: trial.sampling.ratio in _FEW_RATIOS),
    "fpc-as-recovery": _Extent(15),
    "fpc-as-profiles": _Extent(1, _at_first_sparsity),
    "fpc-as-noisy": _Extent(1, _at_first_sparsity),
    "exact-dual": _Extent(2),
}


def _planned(study: Study) -> tuple[Plan, list[Trial]]:
    extent = _EXTENTS.get(study.name, _Extent())
    plan = study.plan(trials=extent.trials, whole=bool(study.quick.deltas))
    return plan, list(filter(extent.keeps, study.trials(plan)))


def _path(study: Study) -> Path:
    return assets() / "studies" / f"{study.name}.json.gz"


def example(study: Study) -> StudyResults:
    plan, trials = _planned(study)
    outcomes = json.loads(gzip.decompress(_path(study).read_bytes()))
    return StudyResults(study, plan, list(zip(trials, outcomes, strict=True)), len(trials), True)


def make(study: Study) -> None:
    def short(value: Any) -> Any:
        return float(f"{value:.{_DIGITS}g}") if isinstance(value, float) else value

    with single_threaded(()):
        outcomes = [trial.run() for trial in _planned(study)[1]]
    kept = [{name: short(each[name]) for name in _KEPT if name in each} for each in outcomes]
    with replacing(_path(study)) as file:
        file.write(gzip.compress(json.dumps(kept).encode(), mtime=0))


if __name__ == "__main__":
    for name in sys.argv[1:] or STUDIES:
        make(STUDIES[name])
        print(_path(STUDIES[name]), flush=True)
