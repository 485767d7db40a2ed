"""The words and signs that are drawn on and around a picture."""

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QFont, QPainter, QPen

from csgui.qt.icons import draw_sign
from csgui.style import CANVAS, GAP, LIGHT, PAD, SMALL

Align = Qt.AlignmentFlag
_UNDERLINE, _HANDLE = 3, 12


def _fitted(painter: QPainter, text: str, width: float) -> str:
    """The text in a smaller type, if that is what it takes, and only then shortened."""
    font = painter.font()
    while painter.fontMetrics().horizontalAdvance(text) > width and font.pixelSize() > SMALL:
        font.setPixelSize(font.pixelSize() - 1)
        painter.setFont(font)
    return painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideMiddle, int(width) + 1)


def title(painter: QPainter, line: QRectF, text: str, colour: str) -> None:
    painter.save()
    font = painter.font()
    font.setWeight(QFont.Weight.DemiBold)
    painter.setFont(font)
    painter.setPen(QColor(CANVAS.text))
    text = _fitted(painter, text, line.width())
    painter.drawText(line.adjusted(0, 0, 0, -_UNDERLINE - 1), Align.AlignVCenter, text)
    painter.fillRect(line.adjusted(0, line.height() - _UNDERLINE, 0, 0), QColor(colour))
    painter.restore()


def caption(painter: QPainter, line: QRectF, text: str, aside: str) -> None:
    painter.save()
    painter.setPen(QColor(CANVAS.text))
    text = _fitted(painter, text, line.width())
    painter.drawText(line, Align.AlignVCenter, text)
    if painter.fontMetrics().horizontalAdvance(f"{text}   {aside}") < line.width():
        painter.setPen(QColor(CANVAS.muted))
        painter.drawText(line.adjusted(0, 0, -GAP, 0), Align.AlignVCenter | Align.AlignRight, aside)
    painter.restore()


def note(painter: QPainter, picture: QRectF, text: str) -> None:
    """A state or a reason, on a dark ground at the picture's foot."""
    flags = Align.AlignHCenter | Align.AlignBottom | Qt.TextFlag.TextWordWrap
    room = picture.adjusted(PAD + GAP, PAD, -PAD - GAP, -PAD)
    painter.save()
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(0, 0, 0, 190))
    painter.drawRoundedRect(painter.boundingRect(room, flags, text).adjusted(-8, -3, 8, 3), 5, 5)
    painter.setPen(QColor(CANVAS.text))
    painter.drawText(room, flags, text)
    painter.restore()


def whisper(painter: QPainter, picture: QRectF, text: str) -> None:
    """A word in the middle of a picture in which there is nothing to see."""
    painter.setPen(QColor(CANVAS.faint).lighter(125))
    painter.drawText(picture, Align.AlignCenter | Qt.TextFlag.TextWordWrap, text)


def wipe(painter: QPainter, picture: QRectF, edge: float) -> None:
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(QPen(QColor("white"), 2))
    painter.drawLine(QPointF(edge, picture.top()), QPointF(edge, picture.bottom()))
    painter.setPen(QColor(0, 0, 0, 70))
    painter.setBrush(QColor("white"))
    centre = QPointF(edge, picture.center().y())
    painter.drawEllipse(centre, _HANDLE, _HANDLE)
    for sign, offset in (("left", -4), ("right", 4)):
        draw_sign(painter, sign, centre + QPointF(offset, 0), LIGHT.text)
    painter.restore()
