"""The choices of how a comparison is laid out."""

from PyQt6.QtWidgets import QWidget

from csgui.qt.compare.gallery import BOTH, ERRORS, PICTURES, Gallery
from csgui.qt.controls import Segments
from csgui.qt.widgets import button, row
from csgui.qt.workbench.layers import Layers
from csgui.qt.workbench.view_menu import view_menu
from csgui.style import PAD


class ViewBar(QWidget):
    def __init__(self, gallery: Gallery, layers: Layers) -> None:
        super().__init__()
        self._gallery = gallery
        self.arrangement = Segments(
            {
                False: ("Side by side", "All runs at once (Esc)."),
                True: ("One at a time", "One run large, with a wipe. The keys 1 to 9 choose it."),
            }
        )
        self.shows = Segments(
            {
                PICTURES: ("Pictures", "The reconstructions alone."),
                ERRORS: ("Errors", "The error maps alone."),
                BOTH: ("Both", "Each reconstruction with its error map."),
            }
        )
        self.detail = button(
            "",
            "Zoom all runs to where they differ most, or out again.",
            gallery.toggle_detail,
            "link",
        )
        self.detail.setFixedWidth(self.fontMetrics().horizontalAdvance("Whole picture") + PAD)
        self.view = view_menu(layers)
        self.setLayout(row(self.arrangement, self.shows, self.detail, self.view))
        self.arrangement.chosen.connect(gallery.set_single)
        self.shows.chosen.connect(gallery.set_shows)
        for signal in (gallery.rearranged, gallery.viewport.moved):
            signal.connect(self.refresh)
        self.refresh()

    def refresh(self) -> None:
        gallery = self._gallery
        self.arrangement.display(gallery.chosen is not None)
        self.shows.display(gallery.shows)
        self.detail.setText("Whole picture" if gallery.viewport.zoom > 1 else "Find detail")
