"""The state of the workbench: a source, how it is sampled, and the race on it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from PyQt6.QtCore import QObject, pyqtSignal

from csgui.experiment.acquisition import Acquisition, Source, acquire
from csgui.experiment.measured import Measured
from csgui.experiment.picture import Picture
from csgui.experiment.run import Experiment
from csgui.experiment.settings import CustomMask, Recipe, Sampling
from csgui.files.sources import Reading, prepare
from csgui.qt.race.model import Race
from csgui.qt.race.roster import BASELINE_ENTRANT, Roster
from csgui.qt.threads import Background

FIRST_RECIPES = (Recipe("fpc-as"), Recipe("rone-l1"), Recipe("fal"), Recipe("fista", "shift-haar"))
_MOST_UNDO = 100


@dataclass(frozen=True)
class Setup:
    """All that the measurements depend on. Undo steps back through these."""

    name: str | None  # None for a pasted picture
    content: Source  # as read, before cropping and marking
    reading: Reading
    sampling: Sampling
    is_from_experiment: bool = False

    @property
    def is_handmade(self) -> bool:
        """Whether part of it exists nowhere else."""
        masks = self.sampling.mask, self.reading.missing
        return self.name is None or any(
            isinstance(mask, CustomMask) and not mask.path for mask in masks
        )

    def measure(self) -> tuple[Source, Acquisition]:
        source = prepare(self.content, self.reading)
        return source, acquire(source, self.sampling)


class Workbench(QObject):
    changed = pyqtSignal()
    opened = pyqtSignal()  # another picture, or another part of it
    failed = pyqtSignal(Exception)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.race, self.roster = Race(self), Roster(self, has_priors=True)
        self.roster.restore(FIRST_RECIPES)
        self.setup: Setup | None = None  # as asked for; the two below follow when they are ready
        self.source: Source | None = None
        self.acquisition: Acquisition | None = None
        self.revision = self._saved_revision = self._opened_revision = (
            0  # counts the user's changes
        )
        self.path: str | None = None  # where the experiment was last saved
        self.stored: Setup | None = None  # the setup that this file holds
        self._measured: Setup | None = None
        self._undo: list[Setup] = []
        self._redo: list[Setup] = []
        self.background = Background(self)
        self.background.failed.connect(self._fall_back)
        self.roster.changed.connect(self._roster_changed)

    @property
    def is_idle(self) -> bool:
        return self.race.is_idle and not self.background.is_busy

    def open(
        self, name: str | None, content: Source, reading: Reading, sampling: Sampling | None = None
    ) -> None:
        """Start on another source. The sampling carries over as far as it fits."""
        old = self.setup.sampling if self.setup else Sampling()
        if sampling is None and (
            isinstance(content, Measured) or reading.missing or _has_gaps(content)
        ):
            sampling = Sampling(seed=old.seed)
        elif sampling is None:
            sampling = replace(old, mask=None) if isinstance(old.mask, CustomMask) else old
        self._measure(
            Setup(name, content, reading, sampling), watched=True, then=self._begin_afresh
        )

    def _begin_afresh(self, path: str | None = None) -> None:
        self._undo, self._redo, self.path, self.stored = [], [], path, self.setup if path else None
        self.revision = self._saved_revision = self._opened_revision = self.revision + 1

    @property
    def is_modified(self) -> bool:
        return self.revision != self._saved_revision

    def mark_saved(self, path: str, setup: Setup | None, revision: int) -> None:
        if revision >= self._opened_revision:  # or another source has been opened meanwhile
            self.path, self.stored, self._saved_revision = path, setup, revision
            self.changed.emit()

    def restore(self, path: str, experiment: Experiment) -> None:
        taken = experiment.acquisition
        runs = [run for run in experiment.runs if not run.recipe.is_baseline]
        baseline = next((run for run in experiment.runs if run.recipe.is_baseline), None)
        entries = self.roster.restore([*(run.recipe for run in runs), *experiment.planned])
        self.background.cancel()
        self.setup = self._measured = Setup(
            path, experiment.source, Reading(), taken.sampling, True
        )
        self.source, self.acquisition, self.roster.subject = experiment.source, taken, taken
        kept = zip(map(self.roster.entrant, entries), runs, strict=False)
        self.race.adopt([(BASELINE_ENTRANT, baseline), *kept])
        self._begin_afresh(path)
        self._enter(taken)
        self.opened.emit()

    def use(self, recipes: Sequence[Recipe]) -> None:
        """Tick exactly these for the next source."""
        self.roster.restore(recipes)
        self.race.adopt([])

    def sample(self, **changes: Any) -> None:
        if self.setup:
            self.edit(replace(self.setup, sampling=replace(self.setup.sampling, **changes)))

    def reframe(self, **changes: Any) -> None:
        """Crop or shrink. Painted masks no longer fit then, and go."""
        if self.setup:
            reading, sampling = replace(self.setup.reading, **changes), self.setup.sampling
            if (
                isinstance(reading.missing, CustomMask)
                and reading.missing.size != self.setup.content.size
            ):
                reading = replace(reading, missing=None)
            sampling = (
                replace(sampling, mask=None) if isinstance(sampling.mask, CustomMask) else sampling
            )
            self.edit(replace(self.setup, reading=reading, sampling=sampling))

    def mark_missing(self, missing: str | CustomMask | None) -> None:
        if self.setup:
            reading = replace(self.setup.reading, missing=missing)
            self.edit(
                replace(
                    self.setup, reading=reading, sampling=Sampling(seed=self.setup.sampling.seed)
                )
            )

    def edit(self, setup: Setup) -> None:
        if self.setup and setup != self.setup:
            # Steps that were never measured, as in a drag of a slider, are not worth undoing.
            if self._measured and self.setup is self._measured:
                self._undo, self._redo = [*self._undo, self._measured][-_MOST_UNDO:], []
            self.revision += 1
            self._measure(setup)
        else:
            self.resume()

    @property
    def can_undo(self) -> bool:
        return bool(self._undo)

    @property
    def can_redo(self) -> bool:
        return bool(self._redo)

    def undo(self) -> None:
        self._step(self._undo, self._redo)

    def redo(self) -> None:
        self._step(self._redo, self._undo)

    def _step(self, source: list[Setup], target: list[Setup]) -> None:
        if source and self.setup:
            target.append(self.setup)
            self.revision += 1
            self._measure(source.pop())

    def suspend(self) -> None:
        """Outdate all results, because the measurements are about to change."""
        self._enter(None)

    def resume(self) -> None:
        self._enter(self.acquisition if self.setup is self._measured else None)

    def _measure(
        self, setup: Setup, watched: bool = False, then: Callable[[], None] | None = None
    ) -> None:
        def done(result: tuple[Source, Acquisition]) -> None:
            old, before = self._measured, self.acquisition
            self._measured, (self.source, self.acquisition) = setup, result
            self.roster.subject = self.acquisition
            is_same = (
                old
                and before
                and old.content is setup.content
                and old.reading.crop == setup.reading.crop
                and before.shape == self.acquisition.shape
            )
            if not is_same:
                self.race.adopt([])
            if then:
                then()
            self._enter(self.acquisition, watched)
            if not is_same:
                self.opened.emit()

        self.setup = setup
        self.background.replace(setup.measure, done)
        self.suspend()

    def _fall_back(self, error: Exception) -> None:
        """Settings that cannot be measured give way to the last that could."""
        self.setup = self._measured
        if self._undo and self._undo[-1] is self._measured:
            self._undo.pop()
        self.resume()
        self.failed.emit(error)

    def _roster_changed(self) -> None:
        self.revision += 1
        self._enter(self.acquisition if self.race.subject else None)

    def _enter(self, taken: Acquisition | None, watched: bool = False) -> None:
        self.race.set_up(taken, self.roster.entrants(), watched=watched)
        self.changed.emit()

    def experiment(self) -> Experiment | None:
        """What is finished and up to date, or None if nothing is."""
        runs = tuple(lane.result for lane in self.race.lanes if lane.result)
        if not (runs and self.source and self.acquisition):
            return None
        finished = {lane.key for lane in self.race.lanes if lane.result}
        planned = (
            self.roster.recipe(entry) for entry in self.roster.ticked if entry.key not in finished
        )
        return Experiment(self.source, self.acquisition, runs, tuple(planned))


def _has_gaps(picture: Picture) -> bool:
    return picture.missing is not None or bool(np.isnan(picture.pixels.min()))
