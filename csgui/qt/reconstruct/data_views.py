"""What was measured, beside the image that is made from it."""

from typing import Any

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QWidget

from csgui.arrays import Array
from csgui.data.acquisition import Acquisition
from csgui.data.run import Run
from csgui.instruments.views import logarithmic
from csgui.qt.canvas.layer import Layer
from csgui.qt.canvas.tile import Content, Tile
from csgui.qt.controls import Choice
from csgui.qt.threads import Background
from csgui.qt.widgets import tip
from csgui.report import display
from csgui.style import GAP


class DataViews(QWidget):
    """Any of the instrument's views above, and below it the spectrum that the result has."""

    resized = pyqtSignal()  # it wants more room, or less

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.measured, self.recovered = Tile(self), Tile(self)
        self.which = Choice(fits=True)
        self.which.setParent(self)
        self.which.setToolTip(tip("What to see of the data. Double-click it to enlarge it."))
        self.is_enlarged = False
        self.recovered.has_title = True
        self._taken: Acquisition | None = None
        self._run: Run | None = None
        self._viewing, self._transforming = Background(self), Background(self)
        self.which.chosen.connect(self._choose)
        for tile in (self.measured, self.recovered):
            tile.double_clicked.connect(lambda: self.enlarge(not self.is_enlarged))

    def enlarge(self, enlarged: bool) -> None:
        self.is_enlarged = enlarged
        self.resized.emit()
        self._arrange()

    def display(self, acquisition: Acquisition | None, run: Run | None) -> None:
        if acquisition is not self._taken:
            self._taken = acquisition
            self.which.offer({title: title for title in acquisition.views} if acquisition else {})
            self._load()
        if acquisition and run and run is not self._run:
            self._transforming.replace(
                lambda: logarithmic(
                    display.transformed(run.image, "spectrum", acquisition, "haar", 1)
                ),
                self._show_spectrum,
            )
        elif not (run or self.recovered.content.is_faded):
            self.recovered.display(self.recovered.content._replace(is_faded=True))
        self._run = run

    def _choose(self) -> None:
        self._load()
        self.enlarge(self.which.currentIndex() > 0)  # coils come in montages, which need room

    def _load(self) -> None:
        if self._taken and self.which.key:
            self._viewing.replace(self._taken.views[self.which.key], self._show_view)

    def _show_view(self, view: Array) -> None:
        self.measured.display(Content(Layer(view, display.MASK_SCALE)))
        self._arrange()

    def _show_spectrum(self, spectrum: Array) -> None:
        layer = Layer(spectrum, display.MASK_SCALE)
        self.recovered.display(Content(layer, title="The result's spectrum"))
        self._arrange()

    def _arrange(self) -> None:
        shows_both = bool(self.recovered.layer) and not self.is_enlarged
        self.which.adjustSize()
        width, above = self.width(), self.which.height() + 2
        line = self.recovered.line_height + GAP
        room = (self.height() - above - line * shows_both) // (1 + shows_both)
        upper, lower = (
            min(round(width / tile.viewport.aspect), room)
            for tile in (self.measured, self.recovered)
        )
        top = (self.height() - above - upper - (line + lower) * shows_both) // 2
        self.measured.setGeometry(0, top + above, width, upper)
        self.which.move(int(self.measured.shown.left()), top)
        self.recovered.setGeometry(0, top + above + upper + GAP, width, line - GAP + lower)
        self.recovered.setVisible(shows_both)

    def resizeEvent(self, event: Any) -> None:
        self._arrange()
