"""The Studies tab: a gallery of the studies, or one of them at full size."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QStackedWidget

from csgui.errors import InputError
from csgui.io.folders import claim_folder
from csgui.qt.cards import Card, rail
from csgui.qt.controls import Segments
from csgui.qt.dialogs import choose_folder, file_to_open
from csgui.qt.page import FIGURE, Exports, Page
from csgui.qt.page import STUDIES as STUDIES_TAB
from csgui.qt.studies.form import PlanForm
from csgui.qt.studies.gallery import StudyGallery
from csgui.qt.studies.model import StudyModel
from csgui.qt.studies.sheet import Sheet
from csgui.qt.threads import Background
from csgui.qt.widgets import Line, button, holder, label, menu_button, present, row
from csgui.qt.writing import FIGURES, Writer
from csgui.studies import STUDIES
from csgui.studies.examples import COMMAND
from csgui.studies.runner import FINDINGS, write_figure, write_findings
from csgui.studies.study import Plan, StudyResults
from csgui.studies.trial_store import read_plan
from csgui.style import GAP, PAD

_OF_A_FOLDER = ("study.json", "trials.jsonl")
_OWN_PICTURE = "sampling-ratio"


class StudiesPage(Page):
    hint = "Finished trials are kept, so a stopped study goes on where it was."

    def __init__(self, writer: Writer) -> None:
        super().__init__()
        self._writer, self._notices = writer, writer.notices
        self.models = {name: StudyModel(self, study) for name, study in STUDIES.items()}
        self.model: StudyModel | None = None  # the one that is open
        # The open study's figure does not wait for the gallery's twelve.
        self._backgrounds = reader, small, large = [Background(self) for _ in range(3)]
        self.gallery, self.sheet = StudyGallery(list(self.models.values()), small), Sheet(large)
        self.form, self.chart = PlanForm(self), self.sheet.chart
        self._assemble()
        for model in self.models.values():
            model.changed.connect(self._follow)
            model.failed.connect(self._notices.tell)
            model.load_example(reader)
        for card in self.gallery.cards.values():
            card.opened.connect(self._show)
            card.toggled.connect(self._run_from_card)
        for signal in (self.form.refused, *(each.failed for each in self._backgrounds)):
            signal.connect(self._notices.report)
        self.form.planned.connect(self._replan)
        self.form.picture_wanted.connect(self.choose_file)
        self._show(None)

    def _assemble(self) -> None:
        self.back = button(
            "All studies", "Back to the gallery.", partial(self._show, None), "link", "left"
        )
        self.views = Segments(
            {
                False: ("Figure", "The results as a chart."),
                True: ("Numbers", "The results as a table, beside the published figures."),
            }
        )
        self.views.chosen.connect(self.sheet.show_numbers)
        self.export = menu_button("Export", "The figure, or the tables with it.", self.list_exports)
        self.credit = Line("small")
        self.credit.setText(f"Examples are short runs, made by “{COMMAND}”.")
        self.header = holder(layout := row(self.credit, self.back, self.views, self.export))
        layout.setSpacing(PAD)
        self.title, self.about = label(wraps=True), label(style="small", wraps=True)
        (study := Card("1  Study")).add(self.title, self.about)
        self._rail = rail(study, self.form.settings, self.form.solvers)
        self._opened, self._faces = holder(layout := row(self._rail, self.sheet)), QStackedWidget()
        layout.setStretch(1, 1)
        self._faces.addWidget(self.gallery)
        self._faces.addWidget(self._opened)
        self.setLayout(layout := row(self._faces))
        layout.setContentsMargins(GAP, 0, GAP, 0)

    def open_study(self, name: str) -> None:
        self._show(self.models[name])

    def _show(self, model: StudyModel | None) -> None:
        self.model, self.rail = model, self._rail if model else None
        self._faces.setCurrentWidget(self._opened if model else self.gallery)
        self.credit.setVisible(not model)
        for widget in (self.back, self.views, self.export):
            widget.setVisible(bool(model))
        if model:
            study = model.study
            clicks = " Click a cell to open one of its problems in the lab." * model.plan.whole
            self.title.setText(study.title)
            self.about.setText(f"{study.source}. {study.about}{clicks}")
            self.form.display(model)
            model.look_up()
            if self.isVisible():
                self.leads_to.emit(STUDIES_TAB)  # which folds the rail if it is folded elsewhere
        self._follow()

    def _follow(self) -> None:
        if self.model:
            self.sheet.display(self.model)
        self.export.setEnabled(bool(self.exports()))
        self.state_changed.emit()

    def _replan(self, plan: Plan) -> None:
        self._notices.hide()
        present(self.model).set_plan(plan)

    @property
    def _at_work(self) -> StudyModel | None:
        return next((model for model in self.models.values() if model.is_running), None)

    @property
    def can_run(self) -> bool:
        return self.model is not None and not self.model.is_complete

    @property
    def is_running(self) -> bool:
        return self.model.is_running if self.model else bool(self._at_work)

    def run_or_stop(self) -> None:
        if self.model and (typing := self.focusWidget()):
            typing.clearFocus()  # which enters a number that is still being typed
        was_running, other = self.is_running, self._at_work
        if other:  # two at once would spoil each other's timings
            other.stop()
        if self.model and not was_running:
            if other:
                self._notices.said.emit(f"Stopped “{other.study.title}”; its trials are kept")
            self._notices.hide()
            self.model.start()

    def _run_from_card(self, model: StudyModel) -> None:
        if model.is_running:
            model.stop()
            return
        self._show(model)
        if self.can_run:
            self.run_or_stop()

    def choose_file(self) -> None:
        if not (path := file_to_open(self, "Open a picture to study, or a study's study.json")):
            return
        if Path(path).name in _OF_A_FOLDER:
            self._open_folder(Path(path).parent)
            return
        if not (self.model and self.model.plan.picture):
            self.open_study(_OWN_PICTURE)
        self.form.change(picture=path)

    def _open_folder(self, folder: Path) -> None:
        try:
            study, plan = read_plan(folder, self.model.plan.picture if self.model else "")
        except InputError as error:
            self._notices.report(error)
            return
        self._notices.hide()
        self.models[study.name].set_plan(replace(plan, whole=bool(plan.deltas)), folder)
        self.open_study(study.name)

    def exports(self) -> Exports:
        """The user's own results only: an example must not pass for them."""
        if not (self.model and self.model.own and self.model.progress[0]):
            return {}
        record = self.model.own.record
        return {
            FIGURE: self._writer.exporting("figure", FIGURES, write_figure, record),
            "&Tables and figure…": partial(self._export_all, record),
        }

    def _export_all(self, record: StudyResults) -> None:
        def write(folder: str) -> list[str]:
            warnings = claim_folder(folder, FINDINGS)
            write_findings(folder, record, record.done, marked=True)
            return warnings

        self._writer.write(choose_folder(self, "Export the study into"), write)

    def shut_down(self) -> None:
        for model in self.models.values():
            model.shut_down()
        for background in self._backgrounds:
            background.cancel()
