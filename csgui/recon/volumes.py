"""Reconstructing every frame of a file. Results wait on disk, so memory holds only a few."""

import statistics
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from csgui.arrays import Array
from csgui.data.acquisition import Acquisition, Source, geometry_of
from csgui.data.geometry import Geometry, arrange
from csgui.data.picture import magnitude
from csgui.data.run import FAILED, Run
from csgui.errors import InputError, SolverError, TooLargeError, describe
from csgui.instruments.acquire import acquire
from csgui.io.atomic import PathLike, cannot_write, real_path
from csgui.io.saved.checkpoints import Checkpoints, fingerprint
from csgui.io.writers.stacks import check_stack_output, write_stack
from csgui.recon.job import complete
from csgui.recon.refusals import refusal
from csgui.recon.workers import check_jobs, map_unordered, single_threaded
from csgui.settings.recipe import Recipe
from csgui.settings.sampling import Sampling
from solvers import Stop

Frame = Source | InputError | None  # or why it cannot be read, or None if it has no signal
_WORTH_WORKERS = 6.0  # seconds of work, below which starting processes costs more than it saves


@dataclass(frozen=True, eq=False)
class _Result:
    """What a worker sends back. A `Run` would bring all its measurements along."""

    number: int
    image: Array | None = None
    numbers: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    failure: InputError | SolverError | None = None


@dataclass(frozen=True, eq=False)
class Volume(Run):
    """All frames, stacked along the first axis of `image`. `subject` is the first frame's.

    Costs are sums over the frames, quality is their mean, and gap and stop are the worst. Frames
    that failed are NaN, and count only for the stop.
    """

    frames: tuple[dict[str, Any], ...] = field(default=(), repr=False)  # "frame", and its numbers
    frame_warnings: tuple[tuple[str, ...], ...] = field(default=(), repr=False)
    stack_warnings: tuple[str, ...] = field(default=(), repr=False)

    @property
    def failed(self) -> tuple[int, ...]:
        """The numbers of the frames that have no result."""
        return tuple(each["frame"] for each in self.frames if each["stop"] == FAILED)

    @property
    def warnings(self) -> tuple[str, ...]:
        frames: dict[str, list[int]] = {}
        for numbers, sentences in zip(self.frames, self.frame_warnings, strict=True):
            for sentence in sentences:
                frames.setdefault(sentence, []).append(numbers["frame"])
        return *(
            sentence if len(some) == len(self.frames) else f"Frame {_listed(some)}: {sentence}"
            for sentence, some in frames.items()
        ), *self.stack_warnings


def _listed(numbers: Sequence[int]) -> str:
    """As in "0, 1, 5 to 9"."""
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    return ", ".join(
        f"{run[0]} to {run[-1]}" if len(run) > 3 else ", ".join(map(str, run)) for run in runs
    )


def reconstruct_volume(
    frames: Iterable[Frame],
    sampling: Sampling,
    choose: Callable[[Acquisition], Recipe],
    output: PathLike | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], object] = lambda done, total: None,
) -> Volume:
    """Reconstruct a file's frames, each as it would be alone. One that fails costs only itself.

    `choose` gives the recipe for the first frame. `progress` may raise to cancel. With an
    `output`, finished frames are kept beside it until all are there, and the result's image is
    mapped from disk.
    """
    if output is not None:
        check_stack_output(output)
    check_jobs(jobs)
    checkpoints = Checkpoints(None if output is None else Path(f"{output}.partial"))
    try:
        folder = None if output is None else real_path(output).parent
        with tempfile.TemporaryFile(dir=folder) as file:
            stack = _Stack(file, sampling, checkpoints, progress)
            sources = stack.readable(frames)
            acquisition, recipe, seconds = stack.begin(sources, choose)
            is_quick = jobs is None and seconds * (stack.total - 1) < _WORTH_WORKERS
            stack.finish(sources, recipe, 1 if is_quick else jobs, scheduler)
            image = stack.mapped() if output is not None else np.array(stack.mapped())
    except OSError as error:
        raise cannot_write(output or "the frames", error) from None
    volume = _volume(image, [stack.results[n] for n in sorted(stack.results)], acquisition, recipe)
    if output is None:
        return volume
    arranged = arrange([stack.geometries.get(number) for number in range(stack.total)])
    write_stack(output, image, acquisition.window, arranged)
    said = [arranged.warning] if arranged.warning and Path(output).suffix.lower() != ".npy" else []
    if volume.failed:
        said.append(f"The other frames are also kept in {checkpoints.folder}, for another try.")
    else:
        checkpoints.discard()
    note = f"{stack.resumed} frames are taken over from an earlier try" if stack.resumed else ""
    return replace(volume, stack_warnings=tuple(said), note=note)


def _solved(number: int, acquisition: Acquisition, recipe: Recipe) -> _Result:
    run = complete(acquisition, recipe)
    if run.stop == FAILED:
        return _Result(number, failure=SolverError(run.message))
    return _Result(number, run.image, run.numbers() | run.setup(), run.warnings)


def _attempt(number: int, solve: Callable[[], _Result]) -> _Result:
    try:
        return solve()
    except TooLargeError:  # as all the others would be
        raise
    except InputError as error:
        return _Result(number, failure=InputError(str(error)))
    except (ArithmeticError, ValueError) as error:  # such as a singular matrix in calibration
        return _Result(number, failure=SolverError(f"its set-up failed: {error}"))


def _solve(number: int, source: Source, sampling: Sampling, recipe: Recipe) -> _Result:
    return _attempt(number, lambda: _solved(number, acquire(source, sampling), recipe))


def _solve_in_worker(plugins: tuple[Path, ...], *task: Any) -> _Result:
    with single_threaded(plugins):
        return _solve(*task)


class _Stack:
    """The results so far. Their images are in `file`, which takes them in any order."""

    def __init__(
        self,
        file: IO[bytes],
        sampling: Sampling,
        checkpoints: Checkpoints,
        progress: Callable[[int, int], object],
    ) -> None:
        self._file, self._sampling, self._checkpoints = file, sampling, checkpoints
        self._progress, self._lock = progress, threading.Lock()  # joblib reads ahead in a thread
        self._keys: dict[int, str] = {}  # of the frames that are being solved
        self._like = np.empty(0)  # the first image
        self.results: dict[int, _Result] = {}
        self.geometries: dict[int, Geometry | None] = {}
        self.total = self.resumed = 0

    def readable(self, frames: Iterable[Frame]) -> Iterator[tuple[int, Source]]:
        for number, frame in enumerate(frames):
            if isinstance(frame, InputError):
                self._add(_Result(number, failure=frame))
            elif frame is not None:
                self.total, self.geometries[number] = frame.frames, geometry_of(frame)
                yield number, frame

    def begin(
        self, sources: Iterator[tuple[int, Source]], choose: Callable[[Acquisition], Recipe]
    ) -> tuple[Acquisition, Recipe, float]:
        """Solve frames here until one succeeds: its acquisition, the recipe, and its seconds."""
        for number, source in sources:
            self._progress(len(self.results), self.total)
            try:
                acquisition = acquire(source, self._sampling)
            except TooLargeError:
                raise
            except InputError as error:
                self._add(_Result(number, failure=error))
                continue
            if refused := refusal(acquisition, recipe := choose(acquisition)):
                raise refused
            if not self._resumes(number, source, recipe):
                self._add(_attempt(number, partial(_solved, number, acquisition, recipe)))
            if numbers := self.results[number].numbers:
                return acquisition, recipe, numbers["seconds"]
        failures = (each.failure for each in self.results.values() if each.failure)
        raise next(failures, InputError("no frame holds any signal"))

    def finish(
        self,
        sources: Iterator[tuple[int, Source]],
        recipe: Recipe,
        jobs: int | None,
        scheduler: str | None,
    ) -> None:
        """The frames are read here, so a cluster needs no access to the file."""
        tasks = (
            (number, source, self._sampling, recipe)
            for number, source in sources
            if not self._resumes(number, source, recipe)
        )
        plugins = tuple(each.path for each in (*recipe.plugins, *self._sampling.plugins))
        if jobs == 1 and not scheduler:
            results = (_solve(*task) for task in tasks)
        else:
            results = map_unordered(partial(_solve_in_worker, plugins), tasks, jobs, scheduler, 1)
        with closing(results):
            self._progress(len(self.results), self.total)
            for result in results:
                self._add(result)
                self._progress(len(self.results), self.total)

    def _resumes(self, number: int, source: Source, recipe: Recipe) -> bool:
        if self._checkpoints.folder is None:
            return False
        key = fingerprint(recipe, *self._sampling.plugins, number, source, self._sampling)
        if kept := self._checkpoints.get(key, _Result, failure=None):
            self._add(kept)
            self.resumed += 1
        else:
            self._keys[number] = key
        return bool(kept)

    def _add(self, result: _Result) -> None:
        with self._lock:
            image, key = result.image, self._keys.pop(result.number, None)
            if image is not None and not self._like.size:
                self._like = image
                self._file.truncate(self.total * image.nbytes)
            if image is not None and image.shape != self._like.shape:
                said = f"its shape is {image.shape}, and the first's {self._like.shape}"
                result = _Result(result.number, failure=InputError(f"{said}, so they do not stack"))
            elif image is not None:
                self._write(
                    result.number, image if self._like.dtype.kind == "c" else magnitude(image)
                )
                if key:
                    self._checkpoints.put(key, result, "failure")
            self.results[result.number] = replace(result, image=None)

    def _write(self, number: int, image: Array) -> None:
        self._file.seek(number * self._like.nbytes)
        self._file.write(image.astype(self._like.dtype).tobytes())

    def mapped(self) -> Array:
        for result in self.results.values():
            if result.failure:
                self._write(result.number, np.full_like(self._like, np.nan))
        self._file.flush()
        return np.memmap(self._file, self._like.dtype, "r", shape=(self.total, *self._like.shape))


def _volume(
    image: Array, results: Sequence[_Result], acquisition: Acquisition, recipe: Recipe
) -> Volume:
    solved = [each.numbers for each in results if not each.failure]

    def over_frames(name: str, summary: Callable[[list[Any]], Any]) -> Any:
        values = [numbers[name] for numbers in solved]
        return None if None in values else summary(values)

    means, unsolved = ("psnr", "ssim", "relative_error", "residual"), dict.fromkeys(solved[0])
    worst = over_frames("stop", lambda stops: max(stops, key=list(Stop).index))
    return Volume(
        image,
        **{name: over_frames(name, statistics.fmean) for name in means},
        **{name: over_frames(name, sum) for name in ("seconds", "products", "iterations")},
        stop=worst if len(solved) == len(results) else FAILED,
        gap=over_frames("gap", max),
        recipe=recipe,
        subject=acquisition,
        unused_constraints=tuple(solved[0]["unused_constraints"].split()),
        frames=tuple(
            {"frame": each.number, **(each.numbers or unsolved | {"stop": FAILED})}
            for each in results
        ),
        frame_warnings=tuple(
            (f"It failed, and is NaN in the result: {describe(each.failure)}.",)
            if each.failure
            else each.warnings
            for each in results
        ),
    )
