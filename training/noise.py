"""python -m training.noise FOLDER: fit the regression of `csgui.recon.noise`.

It minimises the PSNR that the denoisers lose against their best noise level. FOLDER holds the GB82
image set. On one core it takes about an hour.
"""

import json
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from csgui.arrays import Array
from csgui.recon.noise import MODEL, network, noise_features
from solvers.shape import Shape
from training.noise_examples import LEVELS, NoisyExample, example
from training.pictures import Pictures

EXAMPLES = 4000
_HIDDEN = 24
_DECAY = 5e-4
_WORTH = 0.1  # dB: a smaller gain is not worth giving up an exact fit
_FALSE_ALARM = 0.5  # dB: what it costs to report noise in exact data, beside the loss itself
_ACCURACY = 0.3  # dB for a deviation that is off by a factor of e, beside the loss itself


class Case(NamedTuple):
    features: Array
    bound: float
    noise: float
    levels: Array
    losses: Array  # in dB, by prior and level


def case(made: NoisyExample, curves: Array) -> Case | None:
    found = noise_features(made.A, made.b, Shape.of(made.truth.shape))
    losses = curves.max(axis=1, keepdims=True) - curves
    return found and Case(found.values, found.bound, made.noise, made.levels, losses)


def _loss_at(level: Array, levels: Array, losses: Array) -> tuple[Array, Array]:
    """Each case's loss at its level, and the derivative by the level's logarithm."""
    cases = np.arange(len(level))
    left = (levels[:, 1:-1] < level[:, None]).sum(axis=1)
    low, high = levels[cases, left], levels[cases, left + 1]
    slope = (losses[cases, left + 1] - losses[cases, left]) / (high - low)
    slope = np.where(level > high, np.maximum(slope, 0), slope)
    loss = np.maximum(losses[cases, left] + slope * (level - low), 0)
    return loss, slope * level


def _cost(loss: Array, slope: Array | float = 0.0) -> tuple[Array, Array]:
    """Large losses count more, up to a point."""
    capped = np.minimum(loss, 1.5)
    return loss + capped * (2 * loss - capped), (1 + 2 * capped) * slope


def losses_at(outputs: Array, cases: Case) -> list[tuple[Array, Array]]:
    """For `shift-haar`, `patch-dct` and a calibrated denoiser, whose best level is the true one."""
    deviation, level = (cases.bound[:, None] * np.exp(outputs[:, 1:].clip(-9, 3))).T
    best = np.where(cases.noise > 0, LEVELS[cases.losses[:, 1].argmin(axis=1)], 1).clip(0.5, 2)
    return [
        _loss_at(level, cases.levels, cases.losses[:, 0]),
        _loss_at(level, cases.levels, cases.losses[:, 1]),
        _loss_at(deviation * best, cases.levels, cases.losses[:, 1]),
    ]


def fit(cases: Case, seed: int = 0) -> list[Array]:
    """`cases` holds arrays, with a row for each."""
    low, high = np.quantile(cases.features, (0.005, 0.995), axis=0)
    inputs = 2 * ((cases.features - low) / (high - low)).clip(0, 1) - 1
    shapes = (inputs.shape[1], _HIDDEN), (_HIDDEN,), (_HIDDEN, 3), (3,)
    is_noisy = cases.noise > 0
    true = np.log(np.where(is_noisy, cases.noise / cases.bound, 1))
    # The gate is a logistic regression, weighted by what a wrong decision would cost.
    gain = cases.losses[:, :, 0].mean(axis=1)
    harm = _loss_at(0.5 * cases.bound, cases.levels, cases.losses[:, 0])[0]
    pays = is_noisy & (gain > _WORTH)
    stakes = np.where(is_noisy, abs(gain - _WORTH), harm + _FALSE_ALARM).clip(0, 2)

    def unpacked(flat: Array) -> list[Array]:
        parts = np.split(flat, np.cumsum([np.prod(shape) for shape in shapes])[:-1])
        return [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]

    def objective(flat: Array) -> tuple[float, Array]:
        first, first_bias, second, second_bias = unpacked(flat)
        hidden = np.tanh(inputs @ first + first_bias)
        outputs = hidden @ second + second_bias
        odds, off = outputs[:, 0], is_noisy * (outputs[:, 1] - true)
        costs, slopes = np.array([_cost(*each) for each in losses_at(outputs, cases)]).swapaxes(
            0, 1
        )
        weight = np.where(is_noisy, 1, 0.2) / 3
        total = weight * costs.sum(axis=0) + _ACCURACY * off**2
        total += stakes * np.logaddexp(0, np.where(pays, -odds, odds))
        by_output = np.column_stack(
            [
                stakes * (expit(odds) - pays),
                weight * slopes[2] + 2 * _ACCURACY * off,
                weight * (slopes[0] + slopes[1]),
            ]
        ) / len(total)
        by_hidden = by_output @ second.T * (1 - hidden**2)
        parts = inputs.T @ by_hidden, by_hidden.sum(0), hidden.T @ by_output, by_output.sum(0)
        gradient = np.concatenate([part.ravel() for part in parts])
        return total.mean() + _DECAY * flat @ flat, gradient + 2 * _DECAY * flat

    start = 0.1 * np.random.default_rng(seed).standard_normal(sum(map(np.prod, shapes)))
    found = minimize(objective, start, jac=True, method="L-BFGS-B", options={"maxiter": 3000})
    return [each.round(3) for each in (low, high, *unpacked(found.x))]


def stacked(cases: list[Case | None]) -> Case:
    return Case(*map(np.array, zip(*filter(None, cases), strict=True)))


def losses(cases: Case, weights: list[Array]) -> Array:
    """What each denoiser loses in each case, in dB."""
    outputs = network(cases.features, weights)
    if_noisy = np.array([loss for loss, _ in losses_at(outputs, cases)]).T
    return np.where(outputs[:, :1] >= 0, if_noisy, cases.losses[:, (0, 1, 1), 0])


def save(weights: list[Array]) -> None:
    MODEL.write_text("[\n" + ",\n".join(json.dumps(each.tolist()) for each in weights) + "\n]\n")


def main(folder: Path) -> None:
    pictures = Pictures(folder, 0)
    made = (example(pictures, number) for number in range(EXAMPLES))
    cases = stacked([case(each, each.curves()) for each in made])
    save(weights := fit(cases))
    print("mean loss in dB:", losses(cases, weights).mean(axis=0).round(2))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
