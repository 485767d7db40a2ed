"""The solvers that the user can tick, and the recipes that they stand for."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from PyQt6.QtCore import QObject, pyqtSignal

from csgui.errors import InputError
from csgui.experiment.display import BASELINE_COLOUR, run_colour
from csgui.experiment.priors import default_solver
from csgui.experiment.run import Subject
from csgui.experiment.settings import BASELINE, Recipe
from csgui.qt.race.model import Entrant
from solvers import METHODS
from solvers.declaration import Value

BUDGETS = ("max_seconds", "max_products")
_keys = itertools.count(1)


@dataclass(eq=False)
class Entry:
    """A line of the list. Settings that it has none of its own for follow the shared ones."""

    solver: str
    own: dict[str, Value] = field(default_factory=dict)  # prior, levels, strength
    options: dict[str, Value] = field(default_factory=dict)
    is_added: bool = False  # a second line for its solver, which can be removed
    colour: int | None = None  # None while it is not ticked
    key: int = field(default_factory=lambda: next(_keys))


class Roster(QObject):
    changed = pyqtSignal()

    def __init__(self, parent: QObject, *, has_priors: bool) -> None:
        super().__init__(parent)
        self.has_priors = has_priors
        self.entries: list[Entry] = []
        self.shared: dict[str, Value] = {}
        self.budget: dict[str, Value] = {}
        self.subject: Subject | None = None  # the last one, to say what cannot run
        self.restore([])

    def recipe(self, entry: Entry) -> Recipe:
        settings: dict[str, Any] = self.shared | entry.own
        return Recipe(entry.solver, **settings).with_options(**self.budget | entry.options)

    def refusal(self, entry: Entry) -> InputError | None:
        return self.subject.refusal(self.recipe(entry)) if self.subject else None

    def entrant(self, entry: Entry) -> Entrant:
        return Entrant(entry.key, self.recipe(entry), run_colour(entry.colour or 0))

    @property
    def ticked(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.colour is not None]

    def entrants(self) -> list[Entrant]:
        """Those that can run, after the zero-filled picture where there are pictures.

        A saved result of a plugin that is not loaded keeps its place.
        """
        able = [
            entry for entry in self.ticked if entry.solver not in METHODS or not self.refusal(entry)
        ]
        return [*[BASELINE_ENTRANT] * self.has_priors, *map(self.entrant, able)]

    def tick(self, entry: Entry, ticked: bool) -> None:
        self._colour(entry, ticked)
        self.changed.emit()

    def _colour(self, entry: Entry, ticked: bool) -> None:
        used = {other.colour for other in self.entries if other is not entry}
        free = next(colour for colour in itertools.count() if colour not in used)
        entry.colour = (free if entry.colour is None else entry.colour) if ticked else None

    def edit(self, entry: Entry, own: Mapping[str, Value], options: Mapping[str, Value]) -> None:
        """Change a line, or add it if it is new, and tick it."""
        entry.own, entry.options = dict(own), dict(options)
        if entry not in self.entries:
            last = self.entries.index(self.ticked[-1]) if self.ticked else -1
            self.entries.insert(last + 1, entry)
        self.tick(entry, True)

    def remove(self, entry: Entry) -> None:
        self.entries.remove(entry)
        self.changed.emit()

    def share(self, **settings: Value) -> None:
        self.shared |= settings
        self.changed.emit()

    def ensure_a_solver(self) -> None:
        """If no ticked solver takes the shared prior, tick the one that suits it."""
        followers = [
            entry for entry in self.entries if "prior" not in entry.own and not self.refusal(entry)
        ]
        if not any(entry in self.ticked for entry in followers):
            name = default_solver(str(self.shared["prior"]), orthonormal=True)
            if entry := next((entry for entry in followers if entry.solver == name), None):
                self.tick(entry, True)

    def limit(self, budget: Mapping[str, Value]) -> None:
        self.budget = dict(budget)
        self.changed.emit()

    def welcome(self, names: Sequence[str]) -> None:
        """Tick freshly loaded solvers. New keys make their old results run again."""
        for entry in self.entries:
            entry.key = next(_keys) if entry.solver in names else entry.key
        for name in names:
            known = [entry for entry in self.entries if entry.solver == name]
            entry = known[0] if known else Entry(name)
            self.edit(entry, entry.own, entry.options)

    def restore(self, recipes: Sequence[Recipe]) -> list[Entry]:
        """Tick exactly these, in this order. What they have in common becomes shared."""
        first = recipes[0] if recipes else Recipe.baseline()
        self.shared = {"prior": first.prior, "levels": first.levels, "strength": first.strength}
        common = (
            pair for pair in first.options if all(pair in recipe.options for recipe in recipes)
        )
        self.budget = dict([pair for pair in common if pair[0] in BUDGETS][:1])
        self.entries = []
        for colour, recipe in enumerate(recipes):
            own = {
                name: getattr(recipe, name)
                for name, value in self.shared.items()
                if getattr(recipe, name) != value
            }
            options = {name: value for name, value in recipe.options if name not in self.budget}
            is_added = bool(own) or any(entry.solver == recipe.solver for entry in self.entries)
            self.entries.append(Entry(recipe.solver, own, options, is_added, colour))
        restored, listed = (
            list(self.entries),
            {entry.solver for entry in self.entries if not entry.is_added},
        )
        listed |= {BASELINE} if self.has_priors else set()  # with pictures, it always runs
        self.entries += (Entry(name) for name in METHODS if name not in listed)
        return restored


BASELINE_ENTRANT = Entrant(0, Recipe.baseline(), BASELINE_COLOUR)
