"""The strip of viewing choices and tools above the pictures."""

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtWidgets import QSlider, QToolButton, QWidget

from csgui.qt.widgets import Choice, button, label, row, tip
from csgui.qt.workbench.tools import Tools

_ERRORS = {"absolute": "Absolute", "signed": "Signed", "logarithmic": "Logarithmic", None: "Hidden"}
_TOOLS = {
    "paint": (
        "Paint on the mask to measure more, or on the original to mark "
        "damage that is to be filled in."
    ),
    "erase": "Erase samples from the mask, or marks from the original.",
    "crop": "Drag a frame on the original, and use only that part.",
}


class ViewBar(QWidget):
    changed = pyqtSignal()
    back = pyqtSignal()

    def __init__(self, tools: Tools) -> None:
        super().__init__()
        self._tools = tools
        self.domain, self.errors = Choice(fits=True), Choice(_ERRORS, fits=True)
        self.against, self.against_label = Choice(fits=True), label("Against", "muted")
        self.errors_label = label("Errors", "muted")
        self.domain.setToolTip(
            tip("See the pictures, their wavelet coefficients, or their spectra.")
        )
        self.errors.setToolTip(tip("How the error maps are drawn. They all share one scale."))
        self.against.setToolTip(tip("What the runs are compared with."))
        for choice in (self.domain, self.errors, self.against):
            choice.chosen.connect(self.changed)
        self.back_button = button("‹ All runs", "Back to all the pictures (Esc).", self.back.emit)
        self.buttons = {name: self._tool_button(name, help) for name, help in _TOOLS.items()}
        self.brush = QSlider(Qt.Orientation.Horizontal)
        self.brush.setRange(1, 30)
        self.brush.setValue(round(200 * tools.size))
        self.brush.setFixedWidth(80)
        self.brush.setToolTip(tip("The size of the brush."))
        self.brush.valueChanged.connect(self._resize_brush)
        self.brush.hide()
        choices = (
            label("View", "muted"),
            self.domain,
            self.errors_label,
            self.errors,
            self.against_label,
            self.against,
        )
        self.setLayout(
            row(self.back_button, *choices, None, self.brush, *self.buttons.values(), margin=6)
        )

    def _tool_button(self, name: str, help: str) -> QToolButton:
        made = button(
            name.capitalize(), help, lambda: self.pick(None if self._tools.tool == name else name)
        )
        made.setCheckable(True)
        return made

    def pick(self, tool: str | None) -> None:
        self._tools.tool = tool
        for name, each in self.buttons.items():
            each.setChecked(name == tool)
        self.brush.setVisible(tool in ("paint", "erase"))
        self.changed.emit()

    def _resize_brush(self, value: int) -> None:
        self._tools.size = value / 200
        self.changed.emit()
