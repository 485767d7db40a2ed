"""Which arrangement of a camera's pixels and blocks gives a picture: the one that is smooth."""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from csgui.arrays import Array

T = TypeVar("T")
_MOST_PATTERNS = 400  # enough to tell a picture from a scramble
_NEIGHBOURS = 0.9  # the correlation of neighbouring pixels in a photograph


def _correlated(patterns: Array) -> Array:
    """The patterns times the covariance of a smooth picture."""
    down, across = (
        _NEIGHBOURS ** abs(np.arange(side) - np.arange(side)[:, None])
        for side in patterns.shape[1:]
    )
    return np.asarray(down @ patterns @ across + patterns.sum(axis=(1, 2), keepdims=True))


def likeliest_blocks(patterns: Array, readings: Array) -> tuple[Array, float]:
    """Wiener's estimate of each block from (blocks, patterns), and how surprising the readings are.

    The surprise is their negative log-likelihood, at the contrast that suits them best.
    """
    chosen = np.linspace(0, len(patterns) - 1, min(len(patterns), _MOST_PATTERNS)).astype(int)
    patterns, readings = patterns[chosen], readings[:, chosen] / (abs(readings).max() or 1)
    spread = _correlated(patterns).reshape(len(chosen), -1)
    covariance = patterns.reshape(len(chosen), -1) @ spread.conj().T
    covariance += 1e-6 * covariance.trace() / len(chosen) * np.eye(len(chosen))
    weights = np.linalg.solve(covariance, readings.T).T
    contrast = np.sum(readings.conj() * weights).real or 1.0
    surprise = readings.size * np.log(contrast) + len(readings) * np.linalg.slogdet(covariance)[1]
    return (weights @ spread.conj()).reshape(-1, *patterns.shape[1:]), float(surprise / 2)


def seams(blocks: Array, places: Array) -> float:
    """The mean step between the pixels that face each other across the blocks' edges."""
    number = {(row, column): index for index, (row, column) in enumerate(places.tolist())}
    steps = [0.0]
    for (row, column), index in number.items():
        if (below := number.get((row + 1, column))) is not None:
            steps.append(abs(blocks[index, -1] - blocks[below, 0]).mean())
        if (right := number.get((row, column + 1))) is not None:
            steps.append(abs(blocks[index, :, -1] - blocks[right, :, 0]).mean())
    return float(np.mean(steps))


def roughness(image: Array) -> float:
    """The sum of the steps between neighbouring pixels."""
    return float(abs(np.diff(image, axis=0)).sum() + abs(np.diff(image, axis=1)).sum())


def first_of_the_least(scores: Mapping[T, float], margin: float) -> T:
    """The first choice whose score is within the share `margin` of the least."""
    least = min(scores.values())
    return next(choice for choice, score in scores.items() if score <= (1 + margin) * least)
