"""Pictures drawn from random numbers, for what a few photographs lack. All are (H, W, 3)."""

import numpy as np
import scipy.fft
from numpy.random import Generator
from scipy.ndimage import gaussian_filter, map_coordinates

from csgui.arrays import Array

_SIDE = 384  # they are drawn at this size and then halved, which smooths their edges
_DOWN, _ACROSS = np.indices((_SIDE, _SIDE), dtype=np.float32)


def log_uniform(random: Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def field(random: Generator, scale: float, slope: float = 4.0, side: int = _SIDE) -> Array:
    """Noise of unit deviation, whose amplitudes fall with `slope` at periods below `scale`."""
    radius = np.hypot(np.fft.fftfreq(side)[:, None], np.fft.rfftfreq(side))
    spectrum = scipy.fft.rfft2(random.standard_normal((side, side), np.float32))
    values = scipy.fft.irfft2(spectrum / (1 + (radius * scale) ** slope).astype(np.float32))
    return np.asarray((values - values.mean()) / values.std())


def _colour(random: Generator) -> Array:
    return np.clip(random.random() + 0.12 * random.standard_normal(3), 0, 1)


def _turned(random: Generator, down: Array, across: Array) -> tuple[Array, Array]:
    angle = random.uniform(0, np.pi) if random.random() < 0.75 else random.normal(0, 0.03)
    cosine, sine = np.float32(np.cos(angle)), np.float32(np.sin(angle))
    return cosine * down + sine * across, cosine * across - sine * down


def _warped(random: Generator, picture: Array, reach: float) -> Array:
    places = [axis + reach * field(random, 160) for axis in (_DOWN, _ACROSS)]
    channels = [map_coordinates(picture[..., c], places, order=1, mode="mirror") for c in range(3)]
    return np.stack(channels, 2)


def _weave(random: Generator, u: Array, v: Array) -> Array:
    """Stripes, checks or courses of bricks, between -1 and 1."""
    period, kind = log_uniform(random, 5, 50), random.integers(4)
    wave = np.sin(2 * np.pi * u / period)
    if kind == 1:
        wave = wave * np.sin(2 * np.pi * v / (period * random.uniform(0.6, 2)))
    elif kind == 2:
        joints = np.cos(np.pi * (v / (period * random.uniform(1, 2)) + np.floor(u / period)))
        wave = np.maximum(np.cos(2 * np.pi * u / period), 4 * joints - 3) - 0.7
    return np.asarray(np.tanh(wave * log_uniform(random, 1, 8)))


def leaves(random: Generator, smallest: float, woven: float, rough: float) -> Array:
    """Overlapping shapes, most of them small: the "dead leaves" model of photographs."""
    picture = np.ones((_SIDE, _SIDE, 3), np.float32) * _colour(random).astype(np.float32)
    grains = [field(random, log_uniform(random, 6, 100), random.uniform(1, 3)) for _ in range(3)]
    radii = smallest / np.sqrt(random.uniform(2e-4, 1, min(int(2e4 / smallest**1.7), 900)))
    for radius in [200, 150, 120, *np.sort(np.minimum(radii, 150))[::-1]]:
        centre = random.integers(_SIDE, size=2)
        box = tuple(slice(max(c - int(1.5 * radius), 0), c + int(1.5 * radius) + 1) for c in centre)
        u, v = _turned(random, _DOWN[box] - int(centre[0]), _ACROSS[box] - int(centre[1]))
        wide = abs(v) * log_uniform(random, 1, 12 if random.random() < 0.3 else 2.5)
        inside = (np.hypot(u, wide) if random.random() < 0.6 else np.maximum(abs(u), wide)) < radius
        shade = rough * (random.exponential(0.04) * grains[random.integers(3)][box])
        shade += rough * random.normal(0, 0.1) * u / radius
        if random.random() < woven and radius > 12:
            shade += random.uniform(0.03, 0.3) * _weave(random, u, v)
        picture[box][inside] = _colour(random) + shade[inside, None]
    return picture


def scene(random: Generator) -> Array:
    picture = leaves(random, log_uniform(random, 7, 45), woven=0.15, rough=1)
    return _warped(random, picture, random.exponential(3))


def cloth(random: Generator) -> Array:
    picture = leaves(random, log_uniform(random, 30, 80), woven=0.9, rough=0.7)
    return _warped(random, picture, random.exponential(3))


def diagram(random: Generator) -> Array:
    return leaves(random, log_uniform(random, 14, 60), woven=0, rough=0)


def writing(random: Generator) -> Array:
    """Thin, curling strokes on paper."""
    scale = log_uniform(random, 20, 70)
    strokes = abs(field(random, scale, 6)) < random.uniform(3, 9) / scale
    ink = gaussian_filter(
        1.0 * (strokes & (field(random, 1.5 * scale) > 0)), random.uniform(0.3, 2)
    )
    paper = 0.03 * field(random, 200, 1.3)[..., None] + _colour(random)
    return np.asarray(paper + ink[..., None] * (_colour(random) - paper))


def tissue(random: Generator) -> Array:
    """Folded layers inside a few shells, on black: like a slice through a body."""
    folds = field(random, log_uniform(random, 25, 90), random.uniform(2.2, 4))
    folds = folds + random.uniform(0, 1) * field(random, 200)
    if random.random() < 0.5:
        folds = 1.6 * abs(folds) - 1.3
    inner = np.interp(folds, np.sort(random.uniform(-2, 2, 8)), random.random(4).repeat(2))
    u, v = _turned(random, _DOWN - _SIDE / 2, _ACROSS - _SIDE / 2)
    depth = random.uniform(150, 210) - np.hypot(u, v * random.uniform(1, 1.3))
    depth += 4 * field(random, 150) + 0.8 * field(random, 30, 2.5)
    edges = np.cumsum(random.uniform(1.5, 9, 8))
    shells = np.interp(depth, edges, [0, *random.random(7) ** 1.5])
    shells *= 1 + random.uniform(0.05, 0.3) * field(random, 30, 2)
    grey = np.where(depth < edges[-1], shells, random.uniform(0.4, 1) * (0.1 + inner))
    vessels = np.maximum(field(random, 14) - 2.2, 0) * (depth > 0) * random.normal(0, 0.4)
    grey = grey * (1 + 0.1 * field(random, 300) + 0.04 * field(random, 30, 1.5)) + vessels
    grey = gaussian_filter(grey, random.uniform(0.5, 1.6))
    grain = log_uniform(random, 0.001, 0.02)
    grey = np.hypot(grey + grain * field(random, 4), grain * field(random, 4))
    return np.asarray(grey[..., None].repeat(3, 2))


def halved(picture: Array) -> Array:
    blocks = np.clip(picture, 0, 1).reshape(_SIDE // 2, 2, _SIDE // 2, 2, 3)
    return np.asarray(blocks.mean(axis=(1, 3)), np.float32)
