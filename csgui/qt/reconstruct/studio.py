"""The face of Reconstruct: the viewer, and the summary beside it."""

from typing import Any

from PyQt6.QtWidgets import QWidget

from csgui.qt.notices import Notices
from csgui.qt.reconstruct.summary import Summary
from csgui.qt.reconstruct.viewer import Viewer
from csgui.qt.widgets import present, row
from csgui.qt.workbench.easel import Canvases
from csgui.qt.workbench.model import Workbench
from csgui.qt.workbench.scenery import Scenery
from csgui.qt.workbench.tools import Tools
from csgui.qt.workbench.view_menu import view_menu

_EXPOSURE = 2  # the scale is set by the direct inverse, whose errors are the larger


class Studio(QWidget):
    def __init__(self, bench: Workbench, tools: Tools, notices: Notices) -> None:
        super().__init__()
        self.scenery = scenery = Scenery(self, bench, bench.single, _EXPOSURE)
        self.viewer, self.summary, self.bar = Viewer(scenery), Summary(scenery), view_menu(scenery)
        self.canvases = Canvases(self.viewer, tools, scenery)
        self.setLayout(row(self.canvases, self.summary))
        self.summary.estimator.background.failed.connect(notices.report)
        bench.single.race.failed.connect(notices.tell)

    def resizeEvent(self, event: Any) -> None:
        self.summary.fit(present(self.window()).width())
