"""The style of `csgui.style`, put on Qt."""

import re
from collections.abc import Collection, Sequence
from functools import cache

from PyQt6.QtCore import QObject, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QFont, QFontDatabase, QGuiApplication, QPalette
from PyQt6.QtWidgets import QApplication, QWidget

from csgui import style
from csgui.io.samples import assets
from csgui.style import CANVAS, DARK, LIGHT, Theme

Role = QPalette.ColorRole
THEMES = ("system", "light", "dark")
_LAPTOP = 1366, 768
_GROWTH = 1.25  # of a presentation on that screen; a larger one grows in proportion

_SHEET = """
QWidget {{ font-size: {BODY}px; }}
QDialogButtonBox {{ dialogbuttonbox-buttons-have-icons: 0; }}
QToolTip {{ color: {text}; background: {card}; border: 1px solid {line}; padding: {TIGHT}px; }}
QMenuBar {{ background: {window}; }}
QMenuBar::item {{ padding: 3px 8px; border-radius: 4px; }}
QMenu {{ background: {card}; border: 1px solid {line}; padding: {TIGHT}px; }}
QMenu::item {{ padding: {TIGHT}px 22px {TIGHT}px {PAD}px; border-radius: 4px; }}
QMenu::item:selected, QMenuBar::item:selected {{ background: {selected}; color: {text}; }}
QMenu::item:disabled {{ color: {faint}; }}
QMenu::separator {{ height: 1px; background: {well}; margin: {TIGHT}px; }}
QTabBar {{ font-size: {LARGE}px; }}
QTabBar::tab {{
    padding: 6px 2px; margin: 0 7px; border: 0; border-bottom: 3px solid transparent;
    color: {muted};
}}
QTabBar::tab:hover {{ color: {text}; }}
QTabBar::tab:selected {{ color: {link}; border-bottom-color: {link}; }}
QToolButton, QPushButton {{
    background: {card}; border: 1px solid {line}; border-radius: 5px; padding: {TIGHT}px 6px;
}}
QPushButton {{ padding: 5px 16px; }}
QToolButton::menu-indicator {{ image: none; width: 0; }}
QToolButton:hover, QPushButton:hover, QToolButton:focus, QPushButton:focus {{
    border-color: {link};
}}
QToolButton:checked, QToolButton:pressed, QPushButton:pressed {{
    background: {selected}; border-color: {link};
}}
QToolButton:disabled, QPushButton:disabled {{ background: transparent; color: {faint}; }}
#primary {{ font-weight: 600; }}
#primary:enabled, QPushButton:default:enabled {{
    background: {accent}; border-color: {accent}; color: white;
}}
#primary:focus, #primary:hover {{ border-color: {text}; }}
#segments {{ background: {well}; border-radius: 6px; }}
#segments QToolButton {{
    background: transparent; border-color: transparent; color: {muted}; padding: 2px 3px;
}}
#segments QToolButton:hover {{ color: {text}; }}
#segments QToolButton:focus {{ border-color: {link}; }}
#segments QToolButton:checked {{ background: {card}; color: {text}; }}
#segments QToolButton:disabled {{ background: transparent; color: {faint}; }}
#popup {{ background: {card}; border: 1px solid {line}; }}
#card {{ background: {card}; border-radius: {RADIUS}px; }}
#heading {{ font-weight: 600; }}
#headline {{ font-size: {HEADLINE}px; font-weight: 600; }}
#gain, #loss {{ font-size: {LARGE}px; font-weight: 600; color: {good}; }}
#loss, #warning {{ color: {warning}; }}
#muted {{ color: {muted}; }}
#small {{ color: {muted}; font-size: {SMALL}px; }}
#headline:disabled, #gain:disabled, #loss:disabled, #muted:disabled {{ color: {faint}; }}
#notice {{ background: {card}; border: 1px solid {warning}; border-radius: {RADIUS}px; }}
#canvas {{ background: {canvas.window}; border-radius: {RADIUS}px; }}
#canvas QLabel {{ color: {canvas.text}; }}
#canvas #muted, #canvas #small {{ color: {canvas.muted}; }}
#canvas #link {{ font-weight: 600; }}
QLineEdit, QAbstractSpinBox {{
    background: {card}; border: 1px solid {line}; border-radius: 4px; padding: 2px 3px;
}}
#bare, #figure {{ background: transparent; border-color: transparent; padding: 0; }}
#figure {{ font-size: {FIGURE}px; font-weight: 600; }}
QLineEdit:focus, QAbstractSpinBox:focus, #bare:focus, #figure:focus {{ border-color: {link}; }}
#bare:hover, #figure:hover {{ border-color: {line}; }}
QSlider {{ min-height: 18px; }}
QSlider::groove {{ height: 4px; background: {well}; border-radius: 2px; }}
QSlider::sub-page:horizontal {{ background: {accent}; border-radius: 2px; }}
QSlider::handle {{
    background: {card}; border: 2px solid {accent}; width: 12px; margin: -6px 0; border-radius: 7px;
}}
QSlider::handle:hover, QSlider::handle:focus {{ background: {selected}; border-color: {link}; }}
QSlider::sub-page:horizontal:disabled {{ background: {line}; }}
QSlider::handle:disabled {{ border-color: {line}; }}
QRadioButton, QCheckBox {{ spacing: 8px; outline: 0; }}
QRadioButton:focus, QCheckBox:focus {{ color: {link}; }}
QRadioButton::indicator, QCheckBox::indicator {{
    width: 12px; height: 12px; border: 1px solid {muted}; border-radius: 3px; background: {card};
}}
QRadioButton::indicator {{ border-radius: 7px; }}
QRadioButton::indicator:checked {{ width: 6px; height: 6px; border: 4px solid {accent}; }}
QCheckBox::indicator:checked {{
    background: {accent}; border-color: {accent}; image: url("{tick}");
}}
QRadioButton::indicator:disabled, QCheckBox::indicator:disabled {{ border-color: {line}; }}
QProgressBar {{ background: {well}; border: 0; border-radius: 3px; max-height: 6px; }}
QProgressBar::chunk {{ background: {accent}; border-radius: 3px; }}
QScrollArea, #scrolled {{ background: transparent; }}
QScrollBar {{ background: transparent; margin: 0; }}
QScrollBar:vertical {{ width: 8px; }}
QScrollBar:horizontal {{ height: 8px; }}
QScrollBar::handle {{
    background: {line}; border-radius: 3px; margin: 1px; min-width: 6px; min-height: 6px;
}}
QScrollBar::handle:vertical {{ min-height: 24px; }}
QScrollBar::handle:hover {{ background: {faint}; }}
QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: transparent; }}
QSplitter::handle {{ background: transparent; }}
QAbstractItemView {{
    background: {card}; border: 0; outline: 0;
    selection-background-color: {selected}; selection-color: {text};
}}
QListView::item {{ padding: 3px; }}
QComboBox QAbstractItemView {{ border: 1px solid {line}; }}
QHeaderView {{ background: {card}; }}
QHeaderView::section {{ background: {card}; color: {muted}; border: 0; padding: 2px {TIGHT}px; }}
QStatusBar::item {{ border: 0; }}
"""


class _State(QObject):
    changed = pyqtSignal()
    name, colours, scale = "system", LIGHT, 1.0
    magnified: Collection[QWidget] = ()


state = _State()


@cache
def _family() -> str:
    """The bundled typeface, so that the window has the same proportions on every machine."""
    files = sorted((assets() / "fonts").glob("*.otf"))
    loaded = [QFontDatabase.addApplicationFont(str(path)) for path in files]
    present = QFontDatabase.applicationFontFamilies(loaded[0]) if loaded else []
    if hints := QGuiApplication.styleHints():
        hints.colorSchemeChanged.connect(lambda: apply_theme(state.name))
    return present[0] if present else QApplication.font().family()


def scaled(pixels: float) -> int:
    """A size of `csgui.style`, as large as a presentation makes it."""
    return round(pixels * state.scale)


def font(size: int = style.BODY, *, bold: bool = False) -> QFont:
    made = QFont(_family())
    made.setPixelSize(scaled(size))
    made.setWeight(QFont.Weight.DemiBold if bold else QFont.Weight.Normal)
    made.setHintingPreference(QFont.HintingPreference.PreferVerticalHinting)
    return made


def _palette(theme: Theme) -> QPalette:
    palette = QPalette(QColor(theme.card), QColor(theme.window))
    texts = Role.WindowText, Role.Text, Role.ButtonText
    roles = dict.fromkeys(texts, theme.text) | {
        Role.Base: theme.card,
        Role.Mid: theme.line,
        Role.PlaceholderText: theme.muted,
        Role.Highlight: theme.accent,
        Role.Accent: theme.accent,
        Role.Link: theme.link,
        Role.HighlightedText: "white",
    }
    for role, colour in roles.items():
        palette.setColor(role, QColor(colour))
    for role in texts:
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor(theme.faint))
    return palette


def _sheet(scale: float) -> str:
    tick = (assets() / "tick.svg").as_posix()
    sheet = _SHEET.format(**vars(style), **state.colours._asdict(), canvas=CANVAS, tick=tick)
    return re.sub(r"(\d+)px", lambda size: f"{int(int(size[1]) * scale)}px", sheet)


def apply_theme(name: str) -> None:
    application, hints = QApplication.instance(), QGuiApplication.styleHints()
    assert isinstance(application, QApplication) and hints
    is_dark = name == "dark" or (name != "light" and hints.colorScheme() == Qt.ColorScheme.Dark)
    state.name, state.colours = name, DARK if is_dark else LIGHT
    if application.styleSheet() != _sheet(1):
        if not application.styleSheet():
            application.setStyle("Fusion")
            application.setFont(font())
        application.setStyleSheet("")  # under a sheet, widgets would keep their old palette
        application.setPalette(_palette(state.colours))
        application.setStyleSheet(_sheet(1))
        magnify(state.scale)


def magnify(scale: float, widgets: Sequence[QWidget] = ()) -> None:
    """Scale type and controls in these widgets, and in those that are magnified already.

    Restyling the tabs that are out of sight too would take several times as long.
    """
    state.scale, magnified = scale, {*state.magnified, *widgets}
    state.magnified = magnified if scale != 1 else set()
    for widget in magnified:
        widget.setStyleSheet(_sheet(scale) if scale != 1 else "")
    state.changed.emit()


def presentation_scale(widget: QWidget) -> float:
    """How much to magnify for a presentation on this widget's screen."""
    screen = widget.screen()
    assert screen
    room = min(screen.size().width() / _LAPTOP[0], screen.size().height() / _LAPTOP[1])
    return _GROWTH * max(room, 0.9)


def colours(widget: QWidget) -> Theme:
    """The colours to draw with where this widget lies."""
    ancestor: QWidget | None = widget
    while ancestor and not ancestor.isWindow():
        if ancestor.objectName() == "canvas":
            return CANVAS
        ancestor = ancestor.parentWidget()
    return state.colours
