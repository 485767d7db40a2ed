"""Progress bars, on standard error and only on a terminal or in a notebook."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from csgui.recon.job import Job

PATIENCE = 1.0  # seconds; the library shows no bar for shorter work


def _bar(**how: Any) -> Any:
    from tqdm import tqdm

    return tqdm(disable=False if "ipykernel" in sys.modules else None, leave=False, **how)


@contextmanager
def solver_progress(title: str, delay: float = 0) -> Iterator[Callable[[Job], None]]:
    """A watcher for one run. Nobody knows how long a run will be, so the bar fills ever slower."""
    layout = "{desc} {bar:30} {elapsed}{postfix}"
    with _bar(total=1, desc=title, bar_format=layout, miniters=0, delay=delay) as bar:

        def watch(job: Job) -> None:
            done = job.driver.iterations
            bar.set_postfix_str(f"iteration {done}", refresh=False)
            bar.update(1 - 1 / math.sqrt(1 + done / 20) - bar.n)

        yield watch


@contextmanager
def frame_progress(delay: float = 0) -> Iterator[Callable[[int, int], None]]:
    """Is told how many frames of how many are done."""
    with _bar(unit="frame", delay=delay) as bar:

        def show(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield show
