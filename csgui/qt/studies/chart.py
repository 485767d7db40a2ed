"""A Matplotlib figure, drawn in the background at the widget's size and shown as a picture."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from PyQt6.QtCore import QPoint, QPointF, QRectF, QSizeF, Qt, QTimer, pyqtSignal
from PyQt6.QtGui import QImage, QMouseEvent, QPainter
from PyQt6.QtWidgets import QSizePolicy, QWidget

from csgui.qt import theme
from csgui.qt.threads import Background
from csgui.report.charting import DRAWING
from csgui.studies.charts import clickable_cells
from csgui.studies.runner import glance_figure, study_figure
from csgui.studies.study import StudyResults
from csgui.studies.trials import SignalTrial
from csgui.style import Theme

_DPI = 100  # at which the charts' 8 points are the window's small type
_SETTLE_MILLISECONDS = 120  # a window that is being resized is drawn for once
Inches = tuple[float, float]
Make = Callable[[StudyResults, Inches, Theme], Any]


class RenderedChart(NamedTuple):
    image: QImage
    cells: list[tuple[tuple[float, ...], SignalTrial]]


class _Order(NamedTuple):
    record: StudyResults
    inches: Inches
    dpi: float
    theme: Theme


def _draw(make: Make, order: _Order) -> RenderedChart:
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    with DRAWING:
        figure = make(order.record, order.inches, order.theme)
        figure.set_dpi(order.dpi)
        canvas: Any = FigureCanvasAgg(figure)
        data, size = canvas.print_to_buffer()
    image = QImage(data, size[0], size[1], QImage.Format.Format_RGBA8888).copy()
    return RenderedChart(image, clickable_cells(figure))


class Chart(QWidget):
    """It draws only while it is visible, and one drawing at a time."""

    def __init__(self, background: Background, make: Make, least: Inches) -> None:
        """Below the `least` size, the figure's type shrinks with it."""
        super().__init__()
        self._background, self._make, self._least = background, make, least
        self.record: StudyResults | None = None
        self.drawing: RenderedChart | None = None
        self._ordered: _Order | None = None
        self._is_drawing = False
        self._soon = QTimer(self)
        self._soon.setSingleShot(True)
        self._soon.timeout.connect(self._redraw)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        background.failed.connect(self._give_up)
        theme.state.changed.connect(self._redraw_soon)

    @property
    def is_current(self) -> bool:
        return not self._is_drawing and not self._is_due()

    def display(self, record: StudyResults | None) -> None:
        if not (record and self.record and record.study is self.record.study):
            self.drawing = None
            self.update()
        self.record = record
        self._soon.start(0)

    def _order(self) -> _Order | None:
        if not self.record:
            return None
        width, height = max(self.width(), 1), max(self.height(), 1)
        dpi = min(_DPI * theme.state.scale, width / self._least[0], height / self._least[1])
        dpi = max(dpi, _DPI / 4)  # FreeType refuses type of no size
        inches = max(width / dpi, self._least[0]), max(height / dpi, self._least[1])
        return _Order(self.record, inches, dpi * self.devicePixelRatioF(), theme.state.colours)

    def _is_due(self) -> bool:
        order, last = self._order(), self._ordered
        if not (order and self.isVisible()):
            return False
        return not last or order.record is not last.record or order[1:] != last[1:]

    def _redraw_soon(self) -> None:
        self._soon.start(_SETTLE_MILLISECONDS)

    def _redraw(self) -> None:
        if not self._is_drawing and self._is_due() and (order := self._order()):
            self._ordered, self._is_drawing = order, True
            self._background.queue(partial(_draw, self._make, order), partial(self._show, order))

    def _show(self, order: _Order, drawing: RenderedChart) -> None:
        self._is_drawing = False
        if self.record and self.record.study is order.record.study:
            self.drawing = drawing
            self.update()
        else:
            self._ordered = None
        self._redraw()

    def _give_up(self) -> None:
        self._is_drawing = False

    def showEvent(self, event: Any) -> None:
        self._soon.start(0)

    def resizeEvent(self, event: Any) -> None:
        if self.drawing:
            self._redraw_soon()
        else:
            self._soon.start(0)

    def paintEvent(self, event: Any) -> None:
        if self.drawing:
            image = self.drawing.image
            size = QSizeF(image.size()) / self.devicePixelRatioF()
            fits = abs(size.width() - self.width()) + abs(size.height() - self.height()) <= 2
            with QPainter(self) as painter:  # an outdated size is stretched, until the next comes
                painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, not fits)
                painter.drawImage(QRectF(QPointF(), size if fits else QSizeF(self.size())), image)

    def picture_at(self, place: QPoint) -> Callable[[], QImage] | None:
        return self.drawing.image.copy if self.drawing else None


class ChartThumbnail(Chart):
    def __init__(self, background: Background) -> None:
        super().__init__(background, glance_figure, (2.9, 1.3))


def _whole_figure(record: StudyResults, inches: Inches, colours: Theme) -> Any:
    return study_figure(record, record.done, inches, colours)[0]


class StudyChart(Chart):
    """A study's whole figure. A click on a cell of a phase diagram names one of its trials."""

    cell_clicked = pyqtSignal(SignalTrial)

    def __init__(self, background: Background) -> None:
        super().__init__(background, _whole_figure, (8, 3.8))
        self.setMouseTracking(True)

    def _trial_at(self, place: QPointF) -> SignalTrial | None:
        x, y = place.x() / self.width(), 1 - place.y() / self.height()
        cells = self.drawing.cells if self.drawing else []
        return next(
            (trial for box, trial in cells if box[0] <= x <= box[2] and box[1] <= y <= box[3]), None
        )

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        is_over = event and self._trial_at(event.position())
        self.setCursor(Qt.CursorShape.PointingHandCursor if is_over else Qt.CursorShape.ArrowCursor)

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        is_left = event and event.button() == Qt.MouseButton.LeftButton
        if event and is_left and (trial := self._trial_at(event.position())):
            self.cell_clicked.emit(trial)
