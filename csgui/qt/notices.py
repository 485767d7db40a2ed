"""Telling and asking: the strip under the tabs, questions, and file dialogs."""

from collections.abc import Callable, Mapping
from pathlib import Path

from PyQt6.QtCore import Qt, QTimer, pyqtSignal
from PyQt6.QtWidgets import QFileDialog, QFrame, QMessageBox, QWidget

from csgui.errors import describe
from csgui.qt.widgets import button, label, present, row

Remedy = tuple[str, Callable[[], object]]


class Notices(QFrame):
    """One message at a time, perhaps with a button that mends its cause. It blocks nothing."""

    failed = pyqtSignal(str)  # safe to emit from any thread
    said = pyqtSignal(str)  # for the status bar

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("notice")
        self.message = label(wraps=True)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._remedy: Remedy | None = None
        self.remedy = button("", "", self._mend)
        layout = row(
            self.message, self.remedy, button("Dismiss", "Hide this message.", self.hide), margin=6
        )
        layout.setStretch(0, 1)
        self.setLayout(layout)
        self.failed.connect(self.tell)
        self.hide()

    def tell(self, text: str, remedy: Remedy | None = None) -> None:
        self._remedy = remedy
        self.message.setText(text[:600])
        self.remedy.setText(remedy[0] if remedy else "")
        self.remedy.setVisible(bool(remedy))
        self.show()

    def report(self, error: Exception) -> None:
        self.tell(describe(error))

    def _mend(self) -> None:
        self.hide()
        present(self._remedy)[1]()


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


def file_to_open(parent: QWidget, title: str, kinds: str = "") -> str:
    return QFileDialog.getOpenFileName(
        parent, title, "", ";;".join(filter(None, (kinds, "All files (*)")))
    )[0]


def folder_to_fill(parent: QWidget, title: str) -> str:
    return QFileDialog.getExistingDirectory(parent, title)


def file_to_save(parent: QWidget, title: str, name: str, kinds: Mapping[str, str]) -> str:
    """`kinds` maps suffixes to descriptions. A name without one gets that of the chosen kind."""
    filters = {f"{description} (*{suffix})": suffix for suffix, description in kinds.items()}
    path, chosen = QFileDialog.getSaveFileName(parent, title, name, ";;".join(filters))
    if not path or Path(path).suffix.lower() in (*kinds, *[".tiff"] * (".tif" in kinds)):
        return path
    path += filters.get(chosen, next(iter(kinds)))
    if Path(path).exists():  # the dialog asked about another name
        answer = QMessageBox.question(parent, title, "A file of that name exists. Replace it?")
        return path if answer == QMessageBox.StandardButton.Yes else ""
    return path
