"""Several runs on the same measurements. Each is kept on disk as it finishes."""

from collections.abc import Callable
from dataclasses import dataclass, fields

from csgui.data.acquisition import Acquisition
from csgui.data.run import FAILED, Run
from csgui.io.saved.checkpoints import Checkpoints, fingerprint
from csgui.recon.job import Job, complete
from csgui.recon.replay import ReplayBuffer, Snapshot
from csgui.settings.recipe import Recipe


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
