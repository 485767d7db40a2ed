"""Worker processes for studies and volumes: on local cores, or on a Dask cluster."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from csgui.errors import InputError, SolverError, describe
from csgui.io.plugins import load_plugin

if TYPE_CHECKING:
    from threadpoolctl import ThreadpoolController

_CONNECT_SECONDS = 10
_WATCH_SECONDS = 1.0
_TIDYING_SECONDS = 2.0

_loading = threading.Lock()  # a Dask worker may have several threads
_loaded: list[tuple[Path, bytes]] = []


def _load_if_changed(plugins: tuple[Path, ...]) -> None:
    """A worker outlives its job, so it knows plugins by their contents and not by their paths."""
    try:
        sources = [(plugin, plugin.read_bytes()) for plugin in plugins]
    except OSError as error:
        raise InputError(f"a worker cannot read a plugin: {describe(error)}") from None
    with _loading:
        if sources != _loaded:
            _loaded.clear()
            for plugin in plugins:
                load_plugin(plugin)
            _loaded.extend(sources)
            _thread_pools.cache_clear()  # a plugin may bring a library of its own


@cache
def _thread_pools() -> "ThreadpoolController":
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@cache
def _end_with_parent() -> None:
    """A parent that is killed outright cannot stop its workers, so each local one watches it."""
    import multiprocessing

    import psutil

    def watch() -> NoReturn:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent.pid if parent else None)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_WATCH_SECONDS)
        os._exit(1)

    parent = multiprocessing.parent_process()
    if parent and multiprocessing.current_process().name.startswith("LokyProcess"):
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def single_threaded(plugins: tuple[Path, ...]) -> Iterator[None]:
    """Load the plugins in a worker. With one thread, every worker sums in the same order."""
    _end_with_parent()
    _load_if_changed(plugins)
    with _thread_pools().limit(limits=1):
        yield


class _Terminated(BaseException):
    """No SystemExit, which a run would take for its plugin's own and record as a failure."""


def _let_queues_close() -> None:
    """Their threads free joblib's semaphores. Cut short by the exit, they are reported as leaks."""
    for thread in threading.enumerate():
        if thread.name == "QueueFeederThread":
            thread.join(_TIDYING_SECONDS)


@contextmanager
def unwinding_on_sigterm() -> Iterator[None]:
    """SIGTERM would end Python at once. As an exception, it lets joblib stop its workers."""

    def leave(number: int, frame: object) -> NoReturn:
        raise _Terminated

    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGTERM) is not signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, leave)
    try:
        yield
    except _Terminated:
        _let_queues_close()
        raise SystemExit(128 + signal.SIGTERM) from None
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


@contextmanager
def _local(jobs: int | None) -> Iterator[None]:
    from concurrent.futures import BrokenExecutor

    import joblib

    try:
        with joblib.parallel_config("loky", n_jobs=jobs or -1):
            yield
    except BrokenExecutor:
        raise SolverError(
            "a worker process was killed or crashed; if memory ran out, try fewer with --jobs"
        ) from None


@contextmanager
def _cluster(scheduler: str) -> Iterator[None]:
    from concurrent.futures import CancelledError

    import joblib

    try:
        from distributed import Client, KilledWorker
        from distributed.comm import CommClosedError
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
    try:
        with client, joblib.parallel_config("dask", n_jobs=-1):
            yield
    except KilledWorker:
        raise SolverError("the cluster's workers keep dying; they may lack memory") from None
    except (CancelledError, CommClosedError):
        raise SolverError(f"lost the Dask scheduler at {scheduler}") from None


def check_jobs(jobs: int | None) -> None:
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs must be at least 1, not {jobs}")


@contextmanager
def workers(jobs: int | None, scheduler: str | None) -> Iterator[None]:
    """Within this, `joblib.Parallel` runs on the chosen workers, and their death is an error."""
    place = _cluster(scheduler) if scheduler else _local(jobs)
    with unwinding_on_sigterm(), place, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*tasks (which were|have been)")  # said on Ctrl+C
        yield
