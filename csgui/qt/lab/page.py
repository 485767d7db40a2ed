"""The Signal lab tab."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QObject
from PyQt6.QtWidgets import QMenu

from csgui.experiment.settings import Recipe
from csgui.experiment.signals import ENSEMBLES, SIGNALS, SignalProblem, SignalSettings
from csgui.files import tables
from csgui.files.charting import save_figure
from csgui.files.look import Look
from csgui.files.signal_export import signal_figure, write_system
from csgui.qt.cards import Card, Form, rail
from csgui.qt.controls import Choice, Dial, Number
from csgui.qt.dialogs import file_to_open
from csgui.qt.lab.model import Lab
from csgui.qt.lab.stems import Stems
from csgui.qt.notices import Notices
from csgui.qt.page import FIGURE, Exports, Page
from csgui.qt.race.model import Race
from csgui.qt.race.results import OverResults, Results
from csgui.qt.race.runs_card import RunsCard
from csgui.qt.widgets import action, label, menu_button
from csgui.qt.writing import ARRAYS, CSV, FIGURES, Writer
from solvers.theory import phase_transition

_OWN = "own"


class ProblemCard(Card):
    def __init__(self, title: str, lab: Lab) -> None:
        super().__init__(title)
        self._lab, self.form = lab, Form()
        self.add(self.form)
        self.ensemble, self.signal = Choice(), Choice(SIGNALS)
        self.sizes = {"n": Dial(8, 4096, power=2), "m": Dial(1, 256), "k": Dial(1, 256, power=1.5)}
        self.noise, self.seed = Dial(0, 50, 1, "%", power=2), Number(0, 2**32)
        self.outlook = label(style="small", wraps=True)
        self.form.add(
            "Matrix",
            self.ensemble,
            "How A is drawn. Open loads your own A and b from a .mat or .npz file.",
        )
        self.form.add("Signal", self.signal, "How the non-zero values are drawn.")
        helps = {
            "n": "The length of the signal.",
            "m": "The number of measurements.",
            "k": "The number of non-zeros.",
        }
        for name, dial in self.sizes.items():
            self.form.add(name, dial, helps[name])
            dial.edited.connect(partial(self._count, name))
        self.form.add("Noise", self.noise, "Gaussian noise, as a share of a typical measurement.")
        self.form.add("Seed", self.seed, "Another seed draws another problem.")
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


class LabStage(OverResults):
    """Stems over their results, and the cards that steer them. Lessons use one too."""

    def __init__(self, parent: QObject, notices: Notices) -> None:
        lab = Lab(parent)
        stems, results = Stems(lab.race), Results(lab.race, replays=False, hidden=("psnr", "ssim"))
        super().__init__(stems, results)
        self.lab, self.stems, self.results = lab, stems, results
        self.problem = ProblemCard("1  Problem", lab)
        self.solvers = RunsCard("2  Solvers", lab.roster, lab.race)
        self.results.measure.display("relative_error")
        self.results.clocks.display("products")
        lab.race.failed.connect(notices.tell)
        for signal in (lab.background.failed, self.solvers.refused):
            signal.connect(notices.report)

    def pose(self, settings: SignalSettings, recipes: list[Recipe]) -> None:
        self.lab.roster.restore(recipes)
        self.stems.compress.setChecked(settings.signal in ("100-db", "two-levels"))
        self.lab.pose(settings, watched=True)


class LabPage(Page):
    race: Race
    hint = "Raise k until recovery fails. Open loads an A and a b of your own."

    def __init__(self, writer: Writer) -> None:
        super().__init__()
        self.stage = stage = LabStage(self, writer.notices)
        self.race, self._writer = stage.lab.race, writer
        self.header = menu_button("Export", "The figure, the numbers or the problem.", self._fill)
        self.assemble(rail(stage.problem, stage.solvers), stage)
        self.race.changed.connect(self.state_changed)
        stage.lab.pose(stage.lab.settings, watched=True)

    def set_up(self, settings: SignalSettings, recipes: Sequence[Recipe]) -> None:
        """Draw this problem, and race these solvers on it."""
        self.stage.pose(settings, list(recipes))

    def choose_file(self) -> None:
        if path := file_to_open(self, "Open a file with A and b", "Arrays (*.mat *.npz *.h5)"):
            self.stage.lab.open(path)

    def _fill(self, menu: QMenu) -> None:
        for text, export in self.exports().items():
            menu.addAction(action(menu, text, export))

    def exports(self) -> Exports:
        problem, results = self.race.subject, self.stage.results
        finished = [lane for lane in self.race.lanes if lane.result]
        runs = [lane.result for lane in finished if lane.result]
        if not (runs and isinstance(problem, SignalProblem)):
            return {}
        look = Look(
            curve=results.measure.key,
            clock=results.clock,
            colours=[lane.colour for lane in finished],
            log_clock=results.is_log_clock,
        )
        offer = self._writer.exporting
        return {
            FIGURE: offer(
                "figure",
                FIGURES,
                lambda path: save_figure(path, signal_figure(problem, runs, look)),
            ),
            "&Table…": offer("results", CSV, partial(tables.write_results, marked=True), runs),
            "&Curves…": offer("curves", CSV, partial(tables.write_curves, marked=True), runs),
            "&Problem and answers…": offer("problem", ARRAYS, write_system, problem, runs),
        }

    def shut_down(self) -> None:
        self.stage.lab.background.cancel()
        super().shut_down()
