"""Labels, buttons, menus and layouts, each made in one line."""

import html
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from PyQt6.QtCore import QPointF, QSize, Qt
from PyQt6.QtGui import QAction, QColor, QKeySequence, QPainter
from PyQt6.QtWidgets import (
    QBoxLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMenu,
    QScrollArea,
    QSizePolicy,
    QStyle,
    QStyleOptionToolButton,
    QStylePainter,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from csgui.qt import theme
from csgui.qt.icons import draw_sign
from csgui.style import GAP

Thing = TypeVar("Thing")
_SYMBOL = 17  # pixels across


def present(thing: Thing | None) -> Thing:
    """For what Qt's types call optional, but is always there."""
    assert thing is not None
    return thing


def tip(*paragraphs: str) -> str:
    """A tooltip that wraps, and in which markup stays text."""
    return "".join(f"<p>{html.escape(text)}</p>" for text in paragraphs if text)


class _Paragraph(QLabel):
    """Text that wraps, and that no layout can squeeze until lines are cut off."""

    def minimumSizeHint(self) -> QSize:
        least = super().minimumSizeHint()
        return (
            QSize(least.width(), self.heightForWidth(self.width())) if self.isVisible() else least
        )

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        if event.size().width() != event.oldSize().width():
            self.updateGeometry()


def label(text: str = "", style: str = "", *, wraps: bool = False) -> QLabel:
    widget = _Paragraph(text) if wraps else QLabel(text)
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setObjectName(style)
    widget.setWordWrap(wraps)
    return widget


def restyle(widget: QWidget, style: str) -> None:
    if widget.objectName() != style:
        widget.setObjectName(style)
        present(widget.style()).polish(widget)


def literal(text: str) -> str:
    """Text for a button or a menu, in which & would mark a shortcut."""
    return text.replace("&", "&&")


class Line(QLabel):
    """One line of text that shortens itself to fit, and then has the whole as its tooltip."""

    def __init__(self, style: str = "") -> None:
        super().__init__()
        self.setObjectName(style)
        self.setTextFormat(Qt.TextFormat.PlainText)

    def minimumSizeHint(self) -> QSize:
        return QSize(0, super().minimumSizeHint().height())

    def paintEvent(self, event: Any) -> None:
        box = self.contentsRect()
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, box.width())
        self.setToolTip(tip(self.text()) if text != self.text() else "")
        with QPainter(self) as painter:
            painter.drawText(box, self.alignment(), text)


class Button(QToolButton):
    """The styles "link" and "quiet" are bare words. A `symbol` of `icons` may stand beside them."""

    def __init__(self, style: str = "", symbol: str = "") -> None:
        super().__init__()
        self.setObjectName(style)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setAttribute(Qt.WidgetAttribute.WA_Hover)
        self.symbol, self.symbol_follows = symbol, False

    def set_symbol(self, symbol: str) -> None:
        self.symbol = symbol
        self.update()

    @property
    def _words(self) -> str:
        """A command's button with a symbol shows that alone."""
        return "" if self.symbol and self.defaultAction() else self.text().replace("&&", "&")

    @property
    def _is_bare(self) -> bool:
        return self.objectName() in ("link", "quiet")

    def sizeHint(self) -> QSize:
        if not self._is_bare:
            return super().sizeHint()
        self.ensurePolished()
        metrics = self.fontMetrics()
        width = metrics.horizontalAdvance(self._words) + _SYMBOL * bool(self.symbol) + 2
        return QSize(width, metrics.height() + 6)

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()

    def paintEvent(self, event: Any) -> None:
        colours, is_active = theme.colours(self), self.underMouse() or self.hasFocus()
        quiet = colours.text if is_active else colours.muted
        ink = {"link": colours.link, "quiet": quiet}.get(self.objectName(), colours.text)
        ink, words = ink if self.isEnabled() else colours.faint, self._words
        with QStylePainter(self) as painter:
            if not self._is_bare:
                self.initStyleOption(option := QStyleOptionToolButton())
                option.text = option.text if words else ""
                painter.drawComplexControl(QStyle.ComplexControl.CC_ToolButton, option)
            elif words:
                font, indent = self.font(), _SYMBOL * bool(self.symbol and not self.symbol_follows)
                font.setUnderline(is_active and self.isEnabled() and not self.symbol)
                painter.setFont(font)
                painter.setPen(QColor(ink))
                box = self.rect().adjusted(indent, 0, 0, 0)
                painter.drawText(box, Qt.AlignmentFlag.AlignVCenter, words)
            if self.symbol:
                end = self.fontMetrics().horizontalAdvance(words) + _SYMBOL / 2 + 1
                across = (end if self.symbol_follows else 6) if words else self.width() / 2
                draw_sign(painter, self.symbol, QPointF(across, self.height() / 2), ink)


def button(
    text: str, help: str, clicked: Callable[[], object], style: str = "", symbol: str = ""
) -> Button:
    widget = Button(style, symbol)
    widget.setText(text)
    widget.setToolTip(tip(help))
    widget.setAccessibleName(text or help)
    widget.clicked.connect(lambda: clicked())
    return widget


def wide(widget: Button) -> Button:
    widget.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    return widget


def menu_button(
    text: str, help: str, fill: Callable[[QMenu], object], style: str = "link"
) -> Button:
    """A button whose menu is filled anew each time that it opens."""

    def pop_up() -> None:
        menu = transient_menu(widget)
        fill(menu)
        menu.popup(widget.mapToGlobal(widget.rect().bottomLeft()))

    widget = button(text, help, pop_up, style, "down" if text else "more")
    widget.symbol_follows = True
    return widget


def transient_menu(parent: QWidget) -> QMenu:
    menu = QMenu(parent.window())
    menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    menu.setToolTipsVisible(True)
    return menu


def offer(menu: QMenu, text: str, triggered: Callable[[], object], help: str = "") -> QAction:
    """Add an item whose text is taken literally."""
    menu.addAction(made := action(menu, literal(text), triggered, help=help))
    return made


def action(
    parent: QWidget, text: str, triggered: Callable[[], object], keys: Any = None, help: str = ""
) -> QAction:
    made = QAction(text, parent)
    made.triggered.connect(lambda: triggered())
    if isinstance(keys, str):
        made.setShortcuts([QKeySequence(each) for each in keys.split()])
    elif keys:
        made.setShortcuts(keys)
    shortcut = made.shortcut().toString(made.shortcut().SequenceFormat.NativeText)
    made.setToolTip(tip(f"{help} ({shortcut})" if help and shortcut else help))
    return made


def _fill(layout: QBoxLayout, items: Iterable[QWidget | QLayout | None], margin: int) -> None:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(GAP)
    for item in items:
        if item is None:
            layout.addStretch()
        elif isinstance(item, QLayout):
            layout.addLayout(item)
        else:
            layout.addWidget(item)


def row(*items: QWidget | QLayout | None, margin: int = 0) -> QHBoxLayout:
    """Side by side. None is a gap that stretches."""
    _fill(layout := QHBoxLayout(), items, margin)
    return layout


def column(*items: QWidget | QLayout | None, margin: int = 0) -> QVBoxLayout:
    _fill(layout := QVBoxLayout(), items, margin)
    return layout


def holder(layout: QLayout, style: str = "") -> QFrame:
    frame = QFrame()
    frame.setObjectName(style)
    frame.setLayout(layout)
    return frame


def scrolling(content: QWidget) -> QScrollArea:
    area = QScrollArea()
    area.setWidget(content)
    for part in (content, present(area.viewport())):
        part.setObjectName("scrolled")
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    return area
