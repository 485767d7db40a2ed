"""Copying or saving any picture in the window, by a right click."""

from collections.abc import Callable

from PyQt6.QtCore import QBuffer, QObject, QPoint
from PyQt6.QtGui import QImage
from PyQt6.QtWidgets import QApplication, QWidget

from csgui.io.atomic import replacing
from csgui.qt.threads import Background
from csgui.qt.widgets import offer, present, transient_menu
from csgui.qt.writing import Writer

Draw = Callable[[], QImage]  # safe to call in the background


def _write_png(path: str, draw: Draw) -> None:
    data = QBuffer()
    draw().save(data, "PNG")
    with replacing(path) as file:
        file.write(data.data().data())


class PictureMenu(QObject):
    """A widget takes part by having `picture_at(place)`, which gives a `Draw` or None."""

    def __init__(self, window: QWidget, writer: Writer) -> None:
        super().__init__(window)
        self._window, self._writer, self._background = window, writer, Background(self)
        self._background.failed.connect(writer.notices.report)

    def pop_up(self, place: QPoint) -> None:
        widget = self._window.childAt(place)
        while widget and not hasattr(widget, "picture_at"):
            widget = widget.parentWidget()
        picture_at = getattr(widget, "picture_at", None)
        if widget and picture_at and (draw := picture_at(widget.mapFrom(self._window, place))):
            menu = transient_menu(self._window)
            offer(menu, "Copy picture", lambda: self._copy(draw))
            offer(menu, "Save picture…", lambda: self._save(draw))
            menu.popup(self._window.mapToGlobal(place))

    def _copy(self, draw: Draw) -> None:
        def done(image: QImage) -> None:
            present(QApplication.clipboard()).setImage(image)
            self._writer.notices.said.emit("Copied the picture")

        self._background.replace(draw, done, "Copying the picture")

    def _save(self, draw: Draw) -> None:
        self._writer.export(
            "Save the picture", "picture", {".png": "PNG"}, lambda path: _write_png(path, draw)
        )
