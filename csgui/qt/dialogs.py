"""Questions, and file dialogs that remember their folder."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path

from PyQt6.QtCore import QObject, Qt, QTimer
from PyQt6.QtWidgets import QFileDialog, QMessageBox, QWidget

from csgui.qt.preferences import Preferences
from csgui.qt.threads import inputs_of
from csgui.qt.widgets import present


def ask(
    parent: QWidget, question: str, detail: str, answers: Mapping[str, Callable[[], object]]
) -> None:
    """Offer `answers`, the first as the default, and Cancel. It returns at once."""
    box = QMessageBox(parent)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.setWindowTitle("csgui")
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(f"{question}\n\n{detail}".strip())
    buttons = {
        present(box.addButton(text, QMessageBox.ButtonRole.AcceptRole)): act
        for text, act in answers.items()
    }
    box.addButton(QMessageBox.StandardButton.Cancel)
    box.setDefaultButton(next(iter(buttons)))
    for pressed, act in buttons.items():
        pressed.clicked.connect(lambda _, act=act: QTimer.singleShot(0, act))  # once it has closed
    box.open()


def _preferences(widget: QObject) -> Preferences | None:
    parent = widget.parent()
    return _preferences(parent) if parent else widget.findChild(Preferences)


def _last_folder(parent: QWidget) -> Path:
    preferences = _preferences(parent)
    folder = Path(preferences.get("folder", "") if preferences else "")
    return folder if os.path.isdir(folder) else Path()


def _remembered(parent: QWidget, path: str) -> str:
    if path and (preferences := _preferences(parent)):
        preferences.set("folder", str(Path(path).parent))
    return path


def file_to_open(parent: QWidget, title: str, kinds: str = "") -> str:
    filters = ";;".join(filter(None, (kinds, "All files (*)")))
    path, _ = QFileDialog.getOpenFileName(parent, title, str(_last_folder(parent)), filters)
    if path:
        inputs_of(parent).add(os.path.abspath(path))
    return _remembered(parent, path)


def choose_folder(parent: QWidget, title: str) -> str:
    path = QFileDialog.getExistingDirectory(parent, title, str(_last_folder(parent)))
    return _remembered(parent, path)


def file_to_save(parent: QWidget, title: str, name: str, kinds: Mapping[str, str]) -> str:
    """`kinds` maps suffixes to descriptions. A name without one gets that of the chosen kind."""
    filters = {f"{description} (*{suffix})": suffix for suffix, description in kinds.items()}
    start = str(_last_folder(parent) / name)
    path, chosen = QFileDialog.getSaveFileName(parent, title, start, ";;".join(filters))
    _remembered(parent, path)
    if not path or Path(path).suffix.lower() in (*kinds, *[".tiff"] * (".tif" in kinds)):
        return path
    path += filters.get(chosen, next(iter(kinds)))
    if Path(path).exists():  # the dialog asked about another name
        answer = QMessageBox.question(parent, title, "A file of that name exists. Replace it?")
        return path if answer == QMessageBox.StandardButton.Yes else ""
    return path
