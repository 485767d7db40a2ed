"""Progress bars, on standard error and only on a terminal."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

from csgui.recon.job import Job


@contextmanager
def solver_progress(title: str) -> Iterator[Callable[[Job], None]]:
    """A watcher for one run. Nobody knows how long a run will be, so the bar fills ever slower."""
    layout = "{desc} {bar:30} {elapsed}{postfix}"
    with tqdm(total=1, desc=title, disable=None, leave=False, bar_format=layout, miniters=0) as bar:

        def watch(job: Job) -> None:
            done = job.driver.iterations
            bar.set_postfix_str(f"iteration {done}", refresh=False)
            bar.update(1 - 1 / math.sqrt(1 + done / 20) - bar.n)

        yield watch


@contextmanager
def frame_progress() -> Iterator[Callable[[int, int], None]]:
    """Is told how many frames of how many are done."""
    with tqdm(unit="frame", disable=None, leave=False) as bar:

        def show(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield show
