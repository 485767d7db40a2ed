"""The status line: a hint, and whatever slow work is under way."""

import time

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QProgressBar, QStatusBar, QWidget

from csgui.qt.threads import Background
from csgui.qt.widgets import Line, button, row
from csgui.style import PAD

_LOOK_MILLISECONDS = 100
_PATIENCE_SECONDS = 0.25  # quicker work would only flicker
_MESSAGE_MILLISECONDS = 6000


class Activity(QWidget):
    """What one `Background` is doing, how far it is, and a way to cancel it."""

    def __init__(self, background: Background) -> None:
        super().__init__()
        self.since = time.monotonic()
        self.title, self.bar = Line(), QProgressBar()
        self.cancel = button("Cancel", "Stop this.", background.give_up, "link")
        self.title.setMaximumWidth(280)
        self.bar.setTextVisible(False)
        self.bar.setFixedWidth(120)
        self.setLayout(row(self.title, self.bar, self.cancel))

    def display(self, title: str, share: float | None) -> None:
        self.title.setText(f"{title}…")
        self.bar.setMaximum(0 if share is None else 100)
        self.bar.setValue(round(100 * (share or 0)))
        self.setVisible(time.monotonic() > self.since + _PATIENCE_SECONDS)


class StatusLine(QStatusBar):
    def __init__(self) -> None:
        super().__init__()
        self.line, self._hint = Line("muted"), ""
        self.activities: dict[Background, Activity] = {}
        self.addWidget(self.line, 1)
        self.setSizeGripEnabled(False)
        self.setContentsMargins(PAD, 0, PAD, 0)
        self.setFixedHeight(self.fontMetrics().height() + 8)
        self._message, self._looking = QTimer(self), QTimer(self)
        self._message.setSingleShot(True)
        self._message.timeout.connect(lambda: self.line.setText(self._hint))
        self._looking.timeout.connect(self._look)
        self._looking.start(_LOOK_MILLISECONDS)

    def hint(self, text: str) -> None:
        self._hint = text
        if not self._message.isActive():
            self.line.setText(text)

    def say(self, text: str) -> None:
        self.line.setText(text)
        self._message.start(_MESSAGE_MILLISECONDS)

    def _look(self) -> None:
        busy = {each: activity for each in Background.at_work if (activity := each.activity)}
        for background in self.activities.keys() - busy.keys():
            ended = self.activities.pop(background)
            self.removeWidget(ended)
            ended.deleteLater()
        for background, (title, progress) in busy.items():
            if background not in self.activities:
                self.activities[background] = Activity(background)
                self.addPermanentWidget(self.activities[background])
            self.activities[background].display(title, progress.share)
