"""The two sample pictures that are drawn, not photographed."""

import numpy as np

from csgui.arrays import Array

# Grey level, half axes, centre and tilt in degrees: the ellipses of Shepp and Logan, "The Fourier
# Reconstruction of a Head Section", with the higher contrast that Toft gave them.
_ELLIPSES = (
    (1.0, 0.69, 0.92, 0, 0, 0),
    (-0.8, 0.6624, 0.874, 0, -0.0184, 0),
    (-0.2, 0.11, 0.31, 0.22, 0, -18),
    (-0.2, 0.16, 0.41, -0.22, 0, 18),
    (0.1, 0.21, 0.25, 0, 0.35, 0),
    (0.1, 0.046, 0.046, 0, 0.1, 0),
    (0.1, 0.046, 0.046, 0, -0.1, 0),
    (0.1, 0.046, 0.023, -0.08, -0.605, 0),
    (0.1, 0.023, 0.023, 0, -0.606, 0),
    (0.1, 0.023, 0.046, 0.06, -0.605, 0),
)

_RED, _BLUE, _YELLOW = (0.85, 0.16, 0.12), (0.10, 0.24, 0.62), (0.97, 0.80, 0.14)
_WHITE, _GREY, _BLACK = (0.95, 0.94, 0.90), (0.78, 0.79, 0.80), (0.06, 0.06, 0.07)
# Left, top, right and bottom as shares of the side, and the colour.
_FIELDS = (
    (0, 0, 0.27, 0.21, _WHITE),
    (0, 0.21, 0.11, 0.63, _GREY),
    (0.11, 0.21, 0.27, 0.63, _WHITE),
    (0.27, 0, 0.79, 0.09, _WHITE),
    (0.27, 0.09, 0.79, 0.63, _RED),
    (0.79, 0, 1, 0.34, _YELLOW),
    (0.79, 0.34, 0.9, 0.63, _WHITE),
    (0.9, 0.34, 1, 0.63, _WHITE),
    (0, 0.63, 0.27, 1, _BLUE),
    (0.27, 0.63, 0.55, 0.86, _WHITE),
    (0.55, 0.63, 0.79, 0.74, _BLACK),
    (0.55, 0.74, 0.79, 0.86, _GREY),
    (0.27, 0.86, 0.79, 1, _WHITE),
    (0.79, 0.63, 1, 0.92, _WHITE),
    (0.79, 0.92, 1, 1, _YELLOW),
)


def phantom(side: int = 256) -> Array:
    """The Shepp-Logan head phantom, from 0 to 1."""
    y, x = np.meshgrid(np.linspace(1, -1, side), np.linspace(-1, 1, side), indexing="ij")
    image = np.zeros((side, side))
    for level, half_width, half_height, centre_x, centre_y, tilt in _ELLIPSES:
        turned = (x - centre_x + 1j * (y - centre_y)) * np.exp(-1j * np.radians(tilt))
        image += level * ((turned.real / half_width) ** 2 + (turned.imag / half_height) ** 2 <= 1)
    return np.asarray(image.round(6).clip(0, 1))


def mondrian(side: int = 256) -> Array:
    """Coloured fields between black lines, in the manner of Piet Mondrian."""
    image = np.full((side, side, 3), _BLACK)
    line = max(1, round(side / 90))
    for *edges, colour in _FIELDS:
        left, top, right, bottom = (
            round(edge * side) + inward * line * (0 < edge < 1)
            for edge, inward in zip(edges, (1, 1, -1, -1), strict=True)
        )
        image[top:bottom, left:right] = colour
    return image
