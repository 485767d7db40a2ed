"""All solvers by family, each with a line on its idea, to choose one from."""

from collections import defaultdict
from functools import partial
from typing import Any

from PyQt6.QtCore import QPoint, QPointF, QRect, QSize, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QFontMetrics, QPainter
from PyQt6.QtWidgets import QAbstractButton, QFrame, QWidget

from csgui.errors import TooLargeError
from csgui.qt import theme
from csgui.qt.icons import draw_swatch
from csgui.qt.race.run_list import RunEntry, RunList
from csgui.qt.widgets import column, label, present, row, tip
from csgui.report import display
from csgui.settings.own_priors import OwnPrior
from csgui.style import GAP, PAD, SMALL, solver_colours
from solvers import METHODS
from solvers.declaration import Family
from solvers.priors import PRIORS

_COLUMNS, _WIDTH, _INDENT = 3, 250, 22
_PRIORS = "Stronger priors"
_WRAPPED = Qt.TextFlag.TextWordWrap


class _Item(QAbstractButton):
    def __init__(self, entry: RunEntry, title: str, idea: str) -> None:
        super().__init__()
        self.entry, self.idea = entry, idea
        self.setText(title)
        self.setAttribute(Qt.WidgetAttribute.WA_Hover)
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def _idea_box(self) -> QRect:
        room = QRect(_INDENT, self.fontMetrics().height() + 2, _WIDTH - _INDENT - GAP, 999)
        return QFontMetrics(theme.font(SMALL)).boundingRect(room, _WRAPPED, self.idea)

    def sizeHint(self) -> QSize:
        return QSize(_WIDTH, self._idea_box().bottom() + 4)

    def paintEvent(self, event: Any) -> None:
        colours, line = theme.colours(self), self.fontMetrics().height()
        with QPainter(self) as painter:
            if self.isEnabled() and (self.underMouse() or self.hasFocus()):
                painter.fillRect(self.rect(), QColor(colours.selected))
            (colour,) = solver_colours([self.entry.solver]) if self.isEnabled() else [colours.line]
            draw_swatch(painter, QPointF(10, line / 2 + 2), colour)
            painter.setPen(QColor(colours.text if self.isEnabled() else colours.faint))
            painter.drawText(QRect(_INDENT, 2, _WIDTH, line), 0, self.text())
            painter.setPen(QColor(colours.muted))
            painter.setFont(theme.font(SMALL))
            painter.drawText(self._idea_box().adjusted(0, 0, 2, 0), _WRAPPED, self.idea)


class SolverList(QFrame):
    """One that cannot run keeps its place, greyed, and says why."""

    chosen = pyqtSignal(RunEntry)

    def __init__(self, parent: QWidget, run_list: RunList) -> None:
        super().__init__(parent, Qt.WindowType.Popup)
        self.setObjectName("popup")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._run_list = run_list
        groups = self._groups()
        total, filled = sum(len(items) + 1 for items in groups.values()), 0.0
        columns = [column() for _ in range(_COLUMNS)]
        for family, items in groups.items():
            place = columns[int(_COLUMNS * (filled + len(items) / 2) / total)]
            filled += len(items) + 1
            place.setSpacing(1)
            for widget in (label(family, "heading"), *items):
                place.addWidget(widget)
            place.addSpacing(PAD)
        for place in columns:
            place.addStretch()
        self.setLayout(row(*columns, margin=PAD))

    def _groups(self) -> dict[str, list[_Item]]:
        run_list = self._run_list
        groups = defaultdict[str, list[_Item]](list, {family: [] for family in Family})
        for name, method in METHODS.items():
            entry = run_list.line_for(name)
            if not (run_list.has_priors and run_list.recipe(entry).is_baseline):
                groups[method.family].append(self._item(entry, method.title, method.idea))
        for name, prior in PRIORS.items():
            if run_list.has_priors and (prior.kind != "basis" or isinstance(prior, OwnPrior)):
                entry = run_list.suited(name, {"prior": name})
                title = f"{METHODS[entry.solver].title} · {name}"
                groups[_PRIORS].append(self._item(entry, title, prior.title))
        return {family: items for family, items in groups.items() if items}

    def _item(self, entry: RunEntry, title: str, idea: str) -> _Item:
        method, refusal = METHODS[entry.solver], self._run_list.refusal(entry)
        item = _Item(entry, title, display.reason(refusal) if refusal else idea)
        item.setToolTip(tip(method.summary, method.reference))
        # One that is only too large can be chosen, which leads to the offer of a smaller picture.
        item.setEnabled(not refusal or bool(isinstance(refusal, TooLargeError) and refusal.longest))
        item.clicked.connect(partial(self._choose, entry))
        return item

    def _choose(self, entry: RunEntry) -> None:
        self.close()
        self.chosen.emit(entry)

    def pop_up(self, beside: QWidget) -> None:
        self.adjustSize()
        window, corner = present(beside.window()), beside.mapToGlobal(QPoint(beside.width(), 0))
        lowest = window.mapToGlobal(window.rect().bottomLeft()).y() - self.height() - 3 * PAD
        self.move(corner.x() + PAD, max(min(corner.y(), lowest), window.geometry().top()))
        self.show()
