"""A lesson's words on the screen: typeset formulas, live numbers, and terms to point at."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from PyQt6.QtCore import QPointF, QSize, Qt, QUrl, pyqtSignal
from PyQt6.QtGui import (
    QAbstractTextDocumentLayout,
    QColor,
    QFontMetricsF,
    QImage,
    QMouseEvent,
    QPainter,
    QPainterPath,
    QPalette,
    QTextCharFormat,
    QTextCursor,
    QTextDocument,
)
from PyQt6.QtWidgets import QSizePolicy, QToolTip, QWidget

from csgui.lessons.formulas import Formula, typeset
from csgui.lessons.prose import Paragraph, Setter, Span
from csgui.qt import theme
from csgui.qt.widgets import present, tip
from csgui.style import LARGE


def _outline(formula: Formula) -> QPainterPath:
    path = QPainterPath()
    path.setFillRule(Qt.FillRule.WindingFill)
    pens: dict[str, Any] = {"M": path.moveTo, "L": path.lineTo, "Q": path.quadTo, "C": path.cubicTo}
    for letter, points in formula.commands:
        pens.get(letter, path.closeSubpath)(*(QPointF(z.real, z.imag) for z in points))
    return path


class ProseView(QWidget):
    pointed = pyqtSignal(str)  # at the words for this part of the figure, or with "" at none

    def __init__(self, size: int = LARGE + 1, *, bold: bool = False, leading: float = 1.4) -> None:
        super().__init__()
        self._size, self._is_bold, self._leading = size, bold, leading
        self.paragraphs: Sequence[Paragraph] = ()
        self.terms: Mapping[str, str] = {}
        self._colours: Mapping[str, str] = {}
        self._links: list[Span] = []
        self._heights: dict[int, int] = {}  # by width
        self.document = QTextDocument(self)
        self.document.setDocumentMargin(0)
        policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        policy.setHeightForWidth(True)
        self.setSizePolicy(policy)
        self.setMouseTracking(True)
        theme.state.changed.connect(self._set)

    def text(self) -> str:
        return "\n\n".join("".join(span.text for span in each) for each in self.paragraphs)

    def display(
        self, paragraphs: Sequence[Paragraph], colours: Mapping[str, str] | None = None
    ) -> None:
        if (paragraphs, colours or {}) != (self.paragraphs, self._colours):
            self.paragraphs, self._colours = paragraphs, colours or {}
            self.setAccessibleName(self.text())
            self._set()
        self.setVisible(bool(paragraphs))

    def _set(self) -> None:
        font, colours = theme.font(self._size, bold=self._is_bold), theme.state.colours
        size, images, self._links = font.pixelSize(), dict[str, QImage](), []

        def formula(source: str) -> str:
            name = f"formula:{len(images)}"
            images[name] = image = self._image(typeset(source), QFontMetricsF(font).xHeight())
            width, height = image.width() // self._fineness, image.height() // self._fineness
            return f'<img src="{name}" width="{width}" height="{height}" align="middle">'

        def link(span: Span, inner: str) -> str:
            self._links.append(span)
            return f'<a href="{len(self._links) - 1}">{inner}</a>'

        setter = Setter(formula, link, self._colours, colours)
        text = "".join(map(setter.paragraph, self.paragraphs))
        self.document.clear()
        self.document.setDefaultFont(font)
        # An inline formula must not push its line apart, but one on its own takes what it needs.
        self.document.setDefaultStyleSheet(
            f"p {{ margin: 0 0 {round(0.6 * size)}px; "
            f"line-height: {round(self._leading * size)}px; "
            "-qt-line-height-type: fixed } p.formula { -qt-line-height-type: minimum }"
            f"b {{ font-weight: 600 }} a {{ color: {colours.text}; text-decoration: none }}"
        )
        self.document.setHtml(text)
        for name, image in images.items():
            self.document.addResource(QTextDocument.ResourceType.ImageResource, QUrl(name), image)
        self._underline_terms()
        self._heights.clear()
        self.updateGeometry()
        self.update()

    @property
    def _fineness(self) -> int:
        return math.ceil(self.devicePixelRatioF())

    def _image(self, formula: Formula, x_height: float) -> QImage:
        """Padded, because Qt puts an image's middle half an x above the baseline."""
        size, lift = theme.scaled(self._size), x_height / 2
        half = math.ceil(max(formula.ascent * size - lift, formula.descent * size + lift))
        pixels = QSize(math.ceil(formula.width * size), 2 * half) * self._fineness
        image = QImage(pixels, QImage.Format.Format_ARGB32_Premultiplied)
        image.fill(0)
        with QPainter(image) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.translate(0, self._fineness * (half + lift))
            painter.scale(self._fineness * size, self._fineness * size)
            painter.fillPath(_outline(formula), QColor(theme.state.colours.text))
        return image

    def _underline_terms(self) -> None:
        """Qt's HTML has no dotted underline."""
        dotted, block, cursor = QTextCharFormat(), self.document.begin(), QTextCursor(self.document)
        dotted.setUnderlineStyle(QTextCharFormat.UnderlineStyle.DotLine)
        dotted.setUnderlineColor(QColor(theme.state.colours.link))
        while block.isValid():
            for run in block.textFormats():
                if (span := self._link(run.format.anchorHref())) and span.kind == "term":
                    cursor.setPosition(start := block.position() + run.start)
                    cursor.setPosition(start + run.length, QTextCursor.MoveMode.KeepAnchor)
                    cursor.mergeCharFormat(dotted)
            block = block.next()

    def _link(self, anchor: str) -> Span | None:
        return self._links[int(anchor)] if anchor else None

    def hasHeightForWidth(self) -> bool:
        return True

    def heightForWidth(self, width: int) -> int:
        if width not in self._heights:  # a layout asks dozens of times
            self.document.setTextWidth(width)
            self._heights[width] = math.ceil(self.document.size().height())
        return self._heights[width]

    def sizeHint(self) -> QSize:
        return QSize(self.width(), self.heightForWidth(self.width()))

    def paintEvent(self, event: Any) -> None:
        self.document.setTextWidth(self.width())
        context = QAbstractTextDocumentLayout.PaintContext()
        context.palette.setColor(QPalette.ColorRole.Text, QColor(theme.state.colours.text))
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            present(self.document.documentLayout()).draw(painter, context)

    def span_at(self, place: QPointF) -> Span | None:
        self.document.setTextWidth(self.width())
        return self._link(present(self.document.documentLayout()).anchorAt(place))

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        assert event
        span, shapes = self.span_at(event.position()), Qt.CursorShape
        self.setCursor(shapes.WhatsThisCursor if span else shapes.ArrowCursor)
        self.pointed.emit(span.target if span and span.kind == "part" else "")
        if span and span.kind == "term":
            meaning = " ".join(self.terms[span.target].split())
            QToolTip.showText(event.globalPosition().toPoint(), tip(meaning), self)
        else:
            QToolTip.hideText()

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        self.mouseMoveEvent(event)  # a touch screen cannot point

    def leaveEvent(self, event: Any) -> None:
        self.pointed.emit("")
