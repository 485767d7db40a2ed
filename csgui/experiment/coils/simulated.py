"""Receive coils that exist only on paper, for the bundled samples."""

import numpy as np

from csgui.arrays import Array
from csgui.experiment.coils.kspace import to_kspace
from csgui.experiment.coils.quick import normalised
from csgui.experiment.drawings import phantom
from csgui.experiment.instruments.base import add_noise
from csgui.experiment.measured import Measured

_RADIUS = 1.6  # of the ring, where the image spans -1 to 1; it clears the corners
_STEP, _CALIBRATION_LINES, _NOISE = 3, 24, 0.004


def ring_of_coils(size: tuple[int, int], count: int = 8) -> Array:
    """(count, *size): the fields of small loops around the image, of unit length at each pixel."""
    down, across = np.meshgrid(*(np.linspace(-1, 1, side) for side in size), indexing="ij")
    places = _RADIUS * np.exp(2j * np.pi * np.arange(count) / count)[:, None, None]
    return normalised(places / (across + 1j * down - places) ** 2)


def eight_coil_scan(side: int = 192) -> Measured:
    """The phantom at threefold undersampling, with calibration lines and a little noise."""
    down, across = np.meshgrid(*[np.linspace(-1, 1, side)] * 2, indexing="ij")
    image = phantom(side) * np.exp(1j * (down**2 + across / 2))  # a scanner's smooth phase
    kspace = to_kspace(ring_of_coils((side, side)) * image)
    kspace = add_noise(np.ascontiguousarray(kspace), _NOISE, np.random.default_rng(0))
    offsets = np.arange(side) - side // 2
    lines = (offsets % _STEP == 0) | (abs(offsets + 0.5) < _CALIBRATION_LINES / 2)
    mask = np.tile(lines, (side, 1))
    note = "a simulated scan of the Shepp-Logan phantom"
    return Measured("fourier", kspace * mask, mask, len(kspace), (note,))
