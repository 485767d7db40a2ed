"""Writing files in the background, each on its own, so that a slow one holds up no other."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QObject, pyqtSignal
from PyQt6.QtWidgets import QWidget

from csgui.errors import ReplacesInputError
from csgui.io.protection import guarding
from csgui.qt.dialogs import file_to_save
from csgui.qt.notices import Notices
from csgui.qt.threads import Background, inputs_of

ARRAYS = {".npz": "NumPy archive", ".mat": "MATLAB"}
CSV = {".csv": "CSV"}
FIGURES = {".pdf": "PDF", ".png": "PNG", ".svg": "SVG"}
Write = Callable[[str], object]  # it may return a list of warnings


class Writer(QObject):
    finished = pyqtSignal()  # one file, however that went

    def __init__(self, window: QWidget, notices: Notices) -> None:
        super().__init__(window)
        self._window, self.notices = window, notices
        self._queues: dict[str, Background] = {}  # by path: two writes to one file keep their order

    @property
    def is_busy(self) -> bool:
        return bool(self._queues)

    def write(
        self,
        path: str,
        write: Write,
        then: Callable[[], object] | None = None,
        *,
        overwrite: bool = False,
    ) -> None:
        """Without `overwrite`, a file that the window has read is replaced only on request."""

        def work() -> object:
            try:
                with guarding(overwrite, inputs):
                    return write(path)
            except ReplacesInputError as refusal:
                return refusal

        def done(outcome: object) -> None:
            if isinstance(outcome, ReplacesInputError):
                self.notices.tell(
                    f"Nothing was saved: {outcome.path} is a file that you opened.",
                    ("Replace it", partial(self.write, path, write, then, overwrite=True)),
                )
                return
            self.notices.said.emit(f"Saved {path}")
            if isinstance(outcome, list) and outcome:
                self.notices.tell(" ".join(outcome))
            if then:
                then()

        if not path:  # the dialog was cancelled
            return
        inputs = inputs_of(self)
        if path not in self._queues:
            self._queues[path] = queue = Background(self, must_finish=True)
            queue.failed.connect(self.notices.report)
            queue.busy_changed.connect(self._sweep)
        self._queues[path].queue(work, done, f"Saving {Path(path).name}")

    def export(self, title: str, name: str, kinds: Mapping[str, str], write: Write) -> None:
        """Ask for a name, and write."""
        self.write(file_to_save(self._window, title, name, kinds), write)

    def exporting(
        self, what: str, kinds: Mapping[str, str], write: Callable[..., object], *more: object
    ) -> Callable[[], None]:
        """An item for a menu of exports, which calls `write(path, *more)`."""
        return lambda: self.export(
            f"Export the {what}", what, kinds, lambda path: write(path, *more)
        )

    def _sweep(self) -> None:
        for path in [path for path, queue in self._queues.items() if not queue.is_busy]:
            self._queues.pop(path).deleteLater()
            self.finished.emit()
