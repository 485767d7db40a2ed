"""The state of the workbench: a source, how it is sampled, and the two races on it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from PyQt6.QtCore import QObject, Qt, pyqtSignal

from csgui import progress
from csgui.data.acquisition import Acquisition, Source
from csgui.data.picture import Picture
from csgui.data.run import FAILED, Experiment, Run
from csgui.qt.race.model import Race
from csgui.qt.race.run_list import RunEntry, RunList, Solo
from csgui.qt.threads import Background
from csgui.qt.workbench.presets import FAST, FIRST_RECIPES, best
from csgui.qt.workbench.setup import Setup
from csgui.qt.workbench.view_settings import ViewSettings
from csgui.recon.job import complete
from csgui.settings.declaration import CustomMask
from csgui.settings.origins import ORIGINS, Origin
from csgui.settings.reading import Reading
from csgui.settings.recipe import Recipe
from csgui.settings.sampling import Sampling

_MOST_UNDO = 100
_QUICK_SECONDS = 0.2  # a method that takes no longer previews itself
_MOST_PREVIEWED = 1_300_000  # values; of larger pictures, only the direct inverse follows a drag
_SLOW_TO_MEASURE = 6_000_000  # values; a larger picture is first shown from a small copy
_PREVIEW_SIDE = 640


class Contest(NamedTuple):
    run_list: RunList
    race: Race


class Workbench(QObject):
    changed = pyqtSignal()
    previewed = pyqtSignal()
    opened = pyqtSignal()  # another source
    failed = pyqtSignal(Exception)
    altered = pyqtSignal(str)  # something painted had to change or go, in words

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.method = Solo(self, [best()], has_priors=True)
        self.single = Contest(self.method, Race(self))
        self.comparison = Contest(RunList(self, FIRST_RECIPES, has_priors=True), Race(self))
        self.view_settings = ViewSettings(self)
        self.setup: Setup | None = None  # as asked for; the next three follow when they are ready
        self.source: Source | None = None
        self.acquisition: Acquisition | None = None
        self.shown: Acquisition | None = None  # the same, or during a drag its preview
        self.early_preview: Sequence[Run] = ()  # on a small copy, until the full size has a picture
        self.revision = 0  # counts the user's changes
        self._saved_revision = self._opened_revision = 0
        self.path: str | None = None  # where the experiment was last saved
        self.stored: Setup | None = None  # the setup that this file holds
        self._measured: Setup | None = None
        self._code: Origin | None = None  # the plugin of its instrument
        self._is_opening = False  # whether `setup` is of a source that has not been measured yet
        self._undo: list[Setup] = []
        self._redo: list[Setup] = []
        self.background, self._previews = Background(self), Background(self)
        self.background.failed.connect(self._fall_back)
        self.background.given_up.connect(self._fall_back)
        for contest in (self.single, self.comparison):
            contest.run_list.changed.connect(partial(self._run_list_changed, contest))
            contest.race.starting.connect(self._follow_plugin, Qt.ConnectionType.QueuedConnection)  # type: ignore[call-arg]
        self.single.race.changed.connect(self._replace_early_preview)
        self.front, self._has_compared = self.single, False
        self.bring_forward(None)

    def bring_forward(self, front: Contest | None) -> None:
        """Only the race in front runs."""
        self.front = front or self.front
        self._has_compared |= front is self.comparison
        for contest in sorted((self.single, self.comparison), key=lambda each: each is front):
            contest.race.hide(contest is not front)

    @property
    def is_idle(self) -> bool:
        return self.front.race.is_idle and not self.background.is_busy

    def open(
        self, name: str | None, content: Source, reading: Reading, sampling: Sampling | None = None
    ) -> None:
        """Start on another source. Between whole pictures, the sampling carries over."""
        old = self.setup
        if sampling is None:
            sampling = Sampling(seed=old.sampling.seed if old else 0)
            is_plain = old and isinstance(old.content, Picture) and not old.psf_is_given
            if old and is_plain and _is_whole(content, reading):
                is_own = isinstance(old.sampling.mask, CustomMask)
                sampling = replace(old.sampling, mask=None) if is_own else old.sampling
        self._is_opening = True
        self._measure(setup := Setup(name, content, reading, sampling))
        is_large = isinstance(content, Picture) and content.pixels.size > _SLOW_TO_MEASURE
        if is_large and not (reading.size or reading.crop):
            small = setup.reframed(size=_PREVIEW_SIDE)
            work = partial(_preview, small, None, [Recipe.baseline(), FAST])
            self._previews.follow(work, self._show_early_preview)

    def _show_early_preview(self, found: tuple[Acquisition, list[Run]]) -> None:
        small, self.early_preview = found
        self._show(small)
        self.single.race.foreshadow(self.early_preview)
        self.previewed.emit()

    def _replace_early_preview(self) -> None:
        race = self.single.race
        if not (self.early_preview and race.subject and self.acquisition):
            return
        if race.lanes[0].result or race.is_hidden or not race.is_running:
            self._show(self.acquisition)
            self._drop_early_preview()
            self.changed.emit()

    def _drop_early_preview(self) -> None:
        if self.early_preview:
            self.early_preview = ()
            self.single.race.forget_previews()

    def _show(self, acquisition: Acquisition) -> None:
        self.shown = acquisition
        self.view_settings.viewport.fit(acquisition.shape)

    def _begin_afresh(self, path: str | None = None) -> None:
        self._is_opening = False
        self._undo, self._redo, self.path, self.stored = [], [], path, self.setup if path else None
        self.revision = self._saved_revision = self._opened_revision = self.revision + 1
        self.view_settings.restore_display()
        self.view_settings.adjust(
            error_top=None, domain=self.view_settings.domain.replace("phase", "picture")
        )
        self.view_settings.viewport.reset()
        self.opened.emit()

    @property
    def is_modified(self) -> bool:
        return self.revision != self._saved_revision

    def mark_saved(self, path: str, setup: Setup | None, revision: int) -> None:
        if revision >= self._opened_revision:  # or another source has been opened meanwhile
            self.path, self.stored, self._saved_revision = path, setup, revision
            self.changed.emit()

    def restore(self, path: str, experiment: Experiment) -> None:
        """The comparison gets all the saved runs, and the single race the best of them."""
        acquisition = experiment.acquisition
        runs = [run for run in experiment.runs if not run.recipe.is_baseline]
        direct = next((run for run in experiment.runs if run.recipe.is_baseline), None)
        ours = (run for run in runs if not run.recipe.is_external)
        finest = sorted(ours, key=lambda run: (run.stop != FAILED, run.psnr or 0))[-1:]
        self.background.cancel()
        self._drop_early_preview()
        self.setup = Setup(path, experiment.source, Reading(), acquisition.sampling, True)
        self._take(self.setup, experiment.source, acquisition)
        for (run_list, race), kept, planned in (
            (self.comparison, runs, experiment.planned),
            (self.single, finest, () if finest else (*experiment.planned, FAST)[:1]),
        ):
            run_list.restore([*(run.recipe for run in kept), *planned])
            race.adopt(list(zip(run_list.entrants(), [direct, *kept], strict=False)))
        self._has_compared = True
        self._begin_afresh(path)
        self._enter(acquisition)

    def add_result(self, run: Run) -> None:
        """One from elsewhere, which joins the comparison."""
        run_list, race = self.comparison
        run_list.entries.append(RunEntry(run.recipe.solver, is_external=True))
        race.insert(run_list.entrants()[-1], run)
        run_list.changed.emit()

    def _follow_plugin(self) -> None:
        """Measure anew if the instrument's plugin has been loaded anew."""
        if self.setup and self.setup is self._measured and self._code != _code_of(self.acquisition):
            self._code = _code_of(self.acquisition)
            self._measure(replace(self.setup))

    def welcome(self, names: Sequence[str]) -> None:
        """A freshly loaded instrument measures the picture, unless it does so already."""
        new = [name for name in names if ("instrument", name) in ORIGINS]
        setup, acquisition = self.setup, self.acquisition
        if not (new and setup and acquisition) or acquisition.sensing in new:
            return
        if _is_whole(setup.content, setup.reading) and not setup.is_from_experiment:
            self.sample(sensing=new[0], mask=None, ratio=None, options=())

    def use(self, recipes: Sequence[Recipe]) -> None:
        """Compare exactly these on the next source."""
        self.comparison.run_list.restore(recipes)
        self.comparison.race.adopt([])

    def sample(self, **changes: Any) -> None:
        if self.setup:
            self.edit(self.setup.sampled(**changes))

    def reframe(self, **changes: Any) -> None:
        if old := self.setup:
            self.edit(new := old.reframed(**changes))
            if new.sampling.mask != old.sampling.mask:
                self.altered.emit("Your mask was stretched to the picture's new size.")

    def mark_missing(self, missing: str | CustomMask | None, *, painted: bool = False) -> None:
        if setup := self.setup:
            self.edit(
                replace(
                    setup,
                    reading=replace(setup.reading, missing=missing),
                    sampling=Sampling(seed=setup.sampling.seed),
                    is_intact=painted and (setup.is_intact or not setup.reading.missing),
                )
            )

    def edit(self, setup: Setup) -> None:
        old = self.setup
        if not old or setup == old:
            self.resume()
            return
        # Steps that were never measured, as when a key is held down, are not worth undoing.
        if old is self._measured:
            self._undo, self._redo = [*self._undo, old][-_MOST_UNDO:], []
        self.revision += 1
        self._measure(setup)
        for name in old.painted.keys() - setup.painted.keys():
            self.altered.emit(f"Your painted {name} is no longer used.")

    @property
    def can_undo(self) -> bool:
        return bool(self._undo) and not self._is_opening

    @property
    def can_redo(self) -> bool:
        return bool(self._redo) and not self._is_opening

    def undo(self) -> None:
        self._step(self._undo, self._redo)

    def redo(self) -> None:
        self._step(self._redo, self._undo)

    def _step(self, source: list[Setup], target: list[Setup]) -> None:
        if source and self.setup and not self._is_opening:
            target.append(self.setup)
            self.revision += 1
            self._measure(source.pop())

    def preview(self, **changes: Any) -> None:
        """Follow a drag with quick pictures of that sampling. `sample` or `resume` ends it."""
        if self.early_preview or not (
            self.setup and self.setup is self._measured and self.acquisition
        ):
            return
        race, recipes = self.front.race, [Recipe.baseline()]
        if self.front is self.single and np.prod(self.acquisition.shape) <= _MOST_PREVIEWED:
            recipe, last = race.lanes[-1].recipe, race.lanes[-1].run
            is_quick = last and last.recipe == recipe and last.seconds < _QUICK_SECONDS
            recipes.append(recipe if is_quick else FAST)
        if race.subject:
            self.suspend()
        work = partial(_preview, self.setup.sampled(**changes), self.source, recipes)
        self._previews.follow(work, partial(self._show_preview, race))

    def _show_preview(self, race: Race, found: tuple[Acquisition, list[Run]]) -> None:
        self.shown, runs = found
        race.foreshadow(runs)
        self.previewed.emit()

    def suspend(self) -> None:
        """Outdate all results, because the measurements are about to change."""
        self._enter(None)

    def resume(self) -> None:
        self._enter(self.acquisition if self.setup is self._measured else None)

    def _take(self, setup: Setup, source: Source, acquisition: Acquisition) -> None:
        self._measured, self.source, self.acquisition = setup, source, acquisition
        self._code = _code_of(acquisition)
        self.single.run_list.subject = self.comparison.run_list.subject = acquisition

    def _measure(self, setup: Setup) -> None:
        def done(result: tuple[Source, Acquisition]) -> None:
            old, before, is_new = self._measured, self.acquisition, self._is_opening
            self._take(setup, *result)
            is_same = old and before and (old.frame, before.shape) == (setup.frame, result[1].shape)
            if is_new or not is_same:
                for contest in (self.single, self.comparison):
                    contest.run_list.drop_results()
                    contest.race.adopt([])
            if is_new:
                self._begin_afresh()
            self._enter(self.acquisition, watched=is_new)

        known = self.source if self._measured and setup.frames_like(self._measured) else None
        self.setup = setup
        self._previews.cancel()
        self._drop_early_preview()
        recipes = [self.front.run_list.recipe(entry) for entry in self.front.run_list.entries]
        self.background.replace(partial(setup.measure, known, recipes), done, "Measuring")
        self.suspend()

    def _fall_back(self, error: Exception | None = None) -> None:
        """Settings that cannot be measured give way to the last that could."""
        self.setup, self._is_opening = self._measured, False
        self._previews.cancel()
        self._drop_early_preview()
        if self._undo and self._undo[-1] is self._measured:
            self._undo.pop()
        self.resume()
        if error:
            self.failed.emit(error)

    def _run_list_changed(self, contest: Contest) -> None:
        self.revision += 1
        contest.race.set_up(contest.race.subject, contest.run_list.entrants())
        self.changed.emit()

    def _enter(self, acquisition: Acquisition | None, watched: bool = False) -> None:
        if acquisition:
            self._previews.cancel()
        if acquisition and not self.early_preview:
            self._show(acquisition)
        for run_list, race in (self.single, self.comparison):
            race.set_up(acquisition, run_list.entrants(), watched=watched)
        if self.early_preview:
            self.single.race.foreshadow(self.early_preview)
        self.changed.emit()

    def experiment(self, *, whole: bool = False) -> Experiment | None:
        """The finished runs of the tab in front, or None if there are none.

        A `whole` one has those of both tabs, and what a comparison that has begun still plans.
        """
        lanes = list(self.comparison.race.lanes if whole else self.front.race.lanes)
        if whole:
            lanes = lanes if self._has_compared else []
            known = [lane.recipe for lane in lanes if lane.result]
            others = [lane for lane in self.single.race.lanes if lane.recipe not in known]
            lanes += [lane for lane in others if lane.result or not self._has_compared]
        finished = sorted((lane.result for lane in lanes if lane.result), key=_solvers_last)
        if not (finished and self.source and self.acquisition):
            return None
        done = [Recipe.baseline(), *(run.recipe for run in finished)]
        planned = tuple(
            lane.recipe for lane in lanes if lane.recipe not in done and not lane.recipe.is_external
        )
        return Experiment(self.source, self.acquisition, tuple(finished), planned)


def _code_of(acquisition: Acquisition | None) -> Origin | None:
    return ORIGINS.get(("instrument", acquisition.sensing)) if acquisition else None


def _solvers_last(run: Run) -> bool:
    return not run.recipe.is_baseline


def _preview(
    setup: Setup, source: Source | None, recipes: Sequence[Recipe]
) -> tuple[Acquisition, list[Run]]:
    _, acquisition = setup.measure(source)
    return acquisition, [
        complete(acquisition, recipe, lambda _: progress.report()) for recipe in recipes
    ]


def _is_whole(content: Source, reading: Reading) -> bool:
    if not isinstance(content, Picture) or reading.missing or reading.psf:
        return False
    return content.missing is None and not np.isnan(content.pixels.min())
