"""Where the lab's problem lies on the theory's phase diagram. Dragging there sets m and k."""

import math
from functools import cache
from typing import Any

from PyQt6.QtCore import QPointF, QRectF, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QPainter, QPen, QPolygonF
from PyQt6.QtWidgets import QWidget

from csgui.qt import theme
from csgui.qt.cards import Card
from csgui.qt.lab.model import Lab
from csgui.qt.widgets import label, tip
from csgui.report.signal_verdicts import most_non_zeros
from csgui.style import FAILS, RECOVERS, SMALL
from solvers.theory import phase_transition

Align = Qt.AlignmentFlag
_HEIGHT, _DOT = 118, 5


@cache
def _curve() -> list[tuple[float, float]]:
    deltas = (math.sin(step / 60 * math.pi / 2) ** 2 for step in range(1, 61))
    return [(0, 0), *((delta, phase_transition(delta)) for delta in deltas)]


class PhaseDiagram(QWidget):
    moved = pyqtSignal(float, float)  # to m/n and k/m

    def __init__(self) -> None:
        super().__init__()
        self.place: tuple[float, float] | None = None
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.setAccessibleName("Phase diagram")
        self.setToolTip(tip("Drag the dot across the curve, and watch recovery fail."))
        self._fit()
        theme.state.changed.connect(self._fit)

    def _fit(self) -> None:
        self.setFixedHeight(theme.scaled(_HEIGHT))

    @property
    def square(self) -> QRectF:
        left, below = theme.scaled(2.3 * SMALL), theme.scaled(SMALL + 4)
        return QRectF(self.rect()).adjusted(left, _DOT, -_DOT, -below)

    def to_screen(self, delta: float, rho: float) -> QPointF:
        square = self.square
        return square.bottomLeft() + QPointF(delta * square.width(), -rho * square.height())

    def paintEvent(self, event: Any) -> None:
        colours, square = theme.colours(self), self.square
        curve = [self.to_screen(*point) for point in _curve()]
        words = square.adjusted(8, 5, -8, -5)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setFont(theme.font(SMALL))
            for corner, colour, word, side in (
                (square.bottomRight(), RECOVERS, "recovers", Align.AlignRight | Align.AlignBottom),
                (square.topLeft(), FAILS, "fails", Align.AlignLeft | Align.AlignTop),
            ):
                (wash := QColor(colour)).setAlphaF(0.28)
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(wash)
                painter.drawPolygon(QPolygonF([*curve, corner]))
                painter.setPen(QColor(colours.text))
                painter.drawText(words, side, word)
            painter.setPen(QColor(colours.muted))
            painter.drawPolyline(QPolygonF(curve))
            painter.drawText(self.rect(), Align.AlignLeft | Align.AlignVCenter, "k/m")
            below = QRectF(square.left(), 0, square.width(), self.height())
            painter.drawText(below, Align.AlignHCenter | Align.AlignBottom, "m/n")
            if self.place:
                painter.setPen(QPen(QColor(colours.card), 2))
                painter.setBrush(QColor(colours.text))
                painter.drawEllipse(self.to_screen(*self.place), *[theme.scaled(_DOT)] * 2)

    def mousePressEvent(self, event: Any) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: Any) -> None:
        if event.buttons() & Qt.MouseButton.LeftButton:
            square, offset = self.square, event.position() - self.square.bottomLeft()
            shares = offset.x() / square.width(), -offset.y() / square.height()
            self.moved.emit(*(min(max(share, 0), 1) for share in shares))


class PhaseDiagramCard(Card):
    def __init__(self, title: str, lab: Lab) -> None:
        super().__init__(title)
        self._lab, self.map, self.sentence = lab, PhaseDiagram(), label(style="small", wraps=True)
        self.add(self.map, self.sentence)
        self.map.moved.connect(self._move)
        lab.changed.connect(self.refresh)

    def _move(self, delta: float, rho: float) -> None:
        settings = self._lab.settings
        m = max(round(delta * settings.n), 1)
        k = max(round(rho * m), 1)
        if (m, k) != (settings.m, settings.k):
            self._lab.change(m=m, k=k)

    def refresh(self) -> None:
        settings = self._lab.settings
        n, m, k = settings.n, settings.m, settings.k
        self.setVisible(not self._lab.file)  # the theory is of random matrices
        self.map.place = m / n, min(k / m, 1)
        self.map.update()
        self.sentence.setText(f"ℓ1 recovers up to about k = {most_non_zeros(n, m):.0f} here.")
