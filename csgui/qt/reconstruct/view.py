"""The face of Reconstruct: the viewer, and the summary beside it."""

from typing import Any

from PyQt6.QtWidgets import QWidget

from csgui.qt.notices import Notices
from csgui.qt.reconstruct.summary import Summary
from csgui.qt.reconstruct.viewer import Viewer
from csgui.qt.widgets import present, row
from csgui.qt.workbench.layers import Layers
from csgui.qt.workbench.mask_editor import Canvases
from csgui.qt.workbench.model import Workbench
from csgui.qt.workbench.tools import Tools
from csgui.qt.workbench.view_menu import view_menu

_EXPOSURE = 2  # the scale is set by the direct inverse, whose errors are the larger


class ReconstructView(QWidget):
    def __init__(self, bench: Workbench, tools: Tools, notices: Notices) -> None:
        super().__init__()
        self.layers = layers = Layers(self, bench, bench.single, _EXPOSURE)
        self.viewer, self.summary, self.bar = Viewer(layers), Summary(layers), view_menu(layers)
        self.canvases = Canvases(self.viewer, tools, layers)
        self.setLayout(row(self.canvases, self.summary))
        self.summary.estimator.background.failed.connect(notices.report)
        bench.single.race.failed.connect(notices.trace)

    def resizeEvent(self, event: Any) -> None:
        self.summary.fit(present(self.window()).width())
