"""The colour scale of the error maps, which can be dragged."""

from typing import Any

import numpy as np
from PyQt6.QtCore import QRect, QSize, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QPainter
from PyQt6.QtWidgets import QSizePolicy, QWidget

from csgui.data.scale import Scale
from csgui.qt import theme
from csgui.qt.canvas.layer import to_image
from csgui.qt.widgets import tip
from csgui.report.ticks import short
from csgui.style import GAP, SMALL

_DECADE = 80  # pixels of dragging for a factor of ten
_KEYS = {Qt.Key.Key_Left: 1 / 1.5, Qt.Key.Key_Right: 1.5}
Align = Qt.AlignmentFlag


def _look(scale: Scale | None) -> object:
    return scale and (scale.low, scale.high, id(scale.palette))


class ScaleBar(QWidget):
    rescaled = pyqtSignal(object)  # the error at the scale's top, or None for "automatic"

    def __init__(self) -> None:
        super().__init__()
        self.scale: Scale | None = None
        self._grabbed: tuple[float, float] | None = None  # where, and the top at that time
        self.setCursor(Qt.CursorShape.SizeHorCursor)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self.setAccessibleName("Error scale")
        self.setToolTip(
            tip("The error scale. Drag to the left to see smaller errors; double-click to reset.")
        )

    def sizeHint(self) -> QSize:
        return QSize(theme.scaled(150), theme.scaled(SMALL + 7))

    def display(self, scale: Scale | None) -> None:
        if _look(scale) != _look(self.scale):
            self.update()
        self.scale = scale

    def paintEvent(self, event: Any) -> None:
        if not (scale := self.scale):
            return
        with QPainter(self) as painter:
            colours = theme.colours(self)
            painter.setFont(theme.font(SMALL))
            painter.setPen(QColor(colours.link if self.hasFocus() else colours.muted))
            low, high = short(scale.low, 2), short(scale.high, 2)
            advance = painter.fontMetrics().horizontalAdvance
            left, right = advance(low) + GAP, max(advance(high), advance("0.00")) + GAP
            ramp = QRect(left, self.height() // 2 - 4, self.width() - left - right, 8)
            painter.drawImage(ramp, to_image(np.arange(256, dtype=np.uint8)[None], scale.palette))
            painter.drawText(self.rect(), Align.AlignVCenter, low)
            painter.drawText(self.rect(), Align.AlignVCenter | Align.AlignRight, high)
            painter.setPen(QColor(colours.line))
            painter.drawRect(ramp.adjusted(-1, -1, 0, 0))

    def _rescale(self, top: float) -> None:
        self.rescaled.emit(float(f"{min(max(top, 1e-30), 1e30):.2g}"))

    def mousePressEvent(self, event: Any) -> None:
        self._grabbed = (event.position().x(), self.scale.high) if self.scale else None

    def mouseMoveEvent(self, event: Any) -> None:
        if self._grabbed:
            start, top = self._grabbed
            self._rescale(top * 10 ** ((event.position().x() - start) / _DECADE))

    def mouseDoubleClickEvent(self, event: Any) -> None:
        self._grabbed = None
        self.rescaled.emit(None)

    def keyPressEvent(self, event: Any) -> None:
        if self.scale and event.key() in _KEYS:
            self._rescale(self.scale.high * _KEYS[event.key()])
        else:
            super().keyPressEvent(event)
