"""The live experiment beside a lesson's text. It has its own workbench, so the user's is kept."""

from functools import partial

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QStackedWidget, QWidget

from csgui.experiment.demonstrations import foot_at
from csgui.experiment.picture import Picture
from csgui.files.lessons import LessonStep
from csgui.files.sources import Reading, load_image
from csgui.qt.lab.page import LabStage
from csgui.qt.lessons.balls import Balls
from csgui.qt.lessons.largest import Largest
from csgui.qt.notices import Notices
from csgui.qt.race.model import Race
from csgui.qt.threads import Background
from csgui.qt.widgets import Panel
from csgui.qt.workbench.page import Stage


class Scenes(QStackedWidget):
    changed = pyqtSignal()

    def __init__(self, notices: Notices) -> None:
        super().__init__()
        self.setObjectName("stage")
        self.pictures, self.signal, self.largest, self.balls = (
            Stage(notices),
            LabStage(notices),
            Largest(),
            Balls(),
        )
        self.race: Race | None = None
        self.background = Background(self)
        self.background.failed.connect(notices.report)
        self._scenes: dict[str, QWidget] = {
            name: getattr(self, name) for name in ("pictures", "signal", "largest", "balls")
        }
        for scene in self._scenes.values():
            self.addWidget(scene)
        pictures, signal = self.pictures, self.signal
        for stage in (pictures, signal):  # a lesson has few runs to tabulate
            stage.setSizes([520, 160])
        self.panels: dict[tuple[str, str | None], Panel] = {
            ("pictures", "sampling"): pictures.sampling,
            ("pictures", "prior"): pictures.prior,
            ("pictures", "solvers"): pictures.solvers,
            ("signal", "problem"): signal.problem,
            ("signal", "solvers"): signal.solvers,
            ("largest", None): self.largest.panel,
        }
        for race in (pictures.bench.race, signal.lab.race):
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
        self.race = {"pictures": self.pictures.bench.race, "signal": self.signal.lab.race}.get(
            step.scene
        )
        if self.race:
            self.race.starts_paused = step.paused
        for results in (self.pictures.results, self.signal.results):
            results.measure.display(step.curve)
            results.clock.display(step.clock)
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
        gallery.enlarged = None
        gallery.bar.domain.display(step.view)
        gallery.bar.errors.display(step.errors)
        gallery.bar.pick(step.tool)
        bench.use(step.recipes)
        bench.open(step.picture, picture, Reading(size=step.size), step.sampling)
