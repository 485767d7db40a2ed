"""Several runs on the same measurements. Each is kept on disk as it finishes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from csgui.arrays import Array
from csgui.data.acquisition import Acquisition
from csgui.data.picture import magnitude
from csgui.data.run import FAILED, External, Point, Run, other_units
from csgui.errors import InputError
from csgui.io.saved.checkpoints import Checkpoints, fingerprint
from csgui.recon.job import Job, complete
from csgui.recon.metrics import Metrics, ssim
from csgui.recon.replay import ReplayBuffer, Snapshot
from csgui.settings.recipe import Recipe
from csgui.version import __version__
from solvers.proof.duality import Standing


@dataclass(frozen=True, eq=False)
class _Finished(Run):
    snapshots: tuple[Snapshot, ...] = ()


def resumed(
    acquisition: Acquisition,
    recipe: Recipe,
    checkpoints: Checkpoints,
    replay_buffer: ReplayBuffer | None = None,
    show: Callable[[Job], object] = lambda _: None,
    repeat: int = 0,
) -> tuple[Run, bool]:
    """The run, and whether it was taken from `checkpoints`. A failed one is not kept.

    `repeat` tells runs of one recipe apart, whose times differ.
    """

    def watch(job: Job) -> None:
        show(job)
        if job.is_point_due:
            seen = job.observe()
            if replay_buffer:
                replay_buffer.add(*seen)

    def as_kind(kind: type[Run], run: Run, **more: object) -> Run:
        return kind(**{each.name: getattr(run, each.name) for each in fields(Run)}, **more)  # type: ignore[arg-type]

    if checkpoints.folder is None:
        return complete(acquisition, recipe, watch), False
    key = fingerprint(recipe, acquisition, bool(replay_buffer), repeat)
    if kept := checkpoints.get(key, _Finished, recipe=recipe, subject=acquisition):
        if replay_buffer:
            replay_buffer.restore(kept.snapshots, kept.image.shape)
        return as_kind(Run, kept), True
    run = complete(acquisition, recipe, watch)
    if run.stop != FAILED:
        snapshots = replay_buffer.snapshots if replay_buffer else ()
        checkpoints.put(key, as_kind(_Finished, run, snapshots=snapshots), "recipe", "subject")
    return run, False


def external(name: str, image: Array, acquisition: Acquisition) -> Run:
    """A result from elsewhere, scored as ours are."""
    if not name.strip():
        raise InputError("a result needs a name")
    if image.shape != acquisition.shape:
        raise InputError(
            f"the result {name} has the shape {image.shape}, but ours {tuple(acquisition.shape)}"
        )
    original, peak = acquisition.original, acquisition.full_scale
    psnr = error = similarity = None
    if original is not None:
        psnr, error = Metrics(original, peak)(image)
        similarity = ssim(magnitude(image), original, peak)
    residual = _residual(image, acquisition)
    known = {"relative_error": error, "psnr": psnr, "residual": residual}
    point = Point(*(math.nan if (x := known.get(each)) is None else x for each in Point._fields))
    return External(
        image=image,
        psnr=psnr,
        ssim=similarity,
        relative_error=error,
        residual=residual,
        seconds=None,
        products=None,
        iterations=None,
        stop=None,
        recipe=Recipe(name, is_external=True),
        subject=acquisition,
        curves=(point,),
        message=" ".join(other_units(name, image, original)),
        version=__version__,
    )


def _residual(image: Array, acquisition: Acquisition) -> float | None:
    """None unless the image is the operator's unknown itself, with its phase and no coil maps."""
    instrument, b = acquisition.instrument, acquisition.b
    has_lost_phase = np.isrealobj(image) and not acquisition.constraints["real"]
    is_other = image.shape != instrument.unknowns or instrument.coil_maps is not None
    if instrument.missing or is_other or has_lost_phase:
        return None
    misfit = acquisition.operator @ image.reshape(-1) - b
    return float(np.linalg.norm(misfit) / (np.linalg.norm(b) or 1))


def _problem_of(run: Run) -> object:
    """Runs with equal keys minimise the same objective under the same constraints."""
    recipe, weight = run.recipe, run.regularisation
    arguments = {**recipe.prior_arguments, "norm": recipe.solver_arguments.get("norm", "2")}
    return (
        id(run.subject.suited_to(recipe)),
        recipe.prior,
        id(getattr(recipe.prior, "declared", None)),
        recipe.shifts,
        *arguments.items(),
        weight if weight and weight.value else None,
        run.unused_constraints,
    )


def with_shared_bounds(runs: Sequence[Run]) -> list[Run]:
    """Each run's gap against the best bound that any run has proven for the same problem."""
    keys = [
        _problem_of(run) if run.bound is not None and run.recipe.is_loaded else None for run in runs
    ]
    shared = []
    for run, key in zip(runs, keys, strict=True):
        same = (each.bound or 0.0 for each, its in zip(runs, keys, strict=True) if its == key)
        if key is None or (best := max(same)) == run.bound or len(run.unmet) != len(run.curves):
            shared.append(run)
            continue
        curves = tuple(
            point._replace(gap=Standing(point.objective, unmet).gap(best))
            for point, unmet in zip(run.curves, run.unmet, strict=True)
        )
        shared.append(replace(run, curves=curves, gap=curves[-1].gap, bound=best))
    return shared
