"""The Signal lab tab."""

from functools import partial
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QSplitter

from csgui.experiment.settings import Recipe
from csgui.experiment.signals import ENSEMBLES, SIGNALS, SignalSettings
from csgui.qt.lab.model import Lab
from csgui.qt.lab.stems import Stems
from csgui.qt.notices import Notices, file_to_open
from csgui.qt.page import Page
from csgui.qt.race.model import Race
from csgui.qt.race.results import Results
from csgui.qt.race.solver_panel import SolverPanel
from csgui.qt.widgets import Choice, Dial, Number, Panel, label, row, sidebar
from solvers.theory import phase_transition

_OWN = "own"


class ProblemPanel(Panel):
    def __init__(self, title: str, lab: Lab) -> None:
        super().__init__(title)
        self._lab = lab
        self.ensemble, self.signal = Choice(), Choice(SIGNALS)
        self.sizes = {"n": Dial(8, 4096, power=2), "m": Dial(1, 256), "k": Dial(1, 256, power=1.5)}
        self.noise, self.seed = Dial(0, 50, 1, "%", power=2), Number(0, 2**32)
        self.outlook = label(style="muted", wraps=True)
        self.add(
            "Matrix",
            self.ensemble,
            "How A is drawn. Open loads your own A and b from a .mat or .npz file.",
        )
        self.add("Signal", self.signal, "How the non-zero values are drawn.")
        helps = {
            "n": "The length of the signal.",
            "m": "The number of measurements.",
            "k": "The number of non-zeros.",
        }
        for name, dial in self.sizes.items():
            self.add(name, dial, helps[name])
            dial.edited.connect(partial(self._count, name))
        self.add("Noise", self.noise, "Gaussian noise, as a share of a typical measurement.")
        self.add("Seed", self.seed, "Another seed draws another problem.")
        self.form.addRow(self.outlook)
        self.ensemble.chosen.connect(
            lambda name: None if name == _OWN else lab.change(ensemble=name)
        )
        self.signal.chosen.connect(lambda name: lab.change(signal=name))
        self.noise.edited.connect(lambda percent: lab.change(noise=percent / 100))
        self.seed.edited.connect(partial(self._count, "seed"))
        lab.changed.connect(self.refresh)

    def _count(self, name: str, value: float) -> None:
        self._lab.change(**{name: int(value)})

    def refresh(self) -> None:
        settings, file = self._lab.settings, self._lab.file
        self.ensemble.offer({**ENSEMBLES, **({_OWN: Path(file).name} if file else {})})
        self.ensemble.display(_OWN if file else settings.ensemble)
        self.signal.display(settings.signal)
        for name, dial in self.sizes.items():
            dial.display(getattr(settings, name), None if name == "n" else settings.n)
        self.noise.display(100 * settings.noise)
        self.seed.display(settings.seed)
        for control in (self.signal, *self.sizes.values(), self.noise, self.seed):
            control.setEnabled(not file)
        limit = phase_transition(settings.m / settings.n) * settings.m
        self.outlook.setText(
            "" if file else f"In theory, ℓ1 recovers up to about k = {limit:.0f} here."
        )


class LabStage(QSplitter):
    """Stems over their results, and the panels that steer them. Lessons use one too."""

    def __init__(self, notices: Notices) -> None:
        super().__init__(Qt.Orientation.Vertical)
        self.lab = lab = Lab(self)
        self.stems, self.results = Stems(lab.race), Results(lab.race, replays=False)
        self.problem, self.solvers = (
            ProblemPanel("1  Problem", lab),
            SolverPanel("2  Solvers", lab.roster),
        )
        self.results.measure.display("relative_error")
        self.results.clock.display("products")
        self.results.follow(self, self.stems)
        lab.changed.connect(self.solvers.refresh)
        lab.race.failed.connect(notices.tell)
        for signal in (lab.background.failed, self.solvers.refused):
            signal.connect(notices.report)

    def pose(self, settings: SignalSettings, recipes: list[Recipe]) -> None:
        self.lab.roster.restore(recipes)
        self.stems.compress.setChecked(settings.signal in ("100-db", "two-levels"))
        self.lab.pose(settings, watched=True)


class LabPage(Page):
    race: Race

    def __init__(self, notices: Notices) -> None:
        super().__init__()
        self.stage = stage = LabStage(notices)
        self.race = stage.lab.race
        layout = row(sidebar(stage.problem, stage.solvers), stage)
        layout.setSpacing(0)
        self.setLayout(layout)
        self.race.changed.connect(self.state_changed)
        stage.lab.pose(stage.lab.settings, watched=True)

    def choose_file(self) -> None:
        if path := file_to_open(self, "Open a file with A and b", "Arrays (*.mat *.npz *.h5)"):
            self.stage.lab.open(path)

    def shut_down(self) -> None:
        self.stage.lab.background.cancel()
        super().shut_down()
