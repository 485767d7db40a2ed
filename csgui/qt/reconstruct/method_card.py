"""The rail's third card in Reconstruct: Fast, Best, or one of the papers' solvers."""

from typing import cast

from PyQt6.QtWidgets import QButtonGroup, QRadioButton, QVBoxLayout, QWidget

from csgui.qt.cards import Card, Fold
from csgui.qt.controls import Choice
from csgui.qt.race.options_dialog import OptionsDialog
from csgui.qt.widgets import Line, button, column, row, tip
from csgui.qt.workbench.model import Workbench
from csgui.qt.workbench.presets import FAST, PAPERS, best
from csgui.qt.workbench.prior_form import PriorForm
from csgui.report import display
from csgui.settings.recipe import Recipe, first_prior
from solvers import METHODS
from solvers.priors import PRIORS, find_prior

_INDENT = 22
_BEST = {"learned": "a small trained network", "patch-dct": "simple 8×8 patches"}


def _option(radio: QRadioButton, about: Line, *beside: QWidget) -> QVBoxLayout:
    about.setContentsMargins(_INDENT, 0, 0, 0)
    layout = column(row(radio, *beside, None), about)
    layout.setSpacing(0)
    layout.setContentsMargins(0, 3, 0, 4)
    return layout


class MethodCard(Card):
    def __init__(self, title: str, bench: Workbench) -> None:
        super().__init__(title)
        self._method = method = bench.method
        self.fast, self.best, self.papers = map(QRadioButton, ("Fast", "Best", "The papers' ℓ1:"))
        self.solver, self._about = Choice(fits=True), Line("small")
        self.solver.setToolTip(tip("The four papers' solvers, and then all the others."))
        self.solver.setAccessibleName("Solver")
        self.prior = PriorForm(method)
        self.options = button("The solver's options…", "Accuracy and limits.", self._edit, "link")
        self.prior.addRow(row(self.options, None))
        self.fold, group = Fold("Strength, prior, options", self.prior), QButtonGroup(self)
        for radio, about in (
            (self.fast, "shift-invariant Haar"),
            (self.best, _BEST[best().prior]),
        ):
            (line := Line("small")).setText(about)
            self.add(_option(radio, line))
        self.add(_option(self.papers, self._about, self.solver), self.fold)
        for radio in (self.fast, self.best, self.papers):
            group.addButton(radio)
        self.fast.clicked.connect(lambda: method.choose(FAST.solver, FAST.prior))
        self.best.clicked.connect(lambda: method.choose(best().solver, best().prior))
        self.papers.clicked.connect(lambda: self._choose(self.solver.key))
        self.solver.chosen.connect(self._choose)
        bench.changed.connect(self.refresh)
        self.refresh()

    def _choose(self, solver: str) -> None:
        """A wavelet that was chosen stays; a prior that belongs to another solver gives way."""
        prior = cast(str, self._method.shared["prior"])
        usual = first_prior(METHODS[solver]) if solver in METHODS else "haar"
        self._method.choose(
            solver, prior if find_prior(prior).kind == find_prior(usual).kind else usual
        )

    def _edit(self) -> None:
        OptionsDialog(self, self._method, self._method.entry).open()

    def refresh(self) -> None:
        method = self._method
        recipe = method.recipe(method.entry)
        named = {(FAST.solver, FAST.prior): self.fast, (best().solver, best().prior): self.best}
        radio = named.get((recipe.solver, recipe.prior), self.papers)
        radio.setChecked(True)
        names = [
            name for name in dict.fromkeys([*PAPERS, *METHODS]) if not Recipe(name).is_baseline
        ]
        solvers = {name: METHODS[name].title for name in names}
        self.solver.offer(
            solvers | ({} if recipe.solver in solvers else {recipe.solver: recipe.solver})
        )
        about = "in a Haar basis, as published"
        if radio is self.papers:
            self.solver.display(recipe.solver)
            prior = PRIORS[recipe.prior].title if recipe.prior in PRIORS else recipe.prior
            about = f"with {prior}" + f", over {recipe.shifts} shifts" * (recipe.shifts > 1)
            if refusal := method.refusal(method.entry):
                about = display.reason(refusal)
        self._about.setText(about)
        self.options.setEnabled(recipe.solver in METHODS)
        self.prior.refresh()
