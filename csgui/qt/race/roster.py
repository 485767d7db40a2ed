"""The runs that the user has chosen, and the recipes that they stand for."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from PyQt6.QtCore import QObject, pyqtSignal

from csgui.errors import InputError
from csgui.experiment import display
from csgui.experiment.priors import PRIORS, default_solver, prior_kind
from csgui.experiment.run import Subject
from csgui.experiment.settings import Recipe
from csgui.qt.race.model import Entrant
from solvers import METHODS
from solvers.declaration import Value

BUDGETS = ("max_seconds", "max_products")
BASELINE_KEY = 0
_SHARED = ("prior", "levels", "strength", "shifts")
_keys = itertools.count(BASELINE_KEY + 1)


@dataclass(eq=False)
class Entry:
    """A line of the list. Settings that it has none of its own for follow the shared ones."""

    solver: str
    own: dict[str, Value] = field(default_factory=dict)  # any of the shared settings
    options: dict[str, Value] = field(default_factory=dict)
    key: int = field(default_factory=lambda: next(_keys))


def first_prior(solver: str) -> str:
    """Haar, or for a solver that takes no wavelets, the first prior that it does take."""
    kinds = METHODS[solver].priors if solver in METHODS else ("basis",)
    return next((name for name, prior in PRIORS.items() if prior.kind in kinds), "haar")


class Roster(QObject):
    changed = pyqtSignal()

    def __init__(self, parent: QObject, recipes: Sequence[Recipe], *, has_priors: bool) -> None:
        super().__init__(parent)
        self.has_priors = has_priors
        self.entries: list[Entry] = []
        self.shared: dict[str, Value] = {}
        self.budget: dict[str, Value] = {}
        self.subject: Subject | None = None  # the last one, to say what cannot run
        self.restore(recipes)

    def recipe(self, entry: Entry) -> Recipe:
        settings: dict[str, Any] = self.shared | entry.own
        if prior_kind(settings["prior"]) != "basis":  # only a wavelet basis can be shifted
            settings["shifts"] = 1
        return Recipe(entry.solver, **settings).with_options(**self.budget | entry.options)

    def refusal(self, entry: Entry) -> InputError | None:
        return self.subject.refusal(self.recipe(entry)) if self.subject else None

    def entrants(self) -> list[Entrant]:
        """All of them, after the direct inverse where there are pictures."""
        lines = [(entry.key, self.recipe(entry), self.refusal(entry)) for entry in self.entries]
        lines[:0] = [(BASELINE_KEY, Recipe.baseline(), None)] * self.has_priors
        recipes = [recipe for _, recipe, _ in lines]
        looks = zip(
            display.run_colours(recipes), display.run_titles(recipes, self.subject), strict=True
        )
        return [
            Entrant(key, recipe, colour, title, refusal)
            for (key, recipe, refusal), (colour, title) in zip(lines, looks, strict=True)
        ]

    def edit(self, entry: Entry, own: Mapping[str, Value], options: Mapping[str, Value]) -> None:
        """Change a line, or add it if it is new."""
        entry.own, entry.options = dict(own), dict(options)
        if entry not in self.entries:
            self.entries.append(entry)
        self.changed.emit()

    def add(self, entry: Entry) -> None:
        self.edit(entry, entry.own, entry.options)

    def remove(self, entry: Entry) -> None:
        self.entries.remove(entry)
        self.changed.emit()

    def share(self, **settings: Value) -> None:
        self.shared |= settings
        self.changed.emit()

    def choose_prior(self, prior: str) -> None:
        """Share a prior. If no solver of the list takes it, the one that suits it joins."""
        self.shared["prior"] = prior
        followers = (entry for entry in self.entries if "prior" not in entry.own)
        if all(map(self.refusal, followers)):
            self.entries.append(self.suited(prior))
        self.changed.emit()

    def suited(self, prior: str, own: Mapping[str, Value] | None = None) -> Entry:
        """A line with the solver that takes this prior on these measurements."""
        entries = [Entry(default_solver(prior, each), dict(own or {})) for each in (True, False)]
        return next((entry for entry in entries if not self.refusal(entry)), entries[-1])

    def limit(self, budget: Mapping[str, Value]) -> None:
        self.budget = dict(budget)
        self.changed.emit()

    def welcome(self, names: Sequence[str]) -> None:
        """Add freshly loaded solvers. New keys make their old results run again."""
        for entry in self.entries:
            entry.key = next(_keys) if entry.solver in names else entry.key
        listed = {entry.solver for entry in self.entries}
        self.entries += (Entry(name) for name in names if name not in listed)
        self.changed.emit()

    def restore(self, recipes: Sequence[Recipe]) -> None:
        """List exactly these, in this order, in silence. What they have in common is shared."""
        first = recipes[0] if recipes else Recipe.baseline()
        self.shared = {name: getattr(first, name) for name in _SHARED}
        common = (
            pair for pair in first.options if all(pair in recipe.options for recipe in recipes)
        )
        self.budget = dict([pair for pair in common if pair[0] in BUDGETS][:1])
        self.entries = [self._entry(recipe) for recipe in recipes]

    def _entry(self, recipe: Recipe) -> Entry:
        own = {name: getattr(recipe, name) for name in _SHARED}
        return Entry(
            recipe.solver,
            {name: value for name, value in own.items() if value != self.shared[name]},
            {name: value for name, value in recipe.options if name not in self.budget},
        )


class Solo(Roster):
    """A roster of exactly one run."""

    @property
    def entry(self) -> Entry:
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
        keeps_solver = method and prior_kind(prior) in method.priors
        self.choose((self.entry if keeps_solver else self.suited(prior)).solver, prior)

    def welcome(self, names: Sequence[str]) -> None:
        """A solver that was loaded anew runs again. No other joins."""
        if self.entry.solver in names:
            super().welcome([self.entry.solver])
