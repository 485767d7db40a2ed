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

from csgui import pipeline
from csgui.data.acquisition import Source
from csgui.data.picture import Picture, Window, shrunk_size
from csgui.data.run import Experiment, Run
from csgui.errors import AmbiguousError
from csgui.io.companions import read_result
from csgui.io.formats.base import from_levels, without_redundant_colour
from csgui.io.samples import PREFIX
from csgui.io.sources import fit_mask, read_mask, read_source
from csgui.qt.dialogs import choose_folder, file_to_open
from csgui.qt.notices import Notices
from csgui.qt.threads import Background
from csgui.qt.widgets import present
from csgui.qt.workbench.model import Workbench
from csgui.recon.comparison import external
from csgui.report.display import as_sentences
from csgui.settings.declaration import CustomMask
from csgui.settings.reading import Reading
from csgui.settings.sampling import Sampling

_INTERACTIVE = 1_200_000  # pixels times channels
Guard = Callable[[Callable[[], None], bool], None]


def _from_clipboard(image: QImage) -> Picture:
    image = image.convertToFormat(QImage.Format.Format_RGBA64)
    data = present(image.constBits()).asstring(image.sizeInBytes())
    rows = np.frombuffer(data, np.uint16).reshape(image.height(), -1, 4)[:, : image.width()]
    return replace(from_levels(without_redundant_colour(rows), 16), window=Window(0.0, 1.0))


class Opener(QObject):
    settled = pyqtSignal()  # an attempt to open has ended, however it went
    file_opened = pyqtSignal(str)
    landed = pyqtSignal(bool)  # the user's file is on the workbench; whether it is a comparison

    def __init__(self, page: QWidget, bench: Workbench, notices: Notices, guard: Guard) -> None:
        super().__init__(page)
        self._page, self._bench, self._notices, self._guard = page, bench, notices, guard
        self._attempt: tuple[str, Reading] | None = None  # the file that is being read
        self.background = Background(self)
        self.background.failed.connect(self._explain)
        self.background.busy_changed.connect(self.settled)

    def choose(self, *, kspace: bool = False) -> None:
        if name := file_to_open(self._page, "Open k-space" if kspace else "Open"):
            self.open(name, Reading(kspace=kspace))

    def choose_folder(self) -> None:
        if name := choose_folder(self._page, "Open a folder of DICOM slices"):
            self.open(name)

    def _start(self, work: Callable[[], Any], done: Callable[[Any], object], what: str) -> None:
        """It does not wait for an earlier file, which may take long and is no longer wanted."""
        self._notices.hide()
        self.background.abandon()
        self.background.queue(work, done, f"Opening {what}")

    def open(
        self,
        name: str,
        reading: Reading | None = None,
        sampling: Sampling | None = None,
        then: Callable[[], object] | None = None,
    ) -> None:
        """`then` is called once the user has agreed to leave what is on the workbench."""
        reading = reading or Reading()
        self._attempt = name, reading
        arrived = partial(self._arrived, name, reading, sampling=sampling, then=then)
        self._start(
            partial(pipeline.read, name, reading), arrived, Path(name).name.removeprefix(PREFIX)
        )

    def go_to_frame(self, frame: int) -> None:
        setup = present(self._bench.setup)
        name, reading = present(setup.name), replace(setup.reading, frame=frame)
        self._attempt = name, reading

        def arrived(content: Source) -> None:
            now = self._bench.setup
            if now and now.name == name and content.size == now.content.size:
                reading_now = replace(now.reading, frame=frame)
                self._bench.edit(replace(now, content=content, reading=reading_now))
            elif now and now.name == name:
                self._arrived(name, reading, content)

        self.background.follow(partial(read_source, name, reading), arrived, "Reading the frame")

    def reinterpret(self) -> None:
        setup = present(self._bench.setup)
        self._interpret(present(setup.name), replace(setup.reading, crop=None, missing=None))

    def _interpret(self, name: str, reading: Reading) -> None:
        from csgui.qt.interpretation import InterpretationDialog

        dialog = InterpretationDialog(self._page, name, reading)
        dialog.chosen.connect(partial(self.open, name))
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    @staticmethod
    def accepts(data: QMimeData) -> bool:
        return data.hasImage() or any(url.isLocalFile() for url in data.urls())

    def take(self, data: QMimeData) -> None:
        """Whatever was dropped or pasted."""
        if files := [url.toLocalFile() for url in data.urls() if url.isLocalFile()]:
            self.open(files[0])
        elif data.hasImage() and not (image := QImage(data.imageData())).isNull():
            self._attempt, arrived = None, partial(self._arrived, None, Reading())
            self._start(partial(_from_clipboard, image), arrived, "the pasted picture")
        else:
            self._notices.tell("The clipboard holds no picture and no file.")

    def choose_mask(self) -> None:
        source, setup = self._bench.source, self._bench.setup
        if source and setup and (name := file_to_open(self._page, "Load a mask")):
            self._attempt = None
            self._start(
                lambda: fit_mask(
                    read_mask(name), source, setup.sampling.sensing, setup.reading.mask_layout
                ),
                self._use_mask,
                Path(name).name,
            )

    def _use_mask(self, found: tuple[CustomMask, tuple[str, ...]]) -> None:
        mask, notes = found
        self._bench.sample(mask=mask)
        if notes:
            self._notices.tell(as_sentences(notes))

    def choose_missing(self) -> None:
        if name := file_to_open(self._page, "Load a mask, marked where damaged"):
            self._attempt = None
            self._start(partial(read_mask, name), self._use_marks, Path(name).name)

    def choose_reference(self) -> None:
        if name := file_to_open(self._page, "Load an original to score against"):
            self._bench.reframe(reference=name)

    def choose_result(self) -> None:
        acquisition = self._bench.acquisition
        if not (acquisition and (name := file_to_open(self._page, "Add a result from elsewhere"))):
            return
        # It goes into figures and reports, where a file's name may not belong.
        title, is_named = QInputDialog.getText(self._page, "Result", "Name", text=Path(name).stem)

        def scored() -> Run:
            return external(title, read_result(name, acquisition.window), acquisition)

        if is_named:
            self._attempt = None
            self._start(scored, self._use_result, Path(name).name)

    def _use_result(self, run: Run) -> None:
        self._bench.add_result(run)
        self.landed.emit(True)
        if run.message:
            self._notices.tell(run.message)

    def _use_marks(self, marks: CustomMask) -> None:
        self._bench.mark_missing(marks)
        if notes := getattr(marks, "notes", ()):
            self._notices.tell(as_sentences(notes))

    def _arrived(
        self,
        name: str | None,
        reading: Reading,
        content: Source | Experiment,
        sampling: Sampling | None = None,
        then: Callable[[], object] | None = None,
    ) -> None:
        def begin() -> None:
            if then:
                then()
            if isinstance(content, Experiment):
                self._bench.restore(present(name), content)
            else:
                self._bench.open(name, content, reading, sampling)
            if name and Path(name).exists():
                self.file_opened.emit(name)
            if not (name and name.startswith(PREFIX)):
                is_race = len(self._bench.comparison.run_list.entries) > 1
                self.landed.emit(isinstance(content, Experiment) and is_race)
            is_whole = not (reading.size or reading.crop)
            if is_whole and isinstance(content, Picture) and content.pixels.size > _INTERACTIVE:
                self._offer_to_shrink(content)

        self._guard(begin, isinstance(content, Experiment))

    def _offer_to_shrink(self, picture: Picture) -> None:
        side = 1024 if picture.pixels.ndim == 2 else 640
        (height, width), (rows, columns) = shrunk_size(picture.size, side), picture.size
        self._notices.tell(
            f"This picture has {columns} × {rows} pixels. A smaller copy keeps the controls quick.",
            (f"Shrink to {width} × {height}", partial(self._bench.reframe, size=side)),
        )

    def _explain(self, error: Exception) -> None:
        if self._attempt and isinstance(error, AmbiguousError):
            self._interpret(*self._attempt)
        else:
            self._notices.report(error)
