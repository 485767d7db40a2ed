"""Running a study's trials on local cores or on a Dask cluster, and writing its results."""

import uuid
from collections.abc import Generator
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from csgui.errors import InputError
from csgui.experiment import limits
from csgui.files.atomic import PathLike, make_folder
from csgui.files.figure import save_figure
from csgui.files.tables import write_csv
from csgui.files.workers import single_threaded, workers
from csgui.studies.ledger import Ledger, digest, plugins_of
from csgui.studies.study import Done, Findings
from csgui.studies.trials import Outcome, Trial, study_picture

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_last_run = ""  # in a worker: the run whose pictures it has in its cache


class _Inputs(NamedTuple):
    """The user's files, as they were when the study's folder was checked against them."""

    run: str
    plugins: tuple[Path, ...]
    digests: dict[Path, str]

    def check(self) -> None:
        """In a worker, which may have served other runs and may be on another machine."""
        global _last_run
        if self.run != _last_run:
            study_picture.cache_clear()
            _last_run = self.run
        for file, expected in self.digests.items():
            if not file.is_file() or digest(file) != expected:
                raise InputError(
                    f"{file} has changed since the study began, or a worker has no such file"
                )


def _attempt(number: int, trial: Trial, inputs: _Inputs) -> tuple[int, Outcome]:
    inputs.check()
    with single_threaded(inputs.plugins):
        return number, trial.run()


def affordable_jobs(ledger: Ledger) -> int:
    """One worker for each core, or as many as there is memory for."""
    from joblib import cpu_count

    needed = max(trial.memory for trial in ledger.largest)
    return max(1, min(int(cpu_count()), int(limits.available_memory() / max(needed, 1))))


def run_trials(
    ledger: Ledger, jobs: int | None = None, scheduler: str | None = None
) -> Generator[int, None, None]:
    """Run what the ledger lacks, and yield each trial's number once it is on disk."""
    from joblib import Parallel, delayed

    inputs = _Inputs(
        uuid.uuid4().hex, tuple(dict.fromkeys(plugins_of(ledger.plan))), ledger.digests
    )
    # In a mixed order, plots fill in evenly and the time left can be estimated.
    order = np.random.default_rng(0).permutation(len(ledger.trials)).tolist()
    waiting = [number for number in order if number not in ledger.outcomes]
    if not waiting:
        return
    with workers(jobs or affordable_jobs(ledger), scheduler):
        calls = (delayed(_attempt)(number, ledger.trials[number], inputs) for number in waiting)
        with closing(Parallel(return_as="generator_unordered")(calls)) as results:
            for number, outcome in results:
                ledger.add(number, outcome)
                yield number


def study_figure(
    ledger: Ledger, done: Done, inches: tuple[float, float]
) -> tuple["Figure", Findings]:
    from matplotlib.figure import Figure

    figure, findings = (
        Figure(figsize=inches, layout="constrained"),
        ledger.study.findings(ledger.plan, done),
    )
    ledger.study.draw(figure, ledger.plan, done, findings)
    return figure, findings


def write_findings(folder: PathLike, ledger: Ledger, done: Done) -> Findings:
    folder = make_folder(folder)
    figure, findings = study_figure(ledger, done, (11, 5.5))
    write_csv(folder / "results.csv", findings.rows)
    write_csv(folder / "summary.csv", findings.summary)
    save_figure(folder / "figure.png", figure)
    return findings
