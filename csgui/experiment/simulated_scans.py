"""The bundled radial, spiral, CT and single-pixel samples, simulated from our own drawings.

The scans are taken of a finer drawing than their image, so that no model fits them exactly.
"""

import math

import numpy as np

from csgui.arrays import Array
from csgui.experiment import drawings, trajectories
from csgui.experiment.coils.simulated import ring_of_coils
from csgui.experiment.instruments.base import add_noise
from csgui.experiment.instruments.camera import Readings
from csgui.experiment.instruments.off_grid import Readouts
from csgui.experiment.instruments.tomography import Sinogram
from solvers.operators.nufft import NonUniformFourier
from solvers.operators.radon import Radon

_SIDE = 192
_FINER = 2
_NOTE = "simulated by csgui, with noise"


def _head() -> Array:
    """The phantom with a margin, on the finer grid."""
    margin = _FINER * _SIDE // 24
    return np.pad(drawings.phantom(_FINER * _SIDE - 2 * margin), margin)


def _scanned(images: Array, points: Array) -> Readouts:
    fourier = NonUniformFourier(images.shape[1:], points / _FINER)
    values = np.stack([fourier @ image.ravel() for image in images]) / _FINER
    add_noise(values, 0.01, np.random.default_rng(0))
    values = values.reshape(len(images), *points.shape[:2])
    return Readouts(values, points, (_SIDE, _SIDE), notes=(_NOTE,))


def radial() -> Readouts:
    """Golden-angle spokes, a ninth of what Nyquist asks for."""
    points = trajectories.spokes(trajectories.GOLDEN_ANGLE * np.arange(34), _SIDE)
    return _scanned(_head()[None], points)


def spiral() -> Readouts:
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


def single_pixel() -> Readings:
    """Mirrors that are on or off at random, and one reading for every four pixels."""
    scene, random = drawings.mondrian(64).mean(axis=2), np.random.default_rng(0)
    patterns = random.random((scene.size // 4, *scene.shape)) < 0.5
    values = patterns.reshape(len(patterns), -1) @ scene.ravel()
    add_noise(values, 0.001 * math.sqrt(scene.size), random)
    places = np.zeros((1, 2), int)
    return Readings(values[None, None], patterns, places, scene.shape, notes=(_NOTE,))


SCANS = {
    "radial": ("Radial MRI", radial),
    "spiral": ("Spiral MRI, four coils", spiral),
    "ct": ("Sparse-view CT", ct),
    "single-pixel": ("Single-pixel camera", single_pixel),
}
