"""Compare and the lab, beside a step of version 1. They are its own, so the user's are kept."""

from functools import partial

from PyQt6.QtCore import QEvent, QObject, Qt, pyqtSignal
from PyQt6.QtGui import QKeyEvent
from PyQt6.QtWidgets import QAbstractSpinBox, QStackedWidget

from csgui.data.picture import Picture
from csgui.io.sources import load_image
from csgui.lessons.lesson_file import LessonStep
from csgui.qt.cards import Card
from csgui.qt.compare.view import CompareView
from csgui.qt.lab.page import LabView
from csgui.qt.notices import Notices
from csgui.qt.race.model import Race
from csgui.qt.threads import Background
from csgui.qt.widgets import column, holder
from csgui.qt.workbench.measurement_card import MeasurementCard
from csgui.qt.workbench.model import Workbench
from csgui.qt.workbench.tools import Tools
from csgui.settings.reading import Reading


class LessonBench(QStackedWidget):
    """`panel` holds the card that the step asks for."""

    changed = pyqtSignal()

    def __init__(self, notices: Notices) -> None:
        super().__init__()
        bench = Workbench(self)
        bench.bring_forward(bench.comparison)
        self.tools = Tools(bench)
        self.pictures = pictures = CompareView(bench, self.tools, notices, has_rail=False)
        self.signal = signal = LabView(self, notices)
        self.measurement = MeasurementCard("", bench, self.tools)
        self.measurement.presented.connect(pictures.canvases.present)
        self.race: Race | None = None
        self.background = Background(self)
        self.background.failed.connect(notices.report)
        for compare_view in (pictures, signal):
            self.addWidget(compare_view)
        for fold in (self.measurement.fold, pictures.fold):
            fold.open()
        self._cards: dict[tuple[str, str | None], Card] = {
            ("pictures", "sampling"): self.measurement,
            ("pictures", "prior"): pictures.runs,
            ("pictures", "solvers"): pictures.runs,
            ("signal", "problem"): signal.problem,
            ("signal", "solvers"): signal.solvers,
        }
        for card in self._cards.values():
            card.heading.hide()
        self.panel = holder(column(*dict.fromkeys(self._cards.values())))
        for field in self.panel.findChildren(QAbstractSpinBox):
            field.installEventFilter(self)
        for race in (bench.comparison.race, signal.lab.race):
            race.changed.connect(self.changed)

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        """A field for a number must not keep the arrow keys from turning the step."""
        return (
            isinstance(event, QKeyEvent)
            and event.type() == QEvent.Type.ShortcutOverride
            and event.key() in (Qt.Key.Key_Left, Qt.Key.Key_Right)
        )

    def halt(self) -> None:
        for worker in (self, self.pictures.bench, self.signal.lab):
            worker.background.cancel()
        if self.race:
            self.race.stop()

    def compare_view(self, step: LessonStep) -> None:
        self.halt()
        is_signal = step.scene == "signal"
        self.setCurrentWidget(self.signal if is_signal else self.pictures)
        self.race = self.signal.lab.race if is_signal else self.pictures.bench.comparison.race
        self.race.starts_paused = step.paused
        for card in self._cards.values():
            card.setVisible(card is self._cards.get((step.scene, step.controls)))
        for results in (self.pictures.results, self.signal.results):
            results.measure.display(step.curve)
            results.clocks.display(step.clock)
        if is_signal:
            self.signal.pose(step.signal, list(step.recipes))
        else:
            self.pictures.bench.suspend()
            self.background.replace(partial(load_image, step.picture), partial(self._show, step))
        self.changed.emit()

    def _show(self, step: LessonStep, picture: Picture) -> None:
        bench = self.pictures.bench
        self.pictures.gallery.choose(None)
        self.pictures.canvases.withdraw()
        bench.view_settings.adjust(domain=step.view, errors=step.errors)
        self.tools.pick(step.tool)
        bench.use(step.recipes)
        bench.open(step.picture, picture, Reading(size=step.size), step.sampling)
