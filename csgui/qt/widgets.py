"""Small controls. Each reports what the user does, and stays silent when the model sets it."""

import html
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from PyQt6.QtCore import QSignalBlocker, Qt, pyqtSignal
from PyQt6.QtGui import QAction, QKeySequence
from PyQt6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QDoubleSpinBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QScrollArea,
    QSlider,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

Thing = TypeVar("Thing")


def present(thing: Thing | None) -> Thing:
    """For what Qt's types call optional, but is always there."""
    assert thing is not None
    return thing


def tip(*paragraphs: str) -> str:
    """A tooltip that wraps, and in which markup stays text."""
    return "".join(f"<p>{html.escape(text)}</p>" for text in paragraphs if text)


def label(text: str = "", style: str = "", *, wraps: bool = False) -> QLabel:
    widget = QLabel(text)
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setObjectName(style)
    widget.setWordWrap(wraps)
    return widget


def button(text: str, help: str, clicked: Callable[[], object]) -> QToolButton:
    widget = QToolButton()
    widget.setText(text)
    widget.setToolTip(tip(help))
    widget.clicked.connect(lambda: clicked())
    return widget


def action(
    parent: QWidget, text: str, triggered: Callable[[], object], keys: Any = None, help: str = ""
) -> QAction:
    made = QAction(text, parent)
    made.triggered.connect(lambda: triggered())
    if isinstance(keys, str):
        made.setShortcuts([QKeySequence(each) for each in keys.split()])
    elif keys:
        made.setShortcuts(keys)
    shortcut = made.shortcut().toString(made.shortcut().SequenceFormat.NativeText)
    made.setToolTip(tip(f"{help} ({shortcut})" if help and shortcut else help))
    return made


def _fill(layout: QBoxLayout, items: Iterable[QWidget | QLayout | None], margin: int) -> None:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(6)
    for item in items:
        if item is None:
            layout.addStretch()
        elif isinstance(item, QLayout):
            layout.addLayout(item)
        else:
            layout.addWidget(item)


def row(*items: QWidget | QLayout | None, margin: int = 0) -> QHBoxLayout:
    """Side by side. None is a gap that stretches."""
    _fill(layout := QHBoxLayout(), items, margin)
    return layout


def column(*items: QWidget | QLayout | None, margin: int = 0) -> QVBoxLayout:
    _fill(layout := QVBoxLayout(), items, margin)
    return layout


def holder(layout: QLayout, style: str = "") -> QFrame:
    frame = QFrame()
    frame.setObjectName(style)
    frame.setLayout(layout)
    return frame


def scrolling(content: QWidget) -> QScrollArea:
    area = QScrollArea()
    area.setWidget(content)
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    return area


def sidebar(*panels: QWidget | QLayout | None) -> QScrollArea:
    area = scrolling(holder(column(*panels, margin=10)))
    # Wide enough for the widest row, with or without a scroll bar.
    area.setFixedWidth(area.fontMetrics().horizontalAdvance("Add…Options…Remove") + 116)
    return area


class Panel(QWidget):
    """A heading over labelled controls."""

    def __init__(self, title: str) -> None:
        super().__init__()
        self.heading, self.form = label(title, "heading"), QFormLayout()
        self.form.setVerticalSpacing(3)
        self.form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self.body = column(self.heading, self.form)
        self.body.setSpacing(3)
        self.setLayout(self.body)

    def add(self, name: str, control: QWidget, help: str) -> None:
        caption = label(name)
        caption.setMinimumWidth(caption.fontMetrics().horizontalAdvance("Strength"))
        for widget in (caption, control):
            widget.setToolTip(tip(help))
        control.setAccessibleName(name)
        self.form.addRow(caption, control)


class Choice(QComboBox):
    chosen = pyqtSignal(object)

    def __init__(self, options: Mapping[Any, Any] | None = None, *, fits: bool = False) -> None:
        super().__init__()
        self._keys: list[Any] = []
        policies = QComboBox.SizeAdjustPolicy
        self.setSizeAdjustPolicy(
            policies.AdjustToContents if fits else policies.AdjustToMinimumContentsLengthWithIcon
        )
        self.setMaxVisibleItems(24)
        self.offer(options or {})
        self.activated.connect(lambda index: self.chosen.emit(self._keys[index]))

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


class Number(QDoubleSpinBox):
    edited = pyqtSignal(float)

    def __init__(self, low: float, high: float, decimals: int = 0, suffix: str = "") -> None:
        super().__init__()
        self.setDecimals(decimals)
        self.setRange(low, high)
        self.setSuffix(suffix)
        self.setKeyboardTracking(False)
        self.setMinimumWidth(3 * self.fontMetrics().height())
        self.valueChanged.connect(self.edited)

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
        self.number, self.slider = (
            Number(low, high, decimals, suffix),
            QSlider(Qt.Orientation.Horizontal),
        )
        self.number.setButtonSymbols(QDoubleSpinBox.ButtonSymbols.NoButtons)
        self.number.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.slider.setRange(0, self._TICKS)
        self.slider.setSingleStep(2)
        self.slider.setMinimumWidth(40)
        self.slider.valueChanged.connect(self._slid)
        self.number.edited.connect(self._typed)
        self.setLayout(row(self.slider, self.number))
        self.setFocusProxy(self.slider)

    def showEvent(self, event: Any) -> None:
        self.number.setFixedWidth(self.fontMetrics().horizontalAdvance("100.0%") + 12)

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

    def display(self, value: float, high: float | None = None) -> None:
        before = self.number.value(), self.number.maximum()
        if high is not None and high != before[1]:
            with QSignalBlocker(self.number):
                self.number.setMaximum(high)
        self.number.display(value)
        if before != (self.number.value(), self.number.maximum()):
            self._place()
