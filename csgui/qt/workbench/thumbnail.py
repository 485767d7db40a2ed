"""A small picture in the rail, which comes onto the canvas when it is clicked."""

from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QMouseEvent

from csgui.qt.canvas.tile import Tile
from csgui.qt.canvas.viewport import Viewport
from csgui.qt.widgets import tip

_SIDE = 68


class Thumbnail(Tile):
    """It always shows the whole. With `follows`, it also marks where that viewport's zoom is."""

    def __init__(self, help: str, follows: Viewport | None = None) -> None:
        super().__init__(None)
        self._follows = follows
        self.setFixedSize(_SIDE, _SIDE)
        self.setToolTip(tip(help))
        self.setAccessibleName(help)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        if follows:
            follows.moved.connect(self.update)

    def paintEvent(self, event: Any) -> None:
        if main := self._follows:
            self.viewport.orientation = main.orientation
            self.frame = main.visible if main.zoom > 1 else None
        super().paintEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        """A drag moves the zoom."""
        main = self._follows
        if event and event.buttons() and main and main.zoom > 1:
            self.has_moved = True
            main.pan(self.to_picture(event.position()) - main.visible.center())

    def wheelEvent(self, event: Any) -> None:
        event.ignore()
