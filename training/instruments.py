"""Random instruments. Each is given as A.H A / |A|^2, which is all that a data step needs."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.random import Generator

from csgui.arrays import Array
from csgui.instruments import SIMULATIONS, psfs
from csgui.instruments.masks import make_mask
from csgui.instruments.mri import trajectories
from csgui.settings.sampling import Sampling
from solvers.operators import (
    Convolution,
    OffGridSense,
    Operator,
    PartialDCT,
    PartialFourier,
    PartialHadamard,
)
from solvers.operators.nufft import COARSE
from solvers.operators.sense import Sense
from solvers.shape import Shape as NamedShape
from training.drawn import field, log_uniform

Shape = tuple[int, int, int]
_DCT_MASKS = {
    "variable-density": 0.7,
    "uniform": 0.08,
    "radial": 0.06,
    "rows": 0.06,
    "low-pass": 0.1,
}
_MRI_MASKS = {"variable-density": 0.25, "radial": 0.5, "rows": 0.17, "spiral": 0.08}


class Instrument(NamedTuple):
    measured: Callable[[Array], Array]  # on flat images
    ratio: float
    is_complex: bool = False
    known: Array | None = None  # the pixels that are measured directly


def _ratio(random: Generator) -> float:
    return (
        log_uniform(random, 0.07, 0.4) if random.random() < 0.7 else log_uniform(random, 0.03, 0.8)
    )


def _mask(random: Generator, shape: Shape, sensing: str, kinds: dict[str, float]) -> Array:
    kind = str(random.choice(list(kinds), p=list(kinds.values())))
    ratio = _ratio(random) ** (0.7 if kind in ("rows", "uniform") else 1)
    mask = make_mask(kind, shape[:2], ratio, sensing, int(random.integers(2**31)))
    return np.broadcast_to(mask[:, :, None], shape)


def _through(A: Operator, ratio: float) -> Instrument:
    adjoint = A.H
    return Instrument(lambda x: adjoint.apply(A.apply(x)), ratio, A.is_complex)


def dct(random: Generator, shape: Shape) -> Instrument:
    mask = _mask(random, shape, "dct", _DCT_MASKS)
    return _through(PartialDCT(mask), mask.mean())


def hadamard(random: Generator, shape: Shape) -> Instrument:
    if shape[0] & (shape[0] - 1):
        return dct(random, shape)
    mask = _mask(random, shape, "hadamard", _DCT_MASKS)
    return _through(PartialHadamard(mask), mask.mean())


def fourier(random: Generator, shape: Shape) -> Instrument:
    mask = _mask(random, shape, "fourier", _MRI_MASKS)
    return _through(PartialFourier(mask), mask.mean())


def coils(random: Generator, shape: Shape) -> Instrument:
    mask, side = _mask(random, shape, "fourier", _MRI_MASKS)[:, :, 0], shape[0]
    waves = np.array([field(random, 3 * side, 6, 2 * side)[:side, :side] for _ in range(8)])
    maps = waves[:4] + 1j * waves[4:]
    return _through(Sense(mask, maps / np.linalg.norm(maps, axis=0)), min(4 * mask.mean(), 1))


def real_fourier(random: Generator, shape: Shape) -> Instrument:
    """Of a real picture. Uneven weights stand for tomography and for paths off the grid."""
    mask = np.fft.ifftshift(_mask(random, shape, "fourier", _MRI_MASKS), (0, 1))
    mask = mask | np.roll(mask[::-1, ::-1], 1, (0, 1))
    weights = mask.astype(np.float32)
    if random.random() < 0.2:
        uneven = random.uniform(0.15, 0.5, (*shape[:2], 1))
        weights *= uneven + np.roll(uneven[::-1, ::-1], 1, (0, 1))
    half = weights[:, : shape[1] // 2 + 1]

    def measured(x: Array) -> Array:
        spectrum = scipy.fft.rfft2(x.reshape(shape), axes=(0, 1))
        return np.ravel(scipy.fft.irfft2(half * spectrum, axes=(0, 1)))

    return Instrument(measured, mask.mean())


@functools.cache
def _rotation(size: int) -> Array:
    return np.linalg.qr(np.random.default_rng(size).standard_normal((size, size)))[0].astype("f4")


def blocks(random: Generator, shape: Shape) -> Instrument:
    side, ratio = int(random.choice([16, 32, 32])), max(_ratio(random), 0.06)
    patterns = _rotation(side**2)[random.permutation(side**2)[: round(ratio * side**2)]]
    index = np.arange(np.prod(shape)).reshape(shape[0] // side, side, -1, side, shape[2])
    index = index.transpose(0, 2, 4, 1, 3).reshape(-1, side**2)

    def measured(x: Array) -> Array:
        seen = np.empty_like(x)
        seen[index] = x[index] @ patterns.T @ patterns
        return seen

    return Instrument(measured, ratio)


def _pixels(known: Array, shape: Shape) -> Instrument:
    weights = known.repeat(shape[2])
    return Instrument(lambda x: weights * x, known.mean(), known=known)


def pixels(random: Generator, shape: Shape) -> Instrument:
    kinds = {"uniform": 0.7, "rows": 0.1, "radial": 0.1, "spiral": 0.1}
    return _pixels(_mask(random, shape, "pixels", kinds)[:, :, 0], shape)


def holes(random: Generator, shape: Shape) -> Instrument:
    """Scratches and patches."""
    known, places = np.ones(shape[:2], bool), np.indices(shape[:2])
    for _ in range(random.integers(2, 6)):
        down, across = places - random.integers(shape[0], size=(2, 1, 1))
        angle, width = (
            random.uniform(0, np.pi) * (random.random() < 0.7),
            log_uniform(random, 1, 11),
        )
        along = np.cos(angle) * down + np.sin(angle) * across
        aside = np.cos(angle) * across - np.sin(angle) * down
        known &= (abs(aside) > width) | (abs(along) > random.uniform(1, 2) * 70 / width)
    return _pixels(known, shape)


def everything(random: Generator, shape: Shape) -> Instrument:
    return Instrument(np.copy, 1.0)


SHARES = {
    dct: 0.23,
    real_fourier: 0.22,
    everything: 0.16,
    blocks: 0.17,
    pixels: 0.06,
    holes: 0.04,
    fourier: 0.06,
    coils: 0.03,
    hadamard: 0.03,
}


def random_psf(random: Generator) -> Array:
    """A shaking hand, a straight motion, a Gaussian or a defocused lens."""
    kind = random.random()
    if kind < 0.5:
        turns = random.normal(size=(200, 2)) @ [1, 1j]
        path = np.cumsum(np.convolve(turns, np.ones(random.integers(10, 120)), "same"))
        path -= path.mean()
        return psfs.along(path * random.uniform(3, 15) / abs(path).max())
    if kind < 0.65:
        return psfs.motion(random.uniform(4, 25), random.uniform(0, 180))
    if kind < 0.88:
        return psfs.gaussian(log_uniform(random, 0.7, 3))
    disc = (random.uniform(1.5, 6) - np.hypot(*np.ogrid[-7:8, -7:8])).clip(0, 1)
    return np.asarray(disc / disc.sum())


# These take their examples through plug-and-play itself, since their data step is no projection.


def blur(random: Generator, shape: Shape) -> Operator:
    return Convolution(shape, random_psf(random), wrapped=True)


def spokes(random: Generator, shape: Shape) -> Operator:
    count = max(round(_ratio(random) * 1.5 * shape[0]), 6)
    turns = random.uniform(0, 180) + trajectories.GOLDEN_ANGLE * np.arange(count)
    return OffGridSense(shape[:2], trajectories.spokes(turns, shape[0]), accuracy=COARSE)


def projections(random: Generator, shape: Shape) -> Operator:
    sampling = Sampling("projections", ratio=max(1.5 * _ratio(random), 0.12) ** 0.9 / 1.2)
    return SIMULATIONS["projections"].build(NamedShape.of(shape[:2]), sampling).operator


OPERATORS = {blur: 0.3, spokes: 0.06, projections: 0.06}  # their shares of the last phase
