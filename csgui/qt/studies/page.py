"""The Studies tab."""

import hashlib
import time
from functools import partial

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import (
    QHeaderView,
    QListWidget,
    QProgressBar,
    QSplitter,
    QTableWidget,
    QTableWidgetItem,
)

from csgui.errors import InputError
from csgui.qt import theme
from csgui.qt.cards import Card, rail
from csgui.qt.dialogs import choose_folder, file_to_open
from csgui.qt.page import Exports, Page
from csgui.qt.preferences import home
from csgui.qt.studies.chart import Chart, Drawing, draw
from csgui.qt.studies.form import PlanForm
from csgui.qt.studies.process import StudyProcess
from csgui.qt.threads import Background
from csgui.qt.widgets import button, column, holder, label, present, row
from csgui.qt.writing import Writer
from csgui.studies import STUDIES
from csgui.studies.ledger import Ledger, identity
from csgui.studies.runner import write_findings
from csgui.studies.study import Plan, Row, Study, shown
from csgui.style import PAD


def _open_ledger(study: Study, plan: Plan) -> Ledger:
    """Each plan has a folder of its own, so running it again resumes it."""
    digest = hashlib.sha256(identity(study, plan).encode()).hexdigest()[:10]
    ledger = Ledger(home() / "studies" / f"{study.name}-{digest}", study, plan)
    ledger.refresh()
    return ledger


class StudiesPage(Page):
    hint = "Finished trials are kept, so a stopped study goes on where it was."

    def __init__(self, writer: Writer) -> None:
        super().__init__()
        self._writer, self._notices = writer, writer.notices
        self.ledger: Ledger | None = None
        self._plan: tuple[Study, Plan] | None = None
        self._first_seen: tuple[float, int] | None = (
            None  # when trials began to arrive, and how many
        )
        self._starts_when_ready = False
        self.process, self.background = StudyProcess(self), Background(self)
        self.list, self.form, self.chart, self.table = (
            QListWidget(),
            PlanForm(),
            Chart(),
            QTableWidget(),
        )
        self.about, self.status, self.progress = (
            label(wraps=True),
            label(style="muted"),
            QProgressBar(),
        )
        self.export = button(
            "Export…", "Write results.csv, summary.csv and figure.png into a folder.", self._export
        )
        self._assemble()
        self._poll, self._redraw = QTimer(self), QTimer(self)
        self._poll.timeout.connect(self._follow)
        self._redraw.setSingleShot(True)
        self._redraw.timeout.connect(partial(self._follow, always=True))
        self.chart.resized.connect(lambda: self._redraw.start(200))
        self.process.ended.connect(self._ended)
        self.form.changed.connect(self._replan)
        self.background.failed.connect(self._notices.report)
        theme.state.changed.connect(self._recolour)
        self.list.currentRowChanged.connect(self._choose)
        self.list.setCurrentRow(0)

    def _assemble(self) -> None:
        self.list.addItems(study.title for study in STUDIES.values())
        self.list.setAccessibleName("Studies")
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setFixedHeight(self.list.sizeHintForRow(0) * len(STUDIES) + 6)
        self.progress.setTextVisible(False)
        self.progress.setFixedHeight(8)
        self.table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.table.setShowGrid(False)
        self.table.setTabKeyNavigation(False)
        present(self.table.verticalHeader()).hide()
        present(self.table.verticalHeader()).setDefaultSectionSize(self.fontMetrics().height() + 5)
        present(self.table.horizontalHeader()).setSectionResizeMode(
            QHeaderView.ResizeMode.ResizeToContents
        )
        results = QSplitter(Qt.Orientation.Vertical)
        results.addWidget(self.chart)
        results.addWidget(self.table)
        results.setSizes([420, 170])
        results.setHandleWidth(1)
        main = column(
            column(self.about, row(self.status, self.progress, self.export), margin=8), results
        )
        main.setStretch(1, 1)
        main.setContentsMargins(PAD // 2, 0, PAD // 2, PAD // 2)
        (studies := Card("1  Study")).add(self.list)
        self.assemble(rail(studies, self.form), holder(main, "card"))

    def _recolour(self) -> None:
        self._follow(always=True)

    @property
    def study(self) -> Study:
        return list(STUDIES.values())[self.list.currentRow()]

    def _choose(self) -> None:
        clicks = " Click a cell to open one of its problems in the signal lab." * (
            self.study.name == "phase-transition"
        )
        self.about.setText(self.study.about + clicks)
        self.form.display(self.study)

    def _replan(self) -> None:
        try:
            planned = self.study, self.form.plan()
        except InputError as error:
            planned = None
            self._notices.report(error)
        if planned != self._plan:
            self.process.stop()
            self._plan, self.ledger, self._starts_when_ready = planned, None, False
            self.chart.display(None)
            self.table.setRowCount(0)
            self.background.cancel()
            if planned:
                self._notices.hide()
                self.background.queue(partial(_open_ledger, *planned), self._planned)
            self._report()

    def _planned(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self._follow(always=True)
        if self._starts_when_ready and self.can_run:
            self.run_or_stop()

    @property
    def can_run(self) -> bool:
        return bool(self._plan) and not (
            self.ledger and len(self.ledger.outcomes) == len(self.ledger.trials)
        )

    @property
    def is_running(self) -> bool:
        return self.process.is_running

    def run_or_stop(self) -> None:
        if self.is_running:
            self.process.stop()
            return
        self._replan()  # a line may still be being typed in
        self._starts_when_ready = not self.ledger
        if self.ledger:
            self._first_seen = None
            self.process.start(self.ledger, self.form.scheduler.text().strip())
            self._poll.start(700)
            self._report()

    def _ended(self, failure: str) -> None:
        self._poll.stop()
        self._follow(always=True)
        self._report()
        if failure:
            self._notices.tell(failure)

    def _follow(self, always: bool = False) -> None:
        """Read new trials and redraw. Only this background touches the ledger's outcomes."""
        ledger, size = (
            self.ledger,
            (
                self.chart.width(),
                self.chart.height(),
                self.devicePixelRatioF(),
                theme.state.colours,
            ),
        )
        if ledger and (always or (self.isVisible() and not self.background.is_busy)):
            self.background.follow(
                lambda: draw(ledger, *size) if ledger.refresh() or always else None, self._show
            )

    def _show(self, drawing: Drawing | None) -> None:
        if drawing:
            self.chart.display(drawing)
            self._tabulate(drawing.findings.summary)
        self._report()

    def _tabulate(self, rows: list[Row]) -> None:
        names = list(rows[0]) if rows else []
        self.table.setRowCount(len(rows))
        self.table.setColumnCount(len(names))
        self.table.setHorizontalHeaderLabels(names)
        for number, values in enumerate(rows):
            for place, value in enumerate(values.values()):
                item = QTableWidgetItem(shown(value))
                item.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
                self.table.setItem(number, place, item)

    def _report(self) -> None:
        done, total = (
            (len(self.ledger.outcomes), len(self.ledger.trials)) if self.ledger else (0, 0)
        )
        text = f"{done:,} of {total:,} trials" if total else ""
        if self.is_running and not self._first_seen and done > self.progress.value():
            self._first_seen = time.monotonic(), done
        elif self.is_running and self._first_seen and done > self._first_seen[1]:
            left = (
                (time.monotonic() - self._first_seen[0])
                / (done - self._first_seen[1])
                * (total - done)
            )
            unit, name = (3600, "h") if left > 7200 else (60, "min") if left > 120 else (1, "s")
            text += f", about {left / unit:.0f} {name} left"
        elif total and done < total and not self.is_running:
            text += ". Press Run to go on." if done else ". Press Run to start."
        self.status.setText(text)
        self.progress.setRange(0, total or 1)
        self.progress.setValue(done)
        self.export.setEnabled(done > 0)
        self.state_changed.emit()

    def _export(self) -> None:
        if folder := choose_folder(self, "Export the study into"):
            study, plan = present(self._plan)

            def write(folder: str) -> None:
                ledger = _open_ledger(study, plan)
                write_findings(folder, ledger, ledger.done)

            self._writer.write(folder, write)

    def exports(self) -> Exports:
        return {"&Study…": self._export} if self.export.isEnabled() else {}

    def choose_file(self) -> None:
        if path := file_to_open(self, "Choose a picture to study"):
            if not self.study.quick.picture:
                self.list.setCurrentRow(list(STUDIES).index("sampling-ratio"))
            self.form.lines["picture"].setText(path)
            self._replan()

    def shut_down(self) -> None:
        self.process.stop()
        self._redraw.stop()
        self.background.cancel()
