"""Running a study's trials on local cores or on a Dask cluster, and writing its results."""

import uuid
from collections.abc import Generator
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from csgui.data import limits
from csgui.errors import InputError
from csgui.io.atomic import PathLike, make_folder
from csgui.recon.workers import map_unordered, single_threaded
from csgui.report.charting import save_figure
from csgui.report.tables import write_csv
from csgui.studies.charts import PAPER, SMALL, dress
from csgui.studies.study import Done, Findings, StudyResults
from csgui.studies.trial_store import TrialStore, digest, plugins_of
from csgui.studies.trials import Outcome, Trial, study_picture
from csgui.style import LIGHT, Theme

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FINDINGS = "results.csv", "summary.csv", "figure.png"
_PAGE_INCHES = 11, 5.5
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


def affordable_jobs(trial_store: TrialStore) -> int:
    """One worker for each core, or as many as there is memory for."""
    from joblib import cpu_count

    needed = max(trial.memory for trial in trial_store.largest)
    return max(1, min(int(cpu_count()), int(limits.available_memory() / max(needed, 1))))


def run_trials(
    trial_store: TrialStore, jobs: int | None = None, scheduler: str | None = None
) -> Generator[int, None, None]:
    """Run what the store lacks, and yield each trial's number once it is on disk."""
    inputs = _Inputs(
        uuid.uuid4().hex, tuple(dict.fromkeys(plugins_of(trial_store.plan))), trial_store.digests
    )
    # In a mixed order, plots fill in evenly and the time left can be estimated.
    order = np.random.default_rng(0).permutation(len(trial_store.trials)).tolist()
    waiting = [number for number in order if number not in trial_store.outcomes]
    if not waiting:
        return
    tasks = ((number, trial_store.trials[number], inputs) for number in waiting)
    jobs = jobs or affordable_jobs(trial_store)
    with closing(map_unordered(_attempt, tasks, jobs, scheduler)) as results:
        for number, outcome in results:
            trial_store.add(number, outcome)
            yield number


def study_figure(
    of: TrialStore | StudyResults, done: Done, inches: tuple[float, float], theme: Theme = LIGHT
) -> tuple["Figure", Findings]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=inches, layout="constrained")
    findings = of.study.findings(of.plan, done)
    of.study.draw(figure, of.plan, done, findings)
    dress(figure, theme)
    return figure, findings


def glance_figure(record: StudyResults, inches: tuple[float, float], theme: Theme) -> "Figure":
    """The study's chief panel, small."""
    from matplotlib.figure import Figure

    study, plan, done = record.study, record.plan, record.done
    figure = Figure(figsize=inches, layout="constrained")
    axes = figure.subplots()
    study.glance(axes, plan, done, study.findings(plan, done))
    axes.set_title("", loc="left")
    if PAPER in axes.get_legend_handles_labels()[1]:  # there is no room for that legend
        axes.set_xlabel(f"{axes.get_xlabel()} (diamonds: the paper)")
    for axis in (axes.xaxis, axes.yaxis):
        axis.label.set_fontsize(SMALL)
        axis.labelpad = 2
    dress(figure, theme)
    return figure


def write_findings(
    folder: PathLike, of: TrialStore | StudyResults, done: Done, *, marked: bool = False
) -> Findings:
    """With `marked`, the tables get the byte-order mark that Excel needs."""
    results, summary, chart = (make_folder(folder) / name for name in FINDINGS)
    figure, findings = study_figure(of, done, _PAGE_INCHES)
    write_csv(results, findings.rows, marked=marked)
    write_csv(summary, findings.summary, marked=marked)
    save_figure(chart, figure)
    return findings


def write_figure(path: PathLike, record: StudyResults) -> None:
    figure, _ = study_figure(record, record.done, _PAGE_INCHES)
    dress(figure, LIGHT, for_pdf=Path(path).suffix.lower() == ".pdf")
    save_figure(path, figure)
