"""A lesson's figure on the screen. It is drawn at the usual size, and magnified as a whole."""

from collections.abc import Callable, Iterable
from typing import Any

from PyQt6.QtCore import QPoint, QPointF, QRectF, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QImage, QMouseEvent, QPainter, QPen, QPolygonF
from PyQt6.QtWidgets import QSizePolicy, QWidget

from csgui.data.scale import GREY
from csgui.lessons.drawing import (
    Bitmap,
    Discs,
    Drawing,
    Fills,
    Item,
    PlacedPanel,
    Strokes,
    Words,
    draw,
)
from csgui.lessons.figure import Figure, beside
from csgui.qt import theme
from csgui.qt.canvas import marks
from csgui.qt.canvas.layer import to_image
from csgui.qt.widgets import present
from csgui.style import RADIUS

_LEAST_WIDTH, _LEAST_HEIGHT = 680, 460  # with less room, the figure is drawn smaller
_DIMMED = 0.2


def _polygon(points: Iterable[complex]) -> QPolygonF:
    return QPolygonF([QPointF(point.real, point.imag) for point in points])


def _paint(painter: QPainter, item: Item) -> None:
    colour = QColor(item.colour)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(colour)
    match item.shape:
        case Strokes(lines, width, is_dashed):
            style = Qt.PenStyle.DashLine if is_dashed else Qt.PenStyle.SolidLine
            ends = Qt.PenCapStyle.FlatCap, Qt.PenJoinStyle.RoundJoin
            painter.setPen(QPen(colour, width, style, *ends))
            for line in lines.tolist():
                painter.drawPolyline(_polygon(line))
        case Fills(outlines):
            for outline in outlines.tolist():
                painter.drawPolygon(_polygon(outline))
        case Discs(centres, radius, is_hollow):
            if is_hollow:
                painter.setPen(QPen(colour, 1.5))
                painter.setBrush(Qt.BrushStyle.NoBrush)
            for centre in centres.tolist():
                painter.drawEllipse(QPointF(centre.real, centre.imag), radius, radius)
        case Words(text, centre, size, is_bold, is_upright):
            font = theme.font(bold=is_bold)
            font.setPixelSize(round(size))
            painter.setFont(font)
            painter.setPen(colour)
            painter.translate(centre.real, centre.imag)
            painter.rotate(-90 * is_upright)
            painter.drawText(QRectF(-2000, -100, 4000, 200), Qt.AlignmentFlag.AlignCenter, text)
        case Bitmap(image, box) as bitmap:
            made = to_image(image, GREY)
            if not bitmap.has_square_pixels:
                pixels = painter.deviceTransform().mapRect(QRectF(*box)).size().toSize()
                made = made.scaled(pixels, transformMode=Qt.TransformationMode.SmoothTransformation)
            painter.drawImage(QRectF(*box), made)


class FigureView(QWidget):
    dragged = pyqtSignal(object, complex, complex)  # the panel's Drag, from, to

    def __init__(self) -> None:
        super().__init__()
        self.figure: Figure = beside()
        self.note, self.emphasis = "", ""
        self._drawing: Drawing | None = None
        self._held: tuple[PlacedPanel, complex] | None = None
        self.setMouseTracking(True)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setMinimumSize(200, 160)
        theme.state.changed.connect(self._redraw)

    def display(self, figure: Figure | None, note: str = "") -> None:
        self.figure, self.note = figure or beside(), note
        self._redraw()

    def emphasise(self, name: str) -> None:
        """Dim all but the part of this name. "" ends that."""
        self.emphasis = name
        self.update()

    def _redraw(self) -> None:
        self._drawing = None
        self.update()

    def resizeEvent(self, event: Any) -> None:
        self._redraw()

    @property
    def scale(self) -> float:
        return min(theme.state.scale, self.width() / _LEAST_WIDTH, self.height() / _LEAST_HEIGHT)

    @property
    def drawing(self) -> Drawing:
        if not self._drawing:
            width, height = self.width() / self.scale, self.height() / self.scale
            self._drawing = draw(self.figure, width, height, theme.state.colours)
        return self._drawing

    def picture_at(self, place: QPoint) -> Callable[[], QImage]:
        image = self.grab().toImage()
        return lambda: image

    def paintEvent(self, event: Any) -> None:
        drawing = self.drawing
        is_focused = any(self.emphasis in item.names for item in drawing.items if self.emphasis)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(drawing.ground))
            painter.drawRoundedRect(self.rect(), RADIUS, RADIUS)
            for item in drawing.items:
                painter.save()
                painter.scale(self.scale, self.scale)
                is_dimmed = is_focused and self.emphasis not in item.names
                painter.setOpacity(item.opacity * (_DIMMED if is_dimmed else 1))
                if item.clip:
                    painter.setClipRect(QRectF(*item.clip))
                _paint(painter, item)
                painter.restore()
            if self.note:
                marks.note(painter, QRectF(self.rect()), self.note)

    def _place(self, event: QMouseEvent | None) -> complex:
        place = present(event).position()
        return complex(place.x(), place.y()) / self.scale

    def _handle_at(self, place: complex) -> PlacedPanel | None:
        frames = self.drawing.frames
        return next((each for each in frames if each.panel.drag and each.data.holds(place)), None)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        place = self._place(event)
        if present(event).button() == Qt.MouseButton.LeftButton and (at := self._handle_at(place)):
            self._held = at, at.to_data(place)
            self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        place, shapes = self._place(event), Qt.CursorShape
        if self._held:
            frame, last = self._held
            self._held = frame, (now := frame.to_data(place))
            self.dragged.emit(frame.panel.drag, last, now)
        else:
            self.setCursor(shapes.OpenHandCursor if self._handle_at(place) else shapes.ArrowCursor)

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        self.let_go()

    def let_go(self) -> None:
        self._held = None
