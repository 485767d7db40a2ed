"""One study at full size: its question and answer, its figure or its numbers, and its progress."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import (
    QFrame,
    QHeaderView,
    QProgressBar,
    QStackedWidget,
    QTableWidget,
    QTableWidgetItem,
)

from csgui.qt import theme
from csgui.qt.studies.chart import StudyChart
from csgui.qt.studies.model import Report, StudyModel
from csgui.qt.threads import Background
from csgui.qt.widgets import Line, column, label, present, row
from csgui.studies.charts import solver_titles
from csgui.studies.examples import COMMAND
from csgui.studies.study import shown
from csgui.style import FIGURE, PAD, TIGHT

Align = Qt.AlignmentFlag
_ANSWER_LINES = 2


class Numbers(QTableWidget):
    """A study's summary, with the published figures in the muted colour."""

    def __init__(self) -> None:
        super().__init__()
        self._report: Report | None = None
        self.setAccessibleName("Summary")
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setShowGrid(False)
        self.setTabKeyNavigation(False)
        present(self.verticalHeader()).hide()
        header = present(self.horizontalHeader())
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        theme.state.changed.connect(self._fill)

    def display(self, report: Report | None) -> None:
        if report is not self._report:
            self._report = report
            self._fill()

    def _fill(self) -> None:
        rows = self._report.summary if self._report else []
        titles = solver_titles(self._report.record.plan.solvers) if self._report else {}
        names = list(rows[0]) if rows else []
        present(self.verticalHeader()).setDefaultSectionSize(theme.scaled(24))
        present(self.horizontalHeader()).setMinimumSectionSize(theme.scaled(88))
        self.setRowCount(len(rows))
        self.setColumnCount(len(names))
        muted = self.palette().placeholderText()
        for place, name in enumerate(names):
            side = Align.AlignLeft if isinstance(rows[0][name], str) else Align.AlignRight
            texts = (titles.get(each[name]) or shown(each[name]) for each in rows)
            heading, *cells = map(QTableWidgetItem, (_heading(name), *texts))
            for item in (heading, *cells):
                item.setTextAlignment(side | Align.AlignVCenter)
            self.setHorizontalHeaderItem(place, heading)
            for number, item in enumerate(cells):
                if name.startswith(("paper", "theory")):
                    item.setForeground(muted)
                self.setItem(number, place, item)


def _heading(name: str) -> str:
    words = {"psnr": "PSNR", "ssim": "SSIM", "delta": "m/n", "fitted rho": "Fitted k/m"}
    is_symbol = name in ("n", "m/k")
    return words.get(name) or (name if is_symbol else name[0].upper() + name[1:])


class Sheet(QFrame):
    def __init__(self, painter: Background) -> None:
        super().__init__()
        self.setObjectName("card")
        self.question, self.answer = label(wraps=True), label(wraps=True)
        self.answer.setAlignment(Align.AlignTop)
        self.chart, self.table, self._views = StudyChart(painter), Numbers(), QStackedWidget()
        self._views.addWidget(self.chart)
        self._views.addWidget(self.table)
        self.status, self.progress = Line("muted"), QProgressBar()
        self.progress.setTextVisible(False)
        footer = row(self.status, self.progress)
        footer.setStretch(0, 3)
        footer.setStretch(1, 1)
        self.setLayout(layout := column(self.question, self.answer, self._views, footer))
        layout.setContentsMargins(PAD + TIGHT, PAD, PAD + TIGHT, PAD - 2)
        layout.setSpacing(TIGHT)
        layout.setStretch(2, 1)
        self._restyle()
        theme.state.changed.connect(self._restyle)

    def _restyle(self) -> None:
        self.question.setStyleSheet(f"font-size: {theme.scaled(FIGURE)}px; font-weight: 600")
        # The answer changes as trials come in, and the figure must not move for that.
        self.answer.ensurePolished()
        self.answer.setMinimumHeight(_ANSWER_LINES * self.answer.fontMetrics().lineSpacing())

    def show_numbers(self, numbers: bool) -> None:
        self._views.setCurrentWidget(self.table if numbers else self.chart)

    def display(self, model: StudyModel) -> None:
        report, (done, total) = model.shown, model.progress
        self.question.setText(model.study.question)
        answer = report.answer if report else ""
        caveat = "Example: " if not done else "So far: " if done < total else ""
        self.answer.setText(answer and caveat + answer)
        self.chart.display(report.record if report else None)
        self.table.display(report)
        self.status.setText(_provenance(model))
        self.progress.setVisible(model.is_running or 0 < done < total)
        self.progress.setRange(0, total if done else 0)
        self.progress.setValue(done)


def _provenance(model: StudyModel) -> str:
    done, total = model.progress
    if done:
        whose = f"The folder {model.folder.name}" if model.folder else "Your run"
        advice = " Press Run to go on." * (done < total and not model.is_running)
        return f"{whose}: {model.status}.{advice}"
    if not model.example:
        return model.status
    made = f"An example of {model.example.record.total:,} trials, made by “{COMMAND}”."
    if model.is_running:
        return f"{made} Starting yours…"
    return f"{made} Run does {f'{total:,} trials' if total else 'the study'} with your settings."
