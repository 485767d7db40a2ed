"""The figure's preview, with the choice of its panels, its width and its insets."""

from functools import partial
from typing import Any

from PyQt6.QtCore import QRectF, QSizeF, Qt
from PyQt6.QtGui import QImage, QPainter
from PyQt6.QtWidgets import QCheckBox, QDialog, QDialogButtonBox, QWidget

from csgui.data.run import Experiment
from csgui.qt.controls import Choice
from csgui.qt.dialogs import file_to_save
from csgui.qt.threads import Background
from csgui.qt.widgets import column, holder, label, present, row, tip
from csgui.qt.writing import FIGURES, Writer
from csgui.report import display
from csgui.report.charting import render, save_figure
from csgui.report.figure import PANELS, Layout, Region, comparison_figure
from csgui.report.look import Look
from csgui.style import PAD

_WIDTHS = {
    183: "Two columns, 183 mm",
    140: "A page's text, 140 mm",
    89: "One column, 89 mm",
    None: "A slide",
}
_PRINT_DPI, _PREVIEW_SIDE = 300, 400


class FigurePreview(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.image = QImage()

    def paintEvent(self, event: Any) -> None:
        size = QSizeF(self.image.size()).scaled(
            QSizeF(self.size()), Qt.AspectRatioMode.KeepAspectRatio
        )
        box = QRectF(0, 0, size.width(), size.height())
        box.moveCenter(QRectF(self.rect()).center())
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            if self.image.isNull():
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, "Drawing…")
            painter.drawImage(box, self.image)


class FigureDialog(QDialog):
    def __init__(
        self,
        parent: QWidget,
        writer: Writer,
        experiment: Experiment,
        look: Look,
        region: Region | None,
    ) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle("Export the figure")
        self._writer, self._experiment, self._look, self._region = writer, experiment, look, region
        self.preview, self.background = FigurePreview(), Background(self)
        self.panels = {name: QCheckBox(title) for name, title in PANELS.items()}
        self.widths = Choice(_WIDTHS)
        self.insets = QCheckBox("Magnified insets")
        self.insets.setChecked(bool(region))
        where = "the region on screen" if region else "where the runs differ most"
        self.insets.setToolTip(tip("Zoom in before exporting to choose the region."))
        self.problem = label(style="warning", wraps=True)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.save = present(buttons.addButton("Save…", QDialogButtonBox.ButtonRole.AcceptRole))
        self.save.setDefault(True)
        choices = column(label("Panels", "heading"), *self.panels.values())
        for part in (
            [label("Width", "heading"), self.widths],
            [label("Detail", "heading"), self.insets, label(f"They show {where}.", "small")],
        ):
            choices.addSpacing(PAD)
            choices.addLayout(column(*part))
        side = column(choices, None, self.problem, buttons)
        self.setLayout(
            layout := row(holder(column(self.preview, margin=PAD), "canvas"), side, margin=PAD)
        )
        layout.setStretch(0, 1)
        layout.setSpacing(2 * PAD)
        self.resize(present(parent.window()).size() * 0.85)
        for box in self.panels.values():
            box.setChecked(True)
        for signal in (
            *(box.toggled for box in (*self.panels.values(), self.insets)),
            self.widths.chosen,
        ):
            signal.connect(self._redraw)
        buttons.accepted.connect(self._save)
        buttons.rejected.connect(self.reject)
        self.finished.connect(self.background.abandon)
        self.background.failed.connect(lambda error: self.problem.setText(str(error)))
        self._redraw()

    def _layout(self) -> Layout:
        panels = frozenset(name for name, box in self.panels.items() if box.isChecked())
        region = None
        if self.insets.isChecked():
            images = [run.image for run in self._experiment.runs]
            region = self._region or display.telling_region(images)
        return Layout(panels, self.widths.key, region)

    def _redraw(self) -> None:
        experiment, look, layout = self._experiment, self._look, self._layout()
        room = QSizeF(self.size()) * self.devicePixelRatioF()
        self.save.setEnabled(bool(layout.panels))

        def draw() -> QImage:
            figure = comparison_figure(experiment, look, layout, _PREVIEW_SIDE)
            width, height = figure.get_size_inches()
            dpi = min(room.width() / width, room.height() / height)
            return QImage.fromData(render(figure, ".png", dpi))

        self.background.replace(draw, self._show)

    def _show(self, image: QImage) -> None:
        self.preview.image = image
        self.preview.update()

    def _save(self) -> None:
        figure = partial(comparison_figure, self._experiment, self._look, self._layout())
        if path := file_to_save(self, "Export the figure", "figure", FIGURES):
            self.accept()
            self._writer.write(path, lambda path: save_figure(path, figure(), _PRINT_DPI))
