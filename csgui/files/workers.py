"""Worker processes for studies and volumes: on local cores, or on a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from csgui.errors import InputError, describe
from csgui.files.plugins import load_plugin

if TYPE_CHECKING:
    from threadpoolctl import ThreadpoolController

_CONNECT_SECONDS = 10


@cache
def _prepared(plugins: tuple[Path, ...]) -> "ThreadpoolController":
    from threadpoolctl import ThreadpoolController

    for plugin in plugins:
        load_plugin(plugin)
    return ThreadpoolController()


@contextmanager
def single_threaded(plugins: tuple[Path, ...]) -> Iterator[None]:
    """Load the plugins in a worker. With one thread, every worker sums in the same order."""
    with _prepared(plugins).limit(limits=1):
        yield


@contextmanager
def workers(jobs: int | None, scheduler: str | None) -> Iterator[None]:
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
