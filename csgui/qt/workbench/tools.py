"""The brush, the eraser and the crop frame."""

import math
from dataclasses import replace

import numpy as np
from PyQt6.QtCore import QObject, QPointF, QRectF, pyqtSignal

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.experiment.acquisition import acquire
from csgui.experiment.measured import Measured
from csgui.experiment.picture import Picture
from csgui.experiment.settings import CustomMask
from csgui.qt.threads import Background
from csgui.qt.widgets import present
from csgui.qt.workbench.model import Workbench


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

    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._bench, self.background = bench, Background(self)
        self.tool: str | None = None  # "paint", "erase" or "crop"
        self.size = 0.03  # the brush's radius, as a share of the picture's longer side
        self.mask: Array | None = None
        self.damage: Array | None = None
        self.zero_filled: Array | None = None
        self.frame: QRectF | None = None
        bench.opened.connect(self._drop)

    @property
    def radius(self) -> float:
        return self.size * max(self._bench.source.size) if self._bench.source else 0.0

    def works_on(self, target: str) -> bool:
        """Whether the tool applies to the "mask" or to the "picture"."""
        source, taken = self._bench.source, self._bench.acquisition
        if not (self.tool and taken):
            return False
        if target == "picture":
            return isinstance(source, Picture)
        return self.tool != "crop" and (
            taken.original is not None or (isinstance(source, Measured) and source.is_complete)
        )

    def drag(self, target: str, start: QPointF, end: QPointF) -> None:
        bench, adds = self._bench, self.tool == "paint"
        source, taken = present(bench.source), present(bench.acquisition)
        if self.tool == "crop":
            self.frame = QRectF(start if self.frame is None else self.frame.topLeft(), end)
        elif target == "picture" and isinstance(source, Picture):
            before = np.zeros(source.size, bool) if source.missing is None else source.missing
            self.damage = stroke(
                before if self.damage is None else self.damage, start, end, self.radius, adds
            )
        else:
            if self.mask is None:
                bench.suspend()
            self.mask = stroke(
                taken.mask if self.mask is None else self.mask, start, end, self.radius, adds
            )
            sampling = replace(taken.sampling, mask=CustomMask.of(self.mask))

            def fill() -> Array | None:
                try:
                    painted = acquire(source, sampling)
                except InputError:  # erased to nothing; releasing the brush will say so
                    return None
                return painted.image(painted.operator.H @ painted.b)

            self.background.follow(fill, self._preview)
        self.changed.emit()

    def _preview(self, image: Array | None) -> None:
        self.zero_filled = image
        self.changed.emit()

    def release(self) -> None:
        mask, damage, frame = self.mask, self.damage, self.frame
        self._drop()
        if mask is not None:
            self._bench.sample(mask=CustomMask.of(mask))
        elif damage is not None and (damage.any() or present(self._bench.setup).reading.missing):
            self._bench.mark_missing(CustomMask.of(damage) if damage.any() else None)
        elif frame is not None:
            self._crop(frame.normalized())

    def _drop(self) -> None:
        self.background.cancel()
        self.mask = self.damage = self.zero_filled = self.frame = None
        self.changed.emit()

    def _crop(self, frame: QRectF) -> None:
        setup, (height, width) = present(self._bench.setup), present(self._bench.source).size
        frame = frame.intersected(QRectF(0, 0, width, height))
        if min(frame.width(), frame.height()) < 2:
            return
        # The frame was drawn on a picture that may be cropped and shrunk already.
        left, top, across, down = setup.reading.crop or (0, 0, *setup.content.size[::-1])
        x0, x1 = (round(x * across / width) for x in (frame.left(), frame.right()))
        y0, y1 = (round(y * down / height) for y in (frame.top(), frame.bottom()))
        self._bench.reframe(crop=(left + x0, top + y0, x1 - x0, y1 - y0))
