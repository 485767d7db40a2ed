"""The runs that the user has chosen, and the recipes that they stand for."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, cast

from PyQt6.QtCore import QObject, pyqtSignal

from csgui.data.acquisition import Acquisition
from csgui.data.run import Subject
from csgui.errors import InputError
from csgui.qt.race.model import Entrant
from csgui.recon.refusals import refusal
from csgui.report import display
from csgui.settings.recipe import TUNING, Recipe, default_solver, first_prior
from solvers import METHODS
from solvers.declaration import Value
from solvers.priors import PRIORS, find_prior

BUDGETS = ("max_seconds", "max_products")
BASELINE_KEY = 0
_SHARED = ("prior", *TUNING)
_keys = itertools.count(BASELINE_KEY + 1)


@dataclass(eq=False)
class RunEntry:
    """A line of the list. Settings that it has none of its own for follow the shared ones."""

    solver: str
    own: dict[str, Value] = field(default_factory=dict)  # any of the shared settings
    options: dict[str, Value] = field(default_factory=dict)
    is_external: bool = False  # a result from elsewhere, under the name `solver`
    key: int = field(default_factory=lambda: next(_keys))


class RunList(QObject):
    changed = pyqtSignal()

    def __init__(self, parent: QObject, recipes: Sequence[Recipe], *, has_priors: bool) -> None:
        super().__init__(parent)
        self.has_priors = has_priors
        self.entries: list[RunEntry] = []
        self.shared: dict[str, Value] = {}
        self.budget: dict[str, Value] = {}
        self.subject: Subject | None = None  # the last one, to say what cannot run
        self.restore(recipes)

    def recipe(self, entry: RunEntry) -> Recipe:
        if entry.is_external:
            return Recipe(entry.solver, is_external=True)
        settings: dict[str, Any] = self.shared | entry.own
        if find_prior(settings["prior"]).kind != "basis":  # only a wavelet basis can be shifted
            settings["shifts"] = 1
        recipe = Recipe(entry.solver, **settings).with_options(**self.budget | entry.options)
        # The options of a prior that was chosen earlier stay with the entry, but not with the run.
        idle = {option.name for prior in PRIORS.values() for option in prior.options}
        if not recipe.is_loaded or recipe.prior_type.missing():
            return recipe
        known = recipe.all_options
        return recipe.with_options(**dict.fromkeys(idle - {option.name for option in known}))

    def refusal(self, entry: RunEntry) -> InputError | None:
        return refusal(self.subject, self.recipe(entry)) if self.subject else None

    def entrants(self) -> list[Entrant]:
        """All of them, after the direct inverse where there are pictures."""
        lines = [(entry.key, self.recipe(entry), self.refusal(entry)) for entry in self.entries]
        lines[:0] = [(BASELINE_KEY, Recipe.baseline(), None)] * self.has_priors
        recipes = [recipe for _, recipe, _ in lines]
        looks = zip(
            display.run_colours(recipes), display.run_titles(recipes, self.subject), strict=True
        )
        return [
            Entrant(key, recipe, colour, title, refused)
            for (key, recipe, refused), (colour, title) in zip(lines, looks, strict=True)
        ]

    def edit(self, entry: RunEntry, own: Mapping[str, Value], options: Mapping[str, Value]) -> None:
        """Change a line, or add it if it is new."""
        entry.own, entry.options = dict(own), dict(options)
        if entry not in self.entries:
            self.entries.append(entry)
        self.changed.emit()

    def add(self, entry: RunEntry) -> None:
        self.edit(entry, entry.own, entry.options)

    def remove(self, entry: RunEntry) -> None:
        self.entries.remove(entry)
        self.changed.emit()

    def share(self, **settings: Value) -> None:
        self.shared |= settings
        self.changed.emit()

    def choose_prior(self, prior: str) -> None:
        """Share a prior. If no solver of the list takes it, the one that suits it joins."""
        self.shared["prior"] = prior
        followers = (
            entry for entry in self.entries if "prior" not in entry.own and not entry.is_external
        )
        if all(map(self.refusal, followers)):
            self.entries.append(self.suited(prior))
        self.changed.emit()

    def suited(self, prior: str, own: Mapping[str, Value] | None = None) -> RunEntry:
        """A line with the solver that takes this prior on these measurements."""
        subject = self.subject
        nonnegative = isinstance(subject, Acquisition) and subject.constraints["nonnegative"]
        solvers = (default_solver(prior, rows, nonnegative) for rows in (True, False))
        entries = [RunEntry(solver, dict(own or {})) for solver in solvers]
        return next((entry for entry in entries if not self.refusal(entry)), entries[-1])

    def line_for(self, solver: str) -> RunEntry:
        """A line with the shared prior if the solver takes it, and else with one that it does."""
        entry, usual = RunEntry(solver), first_prior(METHODS[solver])
        prior = find_prior(cast(str, self.shared["prior"]))
        follows = prior.kind in METHODS[solver].priors and not prior.missing()
        if self.has_priors and not (follows and (usual == "haar" or prior.kind != "basis")):
            entry.own["prior"] = usual
        return entry

    def limit(self, budget: Mapping[str, Value]) -> None:
        self.budget = dict(budget)
        self.changed.emit()

    def welcome(self, names: Sequence[str]) -> None:
        """Add freshly loaded solvers and priors. New keys make their old results run again."""
        ours = [entry for entry in self.entries if not entry.is_external]
        listed = {name for entry in ours for name in (entry.solver, self.recipe(entry).prior)}
        for entry in ours:
            if {entry.solver, self.recipe(entry).prior} & {*names}:
                entry.key = next(_keys)
        for name in (name for name in dict.fromkeys(names) if name not in listed):
            if name in METHODS:
                self.entries.append(self.line_for(name))
            elif name in PRIORS and self.has_priors:
                self.entries.append(self.suited(name, {"prior": name}))
        self.changed.emit()

    def drop_results(self) -> None:
        """Those from elsewhere, in silence."""
        self.entries = [entry for entry in self.entries if not entry.is_external]

    def restore(self, recipes: Sequence[Recipe]) -> None:
        """List exactly these, in this order, in silence. What they have in common is shared."""
        ours = [recipe for recipe in recipes if not recipe.is_external]
        first = ours[0] if ours else Recipe.baseline()
        self.shared = {name: getattr(first, name) for name in _SHARED}
        common = (pair for pair in first.options if all(pair in recipe.options for recipe in ours))
        self.budget = dict([pair for pair in common if pair[0] in BUDGETS][:1])
        self.entries = [self._entry(recipe) for recipe in recipes]

    def _entry(self, recipe: Recipe) -> RunEntry:
        own = {name: getattr(recipe, name) for name in _SHARED}
        return RunEntry(
            recipe.solver,
            {name: value for name, value in own.items() if value != self.shared[name]},
            {name: value for name, value in recipe.options if name not in self.budget},
            recipe.is_external,
        )


class Solo(RunList):
    """A list of exactly one run."""

    @property
    def entry(self) -> RunEntry:
        return self.entries[0]

    def choose(self, solver: str, prior: str) -> None:
        """The line keeps its key, so that the old picture stays until there is a new one."""
        if solver != self.entry.solver:
            self.entry.solver, self.entry.options = solver, {}
        self.entry.own = {}
        self.share(prior=prior)

    def choose_prior(self, prior: str) -> None:
        self.shared["prior"] = prior
        method = METHODS.get(self.entry.solver)
        kind = find_prior(prior).kind
        keeps_solver = method and kind in method.priors and not self.refusal(self.entry)
        self.choose((self.entry if keeps_solver else self.suited(prior)).solver, prior)

    def welcome(self, names: Sequence[str]) -> None:
        """A solver that was loaded anew runs again. No other joins."""
        if again := {self.entry.solver, self.recipe(self.entry).prior} & {*names}:
            super().welcome(list(again))
