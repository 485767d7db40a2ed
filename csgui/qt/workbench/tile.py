"""One picture on the screen. All tiles share a `Viewport`, so they zoom and pan together."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from PyQt6.QtCore import QObject, QPointF, QRectF, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent, QPen, QWheelEvent
from PyQt6.QtWidgets import QWidget

from csgui.arrays import Array
from csgui.experiment import display
from csgui.experiment.acquisition import magnitude
from csgui.qt.theme import muted

_MARK = QColor("#19d3f3")
_DAMAGE = (230, 40, 160)
Align = Qt.AlignmentFlag


class Viewport(QObject):
    """The visible part of the picture and the pointer's place, both in pixels of the picture."""

    moved = pyqtSignal()
    hovered = pyqtSignal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.whole = self.visible = QRectF(0, 0, 1, 1)
        self.pointer: QPointF | None = None
        self.brush = 0.0  # the radius of the circle to draw around the pointer

    def reset(self, size: tuple[int, ...] | None = None) -> None:
        self.whole = QRectF(0, 0, size[1], size[0]) if size else self.whole
        self.pointer = None
        self.show(self.whole)

    def show(self, part: QRectF) -> None:
        left = min(max(part.left(), 0), self.whole.width() - part.width())
        top = min(max(part.top(), 0), self.whole.height() - part.height())
        self.visible = QRectF(QPointF(left, top), part.size())
        self.moved.emit()

    def zoom(self, factor: float, about: QPointF | None = None) -> None:
        now, about = self.visible, self.visible.center() if about is None else about
        least = min(8 / max(now.width(), now.height()), 1)
        share = min(max(1 / factor, least), self.whole.width() / now.width())
        self.show(QRectF(about + (now.topLeft() - about) * share, now.size() * share))

    def point(self, place: QPointF | None) -> None:
        whole = self.whole
        inside = (
            place is not None and 0 <= place.x() < whole.width() and 0 <= place.y() < whole.height()
        )
        self.pointer = place if inside else None
        self.hovered.emit()


@dataclass(frozen=True, eq=False)
class Layer:
    """What a tile shows. Only the visible part is ever computed, and no finer than the screen."""

    image: Array
    scale: display.Scale
    reference: Array | None = None  # with this, the error against it
    style: str = "absolute"  # an error style, or "phase"
    damage: Array | None = None

    def values(self, part: tuple[slice, slice]) -> Array:
        if self.reference is not None:
            return display.error_map(self.image[part], self.reference[part], self.style)
        if self.style == "phase":
            return np.asarray(np.angle(self.image[part]))
        return np.abs(self.image[part]) if self.scale.logarithmic else magnitude(self.image[part])

    def picture(self, part: tuple[slice, slice]) -> QImage:
        if self.damage is None:
            return to_image(self.scale.levels(self.values(part)), self.scale.palette)
        colours = self.scale.colours(self.values(part))
        colours[self.damage[part]] = _DAMAGE
        return to_image(colours, self.scale.palette)

    def shows_same(self, other: "Layer") -> bool:
        arrays = all(
            getattr(self, name) is getattr(other, name) for name in ("image", "reference", "damage")
        )
        scales = (self.scale.low, self.scale.high, self.style) == (
            other.scale.low,
            other.scale.high,
            other.style,
        )
        return arrays and scales and self.scale.palette is other.scale.palette


def to_image(levels: Array, palette: Array) -> QImage:
    """Bytes, as RGB or as indices into the palette."""
    height, width = levels.shape[:2]
    layout = QImage.Format.Format_RGB888 if levels.ndim == 3 else QImage.Format.Format_Indexed8
    data = levels.tobytes()
    image = QImage(data, width, height, len(data) // height, layout)
    if levels.ndim == 2:
        image.setColorTable((palette @ np.array([1 << 16, 1 << 8, 1]) + (255 << 24)).tolist())
    return image.convertToFormat(QImage.Format.Format_RGB32)


class Tile(QWidget):
    """Dragging pans, unless `has_tool` is set; then it is reported for a tool to use."""

    dragged = pyqtSignal(QPointF, QPointF)  # from, to
    released = pyqtSignal()
    double_clicked = pyqtSignal()

    def __init__(self, parent: QWidget, viewport: Viewport) -> None:
        super().__init__(parent)
        self._viewport = viewport
        self.layer: Layer | None = None
        self.left_layer: Layer | None = None  # shown left of the wipe
        self.wipe, self.note, self.is_faded, self.has_tool = 0.5, "", False, False
        self.frame: QRectF | None = None  # a rectangle being drawn, in pixels of the picture
        self._drawn: dict[bool, tuple[Layer, Any, QImage, QRectF]] = {}
        self._last: QPointF | None = None
        self._is_wiping = False
        self.setMouseTracking(True)
        viewport.moved.connect(self.update)
        viewport.hovered.connect(self.update)

    def display(
        self, layer: Layer | None, note: str = "", faded: bool = False, left: Layer | None = None
    ) -> None:
        def same(first: Layer | None, second: Layer | None) -> bool:
            return first.shows_same(second) if first and second else first is second

        if not (
            same(layer, self.layer)
            and same(left, self.left_layer)
            and (note, faded) == (self.note, self.is_faded)
        ):
            self.layer, self.left_layer, self.note, self.is_faded = layer, left, note, faded
            self.update()

    def to_picture(self, place: QPointF) -> QPointF:
        visible = self._viewport.visible
        return visible.topLeft() + QPointF(
            place.x() * visible.width() / self.width(), place.y() * visible.height() / self.height()
        )

    def _to_screen(self, part: QRectF) -> QRectF:
        visible = self._viewport.visible
        x, y = self.width() / visible.width(), self.height() / visible.height()
        return QRectF(
            (part.left() - visible.left()) * x,
            (part.top() - visible.top()) * y,
            part.width() * x,
            part.height() * y,
        )

    def _draw(self, painter: QPainter, layer: Layer, is_left: bool) -> None:
        visible, ratio = self._viewport.visible, self.devicePixelRatioF()
        key, kept = (visible, self.size(), ratio), self._drawn.get(is_left)
        if not (kept and kept[0].shows_same(layer) and kept[1] == key):
            stride = max(1, int(visible.width() / (1.5 * self.width() * ratio)))
            top, left = max(int(visible.top()), 0), max(int(visible.left()), 0)
            part = np.s_[
                top : math.ceil(visible.bottom()) : stride,
                left : math.ceil(visible.right()) : stride,
            ]
            image = layer.picture(part)
            target = self._to_screen(
                QRectF(left, top, image.width() * stride, image.height() * stride)
            )
            # Enlarged far enough, pixels are shown as the squares that they are.
            if target.width() * ratio < 3 * image.width():
                size = (target.size() * ratio).toSize()
                image = image.scaled(size, transformMode=Qt.TransformationMode.SmoothTransformation)
            self._drawn[is_left] = kept = layer, key, image, target
        painter.drawImage(kept[3], kept[2])

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(128, 128, 128, 30))
            painter.setOpacity(0.3 if self.is_faded else 1)
            if self.layer:
                self._draw(painter, self.layer, False)
            if self.layer and self.left_layer:
                self._draw_wipe(painter, self.left_layer)
            painter.setOpacity(1)
            if self.note:
                self._draw_note(painter)
            self._draw_marks(painter)

    def _draw_wipe(self, painter: QPainter, layer: Layer) -> None:
        edge = round(self.wipe * self.width())
        painter.setClipRect(0, 0, edge, self.height())
        self._draw(painter, layer, True)
        painter.setClipping(False)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(_MARK, 2))
        painter.drawLine(edge, 0, edge, self.height())
        painter.setBrush(_MARK)
        painter.drawEllipse(QPointF(edge, self.height() / 2), 6, 6)
        painter.setBrush(Qt.BrushStyle.NoBrush)

    def _draw_note(self, painter: QPainter) -> None:
        flags = Align.AlignCenter | Qt.TextFlag.TextWordWrap
        if self.layer:
            painter.fillRect(
                painter.boundingRect(self.rect(), flags, self.note).adjusted(-6, -2, 6, 2),
                QColor(0, 0, 0, 170),
            )
        painter.setPen(QColor("white") if self.layer else muted(self))
        painter.drawText(self.rect(), flags, self.note)

    def _draw_marks(self, painter: QPainter) -> None:
        painter.setPen(QPen(_MARK, 1.5))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        pointer, radius = self._viewport.pointer, self._viewport.brush
        if self.frame is not None:
            painter.drawRect(self._to_screen(self.frame))
        elif pointer is not None and radius and self.has_tool and self.underMouse():
            painter.drawEllipse(
                self._to_screen(
                    QRectF(pointer.x() - radius, pointer.y() - radius, 2 * radius, 2 * radius)
                )
            )
        elif pointer is not None and self.layer:
            pixel = self._to_screen(QRectF(int(pointer.x()), int(pointer.y()), 1, 1))
            painter.drawRect(pixel.adjusted(-2, -2, 2, 2))

    def _is_on_wipe(self, place: QPointF) -> bool:
        return self.left_layer is not None and abs(place.x() - self.wipe * self.width()) < 14

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and event.button() == Qt.MouseButton.LeftButton:
            self._last, self._is_wiping = event.position(), self._is_on_wipe(event.position())
            if self.has_tool:
                self.dragged.emit(self.to_picture(self._last), self.to_picture(self._last))

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        assert event
        place = event.position()
        if self._last is not None:
            start, end, self._last = self.to_picture(self._last), self.to_picture(place), place
            if self.has_tool:
                self.dragged.emit(start, end)
            elif self._is_wiping:
                self.wipe = min(max(place.x() / self.width(), 0), 1)
            else:
                self._viewport.show(self._viewport.visible.translated(start - end))
        shapes = Qt.CursorShape
        self.setCursor(
            shapes.SplitHCursor
            if self._is_on_wipe(place)
            else shapes.CrossCursor
            if self.has_tool
            else shapes.ArrowCursor
        )
        self._viewport.point(self.to_picture(place))

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        if self._last is not None:
            self._last = None
            self.released.emit()

    def mouseDoubleClickEvent(self, event: QMouseEvent | None) -> None:
        if self.has_tool:
            self.mousePressEvent(event)
        else:
            self.double_clicked.emit()

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        assert event
        self._viewport.zoom(
            1.25 ** (event.angleDelta().y() / 120), self.to_picture(event.position())
        )

    def leaveEvent(self, event: Any) -> None:
        self._viewport.point(None)
