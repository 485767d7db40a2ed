"""Curves, replay and table, under the pictures."""

import time

from PyQt6.QtCore import QSignalBlocker, Qt, QTimer
from PyQt6.QtWidgets import QSlider, QSplitter, QWidget

from csgui.experiment import display
from csgui.qt.race.curves import Curves
from csgui.qt.race.model import Race
from csgui.qt.race.table import RunTable
from csgui.qt.widgets import Choice, button, column, holder, label, row, tip

_TICKS = 200
_REFRESH_SECONDS = 0.25  # plots and tables hold the GIL as they draw, which the solver would feel


class Results(QSplitter):
    def __init__(self, race: Race, *, replays: bool) -> None:
        super().__init__()
        self._race, self._drawn = race, 0.0
        self.curves, self.table = Curves(race), RunTable(race)
        self.measure, self.clock = (
            Choice(display.CURVES, fits=True),
            Choice(display.CLOCKS, fits=True),
        )
        self.measure.setToolTip(tip("What the curves show."))
        self.clock.setToolTip(tip("The clock of the curves and of the replay."))
        self.play = button(
            "Replay", "Watch the race again, with all runs on one clock.", self._play
        )
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setRange(0, _TICKS)
        self.slider.setToolTip(tip("Move all runs along one clock."))
        self.slider.setAccessibleName("Replay")
        self.slider.valueChanged.connect(self._seek)
        self._replay = holder(row(self.play, self.slider))
        choices = row(self.measure, label("against", "muted"), self.clock, None)
        self.addWidget(
            holder(column(choices, self.curves, *[self._replay] * replays, margin=6), "stage")
        )
        self.addWidget(self.table)
        self.setHandleWidth(1)
        self.setStretchFactor(0, 2)
        self.setStretchFactor(1, 3)
        self.setSizes([420, 680])
        self._pending, self._player = QTimer(self), QTimer(self)
        self._pending.setSingleShot(True)
        self._pending.timeout.connect(self.redraw)
        self._player.timeout.connect(lambda: self.slider.setValue(self.slider.value() + 2))
        self.measure.chosen.connect(self.redraw)
        self.clock.chosen.connect(lambda: self._seek(self.slider.value()))
        race.changed.connect(self._changed)
        race.advanced.connect(self._advanced)
        self._changed()

    def follow(self, splitter: QSplitter, above: QWidget) -> None:
        """Fill a vertical splitter with `above`, which gets most of the room, and these results."""
        splitter.addWidget(above)
        splitter.addWidget(self)
        splitter.setHandleWidth(1)
        splitter.setCollapsible(0, False)
        splitter.setStretchFactor(0, 3)
        splitter.setStretchFactor(1, 1)
        splitter.setSizes([460, 220])

    def _advanced(self) -> None:
        is_hurried = self._race.is_running and not self._race.is_paused
        if not is_hurried or time.monotonic() > self._drawn + _REFRESH_SECONDS:
            self.redraw()

    def _changed(self) -> None:
        race = self._race
        if race.subject:
            unknown = ("relative_error", "psnr") if race.subject.original is None else ()
            self.measure.offer(
                {name: title for name, title in display.CURVES.items() if name not in unknown}
            )
        if not race.replay:
            self._stop_playing()
            with QSignalBlocker(self.slider):
                self.slider.setValue(_TICKS)
        self._replay.setEnabled(
            race.is_idle and any(lane.result and lane.reel for lane in race.lanes)
        )
        self._pending.start(0)  # once for a burst of changes

    def redraw(self) -> None:
        self._drawn = time.monotonic()
        self.curves.refresh(self.measure.key, self.clock.key)
        self.table.refresh()

    def _play(self) -> None:
        if self._player.isActive():
            self._stop_playing()
            return
        self.slider.setValue(self.slider.value() % _TICKS)
        self.play.setText("Hold")
        self._player.start(40)

    def _stop_playing(self) -> None:
        self._player.stop()
        self.play.setText("Replay")

    def _seek(self, tick: int) -> None:
        clock = self.clock.key
        end = max(
            (getattr(lane.curves[-1], clock) for lane in self._race.lanes if lane.curves), default=0
        )
        self._race.show_moment((clock, end * tick / _TICKS) if tick < _TICKS else None)
        if tick == _TICKS:
            self._stop_playing()
