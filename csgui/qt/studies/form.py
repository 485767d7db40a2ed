"""The cards that set a study's plan."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from PyQt6.QtCore import QObject, pyqtSignal
from PyQt6.QtWidgets import QLineEdit

from csgui.errors import InputError
from csgui.io.samples import PREFIX, SAMPLES
from csgui.qt.cards import Card, Fold, Form
from csgui.qt.controls import Choice, Number
from csgui.qt.race.model import Race
from csgui.qt.race.run_list import RunEntry, RunList
from csgui.qt.race.runs_card import RunsCard
from csgui.qt.studies.model import StudyModel
from csgui.qt.widgets import button
from csgui.settings.recipe import BASELINE, Recipe
from csgui.studies.study import Plan, split_list
from csgui.studies.trials import Trial

_CHOOSE = "choose"


class _Solvers(RunList):
    """Where there are pictures, the zero-filled one is no line of the list, and always runs."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent, [], has_priors=False)
        self.largest: Trial | None = None

    def refusal(self, entry: RunEntry) -> InputError | None:
        return self.largest.objection(self.recipe(entry)) if self.largest else None

    def welcome(self, names: Sequence[str]) -> None:
        """A plugin appears in the list to choose from. It joins no study unasked."""


class PlanForm(QObject):
    planned = pyqtSignal(Plan)
    refused = pyqtSignal(Exception)
    picture_wanted = pyqtSignal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._model: StudyModel | None = None
        self.run_list, self._race = _Solvers(self), Race(self)  # the race only names and colours
        self.solvers = RunsCard("3  Solvers", self.run_list, self._race)
        self.solvers.form.setRowVisible(0, False)  # a study sets its own limits
        self.reset = button("Reset", "Back to the study's own settings.", self._reset, "link")
        self.settings, self._form, self.fold = Card("2  Settings"), Form(), Fold("More")
        self.extent = Choice({False: "Quick", True: "As in the paper"})
        self.picture = Choice()
        self.trials, self.seed = Number(1, 10_000), Number(0, 2**32)
        self.deltas, self.scheduler = QLineEdit(), QLineEdit()
        self._assemble()
        self.extent.chosen.connect(self._resize)
        self.picture.chosen.connect(self._choose_picture)
        self.trials.edited.connect(lambda count: self.change(trials=int(count)))
        self.seed.edited.connect(lambda seed: self.change(seed=int(seed)))
        self.deltas.editingFinished.connect(self._read_deltas)
        self.scheduler.textEdited.connect(self._read_scheduler)
        self.run_list.changed.connect(self._read_solvers)

    def _assemble(self) -> None:
        form, rare = self._form, self.fold.form
        self.settings.top.addWidget(self.reset)
        self.settings.add(form, self.fold)
        self.scheduler.setPlaceholderText("this computer")
        form.add("Size", self.extent, "Quick takes a minute or two. The paper's can take hours.")
        form.add("Picture", self.picture, "A sample, or a file of your own.")
        form.add("Trials", self.trials, "Random problems for each setting.")
        rare.add("Seed", self.seed, "Another seed draws other problems.")
        rare.add("m/n", self.deltas, "The shares measured, between commas.")
        rare.add(
            "Cluster", self.scheduler, "The address of a Dask scheduler, such as tcp://host:8786."
        )

    def display(self, model: StudyModel) -> None:
        self._model, plan = model, model.plan
        self.extent.display(plan.full)
        self.trials.display(plan.trials)
        self.seed.display(plan.seed)
        self.deltas.setText(", ".join(map(str, plan.deltas)))
        self.deltas.setCursorPosition(0)
        self.scheduler.setText(model.scheduler)
        pictures = {PREFIX + name: title for name, title in SAMPLES.items()}
        pictures.setdefault(plan.picture, Path(plan.picture).name)
        self.picture.offer(pictures | {_CHOOSE: "A file…"})
        self.picture.display(plan.picture)
        self._form.setRowVisible(self.picture, bool(plan.picture))
        self.fold.form.setRowVisible(self.deltas, bool(plan.deltas))
        self.reset.setVisible(plan != model.usual_plan(model.study) or bool(model.folder))
        self._list_solvers(model)

    def _list_solvers(self, model: StudyModel) -> None:
        plan, run_list = model.plan, self.run_list
        self.solvers.setVisible(bool(plan.solvers))
        run_list.has_priors = bool(plan.picture)
        run_list.largest = model.study.largest(plan.full)
        listed = (each for each in plan.solvers if each != BASELINE or not plan.picture)
        run_list.restore(list(map(Recipe.parse, listed)))
        for entry in run_list.entries:  # a solver that is added shares nothing with these
            entry.own, entry.options = run_list.shared | entry.own, run_list.budget | entry.options
        run_list.shared, run_list.budget = {"prior": "haar"}, {}
        self._race.set_up(None, run_list.entrants())

    def change(self, **changes: Any) -> None:
        if not (model := self._model):
            return
        try:
            given = {name: value for name, value in vars(model.plan).items() if value} | changes
            plan = model.study.plan(**given)
        except InputError as error:
            self.refused.emit(error)
        else:
            if plan != model.plan:
                self.planned.emit(plan)
        self.display(model)

    def _resize(self, full: bool) -> None:
        if model := self._model:
            usual = model.usual_plan(model.study, full)
            self.change(full=full, trials=usual.trials, deltas=usual.deltas or None)

    def _reset(self) -> None:
        if model := self._model:
            self.planned.emit(model.usual_plan(model.study))
            self.display(model)

    def _choose_picture(self, name: str) -> None:
        if name != _CHOOSE:
            self.change(picture=name)
        else:
            self.change()
            self.picture_wanted.emit()

    def _read_deltas(self) -> None:
        try:
            self.change(deltas=split_list(self.deltas.text(), float))
        except InputError as error:
            self.refused.emit(error)
            self.change()

    def _read_scheduler(self, text: str) -> None:
        if self._model:
            self._model.scheduler = text.strip()

    def _read_solvers(self) -> None:
        if model := self._model:
            has_baseline = bool(model.plan.picture) and BASELINE in model.plan.solvers
            listed = (self.run_list.recipe(entry).spelled() for entry in self.run_list.entries)
            self.change(solvers=(*[BASELINE] * has_baseline, *listed))
