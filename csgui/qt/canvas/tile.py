"""One picture on the screen, with its title above and its caption below."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from PyQt6.QtCore import QPoint, QPointF, QRectF, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QImage, QMouseEvent, QPainter, QPen, QTransform, QWheelEvent
from PyQt6.QtWidgets import QWidget

from csgui.qt.canvas import marks
from csgui.qt.canvas.layer import Layer
from csgui.qt.canvas.viewport import Viewport
from csgui.style import CANVAS, MARK

_WIPE_REACH = 16
_SQUARE_PIXELS = 3  # enlarged this far, pixels are shown as the squares that they are
_LEAST_SAMPLES = 320  # across, even for a thumbnail: fewer would turn a mask into speckles
_FADED = 0.35


class Content(NamedTuple):
    layer: Layer | None = None
    left: Layer | None = None  # shown left of the wipe
    title: str = ""
    colour: str = CANVAS.line
    caption: str = ""
    aside: str = ""  # at the caption's right
    note: str = ""  # lies on the picture
    is_faded: bool = False
    is_highlighted: bool = False
    is_passing: bool = False  # whether the next frame replaces it, so that speed beats smoothness


class _Rendered(NamedTuple):
    layer: Layer
    view: object  # all else that the pixels depend on
    image: QImage
    target: QRectF
    note: str


class Tile(QWidget):
    """Dragging pans or wipes, unless `has_tool` is set; then it is reported for a tool to use."""

    dragged = pyqtSignal(QPointF, QPointF)  # from, to
    released = pyqtSignal()
    clicked = pyqtSignal()
    double_clicked = pyqtSignal()
    entered = pyqtSignal(bool)

    def __init__(self, parent: QWidget | None, viewport: Viewport | None = None) -> None:
        """Without a viewport, it has one of its own, which fits whatever it is given to show."""
        super().__init__(parent)
        self.viewport, self._is_alone = viewport or Viewport(self), viewport is None
        self.content = Content()
        self.has_title = self.has_caption = self.has_tool = False
        self.wipe, self.brush = 0.5, 0.0  # the brush's radius, in pixels of the picture
        self.frame: QRectF | None = None  # a rectangle to draw, in pixels of the picture
        self._rendered: dict[bool, _Rendered] = {}
        self._last: QPointF | None = None
        self._is_wiping = self.has_moved = False
        self.setMouseTracking(True)
        self.viewport.moved.connect(self.update)
        self.viewport.hovered.connect(self.update)

    @property
    def layer(self) -> Layer | None:
        return self.content.layer

    def display(self, content: Content) -> None:
        if content != self.content:
            self.content = content
            if not content.layer:
                self._rendered.clear()
            elif self._is_alone:
                self.viewport.fit(content.layer.image.shape)
            self.update()

    @property
    def line_height(self) -> int:
        return self.fontMetrics().height() + 5

    @property
    def box(self) -> QRectF:
        """The room for the picture."""
        line = self.line_height
        return QRectF(self.rect().adjusted(0, line * self.has_title, 0, -line * self.has_caption))

    @property
    def shown(self) -> QRectF:
        """The part of that room which the picture covers."""
        return self._onto.mapRect(self.viewport.visible_in(self.box.size()))

    @property
    def _onto(self) -> QTransform:
        return self.viewport.onto(self.box)

    def to_picture(self, place: QPointF) -> QPointF:
        return self._onto.inverted()[0].map(place)

    def picture_at(self, place: QPoint) -> Callable[[], QImage] | None:
        """What a right click there copies or saves: the whole picture, at its own resolution."""
        is_left = self.content.left and place.x() < self._wipe_edge
        layer, turning = self.content.left if is_left else self.layer, self.viewport.turning
        return (lambda: layer.draw()[0].transformed(turning)) if layer else None

    def _render(self, layer: Layer, is_left: bool) -> _Rendered:
        viewport, ratio, box = self.viewport, self.devicePixelRatioF(), self.box
        is_passing = self.content.is_passing
        view, kept = (self._onto, box, ratio, is_passing), self._rendered.get(is_left)
        if kept and kept.layer == layer and kept.view == view:
            return kept
        visible = viewport.visible_in(box.size())
        fineness = viewport.scale_in(box.size()) * ratio
        careful = min(1 / (1.5 * fineness), visible.width() / _LEAST_SAMPLES)
        stride = max(1, int(1 / fineness if is_passing else careful))
        top, bottom = max(int(visible.top()), 0), math.ceil(visible.bottom())
        left, right = max(int(visible.left()), 0), math.ceil(visible.right())
        image, is_blank = layer.draw(np.s_[top:bottom:stride, left:right:stride])
        target = self._onto.mapRect(
            QRectF(left, top, image.width() * stride, image.height() * stride)
        )
        image = image.transformed(viewport.turning)
        if fineness < _SQUARE_PIXELS and not image.isNull():
            size = (target.size() * ratio).toSize()
            image = image.scaled(size, transformMode=Qt.TransformationMode.SmoothTransformation)
        note = layer.how_small(np.s_[top:bottom, left:right]) if is_blank else ""
        self._rendered[is_left] = made = _Rendered(layer, view, image, target, note)
        return made

    @property
    def whisper(self) -> str:
        """How small the errors are, if this is an error map in which none can be seen."""
        return self._render(self.layer, False).note if self.layer else ""

    def paintEvent(self, event: Any) -> None:
        content, shown = self.content, QRectF(self.shown.toRect())
        if shown.isEmpty():
            return
        with QPainter(self) as painter:
            line = self.line_height
            if self.has_title:
                above = QRectF(shown.left(), shown.top() - line, shown.width(), line)
                marks.title(painter, self._widened(above), content.title, content.colour)
            if self.has_caption:
                below = QRectF(shown.left(), shown.bottom(), shown.width(), line)
                marks.caption(painter, self._widened(below), content.caption, content.aside)
            painter.setClipRect(shown)
            painter.fillRect(shown, QColor(CANVAS.card))
            if content.layer:
                self._draw(painter, content.layer, shown, False)
            if content.layer and content.left:
                self._draw_wipe(painter, content.left, shown)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if content.note:
                marks.note(painter, shown, content.note)
            if content.is_highlighted:
                painter.setPen(QPen(QColor(content.colour), 4))
                painter.drawRect(shown)
            self._draw_pointer(painter)

    def _widened(self, line: QRectF) -> QRectF:
        """A narrow picture's text takes the room beside it."""
        more = max(min(self.width(), 8 * self.line_height) - line.width(), 0) / 2
        return line.adjusted(-more, 0, more, 0)

    def _draw(self, painter: QPainter, layer: Layer, part: QRectF, is_left: bool) -> None:
        rendered = self._render(layer, is_left)
        painter.setOpacity(_FADED if self.content.is_faded else 1)
        painter.drawImage(rendered.target, rendered.image)
        painter.setOpacity(1)
        if rendered.note and not self.content.note and not self.content.is_faded:
            marks.whisper(painter, part, rendered.note)

    @property
    def _wipe_edge(self) -> int:
        return round(self.shown.left() + self.wipe * self.shown.width())

    def _draw_wipe(self, painter: QPainter, layer: Layer, shown: QRectF) -> None:
        part = QRectF(shown.topLeft(), QPointF(self._wipe_edge, shown.bottom()))
        painter.setClipRect(part)
        painter.fillRect(part, QColor(CANVAS.card))
        self._draw(painter, layer, part, True)
        painter.setClipRect(self.box)
        marks.wipe(painter, shown, self._wipe_edge)

    def _draw_pointer(self, painter: QPainter) -> None:
        painter.setPen(QPen(QColor(MARK), 1.5))
        pointer, radius = self.viewport.pointer, self.brush
        if self.frame is not None:
            painter.drawRect(self._onto.mapRect(self.frame))
        elif pointer is not None and radius and self.has_tool and self.underMouse():
            disc = QRectF(pointer.x() - radius, pointer.y() - radius, 2 * radius, 2 * radius)
            painter.drawEllipse(self._onto.mapRect(disc))
        elif pointer is not None and self.layer and not self.underMouse():
            pixel = self._onto.mapRect(QRectF(int(pointer.x()), int(pointer.y()), 1, 1))
            painter.drawRect(pixel.adjusted(-2, -2, 2, 2))

    def _wipes_at(self, place: QPointF) -> bool:
        """A whole picture cannot be panned, so a drag anywhere on it wipes."""
        is_near = abs(place.x() - self._wipe_edge) < _WIPE_REACH
        return self.content.left is not None and (is_near or self.viewport.zoom == 1)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and event.button() == Qt.MouseButton.LeftButton:
            self._last, self._is_wiping = event.position(), self._wipes_at(event.position())
            self.has_moved = False
            if self.has_tool:
                self.dragged.emit(self.to_picture(self._last), self.to_picture(self._last))

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        assert event
        place, shapes = event.position(), Qt.CursorShape
        if self._last is not None:
            start, end, self._last = self.to_picture(self._last), self.to_picture(place), place
            self.has_moved = True
            if self.has_tool:
                self.dragged.emit(start, end)
            elif self._is_wiping:
                self.move_wipe((place.x() - self.shown.left()) / (self.shown.width() or 1))
            else:
                self.viewport.pan(start - end, self.box.size())
        if self.has_tool:
            self.setCursor(shapes.CrossCursor)
        else:
            self.setCursor(shapes.SplitHCursor if self._wipes_at(place) else shapes.ArrowCursor)
        self.viewport.point(self.to_picture(place) if self.box.contains(place) else None)

    def move_wipe(self, share: float) -> None:
        self.wipe = min(max(share, 0), 1)
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        if self._last is not None:
            self._last = None
            self.released.emit()
            if not self.has_moved:
                self.clicked.emit()

    def mouseDoubleClickEvent(self, event: QMouseEvent | None) -> None:
        if self.has_tool:
            self.mousePressEvent(event)
        else:
            self.double_clicked.emit()

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        assert event
        factor = 1.25 ** (event.angleDelta().y() / 120)
        self.viewport.magnify(factor, self.to_picture(event.position()), self.box.size())

    def enterEvent(self, event: Any) -> None:
        self.entered.emit(True)

    def leaveEvent(self, event: Any) -> None:
        self.viewport.point(None)
        self.entered.emit(False)
