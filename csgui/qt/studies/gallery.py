"""All the studies, each as a card with its question, its figure and Run."""

from collections.abc import Sequence
from typing import Any

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtGui import QColor, QPainter, QPen
from PyQt6.QtWidgets import QFrame, QGridLayout, QSizePolicy, QWidget

from csgui.qt import theme
from csgui.qt.studies.chart import ChartThumbnail
from csgui.qt.studies.model import StudyModel
from csgui.qt.threads import Background
from csgui.qt.widgets import Line, button, column, holder, label, row, scrolling, tip
from csgui.style import GAP, PAD, RADIUS, TIGHT

_LEAST_WIDTH, _LEAST_HEIGHT = 310, 205
_MOST_COLUMNS = 4


class StudyCard(QFrame):
    opened = pyqtSignal(StudyModel)
    toggled = pyqtSignal(StudyModel)  # Run, or Stop

    def __init__(self, model: StudyModel, painter: Background) -> None:
        super().__init__()
        self.model, study = model, model.study
        self.setObjectName("card")
        self.setAccessibleName(study.title)
        self.setToolTip(tip(study.title, study.about))
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_Hover)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.question, self.note = label(study.question, "heading", wraps=True), Line("small")
        self.thumbnail = ChartThumbnail(painter)
        self.run = button("Run", "Run this study here.", lambda: self.toggled.emit(model))
        footer = row(self.note, self.run)
        footer.setStretch(0, 1)
        self.setLayout(layout := column(self.question, self.thumbnail, footer))
        layout.setContentsMargins(PAD, PAD - 2, PAD, GAP)
        layout.setSpacing(2)
        layout.setStretch(1, 1)
        model.changed.connect(self.refresh)
        self.refresh()

    def refresh(self) -> None:
        model, shown = self.model, self.model.shown
        self.thumbnail.display(shown.record if shown else None)
        whose = f"Yours: {model.status}" if model.progress[0] else model.status or "Example"
        self.note.setText(f"{whose} · {model.study.source}")
        verb = "Stop" if model.is_running else "Go on" if model.progress[0] else "Run"
        self.run.setText("Show" if model.is_complete and not model.is_running else verb)
        self.run.setMinimumWidth(theme.scaled(56))

    def mouseReleaseEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self.rect().contains(event.pos()):
            self.opened.emit(self.model)

    def keyPressEvent(self, event: Any) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Space):
            self.opened.emit(self.model)
        else:
            super().keyPressEvent(event)

    def paintEvent(self, event: Any) -> None:
        super().paintEvent(event)
        if self.underMouse() or self.hasFocus():
            with QPainter(self) as painter:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                painter.setPen(QPen(QColor(theme.colours(self).link), 1))
                frame = self.rect().toRectF().adjusted(0.5, 0.5, -0.5, -0.5)
                painter.drawRoundedRect(frame, RADIUS, RADIUS)


class StudyGallery(QWidget):
    """The cards fill the page, and scroll where they would be too small."""

    def __init__(self, models: Sequence[StudyModel], painter: Background) -> None:
        super().__init__()
        self.cards = {model.study.name: StudyCard(model, painter) for model in models}
        self._grid, self._columns = QGridLayout(), 0
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(GAP)
        self.setLayout(layout := column(scrolling(holder(self._grid))))
        layout.setSpacing(TIGHT)
        self._arrange()
        theme.state.changed.connect(self._arrange)

    def _arrange(self) -> None:
        columns = min(max(self.width() // theme.scaled(_LEAST_WIDTH), 1), _MOST_COLUMNS)
        for number, card in enumerate(self.cards.values()):
            card.setMinimumHeight(theme.scaled(_LEAST_HEIGHT))
            if columns != self._columns:
                self._grid.removeWidget(card)
                self._grid.addWidget(card, *divmod(number, columns))
        self._columns = columns

    def resizeEvent(self, event: Any) -> None:
        self._arrange()
