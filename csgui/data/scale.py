"""From values to grey levels and colours."""

import math
from dataclasses import dataclass

import numpy as np

from csgui.arrays import Array
from csgui.data.picture import Window


def ramp(colours: str) -> Array:
    """A palette of 256 colours through these, which are in hexadecimal and evenly spaced."""
    anchors = np.array([list(bytes.fromhex(colour.lstrip("#"))) for colour in colours.split()])
    places = np.linspace(0, 255, len(anchors))
    channels = [np.interp(np.arange(256), places, channel) for channel in anchors.T]
    return np.asarray(np.round(np.transpose(channels)), np.uint8)


GREY = ramp("000000 ffffff")


@dataclass(frozen=True, eq=False)
class Scale:
    """Maps values from `low` to `high` onto a palette. Colour pictures ignore the palette."""

    low: float
    high: float
    palette: Array
    logarithmic: bool = False

    @classmethod
    def of(cls, window: Window) -> "Scale":
        return cls(window.low, window.high, GREY)

    def levels(self, values: Array) -> Array:
        """The values as bytes."""
        low, high = self.low, self.high
        if self.logarithmic:
            values, low, high = np.log(np.maximum(values, low)), math.log(low), math.log(high)
        scaled = np.subtract(values, low, dtype=np.result_type(values, np.float32), order="C")
        scaled *= 255 / (high - low)
        scaled += 0.5
        return np.asarray(scaled.clip(0, 255, out=scaled), np.uint8)

    def colours(self, values: Array) -> Array:
        levels = self.levels(values)
        return levels if levels.ndim == 3 else self.palette[levels]
