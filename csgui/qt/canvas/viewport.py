"""Which part of a picture is looked at. Tiles that share one zoom and pan together."""

from PyQt6.QtCore import QObject, QPointF, QRectF, QSizeF, pyqtSignal
from PyQt6.QtGui import QTransform

from csgui.report.display import Orientation

_FEWEST_PIXELS = 8  # across a tile, at the highest zoom


class Viewport(QObject):
    """Places are in pixels of the picture. At a `zoom` of 1, the whole of it fits a tile."""

    moved = pyqtSignal()
    hovered = pyqtSignal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.whole = QRectF(0, 0, 1, 1)
        self.centre, self.zoom, self.orientation = self.whole.center(), 1.0, Orientation()
        self.cell = QSizeF(1, 1)  # of the main tiles on the screen
        self.pointer: QPointF | None = None

    def reset(self, shape: tuple[int, ...] | None = None) -> None:
        self.whole = QRectF(0, 0, shape[1], shape[0]) if shape else self.whole
        self.pointer = None
        self._move(self.whole.center(), 1)

    def fit(self, shape: tuple[int, ...]) -> None:
        """Start afresh if the picture has another size."""
        if self.whole.size() != QSizeF(shape[1], shape[0]):
            self.reset(shape)

    def orient(self, orientation: Orientation) -> None:
        self.orientation = orientation
        self.moved.emit()

    @property
    def turning(self) -> QTransform:
        turns, is_mirrored = self.orientation
        return QTransform().rotate(90 * turns).scale(-1 if is_mirrored else 1, 1)

    @property
    def aspect(self) -> float:
        """Width over height, as the picture is shown."""
        shown = self.turning.mapRect(self.whole)
        return shown.width() / shown.height()

    def scale_in(self, cell: QSizeF) -> float:
        """Pixels of the screen for each of the picture."""
        shown = self.turning.mapRect(self.whole)
        fitting = min(cell.width() / shown.width(), cell.height() / shown.height())
        return self.zoom * max(fitting, 1e-9)

    def visible_in(self, cell: QSizeF) -> QRectF:
        reach = (cell.transposed() if self.orientation.turns % 2 else cell) / self.scale_in(cell)
        size, whole = reach.boundedTo(self.whole.size()), self.whole
        left = min(max(self.centre.x() - size.width() / 2, 0), whole.width() - size.width())
        top = min(max(self.centre.y() - size.height() / 2, 0), whole.height() - size.height())
        return QRectF(QPointF(left, top), size)

    @property
    def visible(self) -> QRectF:
        return self.visible_in(self.cell)

    def onto(self, box: QRectF) -> QTransform:
        """From the picture to a tile's `box`."""
        centre, scale = self.visible_in(box.size()).center(), self.scale_in(box.size())
        placing = QTransform.fromTranslate(box.center().x(), box.center().y()).scale(scale, scale)
        return QTransform.fromTranslate(-centre.x(), -centre.y()) * self.turning * placing

    def _move(self, centre: QPointF, zoom: float) -> None:
        self.centre, self.zoom = centre, zoom
        self.moved.emit()

    def pan(self, by: QPointF, cell: QSizeF | None = None) -> None:
        self._move(self.visible_in(cell or self.cell).center() + by, self.zoom)

    def magnify(
        self, factor: float, about: QPointF | None = None, cell: QSizeF | None = None
    ) -> None:
        """The place `about` stays where it is on the screen."""
        centre, whole = self.visible_in(cell or self.cell).center(), self.whole
        about = centre if about is None else about
        highest = max(whole.width(), whole.height(), _FEWEST_PIXELS) / _FEWEST_PIXELS
        zoom = min(max(self.zoom * factor, 1), highest)
        self._move(about + (centre - about) * (self.zoom / zoom), zoom)

    def frame(self, part: QRectF) -> None:
        """Zoom in until the main tiles just hold that part."""
        shown = self.turning.mapRect(part)
        wanted = min(self.cell.width() / shown.width(), self.cell.height() / shown.height())
        self._move(part.center(), max(wanted * self.zoom / self.scale_in(self.cell), 1))

    def point(self, place: QPointF | None) -> None:
        whole = self.whole
        inside = (
            place is not None and 0 <= place.x() < whole.width() and 0 <= place.y() < whole.height()
        )
        if inside or self.pointer is not None:
            self.pointer = place if inside else None
            self.hovered.emit()
