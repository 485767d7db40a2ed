"""Controls that hold a value. Each reports what the user does, and not what the model sets."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from PyQt6.QtCore import QPointF, QRectF, QSignalBlocker, QSize, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QPainter, QWheelEvent
from PyQt6.QtWidgets import (
    QButtonGroup,
    QComboBox,
    QDialog,
    QDoubleSpinBox,
    QFrame,
    QListView,
    QSizePolicy,
    QSlider,
    QWidget,
)

from csgui.qt import theme
from csgui.qt.icons import draw_sign
from csgui.qt.widgets import button, present, row, tip
from csgui.style import CANVAS, TIGHT


class Choice(QComboBox):
    """A word with a small arrow. In a dialog it has a box, and on a picture a dark ground."""

    chosen = pyqtSignal(object)
    _ARROW = 18

    def __init__(self, options: Mapping[Any, Any] | None = None, *, fits: bool = False) -> None:
        super().__init__()
        self._keys: list[Any] = []
        self._fits = fits
        self.setView(QListView())
        self.setMaxVisibleItems(24)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setSizePolicy(
            QSizePolicy.Policy.Maximum if fits else QSizePolicy.Policy.Preferred,
            QSizePolicy.Policy.Fixed,
        )
        self.offer(options or {})
        self.activated.connect(lambda index: self.chosen.emit(self._keys[index]))
        self.currentIndexChanged.connect(self.updateGeometry)

    @property
    def _inset(self) -> int:
        has_box = isinstance(self.window(), QDialog) or theme.colours(self) is CANVAS
        return 8 * has_box

    def sizeHint(self) -> QSize:
        texts = [self.currentText()] if self._fits else map(self.itemText, range(self.count()))
        width = max(map(self.fontMetrics().horizontalAdvance, texts), default=0)
        height = self.fontMetrics().height() + (10 if self._inset else 6)
        return QSize(min(width, 320) + self._ARROW + self._inset * 3 // 2 + 2, height)

    def minimumSizeHint(self) -> QSize:
        return QSize(min(self.sizeHint().width(), 60), self.sizeHint().height())

    def showPopup(self) -> None:
        view = present(self.view())
        view.setMinimumWidth(min(view.sizeHintForColumn(0) + 24, 480))
        super().showPopup()

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        present(event).ignore()  # scrolling the rail must not change a setting

    def paintEvent(self, event: Any) -> None:
        colours, inset, metrics = theme.colours(self), self._inset, self.fontMetrics()
        room = self.width() - self._ARROW - inset * 3 // 2
        text = metrics.elidedText(self.currentText(), Qt.TextElideMode.ElideMiddle, room)
        is_active = self.hasFocus() or self.underMouse()
        ink = colours.muted if not self.isEnabled() else colours.link if is_active else colours.text
        with QPainter(self) as painter:
            if inset:
                ground = QColor(colours.card)
                ground.setAlpha(215 if colours is CANVAS else 255)
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                painter.setPen(ground if colours is CANVAS else QColor(colours.line))
                painter.setBrush(ground)
                painter.drawRoundedRect(QRectF(self.rect()).adjusted(0.5, 0.5, -0.5, -0.5), 5, 5)
            painter.setPen(QColor(ink))
            painter.drawText(
                self.rect().adjusted(inset, 0, 0, 0), Qt.AlignmentFlag.AlignVCenter, text
            )
            if self.isEnabled():
                end = inset + (room if inset else metrics.horizontalAdvance(text))
                draw_sign(painter, "down", QPointF(end + 10, self.height() / 2), ink)

    def offer(self, options: Mapping[Any, Any]) -> None:
        """Each value is a text, or has a `title` and perhaps a `help`."""
        titles = [each if isinstance(each, str) else each.title for each in options.values()]
        if (list(options), titles) == (self._keys, [self.itemText(i) for i in range(self.count())]):
            return
        current, self._keys = self.key if self._keys else next(iter(options), None), list(options)
        self.clear()
        self.addItems(titles)
        for index, each in enumerate(options.values()):
            self.setItemData(index, tip(getattr(each, "help", "")), Qt.ItemDataRole.ToolTipRole)
        self.display(current)

    @property
    def key(self) -> Any:
        return self._keys[self.currentIndex()] if self._keys else None

    def display(self, key: object) -> None:
        self.setCurrentIndex(self._keys.index(key) if key in self._keys else 0)


class Segments(QFrame):
    """Joined buttons, of which one is down."""

    chosen = pyqtSignal(object)

    def __init__(self, options: Mapping[Any, tuple[str, str]]) -> None:
        """Each value is a text and its help."""
        super().__init__()
        self.setObjectName("segments")
        self.buttons = {
            key: button(text, help, partial(self.chosen.emit, key))
            for key, (text, help) in options.items()
        }
        group = QButtonGroup(self)
        for each in self.buttons.values():
            each.setCheckable(True)
            group.addButton(each)
        self.setLayout(layout := row(*self.buttons.values(), margin=2))
        layout.setSpacing(0)
        self.setSizePolicy(QSizePolicy.Policy.Maximum, QSizePolicy.Policy.Fixed)
        self.display(next(iter(options)))

    @property
    def key(self) -> Any:
        return next(key for key, each in self.buttons.items() if each.isChecked())

    def display(self, key: object) -> None:
        self.buttons[key].setChecked(True)


class Slider(QSlider):
    def __init__(self, ticks: int) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.setRange(0, ticks)
        self.setMinimumWidth(40)

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        present(event).ignore()


class Number(QDoubleSpinBox):
    edited = pyqtSignal(float)

    def __init__(self, low: float, high: float, decimals: int = 0, suffix: str = "") -> None:
        super().__init__()
        self.setDecimals(decimals)
        self.setRange(low, high)
        self.setSuffix(suffix)
        self.setKeyboardTracking(False)
        self.setButtonSymbols(QDoubleSpinBox.ButtonSymbols.NoButtons)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumWidth(3 * self.fontMetrics().height())
        self.valueChanged.connect(self.edited)

    def textFromValue(self, value: float) -> str:
        text, point = super().textFromValue(value), self.locale().decimalPoint()
        return text.rstrip("0").removesuffix(point) if point in text else text

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        present(event).ignore()

    def display(self, value: float) -> None:
        if value != self.value():  # or text that is being typed would be reset
            with QSignalBlocker(self):
                self.setValue(value)


class Dial(QWidget):
    """A slider with a box for the exact number. A `power` above 1 gives small values more room."""

    edited = pyqtSignal(float)
    _TICKS = 200

    def __init__(
        self, low: float, high: float, decimals: int = 0, suffix: str = "", power: float = 1
    ) -> None:
        super().__init__()
        self._power = power
        self.number, self.slider = Number(low, high, decimals, suffix), Slider(self._TICKS)
        self.number.setObjectName("bare")
        self.number.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.slider.setSingleStep(2)
        self.slider.valueChanged.connect(self._slid)
        self.number.edited.connect(self._typed)
        self.setLayout(layout := row(self.slider, self.number))
        layout.setSpacing(TIGHT)
        self.setFocusProxy(self.slider)
        theme.state.changed.connect(self._fit)

    def showEvent(self, event: Any) -> None:
        self._fit()

    def _fit(self) -> None:
        number = self.number
        ends = (f"{end:.{number.decimals()}f}" for end in (number.minimum(), number.maximum()))
        widest = max(*ends, "00.0", key=len) + number.suffix()
        number.ensurePolished()
        number.setFixedWidth(number.fontMetrics().horizontalAdvance(widest) + 8)

    def _slid(self, tick: int) -> None:
        low, high = self.number.minimum(), self.number.maximum()
        before = self.number.value()
        self.number.display(low + (high - low) * (tick / self._TICKS) ** self._power)
        if self.number.value() != before:
            self.edited.emit(self.number.value())

    def _typed(self, value: float) -> None:
        self._place()
        self.edited.emit(value)

    def _place(self) -> None:
        low, high = self.number.minimum(), self.number.maximum()
        share = (self.number.value() - low) / ((high - low) or 1)
        with QSignalBlocker(self.slider):
            self.slider.setValue(round(self._TICKS * math.pow(share, 1 / self._power)))

    def span(self, low: float, high: float) -> None:
        """Take another range, with decimals enough for a few hundred steps."""
        with QSignalBlocker(self.number):
            self.number.setDecimals(max(2 - math.floor(math.log10(high - low)), 0))
            self.number.setRange(low, high)
        self._fit()
        self._place()

    def display(self, value: float, high: float | None = None) -> None:
        before = self.number.value(), self.number.maximum()
        if high is not None and high != before[1]:
            with QSignalBlocker(self.number):
                self.number.setMaximum(high)
            self._fit()
        self.number.display(value)
        if before != (self.number.value(), self.number.maximum()):
            self._place()
