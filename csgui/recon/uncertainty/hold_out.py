"""The error where measurements are independent.

The recipe runs again without a few of them. What it then predicts for those shows how well it
guesses all that was never measured.
"""

import math

import numpy as np

from csgui.arrays import Array
from csgui.data.instrument import add_noise
from csgui.errors import InputError
from csgui.recon.local_energy import local_detail, local_energy
from csgui.recon.uncertainty.rerun import TURN, Rerun, spread
from solvers.operators import Operator, PixelMask
from solvers.validation import held_rows

_HELD, _HELD_IN_GAPS = 0.08, 0.2  # a few wide gaps tell less than many single measurements
_MOSTLY_KNOWN = 0.6  # the share of known pixels above which the others form gaps
_BANDS = 12
_FEWEST = 10  # held-out measurements in a band
_SOLID = 0.95  # a mask that has this share of the frequencies that it reaches is a low-pass filter
_LEFT_BEYOND = 0.7  # the share of the spectrum beyond such a mask that no prior recovers
_CHANCE = 0.7  # a simulated run is off by a factor of about exp(0.7) by chance alone
_BROADEST = 100  # so many of the lowest frequencies make up the broad shapes
_FALL = 2.5  # the power of the frequency with which their energy falls
_STEEPEST_FALL = 4  # likewise, the most that is believed of errors beyond the last band
_LEAST_BEYOND_NOISE = 0.05  # of a mean square; by chance, noise may seem to explain it all
_NUDGE = 0.3  # of the noise: enough to outweigh rounding, too little to change what is kept
_TINY = 1e-16


def by_holding_out(rerun: Rerun) -> Array:
    """The expected squared error at each pixel."""
    A, x = rerun.A, rerun.solve(rerun.b)
    squares = np.zeros(rerun.acquisition.shape.plane)
    if A.shape[0] < A.shape[1]:
        squares += _in_gaps(rerun, A, x) if isinstance(A, PixelMask) else _in_guesses(rerun, x)
    if rerun.noise:
        return np.asarray(squares + _in_measured(rerun, x))
    # Exact measurements that the result misses are errors too, as when a solver stops early.
    return np.asarray(squares + local_energy(_grid(rerun, A.H @ (rerun.b - A @ x)), 0.5))


def _grid(rerun: Rerun, flat: Array) -> Array:
    return rerun.cropped(flat.reshape(rerun.acquisition.instrument.unknowns))


def _held(rerun: Rerun, share: float) -> Array:
    held = held_rows(rerun.A, share, channels := rerun.acquisition.instrument.unknowns.channels)
    if held.size < 2 * _FEWEST * channels:
        raise InputError("there are too few measurements to spare some for estimating the error")
    return held


def _beyond_noise(squares: Array, noise: float) -> Array:
    return np.asarray(np.maximum(squares - noise**2, _LEAST_BEYOND_NOISE * squares) + _TINY)


def _in_guesses(rerun: Rerun, x: Array) -> Array:
    """The error in the unmeasured part.

    Held-out measurements have measured neighbours, and whole missing lines do not. The same test
    on a simulated run, whose true error is known, shows how far it misleads.
    """
    A, b, noise, held = rerun.A, rerun.b, rerun.noise, _held(rerun, _HELD)
    without, image = rerun.solve(b, held), rerun.image(x)
    patterns = local_detail(image), local_energy(image - rerun.image(without))
    if _is_low_pass(A):
        power = _unmeasured(A, b, np.zeros_like(x), np.arange(b.size), noise)
        return spread(_LEFT_BEYOND * power, *patterns)
    replicate = rerun.replicate(x, TURN, noise, held)
    error = replicate.found - replicate.truth
    true = float(np.mean(abs(error) ** 2)) + _TINY
    unseen = max(true - float(np.linalg.norm(A @ error)) ** 2 / error.size, _TINY)
    bias = math.log(unseen / _unmeasured(A, replicate.b, replicate.found, held, noise))
    correction = math.exp(bias**3 / (bias**2 + _CHANCE**2))
    shown = min(float(replicate.squares.mean()) / true, 1)  # a magnitude hides errors of phase
    total = shown * correction * _unmeasured(A, b, without, held, noise)
    return spread(total, spread(1, *patterns, even=0), replicate.squares) + _in_broad_shapes(A, b)


def _frequencies(A: Operator) -> tuple[Array, Array] | None:
    """Those that are measured and those that are missing, if A measures a spectrum."""
    if (measured := A.frequencies()) is None or (missing := A.complement().frequencies()) is None:
        return None
    return measured, missing


def _is_low_pass(A: Operator) -> bool:
    if not (frequencies := _frequencies(A)):
        return False
    measured, missing = frequencies
    return bool(np.count_nonzero(missing < np.quantile(measured, 0.9)) < (1 - _SOLID) * A.shape[0])


def _bands(places: Array, squares: Array, noise: float) -> tuple[Array, Array]:
    """The centres of equally full bands, and the logarithms of their mean squares beyond noise."""
    bands = np.array_split(np.argsort(places), min(_BANDS, squares.size // _FEWEST))
    means = np.array([(places[band].mean(), squares[band].mean()) for band in bands])
    return means[:, 0], np.log(_beyond_noise(means[:, 1], noise))


def _unmeasured(A: Operator, b: Array, x: Array, held: Array, noise: float) -> float:
    """The mean squared error per unknown, if x misses the unmeasured rows as it does the held."""
    share, squares = float(1 - A.shape[0] / A.shape[1]), abs(b - A @ x)[held] ** 2
    if not (frequencies := _frequencies(A)):
        return share * float(_beyond_noise(squares.mean(), noise))
    measured, missing = frequencies
    centres, powers = _bands(measured[held], squares, noise)
    # Beyond the last band, errors fall as they did before.
    upper = slice(centres.size // 2 - 1, None)
    slope = np.polyfit(np.log(centres[upper] + _TINY), powers[upper], 1)[0]
    beyond = np.maximum(missing / centres[-1], 1) ** np.clip(slope, -_STEEPEST_FALL, 0)
    return share * float(np.mean(np.exp(np.interp(missing, centres, powers)) * beyond))


def _in_broad_shapes(A: Operator, b: Array) -> float:
    """The mean squared error from gaps among the very lowest frequencies.

    None of those is held out, and a turn hardly moves them. The more of them are missing, the
    less is recovered of each, and their energy falls as a power of the frequency.
    """
    if not (frequencies := _frequencies(A)):
        return 0.0
    measured, missing = frequencies
    edge = np.sort(np.concatenate([measured, missing]))[:_BROADEST][-1]
    known, lost = (measured > 0) & (measured <= edge), missing[missing <= edge]
    if not lost.size or not known.any():
        return 0.0
    level = np.mean(abs(b[known]) ** 2 * measured[known] ** _FALL)
    powers = level / np.maximum(lost, edge / math.sqrt(_BROADEST)) ** _FALL
    return float(powers.sum() * math.sqrt(lost.size / (lost.size + known.sum())) / A.shape[1])


def _in_gaps(rerun: Rerun, A: PixelMask, x: Array) -> Array:
    """Gaps like the real ones are cut elsewhere, and compared with those by their surroundings."""
    known = np.asarray(A.mask.reshape(*A.mask.shape[:2], -1).all(axis=2))
    held = _held(rerun, _HELD_IN_GAPS if known.mean() > _MOSTLY_KNOWN else _HELD)
    without = rerun.solve(rerun.b, held)
    cut = (
        (A.H @ np.bincount(held, minlength=A.shape[0]).astype(float))
        .reshape(*known.shape, -1)
        .any(axis=2)
    )
    errors = abs(A.H @ rerun.b - without).reshape(*known.shape, -1)[cut] ** 2
    around = _surroundings(without.reshape(A.mask.shape), known & ~cut)[cut]
    centres, powers = _bands(np.log(around), errors.mean(axis=1), rerun.noise)
    here = np.log(_surroundings(x.reshape(A.mask.shape), known))
    below = np.minimum(here - centres[0], 0)  # calmer than anything that was cut
    return rerun.cropped(np.exp(np.interp(here, centres, powers) + below) * ~known)


def _surroundings(image: Array, known: Array) -> Array:
    """The detail at the known pixels nearby, or farther off where there are none."""
    from scipy.ndimage import gaussian_filter

    def around(values: Array) -> Array:
        return np.asarray(gaussian_filter(values, 2) + 0.1 * gaussian_filter(values, 10))

    detail, floor = local_detail(image, 1.0), 1e-4
    mean = (around(detail * known) + floor * detail.mean()) / (around(1.0 * known) + floor)
    return np.asarray(mean + _TINY)


def _in_measured(rerun: Rerun, x: Array) -> Array:
    """Stein's unbiased estimate of the error in what was measured, with one random probe.

    Ramani, Blu and Unser, "Monte-Carlo SURE".
    """
    A, b, noise = rerun.A, rerun.b, rerun.noise
    probe = add_noise(np.zeros_like(b), 1.0, rerun.random)
    moved = (rerun.solve(b + _NUDGE * noise * probe) - x) / _NUDGE
    passed = noise * float(np.vdot(probe, A @ moved).real)
    total = float(np.linalg.norm(b - A @ x)) ** 2 - b.size * noise**2 + 2 * passed
    total = max(total, float(np.linalg.norm(A @ moved)) ** 2)  # the noise that gets through
    image = rerun.image(x)
    patterns = local_energy(rerun.image(x + moved) - image, 4), local_detail(image)
    return spread(total / A.shape[1], *patterns)
