"""Worker processes for studies and volumes: on local cores, or on a Dask cluster."""

import math
import os
import queue
import signal
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

from csgui.errors import InputError, SolverError
from csgui.io.plugins import load_plugin
from csgui.settings.origins import ORIGINS, Origin

if TYPE_CHECKING:
    from threadpoolctl import ThreadpoolController

Outcome = TypeVar("Outcome")
Tasks = Iterable[tuple[Any, ...]]

WORKERLESS_SECONDS = 30  # long enough for a cluster to restart a worker
_CONNECT_SECONDS = 10
_WATCH_SECONDS = 1.0
_TIDYING_SECONDS = 2.0

_loading = threading.Lock()  # a Dask worker may have several threads
_loaded: list[Origin] = []


def _load_if_changed(plugins: tuple[Path, ...]) -> None:
    """A worker outlives its job, so it knows plugins by their contents and not by their paths."""
    try:
        sources = [Origin.of(plugin) for plugin in plugins]
    except OSError as error:
        raise InputError(
            f"a worker cannot read a plugin: {error.filename}: {error.strerror}"
        ) from None
    with _loading:
        is_edited = any(each.is_edited for each in ORIGINS.values() if each.path in plugins)
        if sources != _loaded or is_edited:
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


def _local(
    function: Callable[..., Outcome], tasks: Tasks, jobs: int | None, batch: int | str
) -> Generator[Outcome, None, None]:
    from concurrent.futures import BrokenExecutor

    from joblib import Parallel, delayed

    parallel = Parallel(
        jobs or -1, "loky", "generator_unordered", batch_size=batch, max_nbytes=None
    )
    try:
        with closing(parallel(delayed(function)(*task) for task in tasks)) as results:
            yield from results
    except BrokenExecutor:
        raise SolverError(
            "a worker process was killed or crashed; if memory ran out, try fewer with --jobs"
        ) from None


def _on_cluster(
    function: Callable[..., Outcome], tasks: Tasks, scheduler: str
) -> Generator[Outcome, None, None]:
    from concurrent.futures import CancelledError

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
        raise InputError(f"cannot reach the Dask scheduler at {scheduler}: {error}") from None
    try:
        with client:
            yield from _submitted(client, (partial(function, *task) for task in tasks))
    except KilledWorker:
        raise SolverError("the cluster's workers keep dying; they may lack memory") from None
    except (CancelledError, CommClosedError, ConnectionError):
        raise SolverError(f"lost the Dask scheduler at {scheduler}") from None


def _submitted(client: Any, calls: Iterator[Callable[[], Outcome]]) -> Iterator[Outcome]:
    """Keep two calls waiting for each of the cluster's threads, and notice if there are none."""
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    running: set[Any] = set()
    threads, looked, seen = 0, -math.inf, time.monotonic()
    while True:
        if (now := time.monotonic()) - looked > _WATCH_SECONDS:
            if client.status != "running":
                raise ConnectionError
            threads, looked = sum(client.nthreads().values()), now
            seen = now if threads else seen
            if now - seen > WORKERLESS_SECONDS:
                raise SolverError(
                    f"the Dask cluster has had no worker for {WORKERLESS_SECONDS} s; "
                    "the same command resumes from what is finished"
                )
        for call in islice(calls, max(2 * max(threads, 1) - len(running), 0)):
            running.add(future := client.submit(call, key=f"csgui-{uuid.uuid4().hex}"))
            future.add_done_callback(finished.put)
        if not running:
            return
        try:
            future = finished.get(timeout=_WATCH_SECONDS)
        except queue.Empty:
            continue
        with suppress(TimeoutError):  # its worker has died with the result, so it runs again
            yield future.result(timeout=_CONNECT_SECONDS)
            running.remove(future)
        if future in running:
            future.add_done_callback(finished.put)


def check_jobs(jobs: int | None) -> None:
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs must be at least 1, not {jobs}")


def map_unordered(
    function: Callable[..., Outcome],
    tasks: Tasks,
    jobs: int | None,
    scheduler: str | None,
    batch: int | str = "auto",
) -> Generator[Outcome, None, None]:
    """`function(*task)` on the chosen workers, as they get done. Their death is an error.

    Only a few tasks are taken ahead. Locally, `batch` of them travel together.
    """
    if scheduler:
        results = _on_cluster(function, tasks, scheduler)
    else:
        results = _local(function, tasks, jobs, batch)
    with unwinding_on_sigterm(), warnings.catch_warnings(), closing(results):
        # The first is said on Ctrl+C.
        warnings.filterwarnings("ignore", ".*tasks (which were|have been)|Sending large graph")
        yield from results
