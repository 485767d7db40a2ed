"""A line to drag across the ℓ1 and ℓ2 balls."""

import cmath
import math
from typing import Any

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPen, QPolygonF
from PyQt6.QtWidgets import QWidget

from csgui.experiment.demonstrations import least_norm_points
from csgui.experiment.display import run_colour
from csgui.qt import theme

_REACH = 2.0  # the plane shown, from the origin


class Balls(QWidget):
    """The line holds all solutions of one equation in two unknowns. `foot` is its nearest point."""

    def __init__(self) -> None:
        super().__init__()
        self.foot, self._side = 1 + 0.5j, 0
        self.setCursor(Qt.CursorShape.OpenHandCursor)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName(
            "A line across the two balls. Drag it, or turn it with the up and down keys."
        )

    def place(self, foot: complex) -> None:
        self.foot = cmath.rect(min(max(abs(foot), 0.2), 1.35), cmath.phase(foot))
        self.update()

    @property
    def _unit(self) -> float:
        return min(self.width() / 2, self.height() - 6 * self.fontMetrics().height()) / (
            2.1 * _REACH
        )

    def to_screen(self, z: complex, side: int) -> QPointF:
        return QPointF(
            self.width() * (1 + 2 * side) / 4 + self._unit * z.real,
            self.height() / 2 - self._unit * z.imag,
        )

    def paintEvent(self, event: Any) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for side, point in enumerate(least_norm_points(self.foot)):
                self._draw(painter, side, point)

    def _draw(self, painter: QPainter, side: int, point: complex) -> None:
        def at(z: complex) -> QPointF:
            return self.to_screen(z, side)

        plane, colour = (
            QRectF(at(_REACH * (-1 + 1j)), at(_REACH * (1 - 1j))),
            QColor(run_colour(side)),
        )
        painter.setClipRect(plane)
        painter.setPen(QColor(theme.colours(self).muted))
        painter.drawLine(at(-_REACH), at(_REACH))
        painter.drawLine(at(-_REACH * 1j), at(_REACH * 1j))
        fill = QColor(colour)
        fill.setAlpha(60)
        # The unit ball, dotted, and the ball that has grown until it touches the line.
        for radius, pen, brush in (
            (1, QPen(colour, 1, Qt.PenStyle.DotLine), QColor("transparent")),
            (abs(point), QPen(colour, 2), fill),
        ):
            painter.setPen(pen)
            painter.setBrush(brush)
            if side == 0:
                painter.drawPolygon(QPolygonF([at(radius * 1j**corner) for corner in range(4)]))
            else:
                painter.drawEllipse(at(0), radius * self._unit, radius * self._unit)
        along = 10j * self.foot / abs(self.foot)
        painter.setPen(QPen(QColor(theme.colours(self).text), 2.5))
        painter.drawLine(at(self.foot - along), at(self.foot + along))
        painter.setBrush(colour)
        painter.drawEllipse(at(point), 7, 7)
        painter.setClipping(False)
        line, zeros = (
            2 * self.fontMetrics().height(),
            (abs(point.real) < 0.005) + (abs(point.imag) < 0.005),
        )
        above, below = (
            QRectF(plane.left() - 50, top, plane.width() + 100, line)
            for top in (plane.top() - line, plane.bottom())
        )
        painter.drawText(above, Qt.AlignmentFlag.AlignCenter, f"Least ℓ{side + 1} norm")
        verdict = "one entry is zero" if zeros else "no entry is zero"
        painter.drawText(
            below,
            Qt.AlignmentFlag.AlignCenter,
            f"({point.real:z.2f}, {point.imag:z.2f}): {verdict}",
        )

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        assert event
        self._side = int(event.position().x() > self.width() / 2)
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        assert event
        offset = event.position() - self.to_screen(0, self._side)
        self.place(complex(offset.x(), -offset.y()) / self._unit)

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event and event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            self.place(
                self.foot * cmath.rect(1, math.radians(4 if event.key() == Qt.Key.Key_Up else -4))
            )
        else:
            super().keyPressEvent(event)
