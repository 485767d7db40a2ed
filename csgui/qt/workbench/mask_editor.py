"""The picture or the mask on the canvas, to be looked at, cropped or painted."""

from PyQt6.QtCore import QSizeF, pyqtSignal
from PyQt6.QtWidgets import QStackedWidget

from csgui.qt.canvas.canvas import Canvas
from csgui.qt.canvas.tile import Content, Tile
from csgui.qt.canvas.wall import lay_out
from csgui.qt.controls import Segments, Slider
from csgui.qt.widgets import Line, button, holder, label, row, tip
from csgui.qt.workbench.layers import Layers
from csgui.qt.workbench.tools import CROP, ERASE, MASK, PAINT, PICTURE, Tools
from csgui.report import display

_BRUSH_TICK = 0.005
_HINTS = {
    (PICTURE, None): "Scroll to zoom, and drag to pan.",
    (PICTURE, CROP): "Drag a frame around the part to keep.",
    (PICTURE, PAINT): "Paint over what is to be filled in.",
    (MASK, None): "White is measured.",
    (MASK, PAINT): "White is measured. Paint more, or erase.",
}


class MaskEditor(Canvas):
    """While something is painted, what comes of it stands beside it."""

    closed = pyqtSignal()

    def __init__(self, tools: Tools, layers: Layers) -> None:
        super().__init__(layers.view_settings.viewport)
        self._tools, self._layers = tools, layers
        self.target = PICTURE
        self.tiles = {PICTURE: Tile(self, self.viewport), MASK: Tile(self)}
        self.outcome = Tile(self, self.viewport)
        for tile in (*self.tiles.values(), self.outcome):
            tile.has_title = tile.has_caption = True
        self.brushes = Segments({PAINT: ("Paint", "Add."), ERASE: ("Erase", "Take away.")})
        self.brush_size, self.hint = Slider(30), Line("muted")
        self.brush_size.setMinimum(1)
        self.brush_size.setValue(round(tools.size / _BRUSH_TICK))
        self.brush_size.setFixedWidth(90)
        self.brush_size.setToolTip(tip("The size of the brush."))
        self._brush = holder(row(self.brushes, label("Brush", "muted"), self.brush_size))
        self.done = button("Done", "Back to the result (Esc).", self.closed.emit, "primary")
        self.set_footer(footer := row(self.hint, self._brush, self.done), tall=True)
        footer.setStretch(0, 1)
        for target, tile in self.tiles.items():
            tools.attach(tile, target)
        self.brushes.chosen.connect(tools.pick)
        self.brush_size.valueChanged.connect(self._resize_brush)
        for signal in (tools.changed, layers.changed, layers.bench.changed):
            signal.connect(self.redraw)
        for signal in (self.escaped, tools.cropped, layers.bench.opened):
            signal.connect(self.closed)

    def present(self, target: str, tool: str | None) -> None:
        self.target = target
        self.brushes.display(PAINT)
        self.hint.setText(_HINTS[target, tool])
        self._brush.setVisible(tool == PAINT)
        self.tiles[MASK].viewport.reset()
        self._tools.pick(tool)
        self.arrange()

    def _resize_brush(self, ticks: int) -> None:
        self._tools.size = ticks * _BRUSH_TICK
        self.redraw()

    def arrange(self) -> None:
        shown = [self.tiles[self.target], *[self.outcome] * (self._tools.tool in (PAINT, ERASE))]
        for tile in (*self.tiles.values(), self.outcome):
            tile.setVisible(tile in shown)
        lay_out([[tile] for tile in shown], self.room, self.viewport.aspect, fills=True)
        if self.isVisible():
            self.viewport.cell = QSizeF(shown[0].box.size())

    def redraw(self) -> None:
        tools, layers, acquisition = self._tools, self._layers, self._layers.bench.shown
        if not (acquisition and self.isVisible() and layers.race.lanes):
            return
        # The direct inverse is what can follow a brush in a comparison; a lone method can too.
        lanes = [lane for lane in layers.race.lanes if lane.key in layers.pictures]
        lanes = [lane for lane in lanes if lane.is_preview] or lanes or layers.race.lanes[:1]
        lane, picture = lanes[-1], tools.picture_layer()
        outcome, view = layers.pictures.get(lane.key), layers.race.view_of(lane)
        title = "Picture" if picture else lane.title
        self.tiles[PICTURE].display(Content(picture or outcome, title=title))
        self.tiles[MASK].display(
            Content(tools.mask_layer(), title="Mask", caption=acquisition.summary)
        )
        score = display.score(view[1].psnr, view[1].residual) if view else ""
        note, is_lone = layers.note(lane), lane is layers.bench.single.race.lanes[-1]
        title = "Recovered" if is_lone else lane.title
        self.outcome.display(Content(outcome, None, title, lane.colour, score, note=note))
        for target, tile in self.tiles.items():
            tools.equip(tile, target)

    def showEvent(self, event: object) -> None:
        self.arrange()
        self.redraw()


class Canvases(QStackedWidget):
    """A tab's own canvas, and the mask editor that comes in front of it when asked."""

    def __init__(self, main: Canvas, tools: Tools, layers: Layers) -> None:
        super().__init__()
        self._main, self._tools, self.mask_editor = main, tools, MaskEditor(tools, layers)
        self.addWidget(main)
        self.addWidget(self.mask_editor)
        self.mask_editor.closed.connect(self.withdraw)

    @property
    def front(self) -> Canvas:
        return self.mask_editor if self.currentWidget() is self.mask_editor else self._main

    def present(self, target: str, tool: str | None) -> None:
        """Asking again for what is there puts it away."""
        if self.front is self.mask_editor and (target, tool) == (
            self.mask_editor.target,
            self._tools.tool,
        ):
            self.withdraw()
            return
        self.setCurrentWidget(self.mask_editor)
        self.mask_editor.present(target, tool)
        self.mask_editor.setFocus()

    def withdraw(self) -> None:
        if self.front is self.mask_editor:
            self._tools.pick(None)
            self.setCurrentWidget(self._main)
            self._main.setFocus()
