"""The one or two controls of a step, under its figure."""

from typing import Any

from PyQt6.QtCore import QRect, QSignalBlocker, Qt, QTimer
from PyQt6.QtGui import QColor, QPainter
from PyQt6.QtWidgets import QStyle, QStyleOptionSlider, QWidget

from csgui.lessons.lesson_file import Control
from csgui.lessons.step_state import landmarks, stops
from csgui.qt import theme
from csgui.qt.controls import Segments, Slider
from csgui.qt.lessons.player import Player
from csgui.qt.widgets import button, column, label, literal, present, row, tip
from csgui.style import PAD, SMALL

_UNEVEN = "Each move multiplies by the same factor, so small values have more room."
_PLAY_TIME, _BRISKEST, _SLOWEST = 7000, 50, 900  # ms: for all stops, and for one


class _Ruler(QWidget):
    """Round values under an uneven slider, each below the place where its handle would be."""

    def __init__(self, slider: Slider) -> None:
        super().__init__()
        self._slider = slider
        self.marks: dict[int, str] = {}

    def place(self, stop: int) -> int:
        slider, option = self._slider, QStyleOptionSlider()
        slider.initStyleOption(option)
        option.sliderPosition = stop
        handle = present(slider.style()).subControlRect(
            QStyle.ComplexControl.CC_Slider, option, QStyle.SubControl.SC_SliderHandle, slider
        )
        return handle.center().x()

    def paintEvent(self, event: Any) -> None:
        with QPainter(self) as painter:
            painter.setFont(theme.font(SMALL))
            painter.setPen(QColor(theme.state.colours.muted))
            free = 0
            for stop, text in self.marks.items():
                width = painter.fontMetrics().horizontalAdvance(text)
                left = min(max(self.place(stop) - width // 2, 0), self.width() - width)
                if left >= free:
                    box, free = QRect(left, 0, width, self.height()), left + width + PAD
                    painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)


class Knob(QWidget):
    """A slider with its live number, or joined buttons."""

    def __init__(self, control: Control, player: Player) -> None:
        super().__init__()
        self.control, self._player = control, player
        self._stops: list[Any] = stops(control, {}) if control.choices else []
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._advance)
        self.slider, self.readout = Slider(0), label(style="figure")
        self.slider.setAccessibleName(control.label)
        self.slider.setToolTip("" if control.by else tip(_UNEVEN))
        self.slider.valueChanged.connect(self._choose)
        self.ruler = _Ruler(self.slider)
        self.play = button("", "Play or pause (Space).", self.toggle, symbol="play")
        self.setLayout(layout := row(label(control.label, "heading")))
        layout.setSpacing(PAD)
        if len(control.choices) == 1:
            layout.addWidget(button(literal(control.choices[0][0]), "", lambda: self._choose(0)))
            layout.addStretch()
        elif control.choices:
            labels = (literal(text) for text, _ in control.choices)
            self.segments = Segments({n: (f" {text} ", "") for n, text in enumerate(labels)})
            self.segments.chosen.connect(self._choose)
            layout.addWidget(self.segments)
            layout.addStretch()
        else:
            track = column(self.slider, *[self.ruler] * (not control.by))
            track.setSpacing(0)
            if control.plays:
                layout.addWidget(self.play)
            layout.addLayout(track, 1)
            layout.addWidget(self.readout)
            self.setFocusProxy(self.slider)
        self.readout.setAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        self._resize()
        theme.state.changed.connect(self._resize)

    def _resize(self) -> None:
        self.play.setFixedSize(theme.scaled(34), theme.scaled(28))
        self.readout.setMinimumWidth(theme.scaled(76))
        self.ruler.setFixedHeight(theme.scaled(SMALL + 2))

    @property
    def _index(self) -> int:
        value = self._player.step_state.values.get(self.control.sets)
        if self.control.choices or not isinstance(value, int | float):
            return self._stops.index(value) if value in self._stops else 0
        return min(range(len(self._stops)), key=lambda index: abs(self._stops[index] - value))

    def _choose(self, index: int) -> None:
        self.stop()
        if self._player.shown:  # or this knob belongs to the step before
            self._player.change({self.control.sets: self._stops[index]})

    def nudge(self, by: int) -> None:
        if self._stops:
            self._choose(min(max(self._index + by, 0), len(self._stops) - 1))

    def refresh(self) -> None:
        player = self._player
        self.setEnabled(bool(player.shown) and not player.step_state.is_asking)
        if player.failure:
            self.stop()
        if len(self.control.choices) > 1:
            self.segments.display(self._index)
        elif player.shown and not self.control.choices:
            self._stops = stops(self.control, player.shown.facts)
            self.readout.setText(player.seen.readout(self.control, player.shown.facts))
            # It never narrows, and has room to spare, so that the slider stays under the pointer.
            if (needed := self.readout.sizeHint().width()) > self.readout.minimumWidth():
                self.readout.setMinimumWidth(needed + theme.scaled(2 * PAD))
            with QSignalBlocker(self.slider):
                self.slider.setMaximum(len(self._stops) - 1)
                self.slider.setValue(self._index)
            self.ruler.marks = landmarks(self.control, self._stops, self.readout.text())
            self.ruler.update()

    def toggle(self) -> None:
        if self._timer.isActive():
            self.stop()
        elif self._stops:
            if self._index == len(self._stops) - 1:
                self._choose(0)
            self._timer.start(min(max(_PLAY_TIME // len(self._stops), _BRISKEST), _SLOWEST))
            self.play.set_symbol("pause")

    def stop(self) -> None:
        self._timer.stop()
        self.play.set_symbol("play")

    def _advance(self) -> None:
        if self._index == len(self._stops) - 1:
            self.stop()
        elif not self._player.is_waiting:
            self._player.change({self.control.sets: self._stops[self._index + 1]})

    def hideEvent(self, event: Any) -> None:
        self.stop()
