"""Messages that lie over the canvas, so that nothing moves when one comes."""

from collections.abc import Callable
from functools import partial

from PyQt6.QtCore import QEvent, QObject, Qt, pyqtSignal
from PyQt6.QtGui import QFontDatabase
from PyQt6.QtWidgets import QDialog, QFrame, QPlainTextEdit, QWidget

from csgui.errors import describe, trace_of
from csgui.qt.widgets import button, label, literal, present, row
from csgui.style import PAD

Remedy = tuple[str, Callable[[], object]]
_WIDEST, _BELOW_TOP = 620, 44


class Notices(QFrame):
    """One message at a time, perhaps with a button that mends its cause. It blocks nothing."""

    failed = pyqtSignal(str)  # safe to emit from any thread
    said = pyqtSignal(str)  # for the status line

    def __init__(self, ground: QWidget) -> None:
        super().__init__(ground)
        self.setObjectName("notice")
        self.message = label(wraps=True)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._remedy: Remedy | None = None
        self.remedy = button("", "", self._mend, "primary")
        self.dismiss = button("", "Hide this message.", self.hide, "quiet", "close")
        layout = row(self.message, self.remedy, self.dismiss, margin=PAD)
        layout.setSpacing(PAD)
        layout.setStretch(0, 1)
        self.setLayout(layout)
        self.failed.connect(self.tell)
        ground.installEventFilter(self)
        self.hide()

    def tell(self, text: str, remedy: Remedy | None = None) -> None:
        self._remedy = remedy
        self.message.setText(text[:600])
        self.remedy.setText(literal(remedy[0]) if remedy else "")
        self.remedy.setVisible(bool(remedy))
        self.show()
        self._place()

    def report(self, error: Exception) -> None:
        self.trace(describe(error), trace_of(error.__cause__))

    def trace(self, text: str, traceback: str) -> None:
        """With a button for the traceback, if there is one."""
        self.tell(text, ("Traceback", partial(self._show_text, traceback)) if traceback else None)

    def _show_text(self, traceback: str) -> None:
        dialog, text = QDialog(self.window()), QPlainTextEdit(traceback)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.setWindowTitle("Traceback")
        text.setReadOnly(True)
        text.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        dialog.setLayout(row(text, margin=PAD))
        dialog.resize(_WIDEST + 100, 320)
        dialog.show()

    def _place(self) -> None:
        ground = present(self.parentWidget())
        text = self.message.fontMetrics().horizontalAdvance(self.message.text())
        buttons = self.remedy.sizeHint().width() * bool(self._remedy) + 7 * PAD
        width = min(text + buttons, _WIDEST, ground.width())
        self.setGeometry(
            (ground.width() - width) // 2, _BELOW_TOP, width, self.heightForWidth(width)
        )
        self.raise_()

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if event and event.type() == QEvent.Type.Resize:
            self._place()
        return False

    def _mend(self) -> None:
        self.hide()
        present(self._remedy)[1]()
