"""One picture that fills the canvas, with a wipe between two versions of it."""

from collections.abc import Hashable

from PyQt6.QtCore import QSizeF

from csgui.data.picture import Picture
from csgui.qt.canvas.canvas import Canvas
from csgui.qt.canvas.layer import Layer
from csgui.qt.canvas.tile import Content, Tile
from csgui.qt.controls import Choice
from csgui.qt.race.run_list import BASELINE_KEY
from csgui.qt.reconstruct.data_views import DataViews
from csgui.qt.widgets import Line, label, row
from csgui.qt.workbench.layers import ORIGINAL, Layers
from csgui.style import GAP

RECOVERED = "recovered"
_LEAST_DATA = 190  # pixels across, for the measured data beside the image
_FIRST_WIPE, _WIPE_STEP = 0.445, 0.05


class Viewer(Canvas):
    def __init__(self, layers: Layers) -> None:
        super().__init__(layers.view_settings.viewport)
        self._layers, self._bench = layers, layers.bench
        self.tile, self.data = Tile(self, self.viewport), DataViews(self)
        self.left, self.right = Choice(fits=True), Choice(fits=True)
        for side, name in ((self.left, "left"), (self.right, "right")):
            side.setParent(self)
            side.setAccessibleName(f"The picture {name} of the wipe")
            side.chosen.connect(self.redraw)
        self.hint, self.zoom = Line("small"), label(style="small")
        self.set_footer(footer := row(self.hint, self.zoom))
        footer.setStretch(0, 1)
        for signal in (layers.changed, self.holding, self.viewport.hovered):
            signal.connect(self.redraw)
        self._bench.opened.connect(self._reset)
        self.data.resized.connect(self.arrange)
        self.escaped.connect(lambda: self.data.enlarge(False))
        self.tile.double_clicked.connect(self._toggle_zoom)
        self.redraw()

    def _reset(self) -> None:
        self.left.offer({})
        self.right.offer({})
        self.tile.move_wipe(_FIRST_WIPE)
        self.data.enlarge(False)

    def _toggle_zoom(self) -> None:
        self.viewport.magnify(3 if self.viewport.zoom == 1 else 1e-9, self.viewport.pointer)

    def step_aside(self, across: int, down: int) -> None:
        if self.viewport.zoom == 1:
            self.tile.move_wipe(self.tile.wipe + _WIPE_STEP * across)
        else:
            super().step_aside(across, down)

    @property
    def _has_data(self) -> bool:
        return bool(self._bench.shown and not isinstance(self._bench.source, Picture))

    def arrange(self) -> None:
        room, beside = self.room, 0
        if self._has_data:
            spare = room.width() - round(room.height() * self.viewport.aspect) - GAP
            half = room.width() // 2
            beside = half if self.data.is_enlarged else min(max(spare, _LEAST_DATA), half)
            self.data.setGeometry(room.right() + 1 - beside, room.top(), beside, room.height())
        self.data.setVisible(bool(beside))
        self.tile.setGeometry(room.adjusted(0, 0, -(beside + GAP) * bool(beside), 0))
        if self.isVisible():
            self.viewport.cell = QSizeF(self.tile.size())
        shown = self.tile.shown.toRect().translated(self.tile.pos()).adjusted(GAP, GAP, -GAP, 0)
        for side in (self.left, self.right):
            side.adjustSize()
        more = max(self.left.width() + self.right.width() + GAP - shown.width(), 0) // 2
        self.left.move(shown.left() - more, shown.top())
        self.right.move(shown.right() + more - self.right.width(), shown.top())
        self.zoom.setText(f"{self.viewport.scale_in(QSizeF(self.tile.size())):.0%}")

    def _offer_sides(self) -> None:
        lanes = self._layers.race.lanes
        is_new = not self.left.count()
        direct = (
            "Damaged"
            if getattr(self._bench.source, "missing", None) is not None
            else lanes[0].title
        )
        sides: dict[Hashable, str] = {BASELINE_KEY: direct, RECOVERED: "Recovered"}
        acquisition = self._bench.shown
        sides |= {ORIGINAL: "Original"} if acquisition and acquisition.original is not None else {}
        self.left.offer(sides)
        self.right.offer(sides)
        if is_new:
            self.right.display(RECOVERED)

    def _layer(self, side: Hashable) -> Layer | None:
        """Until there is a first iterate, the direct inverse stands in for it."""
        layers, lane = self._layers, self._layers.race.lanes[-1]
        slot = lane.key if side == RECOVERED else side
        slot = slot if slot in layers.pictures else BASELINE_KEY
        return layers.errors(slot) if self.held == "errors" else layers.pictures.get(slot)

    def redraw(self) -> None:
        layers, lanes, acquisition = self._layers, self._layers.race.lanes, self._bench.shown
        is_ready = bool(acquisition and lanes)
        for widget in (self.tile, self.zoom):
            widget.setVisible(is_ready)
        is_flipped = self.held == "original" and layers.has_original
        for side in (self.left, self.right):
            side.setVisible(is_ready and not is_flipped)
        if not is_ready or layers.race.is_hidden:
            return
        self._offer_sides()
        lane, left, right = lanes[-1], self._layer(self.left.key), self._layer(self.right.key)
        if is_flipped:
            self.tile.display(Content(layers.pictures[ORIGINAL], note="Original"))
        else:
            note = layers.note(lane) or "Errors" * (self.held == "errors")
            is_wiped = self.left.key != self.right.key
            self.tile.display(
                Content(
                    right, left if is_wiped else None, note=note, is_faded=layers.is_faded(lane)
                )
            )
        self.data.display(acquisition if self._has_data else None, lane.result)
        self.hint.setText(self._values(left, right) or self._advice())
        self.arrange()

    def _advice(self) -> str:
        if self._layers.has_original:
            return "Drag to wipe · scroll to zoom · hold O for the original, E for the errors"
        return "Drag to wipe · scroll to zoom · hold E for what the solver added"

    def _values(self, *shown: Layer | None) -> str:
        """Under the pointer, but only where single pixels or their units are of interest."""
        pointer, source = self.viewport.pointer, self._bench.source
        is_photograph = isinstance(source, Picture) and not source.has_own_units
        if pointer is None or (is_photograph and self.viewport.zoom == 1):
            return ""
        pairs = zip((self.left, self.right), shown, strict=True)
        values = (
            f"{side.currentText()} {layer.value_at(pointer)}" for side, layer in pairs if layer
        )
        return " · ".join([f"x {int(pointer.x())}, y {int(pointer.y())}", *values])
