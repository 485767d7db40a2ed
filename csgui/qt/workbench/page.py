"""The Reconstruct tab, assembled."""

from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QSplitter

from csgui.errors import TooLargeError
from csgui.files.figure import Look
from csgui.qt.notices import Notices
from csgui.qt.page import Page
from csgui.qt.race.model import Race
from csgui.qt.race.results import Results
from csgui.qt.race.solver_panel import SolverPanel
from csgui.qt.widgets import row, sidebar
from csgui.qt.workbench.exporter import Exporter
from csgui.qt.workbench.gallery import Gallery
from csgui.qt.workbench.image_panel import ImagePanel
from csgui.qt.workbench.model import Workbench
from csgui.qt.workbench.opener import Opener
from csgui.qt.workbench.panels import PriorPanel, SamplingPanel


class Stage(QSplitter):
    """Pictures over their results, and the panels that steer them. Lessons use one too."""

    def __init__(self, notices: Notices) -> None:
        super().__init__(Qt.Orientation.Vertical)
        self._notices = notices
        self.bench = bench = Workbench(self)
        self.gallery, self.results = Gallery(bench), Results(bench.race, replays=True)
        self.sampling = SamplingPanel("2  Sampling", bench)
        self.prior = PriorPanel("3  Prior", bench.roster)
        self.solvers = SolverPanel("4  Solvers", bench.roster)
        self.results.follow(self, self.gallery)
        bench.changed.connect(self.prior.refresh)
        bench.changed.connect(self.solvers.refresh)
        bench.race.failed.connect(notices.tell)
        for signal in (bench.failed, self.solvers.refused):
            signal.connect(self._explain)

    def _explain(self, error: Exception) -> None:
        if isinstance(error, TooLargeError) and error.longest and self.bench.setup:
            shrink = partial(self.bench.reframe, size=error.longest)
            self._notices.tell(f"{error.reason}.", (f"Shrink the picture to {error.size}", shrink))
        else:
            self._notices.report(error)


class WorkbenchPage(Page):
    race: Race

    def __init__(self, notices: Notices) -> None:
        super().__init__()
        self.stage = stage = Stage(notices)
        self.bench, self.race = stage.bench, stage.bench.race
        self.exporter = Exporter(self, self.bench, notices, self._look)
        self.opener = Opener(self, self.bench, notices, self.exporter.guard)
        self.image = ImagePanel("1  Image", self.bench, self.opener)
        layout = row(sidebar(self.image, stage.sampling, stage.prior, stage.solvers), stage)
        layout.setSpacing(0)
        self.setLayout(layout)
        for signal in (self.race.changed, self.bench.changed):
            signal.connect(self.state_changed)
        for background in (self.opener.background, self.bench.background):
            background.busy_changed.connect(self._explain_emptiness)

    def _explain_emptiness(self) -> None:
        wall, is_busy = (
            self.stage.gallery.wall,
            self.opener.background.is_busy or not self.bench.is_idle,
        )
        wall.placeholder = "Loading…" if is_busy else "Open, drop or paste a picture."
        if not self.bench.acquisition:
            wall.update()

    def _look(self) -> Look:
        bar, results = self.stage.gallery.bar, self.stage.results
        finished = [lane for lane in self.race.lanes if lane.result]
        reference = next((n for n, lane in enumerate(finished) if lane.key == bar.against.key), 0)
        colours = [lane.colour for lane in finished]
        return Look(
            bar.errors.key or "absolute", results.measure.key, results.clock.key, colours, reference
        )

    def choose_file(self) -> None:
        self.opener.choose()

    def shut_down(self) -> None:
        for background in (self.opener.background, self.bench.background):
            background.cancel()
        super().shut_down()
