"""Light and dark."""

from typing import NamedTuple

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor, QGuiApplication, QPalette
from PyQt6.QtWidgets import QApplication, QWidget

Role = QPalette.ColorRole
THEMES = ("system", "light", "dark")


class _Colours(NamedTuple):
    window: str
    base: str
    button: str
    line: str
    text: str
    muted: str
    accent: str
    selected: str
    warning: str


_LIGHT = _Colours(
    "#f1f3f5",
    "#ffffff",
    "#ffffff",
    "#d0d5db",
    "#1c2128",
    "#667080",
    "#0b6bcb",
    "#dcebfb",
    "#fff3d6",
)
_DARK = _Colours(
    "#23272e",
    "#181b20",
    "#333943",
    "#434a55",
    "#e4e7eb",
    "#98a2b0",
    "#3b8eea",
    "#27405f",
    "#4a3d1c",
)

_STYLE = """
QToolTip {{ color: {text}; background: {base}; border: 1px solid {line}; padding: 4px; }}
QTabBar::tab {{
    padding: 8px 14px; border: 0; border-bottom: 3px solid transparent; color: {muted};
}}
QTabBar::tab:selected {{ color: {text}; border-bottom-color: {accent}; }}
QTabBar::tab:hover, QTabBar::tab:focus {{ color: {text}; background: {selected}; }}
QToolButton, QPushButton {{
    background: {button}; border: 1px solid {line}; border-radius: 4px; padding: 3px 5px;
}}
QToolButton:hover, QPushButton:hover, QToolButton:focus, QPushButton:focus {{
    border-color: {accent};
}}
QToolButton:checked, QToolButton:pressed, QPushButton:pressed {{
    background: {selected}; border-color: {accent};
}}
QToolButton:disabled, QPushButton:disabled {{ background: {window}; }}
#primary:enabled {{ background: {accent}; border-color: {accent}; color: white; font-weight: 600; }}
#primary:focus {{ border-color: {text}; }}
#heading {{ font-weight: 600; }}
#muted {{ color: {muted}; }}
#header {{ border-bottom: 1px solid {line}; }}
#notice {{ background: {warning}; border-bottom: 1px solid {line}; }}
#stage {{ background: {base}; }}
QSplitter::handle {{ background: {line}; }}
QGraphicsView {{ background: {base}; }}
QListView::indicator:unchecked, QCheckBox::indicator:unchecked {{
    border: 1px solid {muted}; border-radius: 2px; width: 11px; height: 11px; margin: 1px;
}}
QTableView {{ border: 0; padding: 0 6px 0 2px; }}
QAbstractItemView {{ selection-background-color: {selected}; selection-color: {text}; }}
QHeaderView::section {{
    background: {base}; color: {muted}; border: 0; border-bottom: 1px solid {line};
    padding: 3px 4px;
}}
QStatusBar {{ border-top: 1px solid {line}; }}
QStatusBar::item {{ border: 0; }}
"""


def apply_theme(name: str) -> None:
    application, hints = QApplication.instance(), QGuiApplication.styleHints()
    assert isinstance(application, QApplication) and hints
    is_dark = name == "dark" or (name != "light" and hints.colorScheme() == Qt.ColorScheme.Dark)
    colours = _DARK if is_dark else _LIGHT
    palette = QPalette(QColor(colours.button), QColor(colours.window))
    texts = Role.WindowText, Role.Text, Role.ButtonText
    roles = dict.fromkeys(texts, colours.text) | {
        Role.Base: colours.base,
        Role.Mid: colours.line,
        Role.PlaceholderText: colours.muted,
        Role.Highlight: colours.accent,
        Role.Accent: colours.accent,
        Role.HighlightedText: "white",
    }
    for role, colour in roles.items():
        palette.setColor(role, QColor(colour))
    for role in texts:
        palette.setColor(
            QPalette.ColorGroup.Disabled, role, QColor("#747d8a" if is_dark else "#9aa3ae")
        )
    style = _STYLE.format(**colours._asdict())
    if application.styleSheet() != style:
        application.setStyleSheet("")
        application.setStyle("Fusion")
        application.setPalette(palette)
        application.setStyleSheet(style)


def muted(widget: QWidget) -> QColor:
    return QApplication.palette(widget).color(Role.PlaceholderText)


def ink(widget: QWidget) -> QColor:
    return QApplication.palette(widget).color(Role.Text)
