"""Reconstructing every frame of a file. Results wait on disk, so memory holds only a few."""

import itertools
import statistics
import tempfile
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from csgui.arrays import Array
from csgui.data.acquisition import Acquisition, Source
from csgui.data.picture import magnitude
from csgui.data.run import FAILED, Run
from csgui.errors import InputError, SolverError
from csgui.instruments.acquire import acquire
from csgui.io.atomic import PathLike, cannot_write, real_path
from csgui.io.plugins import plugin_of
from csgui.io.writers.stacks import Origin, Stack, check_stack_output, write_stack
from csgui.recon.job import complete
from csgui.recon.workers import check_jobs, single_threaded, workers
from csgui.settings.recipe import Recipe
from csgui.settings.sampling import Sampling
from solvers import Stop

_WORTH_WORKERS = 6.0  # seconds of work, below which starting processes costs more than it saves


class _Frame(NamedTuple):
    """What a worker sends back. A `Run` would bring all its measurements along."""

    number: int
    image: Array
    numbers: dict[str, Any]
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Volume(Run):
    """All frames, stacked along the first axis of `image`. `subject` is the first frame's.

    Costs are sums over the frames, quality is their mean, and gap and stop are the worst.
    """

    frames: tuple[dict[str, Any], ...] = field(default=(), repr=False)  # "frame", and its numbers
    frame_warnings: tuple[tuple[str, ...], ...] = field(default=(), repr=False)

    @property
    def warnings(self) -> tuple[str, ...]:
        frames: dict[str, list[str]] = {}
        for numbers, sentences in zip(self.frames, self.frame_warnings, strict=True):
            for sentence in sentences:
                frames.setdefault(sentence, []).append(str(numbers["frame"]))
        return tuple(
            sentence if len(some) == len(self.frames) else f"Frame {', '.join(some)}: {sentence}"
            for sentence, some in frames.items()
        )


def reconstruct_volume(
    sources: Iterable[Source | None],
    sampling: Sampling,
    choose: Callable[[Acquisition], Recipe],
    output: PathLike | None = None,
    *,
    origin: Origin | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], object] = lambda done, total: None,
) -> Volume:
    """Reconstruct `sources`, a file's frames in order, each as it would be alone.

    None stands for a frame with no signal, whose result is zero.
    `choose` gives the recipe for the first frame. `progress` may raise to cancel. With an
    `output`, the result's image is mapped from disk.
    """
    if output is not None:
        check_stack_output(output)
    check_jobs(jobs)
    waiting = ((number, source) for number, source in enumerate(sources) if source is not None)
    number, source = next(waiting, (0, None))
    if source is None:
        raise InputError("no frame holds any signal")
    progress(0, total := source.frames)
    acquisition = acquire(source, sampling)
    first = _finished(number, acquisition, recipe := choose(acquisition))
    is_quick = jobs is None and first.numbers["seconds"] * (total - 1) < _WORTH_WORKERS
    rest = _solved(waiting, sampling, recipe, 1 if is_quick else jobs, scheduler)
    try:
        folder = None if output is None else real_path(output).parent
        with tempfile.TemporaryFile(dir=folder) as file, closing(rest):
            spool = _Spool(file, first.image, total)
            frames = []
            for frame in itertools.chain([first], rest):
                frames.append(spool.add(frame))
                progress(len(frames), total)
            if output is not None:
                stack = Stack(spool.frames(), spool.shape, spool.dtype, acquisition.window)
                write_stack(output, stack, origin)
            image = spool.mapped() if output is not None else np.array(spool.mapped())
    except OSError as error:
        raise cannot_write(output or "the frames", error) from None
    return _volume(image, sorted(frames, key=lambda frame: frame.number), acquisition, recipe)


def _finished(number: int, acquisition: Acquisition, recipe: Recipe) -> _Frame:
    run = complete(acquisition, recipe)
    if run.stop == FAILED:
        raise SolverError(f"frame {number}: {run.message}")
    return _Frame(number, run.image, run.numbers() | run.setup(), run.warnings)


def _solve(number: int, source: Source, sampling: Sampling, recipe: Recipe) -> _Frame:
    try:
        return _finished(number, acquire(source, sampling), recipe)
    except InputError as error:
        raise InputError(f"frame {number}: {error}") from None


def _solve_in_worker(plugins: tuple[Path, ...], *task: Any) -> _Frame:
    with single_threaded(plugins):
        return _solve(*task)


def _solved(
    sources: Iterator[tuple[int, Source]],
    sampling: Sampling,
    recipe: Recipe,
    jobs: int | None,
    scheduler: str | None,
) -> Generator[_Frame, None, None]:
    """The frames after the first, as they get done. They are read here, so a cluster needs no
    access to the file.
    """
    tasks = ((number, source, sampling, recipe) for number, source in sources)
    if jobs == 1 and not scheduler:
        yield from itertools.starmap(_solve, tasks)
        return
    from joblib import Parallel, delayed

    plugins = tuple(filter(None, [plugin_of(recipe.solver)]))
    with workers(jobs, scheduler):
        parallel = Parallel(return_as="generator_unordered", batch_size=1, max_nbytes=None)
        calls = (delayed(_solve_in_worker)(plugins, *task) for task in tasks)
        with closing(parallel(calls)) as results:
            yield from results


class _Spool:
    """Frames like `first` in a file, which takes them in any order."""

    def __init__(self, file: IO[bytes], first: Array, total: int) -> None:
        self._file, self._bytes = file, first.nbytes
        self.shape, self.dtype = (total, *first.shape), first.dtype
        file.truncate(total * first.nbytes)

    def add(self, frame: _Frame) -> _Frame:
        """Store the frame's image, and return the rest of it."""
        image = frame.image
        if image.shape != self.shape[1:]:
            raise InputError(
                f"frame {frame.number} has the shape {image.shape}, but the first has "
                f"{self.shape[1:]}, so they do not stack"
            )
        self._file.seek(frame.number * self._bytes)
        kept = image if self.dtype.kind == "c" else magnitude(image)
        self._file.write(kept.astype(self.dtype).tobytes())
        return frame._replace(image=np.empty(0))

    def frames(self) -> Iterator[Array]:
        self._file.seek(0)
        for _ in range(self.shape[0]):
            yield np.frombuffer(self._file.read(self._bytes), self.dtype).reshape(self.shape[1:])

    def mapped(self) -> Array:
        self._file.flush()
        return np.memmap(self._file, self.dtype, "r", shape=self.shape)


def _volume(image: Array, frames: list[_Frame], acquisition: Acquisition, recipe: Recipe) -> Volume:
    def over_frames(name: str, summary: Callable[[list[Any]], Any]) -> Any:
        values = [frame.numbers[name] for frame in frames]
        return None if None in values else summary(values)

    means = ("psnr", "ssim", "relative_error", "residual")
    return Volume(
        image,
        **{name: over_frames(name, statistics.fmean) for name in means},
        **{name: over_frames(name, sum) for name in ("seconds", "products", "iterations")},
        stop=over_frames("stop", lambda stops: max(stops, key=list(Stop).index)),
        gap=over_frames("gap", max),
        recipe=recipe,
        subject=acquisition,
        unused_constraints=tuple(frames[0].numbers["unused_constraints"].split()),
        frames=tuple({"frame": frame.number, **frame.numbers} for frame in frames),
        frame_warnings=tuple(frame.warnings for frame in frames),
    )
