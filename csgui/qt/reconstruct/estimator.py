"""The estimated error of a result that has no original, worked out when it is asked for."""

from functools import partial

import numpy as np
from PyQt6.QtCore import QObject, pyqtSignal

from csgui.data.run import Run
from csgui.qt.canvas.layer import Layer
from csgui.qt.threads import Background
from csgui.recon.uncertainty import ErrorEstimate, estimate_error
from csgui.report import display


class Estimator(QObject):
    changed = pyqtSignal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.run: Run | None = None
        self.found: ErrorEstimate | None = None
        self._typical = 0.0
        self.background = Background(self)
        self.background.busy_changed.connect(self.changed)

    def follow(self, run: Run | None) -> None:
        """An estimate holds for one result only."""
        if run is not self.run:
            self.run, self.found = run, None
            self.background.cancel()

    @property
    def is_on_offer(self) -> bool:
        is_due = self.run and self.run.psnr is None and not self.found
        return bool(is_due and not self.background.is_busy)

    def start(self) -> None:
        if self.run:
            work = partial(estimate_error, self.run)
            self.background.replace(work, partial(self._keep, self.run), "Estimating the error")

    def _keep(self, run: Run, found: ErrorEstimate) -> None:
        nothing, span = np.zeros_like(found.error), run.subject.window.span
        self.found, self._typical = found, display.typical_error([found.error], nothing, span)

    def layer(self, top: float | None) -> Layer | None:
        if not self.found:
            return None
        return Layer(self.found.error, display.error_scale(top or self._typical, "absolute"))
