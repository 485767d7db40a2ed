"""Columns of two tiles each, laid out as large as they will go, beside one colour bar."""

import math
from typing import Any

import numpy as np
from PyQt6.QtCore import QPointF, QRect, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QFont, QKeyEvent, QPainter, QPaintEvent
from PyQt6.QtWidgets import QAbstractSpinBox, QApplication, QLineEdit, QWidget

from csgui.experiment.display import Scale
from csgui.qt.theme import ink, muted
from csgui.qt.workbench.tile import Tile, Viewport, to_image

_GAP = 6
_ARROWS = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, -1),
    Qt.Key.Key_Down: (0, 1),
}
Align = Qt.AlignmentFlag


class Caption(QWidget):
    """One line of text that shortens itself to fit. A colour makes it a title, underlined."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.text, self.colour = "", ""

    def display(self, text: str, colour: str = "") -> None:
        if (text, colour) != (self.text, self.colour):
            self.text, self.colour = text, colour
            self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            font, box = self.font(), self.rect()
            if self.colour:
                painter.fillRect(0, self.height() - 3, self.width(), 3, QColor(self.colour))
                font.setWeight(QFont.Weight.DemiBold)
                box.adjust(0, 0, 0, -3)
            painter.setFont(font)
            excess = painter.fontMetrics().horizontalAdvance(self.text) / max(self.width() - 2, 1)
            if excess > 1:
                font.setPointSizeF(font.pointSizeF() / min(1.04 * excess, 1.35))
                painter.setFont(font)
            painter.setPen(ink(self))
            text = painter.fontMetrics().elidedText(
                self.text, Qt.TextElideMode.ElideMiddle, self.width()
            )
            painter.drawText(box, Align.AlignCenter, text)


class Column:
    def __init__(self, wall: "Wall") -> None:
        self.title, self.caption = Caption(wall), Caption(wall)
        self.upper, self.lower = Tile(wall, wall.viewport), Tile(wall, wall.viewport)
        self.parts: tuple[QWidget, ...] = self.title, self.upper, self.caption, self.lower


class ColourBar(QWidget):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.scale: Scale | None = None

    def display(self, scale: Scale) -> None:
        if not self.scale or (scale.low, scale.high) != (self.scale.low, self.scale.high):
            self.scale = scale
            self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        if not (scale := self.scale):
            return
        with QPainter(self) as painter:
            ramp = to_image(np.arange(256, dtype=np.uint8)[::-1, None], scale.palette)
            painter.drawImage(QRect(0, 0, 10, self.height()), ramp)
            middle = (
                math.sqrt(scale.low * scale.high)
                if scale.logarithmic
                else (scale.low + scale.high) / 2
            )
            painter.setPen(muted(self))
            for value, place in (
                (scale.high, Align.AlignTop),
                (middle, Align.AlignVCenter),
                (scale.low, Align.AlignBottom),
            ):
                painter.drawText(
                    self.rect().adjusted(14, 0, 0, 0),
                    place,
                    f"{value:.3g}".replace("e-0", "e-").replace("e+0", "e").replace("e+", "e"),
                )


class Wall(QWidget):
    """`enlarged` is the index of the one column that is shown, with its tiles side by side."""

    flipped = pyqtSignal(bool)  # the key that shows the original went down or up
    escaped = pyqtSignal()
    column_added = pyqtSignal(int)

    def __init__(self) -> None:
        super().__init__()
        self.viewport, self.bar = Viewport(self), ColourBar(self)
        self.columns: list[Column] = []
        self.placeholder = ""  # shown while there is no column
        self._arrangement: tuple[int, int | None, bool, float] = 0, None, True, 1.0
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName("Pictures")
        self.setMinimumHeight(120)

    def arrange(self, count: int, enlarged: int | None, with_lower: bool) -> None:
        while len(self.columns) < count:
            self.columns.append(Column(self))
            self.column_added.emit(len(self.columns) - 1)
        whole = self.viewport.whole
        arrangement = count, enlarged, with_lower, whole.width() / whole.height()
        if arrangement != self._arrangement:
            self._arrangement = arrangement
            self.update()
            self._lay_out()

    def _lay_out(self) -> None:
        count, enlarged, with_lower, aspect = self._arrangement
        shown = self.columns[:count] if enlarged is None else [self.columns[enlarged]]
        for number, column in enumerate(self.columns):
            for part in column.parts:
                part.setVisible(column in shown and (with_lower or part is not column.lower))
            if number >= count:  # let go of their pictures
                column.upper.display(None)
                column.lower.display(None)
        self.bar.setVisible(with_lower and bool(shown))
        if not shown:
            return
        line, aspect = self.fontMetrics().height() + 4, min(max(aspect, 1 / 12), 12)
        bar = (self.fontMetrics().horizontalAdvance("-0.0005") + 14) * with_lower
        room, tiles = self.width() - bar - _GAP, 1 + with_lower

        def width_with(bands: int, beside: bool) -> float:
            across, down = (
                math.ceil(len(shown) / bands) * (tiles if beside else 1),
                1 if beside else tiles,
            )
            return min(
                room / across - _GAP,
                ((self.height() - _GAP) / bands - 2 * line - _GAP) / down * aspect,
            )

        # Pairs go side by side only when that gains much, because columns are easier to scan.
        options = [
            (bands, beside) for bands in range(1, len(shown) + 1) for beside in (False, True)
        ]
        bands, beside = max(
            options,
            key=lambda option: width_with(*option) / (1.2 if option[1] and len(shown) > 1 else 1),
        )
        width = max(int(width_with(bands, beside)), 8)
        height, across = max(round(width / aspect), 1), math.ceil(len(shown) / bands)
        pitch = (width + _GAP) * (tiles if beside else 1)
        band = 2 * line + _GAP + height * (1 if beside else tiles)
        left, top = _GAP + (room - across * pitch) // 2, (self.height() + _GAP - bands * band) // 2
        for number, column in enumerate(shown):
            x, y = left + number % across * pitch, top + number // across * band
            column.title.setGeometry(x, y, pitch - _GAP, line)
            column.upper.setGeometry(x, y + line, width, height)
            column.caption.setGeometry(x, y + line + height, pitch - _GAP, line)
            column.lower.setGeometry(
                x + (width + _GAP) * beside,
                y + line + (height + line) * (not beside),
                width,
                height,
            )
        self.bar.setGeometry(left + across * pitch, shown[0].lower.y(), bar, max(height, 3 * line))

    def resizeEvent(self, event: Any) -> None:
        self._lay_out()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        if not self._arrangement[0]:
            with QPainter(self) as painter:
                painter.setPen(muted(self))
                painter.drawText(self.rect(), Align.AlignCenter, self.placeholder)

    def enterEvent(self, event: Any) -> None:
        if not isinstance(QApplication.focusWidget(), QLineEdit | QAbstractSpinBox):
            self.setFocus()

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        assert event
        key, visible = event.key(), self.viewport.visible
        if key == Qt.Key.Key_O:
            self.flipped.emit(True)
        elif key == Qt.Key.Key_Escape:
            self.escaped.emit()
        elif step := next((step for arrow, step in _ARROWS.items() if arrow == key), None):
            self.viewport.show(
                visible.translated(
                    QPointF(step[0] * visible.width(), step[1] * visible.height()) / 8
                )
            )
        else:
            super().keyPressEvent(event)

    def keyReleaseEvent(self, event: QKeyEvent | None) -> None:
        if event and event.key() == Qt.Key.Key_O and not event.isAutoRepeat():
            self.flipped.emit(False)

    def focusOutEvent(self, event: Any) -> None:
        self.flipped.emit(False)
