"""The noise in measurements for which nobody has stated it."""

import json
import math
from functools import cache, partial
from itertools import pairwise, takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from csgui import progress
from csgui.arrays import Array
from csgui.data.run import Noise, NoiseOrigin
from csgui.recon.local_energy import local_detail
from solvers.driver import Driver
from solvers.operators import Operator, PixelMask
from solvers.operators.derived import without_rows
from solvers.priors import ShiftHaar
from solvers.shape import Shape
from solvers.spectrum import noise_in_weak_directions
from solvers.validation import held_rows, independent_random

MODEL = Path(__file__).with_name("noise_model.json")  # `python -m training.noise` fits it
_HELD = 0.15
_ENOUGH, _MOST_REPEATS = 12_000, 8  # with fewer rows, several hold-outs are averaged
_GROUPS = 5
_FEWEST = 20  # held-out measurements in a group
_GRAIN = 0.005  # of the range, or about a grey level in 256: less is part of the picture
_TRIAL = 0.6  # of the bound: the smoothing whose effect is measured
_SPIKY = 0.3  # median over mean squared error; Gaussian noise has 0.45, and outliers less
_CLEAR_FALL = 0.995
_PROBES = 8


class Features(NamedTuple):
    bound: float  # on the noise's deviation
    values: Array
    has_outliers: bool


def estimate_noise(A: Operator, b: Array, shape: Shape, span: float) -> Noise | None:
    """The noise in b, for an image with that range of values. None if b cannot tell."""
    if not A.orthonormal_rows:
        return Noise(noise_in_weak_directions(A, b), NoiseOrigin.ESTIMATED)
    b, repeats = b / span, min(math.ceil(_ENOUGH / b.size), _MOST_REPEATS)
    found = list(filter(None, (noise_features(A, b, shape, seed) for seed in range(repeats))))
    if not found:
        return None
    odds, *logarithms = np.mean([network(each.values, _weights()) for each in found], axis=0)
    deviation, level = np.exp(logarithms + np.mean([np.log(each.bound) for each in found])).tolist()
    if odds < 0 or deviation < _GRAIN:
        return Noise(0.0, NoiseOrigin.ESTIMATED)
    if all(each.has_outliers for each in found):
        level = _raised(A, b, shape, level)
    return Noise(deviation * span, NoiseOrigin.ESTIMATED, level / deviation)


@cache
def _weights() -> list[Array]:
    return [np.array(each) for each in json.loads(MODEL.read_text())]


def network(features: Array, weights: list[Array]) -> Array:
    """A regression with one hidden layer. Its three outputs are the log-odds that allowing for
    noise pays, and the logarithms of the deviation and of the best level, over the bound.
    """
    low, high, first, first_bias, second, second_bias = weights
    scaled = 2 * ((features - low) / (high - low)).clip(0, 1) - 1
    return np.asarray(np.tanh(scaled @ first + first_bias) @ second + second_bias)


def noise_features(A: Operator, b: Array, shape: Shape, seed: int = 0) -> Features | None:
    """An upper bound on the noise, and the features that tell how much of it is noise.

    No prior can predict the noise in a measurement that it has not seen, so the error on the best
    predicted group of held-out rows is a bound. It also holds detail that is too fine to predict.
    Unlike detail, noise is missed equally in all groups, is as strong in the image's calm parts as
    elsewhere, and can be smoothed away without harm to the predictions.
    """
    held = held_rows(A, _HELD, shape.channels, scattered=True, seed=seed)
    if held.size < _GROUPS * _FEWEST:
        return None
    predict = partial(_predicted, A, b, shape, held)
    x, errors = predict(0.0)
    detail, frequencies = local_detail(x.reshape(shape)), A.frequencies()
    ease = _detail_seen(A, detail, shape) if frequencies is None else frequencies
    groups = np.array_split(held[np.argsort(ease[held])], _GROUPS)
    groups.sort(key=lambda group: errors[group].mean())
    least, quiet = errors[groups[0]].mean(), np.concatenate(groups[:2])
    smooth_x, smoothed = predict(_TRIAL * math.sqrt(least))
    calm, smooth_calm = (
        np.quantile(each, (0.05, 0.3, 0.7)) + 1e-20
        for each in (detail, local_detail(smooth_x.reshape(shape)))
    )
    ratios = (
        least,
        A.shape[0] / A.shape[1],
        held.size,
        errors[quiet].mean() / least,
        errors[held].mean() / least,
        errors[quiet].mean() / (b[quiet].var() + least),
        flatness := np.median(errors[quiet]) / errors[quiet].mean(),
        smoothed[quiet].mean() / errors[quiet].mean(),
        smoothed[held].mean() / errors[held].mean(),
        np.delete(smoothed, held).mean() / least,
        *calm / least,
        *smooth_calm / calm,
    )
    kinds = isinstance(A, PixelMask), frequencies is None, np.iscomplexobj(b), shape.channels > 1
    return Features(math.sqrt(least), np.array([*np.log(ratios), *kinds]), flatness < _SPIKY)


def _predicted(
    A: Operator, b: Array, shape: Shape, held: Array, sigma: float
) -> tuple[Array, Array]:
    """The image without the held rows, and its squared error on every row."""
    kept = np.delete(b, held).astype("c8" if np.iscomplexobj(b) else "f4")
    driver = Driver(without_rows(A, held), kept, "pnp", ShiftHaar(shape), sigma=sigma)
    while driver.advance():
        progress.report()
    return driver.x, abs(b - A @ driver.x).astype(float) ** 2 + 1e-20


def _raised(A: Operator, b: Array, shape: Shape, level: float) -> float:
    """The level, doubled for as long as that predicts the held rows clearly better.

    Outliers survive a threshold that suits their deviation.
    """
    held = held_rows(A, _HELD, shape.channels, scattered=True)
    errors = (_predicted(A, b, shape, held, level * 2**n)[1][held].mean() for n in range(4))
    doublings = sum(
        1 for _ in takewhile(lambda two: two[1] < _CLEAR_FALL * two[0], pairwise(errors))
    )
    return level * math.pow(2, doublings)


def _detail_seen(A: Operator, detail: Array, shape: Shape) -> Array:
    """How much detail the image has where each row looks."""
    amplitude, random = np.sqrt(detail).repeat(shape.channels), independent_random()
    probes = (random.choice((-1, 1), amplitude.size) for _ in range(_PROBES))
    return np.asarray(sum(abs(A @ (amplitude * signs)) ** 2 for signs in probes))
