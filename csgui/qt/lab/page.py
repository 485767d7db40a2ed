"""The Signal lab tab."""

from collections.abc import Sequence
from functools import partial

from PyQt6.QtCore import QObject

from csgui.data.signals import SignalProblem, SignalSettings
from csgui.qt.cards import rail
from csgui.qt.controls import Segments
from csgui.qt.dialogs import file_to_open
from csgui.qt.lab.model import Lab
from csgui.qt.lab.phase_diagram import PhaseDiagramCard
from csgui.qt.lab.problem_card import ProblemCard
from csgui.qt.lab.stems import Stems
from csgui.qt.notices import Notices
from csgui.qt.page import FIGURE, Exports, Page
from csgui.qt.race.model import Race
from csgui.qt.race.results import OverResults, Results
from csgui.qt.race.runs_card import RunsCard
from csgui.qt.widgets import holder, menu_button, row
from csgui.qt.writing import ARRAYS, CSV, FIGURES, Writer
from csgui.report import tables
from csgui.report.charting import save_figure
from csgui.report.look import Look
from csgui.report.signal_export import signal_figure, write_system
from csgui.report.verdicts import Remedy
from csgui.settings.recipe import Recipe

_WIDE_RANGED = ("100-db", "two-levels")  # signals whose small entries need logarithmic heights


class LabView(OverResults):
    """Stems over their results, and the cards that steer them. Lessons use one too."""

    def __init__(self, parent: QObject, notices: Notices) -> None:
        lab = Lab(parent)
        stems, results = Stems(lab.race), Results(lab.race, replays=False, hidden=("psnr", "ssim"))
        super().__init__(stems, results)
        self.lab, self.stems, self.results = lab, stems, results
        self.problem = ProblemCard("1  Problem", lab)
        self.solvers = RunsCard("3  Solvers", lab.run_list, lab.race)
        self.heights = Segments(
            {
                False: ("Linear", "Heights in proportion to the entries."),
                True: ("Logarithmic", "Each unit of height is a factor of ten."),
            }
        )
        self._signal = lab.settings.signal
        self.results.measure.display("relative_error")
        self.results.clocks.display("products")
        self.heights.chosen.connect(stems.set_logarithmic)
        stems.remedied.connect(self._mend)
        lab.changed.connect(self._follow)
        lab.race.failed.connect(notices.trace)
        for signal in (lab.background.failed, self.solvers.refused):
            signal.connect(notices.report)

    def pose(self, settings: SignalSettings, recipes: Sequence[Recipe]) -> None:
        self.lab.run_list.restore(recipes)
        self.lab.pose(settings, watched=True)

    def _follow(self) -> None:
        settings = self.lab.settings
        can_measure = not self.lab.file and settings.m < settings.n
        self.stems.remedies = (Remedy.RUN, *[Remedy.MEASURE] * can_measure)
        if settings.signal != self._signal:
            self._signal = settings.signal
            self.heights.display(settings.signal in _WIDE_RANGED)
            self.stems.set_logarithmic(self.heights.key)

    def _mend(self, remedy: Remedy) -> None:
        if remedy is Remedy.MEASURE:
            self.lab.measure_more()
        else:
            self.lab.race.run_again()


class LabPage(Page):
    race: Race
    hint = "Raise k until recovery fails. Open loads an A and a b of your own."

    def __init__(self, writer: Writer) -> None:
        super().__init__()
        self.compare_view = compare_view = LabView(self, writer.notices)
        self.race, self._writer = compare_view.lab.race, writer
        self.phase_diagram = PhaseDiagramCard("2  In theory", compare_view.lab)
        export = menu_button("Export", "The figure, the numbers or the problem.", self.list_exports)
        self.header = holder(row(compare_view.heights, export))
        self.assemble(
            rail(compare_view.problem, self.phase_diagram, compare_view.solvers), compare_view
        )
        self.race.changed.connect(self.state_changed)
        compare_view.lab.pose(compare_view.lab.settings, watched=True)

    def set_up(self, settings: SignalSettings, recipes: Sequence[Recipe]) -> None:
        """Draw this problem, and race these solvers on it."""
        self.compare_view.pose(settings, recipes)

    def choose_file(self) -> None:
        if path := file_to_open(self, "Open a file with A and b", "Arrays (*.mat *.npz *.h5)"):
            self.compare_view.lab.open(path)

    def exports(self) -> Exports:
        problem, results = self.race.subject, self.compare_view.results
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
        self.compare_view.lab.background.cancel()
        super().shut_down()
