"""The dark ground that pictures lie on, and the keys that work while it is pointed at."""

from typing import Any

from PyQt6.QtCore import QPointF, QRect, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QKeyEvent, QPainter
from PyQt6.QtWidgets import QAbstractSpinBox, QApplication, QFrame, QLayout, QLineEdit, QWidget

from csgui.qt.canvas.viewport import Viewport
from csgui.qt.widgets import column, holder
from csgui.style import CANVAS, GAP, PAD, TIGHT

Key = Qt.Key
_ARROWS = {Key.Key_Left: (-1, 0), Key.Key_Right: (1, 0), Key.Key_Up: (0, -1), Key.Key_Down: (0, 1)}
_HELD = {Key.Key_O: "original", Key.Key_E: "errors"}


class Canvas(QFrame):
    """Subclasses place their tiles in `room`, above a footer."""

    holding = pyqtSignal()  # `held` has changed
    escaped = pyqtSignal()
    numbered = pyqtSignal(int)  # the key 1 gives 0, and the key 0 gives 9

    def __init__(self, viewport: Viewport) -> None:
        super().__init__()
        self.setObjectName("canvas")
        self.viewport = viewport
        self.held: str | None = None  # what the key that is down asks to see
        self.placeholder = ""  # shown while there is no picture
        self._footer: QWidget | None = None
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName("Pictures")
        self.setMinimumSize(240, 160)
        viewport.moved.connect(self.arrange)

    def set_footer(self, layout: QLayout, *, tall: bool = False) -> None:
        margin = TIGHT if tall else 2
        layout.setContentsMargins(PAD, margin, PAD, margin)
        self._footer = holder(layout)
        self._footer.setMinimumHeight(self.fontMetrics().height() + 2 * GAP)
        self.setLayout(column(None, self._footer))

    @property
    def room(self) -> QRect:
        footer = self._footer
        below = max(footer.sizeHint().height(), footer.minimumHeight()) if footer else GAP
        return self.rect().adjusted(GAP, GAP, -GAP, -below)

    def arrange(self) -> None:
        """Place the tiles."""

    def resizeEvent(self, event: Any) -> None:
        self.arrange()

    def showEvent(self, event: Any) -> None:
        self.arrange()

    def paintEvent(self, event: Any) -> None:
        super().paintEvent(event)
        with QPainter(self) as painter:
            painter.setPen(QColor(CANVAS.muted))
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, self.placeholder)

    def enterEvent(self, event: Any) -> None:
        if not isinstance(QApplication.focusWidget(), QLineEdit | QAbstractSpinBox):
            self.setFocus()

    def _hold(self, held: str | None) -> None:
        if held != self.held:
            self.held = held
            self.holding.emit()

    def step_aside(self, across: int, down: int) -> None:
        """An arrow key."""
        viewport = self.viewport
        reach = min(viewport.visible.width(), viewport.visible.height()) / 8
        viewport.pan(viewport.turning.inverted()[0].map(QPointF(across, down) * reach))

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        assert event
        key: Any = event.key()
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            event.ignore()
        elif key in _HELD:
            self._hold(_HELD[key])
        elif key in _ARROWS:
            self.step_aside(*_ARROWS[key])
        elif Key.Key_0 <= key <= Key.Key_9:
            self.numbered.emit((key - Key.Key_1) % 10)
        elif key == Key.Key_Escape:
            self.escaped.emit()
        else:
            event.ignore()

    def keyReleaseEvent(self, event: QKeyEvent | None) -> None:
        if event and event.key() in _HELD and not event.isAutoRepeat():
            self._hold(None)

    def focusOutEvent(self, event: Any) -> None:
        self._hold(None)
