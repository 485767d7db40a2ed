"""The bundled scans, simulated from our own drawings.

Spokes, arms and views see a finer drawing than their image, so that no model fits them exactly.
"""

import math
from collections.abc import Callable

import numpy as np

from csgui.arrays import Array
from csgui.data import drawings
from csgui.data.instrument import RawData, add_noise
from csgui.instruments.camera import CameraData
from csgui.instruments.coefficients import Coefficients
from csgui.instruments.ct import Sinogram
from csgui.instruments.mri import trajectories
from csgui.instruments.mri.kspace import to_kspace
from csgui.instruments.mri.lowres_maps import normalised
from csgui.instruments.mri.noncartesian import NonCartesianData
from solvers.operators.nufft import NonUniformFourier
from solvers.operators.radon import Radon

_SIDE = 192
_FINER = 2
_RADIUS = 1.6  # of the ring of coils, where the image spans -1 to 1; it clears the corners
_STEP, _CALIBRATION_LINES, _NOISE = 3, 24, 0.004
_NOTE = "simulated by csgui, with noise"


def ring_of_coils(size: tuple[int, int], count: int = 8) -> Array:
    """(count, *size): the fields of small loops around the image, of unit length at each pixel."""
    down, across = np.meshgrid(*(np.linspace(-1, 1, side) for side in size), indexing="ij")
    places = _RADIUS * np.exp(2j * np.pi * np.arange(count) / count)[:, None, None]
    return normalised(places / (across + 1j * down - places) ** 2)


def eight_coil_scan(side: int = 192) -> Coefficients:
    """The phantom at threefold undersampling, with calibration lines and a little noise."""
    down, across = np.meshgrid(*[np.linspace(-1, 1, side)] * 2, indexing="ij")
    image = drawings.phantom(side) * np.exp(1j * (down**2 + across / 2))  # a scanner's smooth phase
    kspace = to_kspace(ring_of_coils((side, side)) * image)
    kspace = add_noise(np.ascontiguousarray(kspace), _NOISE, np.random.default_rng(0))
    offsets = np.arange(side) - side // 2
    lines = (offsets % _STEP == 0) | (abs(offsets + 0.5) < _CALIBRATION_LINES / 2)
    mask = np.tile(lines, (side, 1))
    note = "a simulated scan of the Shepp-Logan phantom"
    return Coefficients("fourier", kspace * mask, mask, len(kspace), notes=(note,))


def _head() -> Array:
    """The phantom with a margin, on the finer grid."""
    margin = _FINER * _SIDE // 24
    return np.pad(drawings.phantom(_FINER * _SIDE - 2 * margin), margin)


def _scanned(images: Array, points: Array) -> NonCartesianData:
    fourier = NonUniformFourier(images.shape[1:], points / _FINER)
    values = np.stack([fourier @ image.ravel() for image in images]) / _FINER
    add_noise(values, 0.01, np.random.default_rng(0))
    values = values.reshape(len(images), *points.shape[:2])
    return NonCartesianData(values, points, (_SIDE, _SIDE), notes=(_NOTE,))


def radial() -> NonCartesianData:
    """Golden-angle spokes, a ninth of what Nyquist asks for."""
    points = trajectories.spokes(trajectories.GOLDEN_ANGLE * np.arange(34), _SIDE)
    return _scanned(_head()[None], points)


def spiral() -> NonCartesianData:
    """Eight arms that part towards the rim, and four coils around the head."""
    time = np.linspace(0, 1, 1200)
    arms = 0.5 * time**1.5 * np.exp(2j * np.pi * (5 * time + np.arange(8)[:, None] / 8))
    maps = ring_of_coils((_FINER * _SIDE, _FINER * _SIDE), 4)
    return _scanned(maps * _head(), np.stack([arms.real, arms.imag], axis=-1))


def ct() -> Sinogram:
    """Twenty-four views. Each detector averages two rays of the finer drawing."""
    head, angles = _head(), np.linspace(0, 180, 24, endpoint=False)
    rays = Radon((len(head), len(head)), angles, len(head), len(head) // 2 + 0.5) @ head.ravel()
    values = rays.reshape(len(angles), _SIDE, _FINER).mean(axis=2) / _FINER
    add_noise(values, 0.002 * values.max(), np.random.default_rng(0))
    return Sinogram(values, angles, _SIDE / 2, (_SIDE, _SIDE), notes=(_NOTE,))


def single_pixel() -> CameraData:
    """Mirrors that are on or off at random, and one reading for every four pixels."""
    scene, random = drawings.mondrian(64).mean(axis=2), np.random.default_rng(0)
    patterns = random.random((scene.size // 4, *scene.shape)) < 0.5
    values = patterns.reshape(len(patterns), -1) @ scene.ravel()
    add_noise(values, 0.001 * math.sqrt(scene.size), random)
    places = np.zeros((1, 2), int)
    return CameraData(values[None, None], patterns, places, scene.shape, notes=(_NOTE,))


# Measured data, simulated when they are asked for: a title, and the function that does it.
SCANS: dict[str, tuple[str, Callable[[], RawData]]] = {
    "coils": ("Eight-coil MRI", eight_coil_scan),
    "radial": ("Radial MRI", radial),
    "spiral": ("Spiral MRI, four coils", spiral),
    "ct": ("Sparse-view CT", ct),
    "single-pixel": ("Single-pixel camera", single_pixel),
}
