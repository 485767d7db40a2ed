"""A blurred picture, or the sensor of a lensless camera: convolution with a known PSF."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from csgui.arrays import Array
from csgui.data.instrument import Instrument, Simulation, Views, add_noise
from csgui.data.limits import check_memory
from csgui.data.picture import Picture, Window, magnitude
from csgui.data.storable import expect
from csgui.errors import InputError
from csgui.instruments import psfs
from csgui.instruments.views import linear
from csgui.settings.sampling import Sampling
from solvers import Option, solve
from solvers.operators import Convolution
from solvers.priors import ShiftHaar
from solvers.shape import Shape

NAME = "blur"
USUAL_PSF = "gaussian:2"
BORDERS = Option(
    "borders",
    str,
    "unknown",
    "What a blur takes in from beyond the edges: an unknown scene, or the opposite edge.",
    choices=("unknown", "wrapped"),
)
_WEAKEST = 0.05, 0.25  # the shares of the frequencies at which those groups end
_LEAST_SHARE, _LEAST_SIDE = 0.2, 8  # of the first group's power; pixels
_BRIGHTEST = 0.9995  # the quantile of a lensless camera's image that is shown as white


@dataclass(frozen=True, eq=False)
class Blur(Instrument):
    kind = sensing = NAME
    title = "Blur"
    noun = "blurred pixels"
    inverse_title = "Blurred"
    ratio = 1.0
    amplifies_noise = True

    shape: tuple[int, ...]
    psf: Array
    wrapped: bool = False

    def check(self) -> None:
        expect("the PSF", self.psf, "f")
        if self.psf.ndim < 2 or self.psf.shape[2:] not in ((), self.shape[2:]):
            raise InputError(f"a PSF of the shape {self.psf.shape} does not suit this picture")
        if not self.psf.any():
            raise InputError("the PSF is all zero")
        check_memory((*np.add(self.size, self.psf.shape[:2]), *self.shape[2:]))

    @cached_property
    def operator(self) -> Convolution:
        return Convolution(self.shape, self.psf, wrapped=self.wrapped)

    @property
    def unknowns(self) -> Shape:
        return self.operator.scene

    def image(self, flat: Array, b: Array) -> Array:
        return np.ascontiguousarray(flat.reshape(self.unknowns)[self.operator.window])

    def describe(self) -> str:
        (height, width), (down, across) = self.size, self.psf.shape[:2]
        borders = "wrapped" if self.wrapped else "unknown"
        return f"{width}×{height} pixels blurred by a {across}×{down} PSF, {borders} borders"

    def drawing(self) -> Array:
        """The PSF, in the middle of a square."""
        grey, side = abs(np.atleast_3d(self.psf).mean(axis=2)), max(self.psf.shape[:2])
        square = np.pad(grey, [((side - n) // 2, (side - n + 1) // 2) for n in grey.shape])
        return np.asarray(square / (square.max() or 1), np.float32)

    def views(self, b: Array) -> Views:
        sensor = magnitude(b).reshape(Shape.of(self.shape).dimensions)
        return {"Blurred pixels": lambda: linear(sensor.mean(axis=2))}

    def measure(self, pixels: Array, deviation: float, random: np.random.Generator) -> Array:
        """Beyond its edges, the picture is continued by its mirror image."""
        return add_noise(self.operator @ self.operator.extended(pixels), deviation, random)

    def estimate_noise(self, b: Array) -> float | None:
        """From the median power of the tapered picture, where the blur leaves least of a scene.

        There it is σ^2 + τ^2 |H|^2 / f^2, with the gain H at the frequency f. Two groups of
        frequencies give its value at H = 0.
        """
        if min(self.size) < _LEAST_SIDE:
            return None
        taper = np.outer(*(np.hanning(n + 2)[1:-1] for n in self.size))[:, :, None]
        sensor = b.real.reshape(Shape.of(self.shape).dimensions)
        power = abs(np.fft.rfft2(taper * (sensor - sensor.mean(axis=(0, 1))), axes=(0, 1))) ** 2
        gains = abs(Convolution(self.shape, self.psf, wrapped=True).transfer).max(axis=2)
        radii = np.hypot(np.fft.fftfreq(self.size[0])[:, None], np.fft.rfftfreq(self.size[1]))
        left = (gains / np.maximum(radii, 1e-9)) ** 2
        edges = np.quantile(left, _WEAKEST)
        groups = left <= edges[0], (left >= edges[0]) & (left <= edges[1])
        weak, strong = (np.median(power[each]) / math.log(2) for each in groups)
        near, far = (left[each].mean() for each in groups)
        scene = max(strong - weak, 0) * near / ((far - near) or math.inf)
        variance = max(weak - scene, _LEAST_SHARE * weak) / np.sum(taper**2)
        return math.sqrt(variance * (1 + np.iscomplexobj(b)))

    def levels(self, b: Array, of_sensor: Window) -> Window:
        """Behind a PSF about as large as the sensor, the scene has quite another range."""
        if min(np.divide(self.psf.shape[:2], self.size)) < 0.5 or np.iscomplexobj(b):
            return of_sensor
        prior, sigma = ShiftHaar(self.unknowns), self.estimate_noise(b)
        rough = solve(self.operator, b.astype("f4"), prior=prior, sigma=sigma).x
        return Window(0.0, float(np.quantile(self.image(rough, b), _BRIGHTEST).clip(0)) or 1.0)

    def exported(self, b: Array) -> Mapping[str, Any]:
        return {"blurred": b.reshape(self.shape), "psf": self.psf}


def _blur(shape: Shape, kernel: Array, sampling: Sampling) -> Blur:
    if sampling.ratio not in (None, 1):
        raise InputError("a blur measures every pixel, so it takes no ratio")
    if kernel.ndim == 3 and shape.channels == 1:
        kernel = kernel.mean(axis=2)
    (made := Blur(tuple(shape), kernel, sampling.option(BORDERS) == "wrapped")).check()
    return made


def is_blurred(picture: Picture, sampling: Sampling) -> bool:
    """Whether the picture is itself the measurements."""
    return picture.psf is not None and sampling.sensing is None


def blur_of(picture: Picture, sampling: Sampling) -> Blur:
    """For a picture with a PSF. That of a blurred picture shrinks along with it."""
    assert picture.psf
    if sampling.sensing not in (None, NAME) or sampling.mask or picture.missing is not None:
        raise InputError("a PSF goes with no other sensing, no mask and no missing pixels")
    scale = picture.psf.scale if is_blurred(picture, sampling) else 1.0
    kernel = picture.psf.kernel
    return _blur(
        picture.shape, kernel if math.isclose(scale, 1) else psfs.shrunk(kernel, scale), sampling
    )


blur = Simulation(
    NAME,
    "Blur",
    "Every pixel, blurred by a point-spread function.",
    lambda shape, sampling: _blur(shape, psfs.by_name(USUAL_PSF), sampling),
    options=(BORDERS,),
)
