"""The strip with the tabs, the front page's own controls, and the buttons that run it."""

from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QWidget

from csgui.qt import theme
from csgui.qt.commands import Commands
from csgui.qt.tabs import Tabs
from csgui.qt.widgets import Button, present, row
from csgui.style import GAP, TIGHT

_HEIGHT = 28


def _button(command: QAction, width: int, style: str = "", symbol: str = "") -> Button:
    made = Button(style, symbol)
    made.setDefaultAction(command)
    made.setProperty("wanted", width)
    made.setAccessibleName(command.iconText())
    return made


class Header(QWidget):
    def __init__(self, tabs: Tabs, commands: Commands) -> None:
        super().__init__()
        self._tabs, self._own = tabs, row()
        self._shown: QWidget | None = None
        self.fold = _button(commands.fold, 26, "quiet", "rail")
        self.open = _button(commands.open, 64)
        self.run = _button(commands.run, 68, "primary")
        self.pause = _button(commands.pause, 34, symbol="pause")
        self.step = _button(commands.step, 34, symbol="step")
        layout = row(
            self.fold, tabs.bar, None, self._own, self.open, self.run, self.pause, self.step
        )
        layout.insertSpacing(4, GAP)
        self.setLayout(layout)
        tabs.switched.connect(self._follow)
        for signal in (tabs.switched, tabs.state_changed):
            signal.connect(self._offer_transport)

    def _offer_transport(self) -> None:
        for each in (self.run, self.pause, self.step):
            each.setVisible(self._tabs.page.has_transport)

    def _follow(self) -> None:
        for each in (self.fold, self.open, self.run, self.pause, self.step):
            each.setFixedSize(theme.scaled(each.property("wanted")), theme.scaled(_HEIGHT))
        for widget in (self.fold, self._tabs.bar, self.open):
            widget.setVisible(not self._tabs.is_presenting)
        present(self.layout()).setContentsMargins(
            GAP + TIGHT, TIGHT * self._tabs.is_presenting, GAP, GAP
        )
        if self._shown:
            self._shown.hide()
        self._shown = self._tabs.page.header
        if self._shown:
            self._own.addWidget(self._shown)
            self._shown.show()
