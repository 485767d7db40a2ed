"""How the pictures are looked at. None of this changes a result."""

from typing import Any

from PyQt6.QtCore import QObject, pyqtSignal

from csgui.data.picture import Window
from csgui.qt.canvas.viewport import Viewport
from csgui.report.display import Orientation


class ViewSettings(QObject):
    changed = pyqtSignal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.viewport = Viewport(self)
        self.domain = "picture"  # or "wavelets", "spectrum" or "phase"
        self.errors = "absolute"
        self.error_top: float | None = None  # None: it follows from the errors
        self.contrast: Window | None = None  # None: the picture's own range

    def adjust(self, **changes: Any) -> None:
        for name, value in changes.items():
            setattr(self, name, value)
        self.changed.emit()

    def rescale(self, error_top: float | None) -> None:
        self.adjust(error_top=error_top)

    def turn(self) -> None:
        self.viewport.orient(self.viewport.orientation.turned())

    def flip(self, *, vertically: bool) -> None:
        self.viewport.orient(self.viewport.orientation.flipped(vertically=vertically))

    def restore_display(self) -> None:
        self.viewport.orient(Orientation())
        self.adjust(contrast=None)
