"""From an array and a scale to pixels for the screen."""

from dataclasses import dataclass

import numpy as np
from PyQt6.QtCore import QPointF
from PyQt6.QtGui import QColor, QImage

from csgui.arrays import Array
from csgui.data.picture import magnitude
from csgui.data.scale import Scale
from csgui.report import display
from csgui.report.ticks import short
from csgui.style import DAMAGE

Part = tuple[slice, slice]
EVERYTHING = np.s_[:, :]
_DARK = 10  # of 255: a map with hardly a pixel above this looks black


@dataclass(frozen=True, eq=False)
class Layer:
    """What a tile shows. Only the visible part is ever computed, and no finer than the screen."""

    image: Array
    scale: Scale
    reference: Array | None = None  # with this, the error against it
    style: str = "absolute"  # an error style, or "phase"
    damage: Array | None = None

    def values(self, part: Part) -> Array:
        if self.reference is not None:
            return display.error_map(self.image[part], self.reference[part], self.style)
        if self.style == "phase":
            return np.asarray(np.angle(self.image[part]))
        return np.abs(self.image[part]) if self.scale.logarithmic else magnitude(self.image[part])

    def draw(self, part: Part = EVERYTHING) -> tuple[QImage, bool]:
        """The pixels, and whether they are an error map in which there is nothing to see."""
        scale = self.scale
        if self.damage is not None:
            colours = scale.colours(self.values(part))
            colours[self.damage[part]] = QColor(DAMAGE).getRgb()[:3]
            return to_image(colours, scale.palette), False
        levels, is_blank = scale.levels(self.values(part)), False
        if self.reference is not None:
            zero = int(scale.levels(np.zeros(1))[0])
            seen = np.count_nonzero((levels > zero + _DARK) | (levels < max(zero - _DARK, 0)))
            is_blank = bool(seen <= levels.size // 2000)
        return to_image(levels, scale.palette), is_blank

    def how_small(self, part: Part) -> str:
        if self.image is self.reference:
            return "the reference"
        largest = float(abs(self.values(part)).max(initial=0))
        return f"largest error {short(largest, 2)}" if largest else "no error at all"

    def value_at(self, place: QPointF) -> str:
        x, y = int(place.x()), int(place.y())
        values = self.values(np.s_[y : y + 1, x : x + 1]).ravel()
        digits = 4 if values.size == 1 and self.reference is None else 2
        return " ".join(short(float(value), digits) for value in values)

    def __eq__(self, other: object) -> bool:
        """Whether they look the same, without comparing a pixel."""
        return isinstance(other, Layer) and self._identity() == other._identity()

    def _identity(self) -> tuple[object, ...]:
        arrays = self.image, self.reference, self.damage, self.scale.palette
        return *map(id, arrays), self.scale.low, self.scale.high, self.style


def to_image(levels: Array, palette: Array) -> QImage:
    """Bytes, as RGB or as indices into the palette."""
    height, width = levels.shape[:2]
    layout = QImage.Format.Format_RGB888 if levels.ndim == 3 else QImage.Format.Format_Indexed8
    data = levels.tobytes()
    image = QImage(data, width, height, len(data) // max(height, 1), layout)
    if levels.ndim == 2:
        image.setColorTable((palette @ np.array([1 << 16, 1 << 8, 1]) + (255 << 24)).tolist())
    return image.convertToFormat(QImage.Format.Format_RGB32)
