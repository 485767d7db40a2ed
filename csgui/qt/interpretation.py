"""The dialog that shows how a file is read, asks where that is unclear, and lets it be changed."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PyQt6.QtCore import QRect, QSize, Qt, pyqtSignal
from PyQt6.QtGui import QKeyEvent, QPainter
from PyQt6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFrame,
    QHBoxLayout,
    QLineEdit,
    QListWidget,
    QScrollArea,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from csgui.arrays import Array
from csgui.data.acquisition import Source
from csgui.data.picture import Picture, Window, magnitude
from csgui.data.scale import GREY, Scale
from csgui.errors import AmbiguousError, InputError, describe
from csgui.instruments.acquire import acquire
from csgui.io.guess.interpretation import Interpretation, describe_shape
from csgui.io.kinds import revised
from csgui.io.sources import interpret
from csgui.qt.canvas.layer import to_image
from csgui.qt.reading_form import ReadingForm, sentence
from csgui.qt.threads import Background
from csgui.qt.widgets import label, present
from csgui.settings.reading import Reading
from csgui.settings.sampling import Sampling

_PREVIEW_SIDE = 768
_MOST_ROWS = 5  # of a list, before it scrolls
_BRIGHTEST = 0.999  # the quantile shown as white, so that one spike leaves the rest visible


class _Look(NamedTuple):
    found: Interpretation
    preview: Array | None = None  # bytes, grey or RGB
    caption: str = ""


def _look(name: str, reading: Reading) -> _Look:
    found = interpret(name, reading)
    try:
        return _Look(found, *_preview(found.source)) if found.source else _Look(found)
    except InputError as error:
        return _Look(replace(found, source=None, problem=error))


def _preview(source: Source) -> tuple[Array, str]:
    if isinstance(source, Picture):
        picture, title = source, "The picture"
    else:
        acquisition = acquire(source, Sampling())
        image = magnitude(acquisition.instrument.rough_image(acquisition.b))
        white = float(np.quantile(image, _BRIGHTEST))
        picture = Picture(image, window=Window.around(np.minimum(image, white)))
        title = acquisition.instrument.inverse_title
    shown = np.nan_to_num(magnitude(picture.shrunk(_PREVIEW_SIDE).pixels))
    return Scale.of(picture.levels).levels(shown), "{0}, {2} × {1}".format(title, *picture.size)


class Preview(QFrame):
    """A picture, as large as it fits."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("canvas")
        self.setMinimumSize(240, 180)
        self.pixels: Array | None = None

    def display(self, pixels: Array | None) -> None:
        self.pixels = pixels
        self.update()

    def paintEvent(self, event: Any) -> None:
        super().paintEvent(event)
        if self.pixels is None:
            return
        height, width = self.pixels.shape[:2]
        place = QRect(self.rect())
        place.setSize(QSize(width, height).scaled(self.size(), Qt.AspectRatioMode.KeepAspectRatio))
        place.moveCenter(self.rect().center())
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, place.width() < width)
            painter.drawImage(place, to_image(self.pixels, GREY))


class InterpretationDialog(QDialog):
    """Open it with `open()`. Its Open button emits `chosen` with the new `Reading`."""

    chosen = pyqtSignal(object)

    def __init__(self, parent: QWidget | None, name: str, reading: Reading) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"How {Path(name).name} is read")
        self._name, self.reading = name, reading
        self._asked_at, self._remedies = reading, list[Mapping[str, Any]]()
        self._is_readable = False
        self.background = Background(self)
        self.background.failed.connect(lambda error: self._fail(describe(error)))
        self.background.busy_changed.connect(self._enable)

        self.arrays, self.form, self.preview = QTreeWidget(), ReadingForm(), Preview()
        self.arrays.setHeaderLabels(["Array", "Shape", "Type", "Taken for"])
        self.arrays.setRootIsDecorated(False)
        self.arrays.setSelectionMode(QTreeWidget.SelectionMode.NoSelection)
        self.arrays.setAccessibleName("The file's arrays")
        self.question, self.answers = label(style="heading", wraps=True), QListWidget()
        self.answers.setAccessibleName("Answers")
        self.answers.setWordWrap(True)
        self.problem = label(style="warning", wraps=True)
        self.caption, self.remarks = label(style="muted"), label(style="muted", wraps=True)
        kinds = QDialogButtonBox.StandardButton
        self._buttons = QDialogButtonBox(kinds.Open | kinds.Cancel | kinds.Reset)
        self.ok, self.reset = (
            present(self._buttons.button(kind)) for kind in (kinds.Open, kinds.Reset)
        )
        self.reset.setText("Guess again")
        self._lay_out()

        self.form.edited.connect(self._edit)
        self.answers.currentRowChanged.connect(self._answer)
        self._buttons.accepted.connect(self.accept)
        self._buttons.rejected.connect(self.reject)
        self.reset.clicked.connect(self._guess_again)
        self.accepted.connect(lambda: self.chosen.emit(self.reading))
        self.finished.connect(self.background.cancel)
        self._ask(None)
        self._read(reading)

    def _lay_out(self) -> None:
        choices, scroll = QWidget(), QScrollArea()
        inner = QVBoxLayout(choices)
        inner.setContentsMargins(0, 6, 6, 0)
        inner.addWidget(self.form)
        inner.addWidget(self.remarks)
        inner.addStretch()
        scroll.setWidget(choices)
        scroll.setWidgetResizable(True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        left, right, sides, whole = QVBoxLayout(), QVBoxLayout(), QHBoxLayout(), QVBoxLayout(self)
        left.addWidget(self.arrays)
        left.addWidget(scroll, 1)
        for widget in (self.question, self.answers, self.preview, self.caption, self.problem):
            right.addWidget(widget, widget is self.preview)
        sides.addLayout(left, 6)
        sides.addLayout(right, 5)
        whole.addLayout(sides)
        whole.addWidget(self._buttons)
        self.resize(980, 620)

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        """Return in a text field shows what was typed, and does not open the file yet."""
        is_return = present(event).key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
        if not (is_return and isinstance(self.focusWidget(), QLineEdit)):
            super().keyPressEvent(event)

    def _edit(self, name: str, value: Any) -> None:
        try:
            reading = revised(self.reading, name, value)
        except InputError as error:
            self.background.cancel()
            self._fail(str(error))
            return
        self._ask(None)
        self._read(reading)

    def _answer(self, row: int) -> None:
        if row >= 0:
            self._read(replace(self._asked_at, **self._remedies[row]))

    def _guess_again(self) -> None:
        self._ask(None)
        self._read(Reading(kspace=self.reading.kspace, size=self.reading.size))

    def _read(self, reading: Reading) -> None:
        self.reading = reading
        self.caption.setText("Reading…")
        self.background.replace(partial(_look, self._name, reading), self._show)

    def _show(self, look: _Look) -> None:
        found, problem = look.found, look.found.problem
        self._list(found)
        self.form.display(found, self.reading)
        decided = {*map(str, found.decisions)}
        self.remarks.setText("\n".join(f"{note}." for note in found.notes if note not in decided))
        self.preview.display(look.preview)
        self.caption.setText(look.caption)
        self._is_readable = problem is None
        if isinstance(problem, AmbiguousError) and problem.remedies:
            self._ask(problem)
            self.caption.setText("Choose an answer to see its picture.")
            problem = None
        self._say(str(problem or "").removeprefix(f"{Path(self._name)}: "))

    def _list(self, found: Interpretation) -> None:
        self.arrays.clear()
        for each in found.arrays:
            cells = [each.name, describe_shape(each.shape), each.type, each.role or "not used"]
            self.arrays.addTopLevelItem(QTreeWidgetItem(cells))
        for column in range(3):
            self.arrays.resizeColumnToContents(column)
            self.arrays.setColumnWidth(column, self.arrays.columnWidth(column) + 12)
        rows = min(len(found.arrays), _MOST_ROWS) * max(self.arrays.sizeHintForRow(0), 0)
        self.arrays.setFixedHeight(present(self.arrays.header()).sizeHint().height() + rows + 6)

    def _ask(self, doubt: AmbiguousError | None) -> None:
        """The answers stay on offer once one is chosen, so that their pictures can be compared."""
        self.answers.clear()
        for widget in (self.question, self.answers):
            widget.setVisible(doubt is not None)
        if doubt:
            self._asked_at, self._remedies = self.reading, list(doubt.remedies.values())
            self.question.setText(f"{sentence(doubt.question)}. Which is right?")
            self.answers.addItems(map(sentence, doubt.remedies))
            rows = min(len(self._remedies), _MOST_ROWS) + 0.5
            self.answers.setFixedHeight(round(rows * self.answers.sizeHintForRow(0)))

    def _fail(self, message: str) -> None:
        self._is_readable = False
        self.caption.clear()
        self._say(message)
        self._enable()

    def _say(self, message: str) -> None:
        self.problem.setText(message)
        self.problem.setVisible(bool(message))

    def _enable(self) -> None:
        self.ok.setEnabled(self._is_readable and not self.background.is_busy)
