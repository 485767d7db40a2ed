"""Bringing a file or a pasted picture onto the workbench, with the questions that this may take."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PyQt6.QtCore import QMimeData, QObject, pyqtSignal
from PyQt6.QtGui import QImage
from PyQt6.QtWidgets import QInputDialog, QWidget

from csgui.errors import ChoiceError, ComplexDataError
from csgui.experiment.acquisition import Source
from csgui.experiment.picture import Picture, Window, shrunk_size
from csgui.experiment.run import Experiment
from csgui.files import saved
from csgui.files.formats.base import from_levels, without_redundant_colour
from csgui.files.sources import Reading, read_mask, read_source
from csgui.qt.notices import Notices, ask, file_to_open
from csgui.qt.threads import Background
from csgui.qt.widgets import present
from csgui.qt.workbench.model import Workbench

_INTERACTIVE_VALUES = 1_200_000  # pixels times channels
Guard = Callable[[Callable[[], None], bool], None]


def _read(name: str, reading: Reading) -> Source | Experiment:
    path = Path(name)
    return (
        saved.load(path)
        if path.is_file() and saved.is_experiment(path)
        else read_source(name, reading)
    )


def _from_clipboard(image: QImage) -> Picture:
    image = image.convertToFormat(QImage.Format.Format_RGBA64)
    data = present(image.constBits()).asstring(image.sizeInBytes())
    rows = np.frombuffer(data, np.uint16).reshape(image.height(), -1, 4)[:, : image.width()]
    return replace(from_levels(without_redundant_colour(rows), 16), window=Window(0.0, 1.0))


class Opener(QObject):
    settled = pyqtSignal()  # an attempt to open has ended, however it went
    file_opened = pyqtSignal(str)

    def __init__(self, page: QWidget, bench: Workbench, notices: Notices, guard: Guard) -> None:
        super().__init__(page)
        self._page, self._bench, self._notices, self._guard = page, bench, notices, guard
        self._attempt = "", Reading()
        self.background = Background(self)
        self.background.failed.connect(self._explain)
        self.background.busy_changed.connect(self.settled)

    def choose(self, *, kspace: bool = False) -> None:
        if name := file_to_open(self._page, "Open k-space" if kspace else "Open"):
            self.open(name, Reading(kspace=kspace))

    def open(self, name: str, reading: Reading | None = None) -> None:
        self._attempt = name, reading = name, reading or Reading()
        self._notices.hide()
        self.background.replace(
            partial(_read, name, reading), partial(self._arrived, name, reading)
        )

    def read_again(self, **changes: Any) -> None:
        """The same file, with another frame, array or reading of its axes."""
        setup = present(self._bench.setup)
        name, reading = self._attempt = present(setup.name), replace(setup.reading, **changes)

        def arrived(content: Source) -> None:
            now = self._bench.setup
            if (
                now
                and now.name == name
                and "array" not in changes
                and content.size == now.content.size
            ):
                self._bench.edit(
                    replace(now, content=content, reading=replace(now.reading, **changes))
                )
            else:
                self._arrived(name, reading, content)

        self.background.replace(partial(read_source, name, reading), arrived)

    @staticmethod
    def accepts(data: QMimeData) -> bool:
        return data.hasImage() or any(url.isLocalFile() for url in data.urls())

    def take(self, data: QMimeData) -> None:
        """Whatever was dropped or pasted."""
        if files := [url.toLocalFile() for url in data.urls() if url.isLocalFile()]:
            self.open(files[0])
        elif data.hasImage() and not (image := QImage(data.imageData())).isNull():
            self.background.replace(
                partial(_from_clipboard, image), partial(self._arrived, None, Reading())
            )
        else:
            self._notices.tell("The clipboard holds no picture and no file.")

    def choose_mask(self) -> None:
        if name := file_to_open(self._page, "Load a mask, white where measured"):
            self.background.queue(
                partial(read_mask, name), lambda mask: self._bench.sample(mask=mask)
            )

    def choose_missing(self) -> None:
        if name := file_to_open(self._page, "Load a mask, white where damaged"):
            self.background.queue(partial(read_mask, name), self._bench.mark_missing)

    def _arrived(self, name: str | None, reading: Reading, content: Source | Experiment) -> None:
        def begin(reading: Reading) -> None:
            if isinstance(content, Experiment):
                self._bench.restore(present(name), content)
            else:
                self._bench.open(name, content, reading)
            if name and Path(name).is_file():
                self.file_opened.emit(name)

        def offer() -> None:
            is_large = isinstance(content, Picture) and content.pixels.size > _INTERACTIVE_VALUES
            if not (isinstance(content, Picture) and is_large) or reading.size or reading.crop:
                begin(reading)
                return
            side = 1024 if content.pixels.ndim == 2 else 640
            (height, width), (rows, columns) = shrunk_size(content.size, side), content.size
            answers = {
                f"Shrink to {width} × {height}": partial(begin, replace(reading, size=side)),
                "Keep the full size": partial(begin, reading),
            }
            detail = (
                "A smaller copy keeps the controls quick. You can change the size "
                "later, and the file stays as it is."
            )
            ask(self._page, f"This picture has {columns} × {rows} pixels.", detail, answers)

        self._guard(offer, isinstance(content, Experiment))

    def _explain(self, error: Exception) -> None:
        name, reading = self._attempt
        if isinstance(error, ChoiceError) and str(error).startswith(f"{Path(name)}: "):
            dialog = QInputDialog(self._page)
            dialog.setWindowTitle("Choose an array")
            dialog.setLabelText("This file holds several arrays. Which one do you want?")
            dialog.setComboBoxItems(error.choices)
            dialog.textValueSelected.connect(
                lambda array: self.open(name, replace(reading, array=array))
            )
            dialog.finished.connect(dialog.deleteLater)
            dialog.open()
        elif isinstance(error, ComplexDataError) and str(error).startswith(f"{Path(name)}: "):
            again = partial(self.open, name, replace(reading, kspace=True))
            self._notices.tell(
                f"{Path(name).name} holds complex values, not a picture.",
                ("Open as k-space", again),
            )
        else:
            self._notices.report(error)
