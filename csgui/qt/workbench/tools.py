"""The brush, the eraser and the crop frame."""

import math

import numpy as np
from PyQt6.QtCore import QObject, QPointF, QRectF, pyqtSignal

from csgui.arrays import Array
from csgui.data.picture import Picture
from csgui.data.scale import Scale
from csgui.instruments.acquire import choices
from csgui.qt.canvas.layer import Layer
from csgui.qt.canvas.tile import Tile
from csgui.qt.widgets import present
from csgui.qt.workbench.model import Workbench
from csgui.report.display import MASK_SCALE
from csgui.settings.declaration import CustomMask

PICTURE, MASK = "picture", "mask"  # what a tool can be used on
PAINT, ERASE, CROP = "paint", "erase", "crop"


def stroke(marks: Array, start: QPointF, end: QPointF, radius: float, value: bool) -> Array:
    """A copy of `marks` with `value` wherever a disc passes on its way from start to end."""
    box = QRectF(start, end).normalized().adjusted(-radius, -radius, radius, radius)
    rows = np.arange(max(int(box.top()), 0), min(math.ceil(box.bottom()), marks.shape[0]))
    columns = np.arange(max(int(box.left()), 0), min(math.ceil(box.right()), marks.shape[1]))
    offsets = columns + 0.5 - start.x() + 1j * (rows[:, None] + 0.5 - start.y())
    path = complex(end.x() - start.x(), end.y() - start.y())
    along = np.clip((offsets / path).real, 0, 1) if path else 0
    touched = np.nonzero(abs(offsets - along * path) <= max(radius, 0.71))
    painted = marks.copy()
    painted[rows[touched[0]], columns[touched[1]]] = value
    return painted


class Tools(QObject):
    """Holds a stroke until the button is released, and only then changes the workbench."""

    changed = pyqtSignal()
    cropped = pyqtSignal()

    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._bench = bench
        self.tool: str | None = None
        self.size = 0.03  # the brush's radius, as a share of the longer side
        self._mask: Array | None = None
        self._damage: Array | None = None
        self._frame: QRectF | None = None
        self._drawing: tuple[object, Array] | None = None  # an instrument, and its drawing
        bench.opened.connect(self._drop)

    def pick(self, tool: str | None) -> None:
        self.tool = tool
        self._drop()

    def can_paint(self, target: str) -> bool:
        setup, source, acquisition = self._bench.setup, self._bench.source, self._bench.acquisition
        if not (setup and source and acquisition):
            return False
        if target == PICTURE:
            return isinstance(source, Picture)
        return (
            bool(choices(source, acquisition.sampling).masks)
            and acquisition.instrument.grid_mask is not None
        )

    def attach(self, tile: Tile, target: str) -> None:
        tile.dragged.connect(lambda start, end: self._drag(target, start, end, tile.brush))
        tile.released.connect(self._release)

    def equip(self, tile: Tile, target: str) -> None:
        """Set the tile up for the tool that is in hand."""
        is_cropping = self.tool == CROP and target == PICTURE
        is_painting = self.tool in (PAINT, ERASE) and self.can_paint(target)
        tile.has_tool = (is_cropping or is_painting) and not self._bench.early_preview
        whole = tile.viewport.whole
        tile.brush = 0 if is_cropping else self.size * max(whole.width(), whole.height())
        tile.frame = self._frame if is_cropping else None
        tile.update()

    def picture_layer(self) -> Layer | None:
        """The picture with its damage marked, or else the reference, if there is either."""
        source, acquisition = self._bench.source, self._bench.acquisition
        if not acquisition:
            return None
        scale = Scale.of(self._bench.view_settings.contrast or acquisition.window)
        if isinstance(source, Picture):
            damage = source.missing if self._damage is None else self._damage
            return Layer(source.pixels, scale, damage=damage)
        return None if acquisition.original is None else Layer(acquisition.original, scale)

    def mask_layer(self) -> Layer | None:
        """Where the instrument measures, with any stroke that it has not caught up with."""
        acquisition, setup = self._bench.shown, self._bench.setup
        if self._mask is not None:
            return Layer(self._mask, MASK_SCALE)
        if not (acquisition and setup):
            return None
        asked = setup.sampling.mask
        is_ahead = isinstance(asked, CustomMask) and asked != acquisition.sampling.mask
        key = asked if is_ahead else acquisition.instrument
        if not self._drawing or self._drawing[0] is not key:
            drawing = (
                key.array() if isinstance(key, CustomMask) else acquisition.instrument.drawing()
            )
            self._drawing = key, drawing
        return Layer(self._drawing[1], MASK_SCALE)

    def _drag(self, target: str, start: QPointF, end: QPointF, radius: float) -> None:
        bench, adds = self._bench, self.tool == PAINT
        source, acquisition = present(bench.source), present(bench.acquisition)
        if self.tool == CROP:
            self._frame = QRectF(start if self._frame is None else self._frame.topLeft(), end)
        elif target == PICTURE and isinstance(source, Picture):
            before = source.missing if self._damage is None else self._damage
            before = np.zeros(source.size, bool) if before is None else before
            self._damage = stroke(before, start, end, radius, adds)
        else:
            asked = present(bench.setup).sampling.mask  # the last stroke may not be measured yet
            before = asked.array() if isinstance(asked, CustomMask) else acquisition.mask
            self._mask = stroke(
                before if self._mask is None else self._mask, start, end, radius, adds
            )
            bench.preview(mask=CustomMask.of(self._mask))
        self.changed.emit()

    def _release(self) -> None:
        mask, damage, frame = self._mask, self._damage, self._frame
        if mask is not None:
            self._bench.sample(mask=CustomMask.of(mask))
        elif damage is not None and (damage.any() or present(self._bench.setup).reading.missing):
            self._bench.mark_missing(CustomMask.of(damage) if damage.any() else None, painted=True)
        elif frame is not None:
            self._crop(frame.normalized())
        self._drop()

    def _drop(self) -> None:
        self._mask = self._damage = self._frame = None
        self.changed.emit()

    def _crop(self, frame: QRectF) -> None:
        height, width = present(self._bench.acquisition).shape[:2]
        frame = frame.intersected(QRectF(0, 0, width, height))
        if min(frame.width(), frame.height()) < 2:
            return
        # The frame was drawn on a picture that may be cropped and shrunk already.
        left, top, across, down = present(self._bench.setup).frame
        x0, x1 = (round(x * across / width) for x in (frame.left(), frame.right()))
        y0, y1 = (round(y * down / height) for y in (frame.top(), frame.bottom()))
        self._bench.reframe(crop=(left + x0, top + y0, x1 - x0, y1 - y0))
        self.cropped.emit()
