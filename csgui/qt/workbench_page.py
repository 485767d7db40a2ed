"""Reconstruct and Compare, assembled. They are two faces of one page, and share its rail."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from PyQt6.QtGui import QKeyEvent
from PyQt6.QtWidgets import QMenu, QStackedWidget

from csgui.qt.canvas.canvas import Canvas
from csgui.qt.cards import rail
from csgui.qt.compare.view import CompareView
from csgui.qt.page import COMPARE, LESSONS, RECONSTRUCT, Exports, Page
from csgui.qt.race.model import Race
from csgui.qt.reconstruct.method_card import MethodCard
from csgui.qt.reconstruct.view import ReconstructView
from csgui.qt.widgets import holder, menu_button, offer, present, row
from csgui.qt.workbench.exporter import Exporter
from csgui.qt.workbench.measurement_card import MeasurementCard
from csgui.qt.workbench.model import Workbench
from csgui.qt.workbench.opener import Opener
from csgui.qt.workbench.picture_card import PictureCard
from csgui.qt.workbench.presets import FIRST_PICTURE, FIRST_SAMPLING, Preset, presets
from csgui.qt.workbench.tools import Tools
from csgui.qt.writing import Writer
from csgui.report.look import Look
from csgui.settings.reading import Reading

_HINTS = {
    RECONSTRUCT: "Open, drop or paste a picture or a scan of your own. Right-click any picture to "
    "copy or save it.",
    COMPARE: "Scroll to zoom, hold O for the original, and press 1 to 9 for one run at a time.",
}


class WorkbenchPage(Page):
    race: Race

    def __init__(self, writer: Writer) -> None:
        super().__init__()
        self.bench = bench = Workbench(self)
        self.tools, self.race = Tools(bench), bench.single.race
        self.exporter = Exporter(self, bench, writer, self._look)
        self.opener = Opener(self, bench, writer.notices, self.exporter.guard)
        self.reconstruct_view = ReconstructView(bench, self.tools, writer.notices)
        self.compare_view = CompareView(bench, self.tools, writer.notices)
        self.picture = PictureCard("1  Picture", bench, self.opener, self.tools)
        self.measurement = MeasurementCard("2  Measurement", bench, self.tools)
        self.method, self.runs = MethodCard("3  Method", bench), self.compare_view.runs
        self.presets = menu_button("Presets", "Set up a telling race.", self._list_presets)
        self.runs.top.addWidget(self.presets)
        self._faces = QStackedWidget()
        for face in (self.reconstruct_view, self.compare_view):
            self._faces.addWidget(face)
        self.header = holder(row(self.reconstruct_view.bar, self.compare_view.bar))
        self.assemble(rail(self.picture, self.measurement, self.method, self.runs), self._faces)
        for card in (self.picture, self.measurement):
            card.presented.connect(lambda *what: self.face.canvases.present(*what))
        summary = self.reconstruct_view.summary
        summary.save.clicked.connect(lambda: self.exporter.result(present(summary.run)))
        summary.compare.clicked.connect(partial(self._lead_to, COMPARE))
        summary.learn.clicked.connect(partial(self._lead_to, LESSONS))
        self.opener.landed.connect(
            lambda is_race: self._lead_to(COMPARE if is_race else RECONSTRUCT)
        )
        for signal in (bench.single.race.changed, bench.comparison.race.changed, bench.changed):
            signal.connect(self.state_changed)
        for background in (self.opener.background, bench.background):
            background.busy_changed.connect(self._explain_emptiness)

    def _lead_to(self, title: str) -> None:
        self.leads_to.emit(title)

    def start(self, name: str | None, reading: Reading | None, plugins: Sequence[str]) -> None:
        if plugins:
            self.bench.comparison.run_list.welcome(plugins)
            self._lead_to(COMPARE)
        self.opener.open(name or FIRST_PICTURE, reading, None if name else FIRST_SAMPLING)

    @property
    def face(self) -> ReconstructView | CompareView:
        return self.reconstruct_view if self.bench.front is self.bench.single else self.compare_view

    def show_as(self, title: str | None) -> None:
        bench, compares = self.bench, title == COMPARE
        self.face.canvases.withdraw()
        if title is None:
            bench.bring_forward(None)
            return
        contest = bench.comparison if compares else bench.single
        self.race, self.hint = contest.race, _HINTS[title]
        bench.bring_forward(contest)
        self._faces.setCurrentWidget(self.face)
        for widget in (self.method, self.reconstruct_view.bar, self.runs, self.compare_view.bar):
            widget.setVisible(compares == (widget in (self.runs, self.compare_view.bar)))
        self._canvas.setFocus()

    @property
    def _canvas(self) -> Canvas:
        return self.face.canvases.front

    def _list_presets(self, menu: QMenu) -> None:
        for title, preset in presets().items():
            offer(menu, title, partial(self.set_up, preset), preset.help)

    def set_up(self, preset: Preset) -> None:
        self._lead_to(COMPARE)
        use = partial(self.bench.use, preset.recipes)
        if preset.picture:
            self.opener.open(preset.picture, Reading(size=preset.size), preset.sampling, then=use)
        else:
            use()
            self.bench.comparison.run_list.changed.emit()

    def _explain_emptiness(self) -> None:
        is_busy = self.opener.background.is_busy or self.bench.background.is_busy
        text = "Loading…" if is_busy else "Open, drop or paste a picture."
        for canvas in (self.reconstruct_view.viewer, self.compare_view.gallery):
            canvas.placeholder = "" if self.bench.acquisition else text
            if not self.bench.acquisition:
                canvas.update()

    def _look(self) -> Look:
        look, results = self.face.layers.look(), self.compare_view.results
        if self.face is self.reconstruct_view:
            return replace(look, curve="psnr")
        return replace(
            look, curve=results.measure.key, clock=results.clock, log_clock=results.is_log_clock
        )

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        """The canvas's keys also work while a button of the rail has the focus."""
        self._canvas.keyPressEvent(event)

    def keyReleaseEvent(self, event: QKeyEvent | None) -> None:
        self._canvas.keyReleaseEvent(event)

    def choose_file(self) -> None:
        self.opener.choose()

    def exports(self) -> Exports:
        return self.exporter.exports()

    def shut_down(self) -> None:
        for background in (self.opener.background, self.bench.background):
            background.cancel()
        for _, race in (self.bench.single, self.bench.comparison):
            race.stop()
