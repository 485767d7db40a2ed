"""Curves, replay and table, under the pictures."""

import time
from collections.abc import Sequence
from typing import Any

from PyQt6.QtCore import QObject, QSignalBlocker, Qt, QTimer, pyqtSignal
from PyQt6.QtWidgets import QSplitter, QWidget

from csgui.qt.controls import Choice, Slider
from csgui.qt.race.curves import Curves
from csgui.qt.race.model import Race
from csgui.qt.race.table import RunTable
from csgui.qt.widgets import button, column, holder, label, row, tip
from csgui.report.curves import CLOCKS, CURVES, NEED_ORIGINAL, measures
from csgui.style import GAP, PAD, TIGHT

_TICKS = 200
_REFRESH_SECONDS = 0.2  # plots and tables are slow to draw, and the solvers wait meanwhile
_LOG = "log "
_CLOCKS = {
    prefix + name: f"{title}, log" if prefix else title
    for name, title in CLOCKS.items()
    for prefix in ("", _LOG)
}


class Throttle(QObject):
    """Says when to redraw: once for a burst of changes, and now and then during a run."""

    due = pyqtSignal()

    def __init__(self, parent: QObject, race: Race) -> None:
        super().__init__(parent)
        self._race, self._drawn = race, 0.0
        self._pending = QTimer(self)
        self._pending.setSingleShot(True)
        self._pending.timeout.connect(self._fire)
        race.changed.connect(self._moved)
        race.advanced.connect(self._moved)

    def _moved(self) -> None:
        race = self._race
        if race.is_running and not race.is_paused and not race.is_hidden:
            if time.monotonic() > self._drawn + _REFRESH_SECONDS:
                race.between_frames(self._fire)
        elif race.replay:
            self._fire()
        else:
            self._pending.start(0)

    def _fire(self) -> None:
        self._drawn = time.monotonic()
        self.due.emit()


class Results(QSplitter):
    def __init__(self, race: Race, *, replays: bool, hidden: Sequence[str] = ()) -> None:
        super().__init__()
        self._race = race
        self.curves, self.table = Curves(race), RunTable(race, hidden)
        self.measure, self.clocks = Choice(CURVES, fits=True), Choice(_CLOCKS, fits=True)
        self.measure.setToolTip(tip("What the curves show."))
        self.clocks.setToolTip(tip("The clock of the curves and of the replay."))
        self.play = button(
            "Replay",
            "Watch the race again, with all runs on one clock.",
            self._play,
            "link",
            "play",
        )
        self.slider = Slider(_TICKS)
        self.slider.setToolTip(tip("Move all runs along one clock."))
        self.slider.setAccessibleName("Replay")
        self._replay = holder(row(self.slider, self.play))
        choices = row(self.measure, label("against", "muted"), self.clocks)
        if replays:
            choices.addWidget(self._replay, 1)
        else:
            choices.addStretch()
        plot = column(choices, self.curves)
        plot.setSpacing(0)
        plot.setContentsMargins(PAD, TIGHT, PAD, 2)
        self.addWidget(holder(plot, "card"))
        self.addWidget(holder(column(self.table, margin=TIGHT), "card"))
        self.setHandleWidth(GAP)
        self.setChildrenCollapsible(False)
        self.setSizes([4500, 5500])
        self._player = QTimer(self)
        self._player.timeout.connect(lambda: self.slider.setValue(self.slider.value() + 2))
        self.slider.valueChanged.connect(self._seek)
        self.measure.chosen.connect(self._draw_curves)
        self.clocks.chosen.connect(self._choose_clock)
        race.changed.connect(self._changed)
        Throttle(self, race).due.connect(self._draw_curves)
        Throttle(self, race).due.connect(self.table.refresh)
        self._changed()

    @property
    def clock(self) -> str:
        return str(self.clocks.key.removeprefix(_LOG))

    @property
    def is_log_clock(self) -> bool:
        return bool(self.clocks.key.startswith(_LOG))

    def _changed(self) -> None:
        race = self._race
        if race.subject:
            unknown = NEED_ORIGINAL if race.subject.original is None else ()
            # A solver's own number stays chosen while its run starts again.
            offered = {self.measure.key: self.measure.currentText()} if race.is_running else {}
            offered = measures(race.lanes) | offered
            self.measure.offer({key: text for key, text in offered.items() if key not in unknown})
        if not race.replay:
            self._stop_playing()
            with QSignalBlocker(self.slider):
                self.slider.setValue(_TICKS)
        self._replay.setEnabled(
            race.is_idle and any(lane.result and lane.replay_buffer for lane in race.lanes)
        )

    def _draw_curves(self) -> None:
        self.curves.refresh(self.measure.key, self.clock, log_clock=self.is_log_clock)

    def _choose_clock(self) -> None:
        self._seek(self.slider.value())
        self._draw_curves()

    def _play(self) -> None:
        if self._player.isActive():
            self._stop_playing()
            return
        self.slider.setValue(self.slider.value() % _TICKS)
        self.play.set_symbol("pause")
        self._player.start(40)

    def _stop_playing(self) -> None:
        if self._player.isActive():
            self._player.stop()
            self.play.set_symbol("play")

    def _seek(self, tick: int) -> None:
        clock, share = self.clock, tick / _TICKS
        curves = [lane.curves for lane in self._race.lanes if not lane.recipe.is_external]
        curves = list(filter(None, curves))
        end = max((getattr(curve[-1], clock) for curve in curves), default=0)
        start = min((getattr(curve[0], clock) for curve in curves), default=0)
        now = start * (end / start) ** share if self.is_log_clock and start else end * share
        self._race.show_moment((clock, now) if tick < _TICKS else None)
        if tick == _TICKS:
            self._stop_playing()


class OverResults(QSplitter):
    """`above` over the results. Until the divider is dragged, `above` gets the room it needs."""

    _NEEDED, _LEAST, _SHARE = 506, 136, 0.24

    def __init__(self, above: QWidget, results: Results) -> None:
        super().__init__(Qt.Orientation.Vertical)
        self.is_dragged = False
        self.addWidget(above)
        self.addWidget(results)
        self.setHandleWidth(GAP)
        self.setCollapsible(0, False)
        self.splitterMoved.connect(lambda: setattr(self, "is_dragged", True))

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        if not self.is_dragged:
            room = self.height() - GAP
            lower = max(min(room - self._NEEDED, round(self._SHARE * room) + 20), self._LEAST)
            self.setSizes([room - lower, lower])
