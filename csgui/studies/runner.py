"""Running a study's trials on local cores or on a Dask cluster, and writing its results."""

import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from csgui.errors import InputError, describe
from csgui.files.atomic import PathLike, make_folder
from csgui.files.figure import save_figure
from csgui.files.plugins import load_plugin, plugin_of
from csgui.files.scripts import parse_solver
from csgui.files.tables import write_csv
from csgui.studies.ledger import Ledger
from csgui.studies.study import Done, Findings
from csgui.studies.trials import Outcome, Trial

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from threadpoolctl import ThreadpoolController

_CONNECT_SECONDS = 10


@cache
def _prepare_worker(plugins: tuple[Path, ...]) -> "ThreadpoolController":
    from threadpoolctl import ThreadpoolController

    for plugin in plugins:
        load_plugin(plugin)
    return ThreadpoolController()


def _attempt(number: int, trial: Trial, plugins: tuple[Path, ...]) -> tuple[int, Outcome]:
    # With one thread, sums are taken in the same order on every worker.
    with _prepare_worker(plugins).limit(limits=1):
        return number, trial.run()


@contextmanager
def _workers(jobs: int | None, scheduler: str | None) -> Iterator[None]:
    import joblib

    if not scheduler:
        with joblib.parallel_config("loky", n_jobs=jobs or -1):
            yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask; install it with pip install ".[cluster]"'
        ) from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot reach the Dask scheduler at {scheduler}: {describe(error)}"
        ) from None
    with client, joblib.parallel_config("dask", n_jobs=-1):
        yield


def run_trials(
    ledger: Ledger, jobs: int | None = None, scheduler: str | None = None
) -> Iterator[int]:
    """Run what the ledger lacks, and yield each trial's number once it is on disk."""
    from joblib import Parallel, delayed

    solvers = (parse_solver(solver).solver for solver in ledger.plan.solvers)
    plugins = tuple(dict.fromkeys(filter(None, map(plugin_of, solvers))))
    # In a mixed order, plots fill in evenly and the time left can be estimated.
    order = np.random.default_rng(0).permutation(len(ledger.trials)).tolist()
    waiting = [number for number in order if number not in ledger.outcomes]
    if not waiting:
        return
    with _workers(jobs, scheduler), warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*tasks (which were|have been)")  # said on Ctrl+C
        calls = (delayed(_attempt)(number, ledger.trials[number], plugins) for number in waiting)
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
