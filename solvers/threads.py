"""Sharing work among the cores. It pays for kernels and transforms, which release the GIL."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, TypeVar

import ducc0

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

WORTH_SHARING = 1 << 19  # values; for fewer, waking a thread costs more than it saves
_MOST = 8  # more threads only wait for the memory
_NAME = "solvers-helper"


def stated_threads() -> int | None:
    """OMP_NUM_THREADS, of which only the first entry counts. None if it holds no number."""
    first = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return int(first) if first.isdecimal() and len(first) < 7 else None


def _start_pool() -> None:
    """ducc0 reads OMP_NUM_THREADS once, and fails unless it is a single number."""
    stated, count = os.environ.get("OMP_NUM_THREADS"), str(stated_threads() or 0)
    if stated not in (None, count):
        os.environ["OMP_NUM_THREADS"] = count  # to ducc0, 0 means all cores
        try:
            ducc0.misc.thread_pool_size()
        finally:
            os.environ["OMP_NUM_THREADS"] = stated or ""


_start_pool()


def cores() -> int:
    """How many threads to use. OMP_NUM_THREADS limits them."""
    return min(int(ducc0.misc.thread_pool_size()), _MOST)


@cache
def _helpers(process: int) -> ThreadPoolExecutor:
    """They stay, and so do their work arrays and plans. A forked process needs its own."""
    return ThreadPoolExecutor(cores(), _NAME)


def side_by_side(
    work: Callable[[Item], Outcome], items: Iterable[Item], pays: bool = True
) -> list[Outcome]:
    """What `work` makes of each item, in their order."""
    is_helper = threading.current_thread().name.startswith(_NAME)  # it must not wait for itself
    is_shared = pays and cores() > 1 and not is_helper
    return list((_helpers(os.getpid()).map if is_shared else map)(work, items))


def in_parts(work: Callable[[slice], object], size: int) -> None:
    """Call `work` on slices that together cover `size` values."""
    if size < 4 * WORTH_SHARING:
        work(slice(None))
        return
    count = cores()
    side_by_side(work, (slice(size * n // count, size * (n + 1) // count) for n in range(count)))


@cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401 (it loads a BLAS of its own)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


class _OneBlasThread:
    """The limit is the whole process's, so the first thread in sets it and the last lifts it."""

    def __init__(self) -> None:
        self._lock, self._limit, self._inside = threading.Lock(), ExitStack(), 0

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._inside:
                self._limit.enter_context(_blas().limit(limits=1))
            self._inside += 1
        try:
            yield
        finally:
            with self._lock:
                self._inside -= 1
                if not self._inside:
                    self._limit.close()


# For small algebra between transforms: woken, BLAS's threads spin on the cores that those need.
one_blas_thread = _OneBlasThread()
