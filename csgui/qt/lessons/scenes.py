"""The live experiment beside a lesson's text. It has its own workbench, so the user's is kept."""

from functools import partial

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QStackedWidget, QWidget

from csgui.experiment.demonstrations import foot_at
from csgui.experiment.picture import Picture
from csgui.files.lessons import LessonStep
from csgui.files.sources import Reading, load_image
from csgui.qt.cards import Card
from csgui.qt.compare.stage import Stage
from csgui.qt.lab.page import LabStage
from csgui.qt.lessons.balls import Balls
from csgui.qt.lessons.largest import Largest
from csgui.qt.notices import Notices
from csgui.qt.race.model import Race
from csgui.qt.threads import Background
from csgui.qt.workbench.measurement_card import MeasurementCard
from csgui.qt.workbench.model import Workbench
from csgui.qt.workbench.tools import Tools


class Scenes(QStackedWidget):
    changed = pyqtSignal()

    def __init__(self, notices: Notices) -> None:
        super().__init__()
        bench = Workbench(self)
        bench.bring_forward(bench.comparison)
        self.tools = Tools(bench)
        self.pictures = Stage(bench, self.tools, notices, has_rail=False)
        self.signal, self.largest, self.balls = LabStage(self, notices), Largest(self), Balls()
        self.measurement = MeasurementCard("", bench, self.tools)
        self.measurement.presented.connect(self.pictures.canvases.present)
        self.race: Race | None = None
        self.background = Background(self)
        self.background.failed.connect(notices.report)
        self._scenes: dict[str, QWidget] = {
            name: getattr(self, name) for name in ("pictures", "signal", "largest", "balls")
        }
        for scene in self._scenes.values():
            self.addWidget(scene)
        pictures, signal = self.pictures, self.signal
        self.measurement.fold.open()
        pictures.fold.open()
        self.panels: dict[tuple[str, str | None], Card] = {
            ("pictures", "sampling"): self.measurement,
            ("pictures", "prior"): pictures.runs,
            ("pictures", "solvers"): pictures.runs,
            ("signal", "problem"): signal.problem,
            ("signal", "solvers"): signal.solvers,
            ("largest", None): self.largest.panel,
        }
        for race in (pictures.bench.comparison.race, signal.lab.race):
            race.changed.connect(self.changed)

    def halt(self) -> None:
        for background in (
            self.background,
            self.pictures.bench.background,
            self.signal.lab.background,
        ):
            background.cancel()
        if self.race:
            self.race.stop()

    def stage(self, step: LessonStep) -> None:
        self.halt()
        self.setCurrentWidget(self._scenes[step.scene])
        self.race = {
            "pictures": self.pictures.bench.comparison.race,
            "signal": self.signal.lab.race,
        }.get(step.scene)
        if self.race:
            self.race.starts_paused = step.paused
        for results in (self.pictures.results, self.signal.results):
            results.measure.display(step.curve)
            results.clocks.display(step.clock)
        if step.scene == "signal":
            self.signal.pose(step.signal, list(step.recipes))
        elif step.scene == "balls":
            self.balls.place(foot_at(step.angle))
        else:
            if step.scene == "pictures":
                self.pictures.bench.suspend()
            self.background.replace(partial(load_image, step.picture), partial(self._show, step))
        self.changed.emit()

    def _show(self, step: LessonStep, picture: Picture) -> None:
        if step.scene == "largest":
            self.largest.display(picture.shrunk(step.size) if step.size else picture, step.keep)
            return
        bench, gallery = self.pictures.bench, self.pictures.gallery
        gallery.choose(None)
        self.pictures.canvases.withdraw()
        bench.lens.adjust(domain=step.view, errors=step.errors)
        self.tools.pick(step.tool)
        bench.use(step.recipes)
        bench.open(step.picture, picture, Reading(size=step.size), step.sampling)
