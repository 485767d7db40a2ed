"""Small signs, drawn and not typed, so that they are sharp and do not depend on a font."""

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPen, QPolygonF

_SIDE = 16
Path = tuple[tuple[float, float], ...]
# Strokes on a 16×16 grid. One that ends where it began is filled.
_SIGNS: dict[str, tuple[Path, ...]] = {
    "down": (((4.5, 6.5), (8, 10), (11.5, 6.5)),),
    "right": (((6.5, 4.5), (10, 8), (6.5, 11.5)),),
    "left": (((9.5, 4.5), (6, 8), (9.5, 11.5)),),
    "pause": (
        ((4.5, 4), (6, 4), (6, 12), (4.5, 12), (4.5, 4)),
        ((10, 4), (11.5, 4), (11.5, 12), (10, 12), (10, 4)),
    ),
    "play": (((5, 4), (11.5, 8), (5, 12), (5, 4)),),
    "step": (((4, 4), (9.5, 8), (4, 12), (4, 4)), ((12, 4), (12, 12))),
    "close": (((4.5, 4.5), (11.5, 11.5)), ((11.5, 4.5), (4.5, 11.5))),
    "more": tuple(((x - 0.2, 8), (x + 0.2, 8)) for x in (3.5, 8, 12.5)),
    "rail": (
        ((2, 3), (14, 3), (14, 13), (2, 13), (2, 3.01)),
        ((6, 3), (6, 13)),
    ),
}


def draw_sign(painter: QPainter, name: str, centre: QPointF, colour: str) -> None:
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.translate(centre - QPointF(_SIDE / 2, _SIDE / 2))
    pen = QPen(QColor(colour), 1.5, cap=Qt.PenCapStyle.RoundCap, join=Qt.PenJoinStyle.RoundJoin)
    painter.setPen(pen)
    painter.setBrush(QColor(colour))
    for path in _SIGNS[name]:
        points = QPolygonF([QPointF(*point) for point in path])
        (painter.drawPolygon if path[0] == path[-1] else painter.drawPolyline)(points)
    painter.restore()


def draw_swatch(painter: QPainter, centre: QPointF, colour: str) -> None:
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(colour))
    painter.drawRoundedRect(QRectF(centre.x() - 5, centre.y() - 5, 10, 10), 2.5, 2.5)
    painter.restore()
