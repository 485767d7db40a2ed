"""A study's Matplotlib figure, drawn in the background and shown as a picture."""

from collections.abc import Callable
from typing import Any, NamedTuple

from PyQt6.QtCore import QPoint, QPointF, QRectF, Qt, pyqtSignal
from PyQt6.QtGui import QImage, QMouseEvent, QPainter
from PyQt6.QtWidgets import QWidget

from csgui.files.charting import DRAWING, apply_theme
from csgui.studies.charts import clickable_cells
from csgui.studies.ledger import Ledger
from csgui.studies.runner import study_figure
from csgui.studies.study import Findings
from csgui.studies.trials import SignalTrial
from csgui.style import Theme

_DPI = 100


class Drawing(NamedTuple):
    image: QImage
    cells: list[tuple[tuple[float, ...], SignalTrial]]
    findings: Findings


def draw(ledger: Ledger, width: int, height: int, ratio: float, theme: Theme) -> Drawing:
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    with DRAWING:
        figure, findings = study_figure(
            ledger, ledger.done, (max(width, 700) / _DPI, max(height, 350) / _DPI)
        )
        apply_theme(figure, theme)
        figure.set_dpi(_DPI * ratio)
        canvas: Any = FigureCanvasAgg(figure)
        data, size = canvas.print_to_buffer()
    image = QImage(data, size[0], size[1], QImage.Format.Format_RGBA8888).copy()
    return Drawing(image, clickable_cells(figure), findings)


class Chart(QWidget):
    cell_clicked = pyqtSignal(SignalTrial)
    resized = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.drawing: Drawing | None = None
        self.setMouseTracking(True)
        self.setMinimumHeight(200)

    def display(self, drawing: Drawing | None) -> None:
        self.drawing = drawing
        self.update()

    def paintEvent(self, event: Any) -> None:
        with QPainter(self) as painter:
            if self.drawing:
                painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
                painter.drawImage(QRectF(self.rect()), self.drawing.image)

    def picture_at(self, place: QPoint) -> Callable[[], QImage] | None:
        return self.drawing.image.copy if self.drawing else None

    def resizeEvent(self, event: Any) -> None:
        self.resized.emit()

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
        if event and (trial := self._trial_at(event.position())):
            self.cell_clicked.emit(trial)
