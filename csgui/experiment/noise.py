"""Noise that nobody has stated, found by holding measurements out.

No prior can predict the noise in a measurement that it has not seen. So the best predicted ones
bound the noise from above. The bound includes detail that is too fine to predict. Three signs tell
the two apart. Noise is missed equally in all measurements, none of it is predicted, and smoothing
it away does the predictions no harm.
"""

import math
from typing import TYPE_CHECKING, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from csgui import progress
from csgui.arrays import Array
from csgui.experiment.activity import local_detail
from solvers.driver import Driver
from solvers.operators import Operator, PixelMask
from solvers.operators.subset import independent_random, keeping, random_rows
from solvers.priors import ShiftHaar

if TYPE_CHECKING:
    from csgui.experiment.acquisition import Acquisition

_HELD = 0.12
_GROUPS, _QUIET_GROUPS = 5, 2
_FEWEST = 30  # held-out measurements in a group
_GRAIN = 0.004  # of the range, or one grey level in 256: below it, noise is part of the picture
_TRIAL = 0.5  # of the bound: the smoothing whose harm to the predictions is measured
# The smoothing, as a share of the bound, is linear in the three signs, and the noise's share is a
# power of it. Both were fitted on the training photographs and on drawn pictures.
_BASE, _PER_EVENNESS, _PER_UNPREDICTED, _PER_HARM = -0.3, 0.8, 0.5, -2.75
_NOISE_POWER = 0.25
_LEAST = 0.15  # of the bound; less gains nothing, and exact data should stay exact
# Where noise swamps the picture or has outliers, stronger smoothing predicts better still.
# These times the typical error are tried for as long as the error falls.
_STRONGER, _CLEAR_FALL = np.array([0.3, 0.6, 1.0, 1.6, 2.5, 4.0]), 0.998
_REPAIR = 0.5  # with more than this share of its pixels, a picture is only to be mended
_PROBES = 8


class Noise(NamedTuple):
    """Deviations of one measurement, in the units of b."""

    bound: float  # what the best predicted measurements miss
    deviation: float  # the part of that which is taken for noise
    smoothing: float  # the level to tell a prior; it is less, because smoothing costs detail

    def level_for(self, prior: str) -> float:
        """The network spares more detail than the others, so it is told more of the noise."""
        return math.sqrt(self.smoothing * self.deviation) if prior == "learned" else self.smoothing


_found: "WeakKeyDictionary[Acquisition, Noise | None]" = WeakKeyDictionary()


def unstated_noise(taken: "Acquisition") -> Noise | None:
    """The noise in measured data, or None where it is known or is not for this module to find.

    Instruments whose rows overlap find their own. A reference holds the same noise as the data.
    """
    A = taken.operator
    if taken.noise_is_known or taken.original is not None or not taken.has_orthonormal_rows:
        return None
    if A.shape[0] >= A.shape[1] * (_REPAIR if isinstance(A, PixelMask) else 1):
        return None
    if taken not in _found:
        _found[taken] = _estimate(A, taken.b, taken.instrument.unknowns, taken.window.span)
    return _found[taken]


def noise_sentence(taken: "Acquisition", misfit: float) -> str:
    """What a denoiser made of noise that was not stated. `misfit` is its result's |Ax - b|."""

    def share(deviation: float) -> str:
        return f"{100 * deviation / taken.window.span:.2g}% of the range"

    if found := unstated_noise(taken):
        if found.smoothing:
            said = (
                f"Held-out measurements show about {share(found.deviation)}, which is allowed for."
            )
        else:
            said = (
                f"Held-out measurements show at most {share(found.bound)}, and that smoothing "
                "would not help, so the measurements are taken as exact."
            )
    elif taken.noise_is_known or taken.has_orthonormal_rows:
        return ""
    else:
        said = (
            "It is judged by where the measurements overlap; "
            f"the result leaves {share(misfit / math.sqrt(taken.b.size))} in each unexplained."
        )
    return f"The noise was not stated. {said}"


def _estimate(A: Operator, b: Array, shape: tuple[int, ...], span: float) -> Noise | None:
    random = independent_random()
    held = random_rows(A, _HELD, random)
    if np.count_nonzero(held) < _GROUPS * _FEWEST:
        return None
    rest = keeping(A, ~held)

    def predict(share_of_span: float) -> tuple[Array, Array]:
        """The image from the other measurements, and its squared errors, in units of the span."""
        driver = Driver(rest, b[~held] / span, "fista", ShiftHaar(shape), lam=share_of_span)
        while driver.advance():
            progress.report()
        return driver.x, abs(b / span - A @ driver.x)[held] ** 2

    x, errors = predict(0.0)
    ease = A.frequencies()
    ease = _activity(A, x, shape, random) if ease is None else ease
    groups = np.array_split(np.argsort(ease[held]), _GROUPS)
    groups.sort(key=lambda group: errors[group].mean())
    bound = math.sqrt(errors[groups[0]].mean())
    if bound < _GRAIN:
        return Noise(bound * span, 0.0, 0.0)
    smoothed = predict(_TRIAL * bound)[1]
    share = _smoothing_share(groups, b[held] / span, errors, smoothed)
    smoothing, noise = bound * share, bound * share**_NOISE_POWER
    least, levels = float(smoothed.mean()), _STRONGER * math.sqrt(errors.mean())
    for level in levels[levels > bound].tolist() if least < errors.mean() else ():
        if (error := float(predict(level)[1].mean())) > _CLEAR_FALL * least:
            break
        least, smoothing, noise = error, level, max(noise, min(level, math.sqrt(error)))
    if smoothing < _LEAST * bound:
        return Noise(bound * span, 0.0, 0.0)
    return Noise(bound * span, noise * span, smoothing * span)


def _smoothing_share(groups: list[Array], values: Array, errors: Array, smoothed: Array) -> float:
    """From held values and their squared errors, plain and smoothed. The best groups come first."""
    quiet = groups[:_QUIET_GROUPS]
    missed = sum(errors[group].mean() for group in quiet)
    unpredicted = missed / max(sum(values[group].var() for group in quiet), missed)
    evenness = errors[groups[0]].mean() / errors.mean()
    harm = np.mean([smoothed[group].mean() / errors[group].mean() - 1 for group in groups])
    share = _BASE + _PER_EVENNESS * evenness + _PER_UNPREDICTED * unpredicted + _PER_HARM * harm
    return float(np.clip(share, 0, 1))


def _activity(A: Operator, x: Array, shape: tuple[int, ...], random: np.random.Generator) -> Array:
    """How much detail the image has where each row looks."""
    amplitude = np.sqrt(local_detail(x.reshape(shape))).repeat(math.prod(shape[2:]))
    signs = (random.choice((-1, 1), x.size) for _ in range(_PROBES))
    return np.asarray(sum(abs(A @ (amplitude * each)) ** 2 for each in signs))
