"""What a sinogram says about its own geometry.

In a parallel beam every view has the same sum, and its centre of mass swings about the axis as a
sine of the angle (Helgason and Ludwig's conditions).
"""

from typing import NamedTuple

import numpy as np

from csgui.arrays import Array
from csgui.instruments.ct import is_cut_off, noise_of

_LEAST_OFFSET = 0.1  # pixels; an axis nearer to the middle than this is in the middle
_FACING = 4.0  # degrees by which two views may fall short of facing each other
_CLEARLY = 0.3  # a whole turn is believed if it leaves this share of a half turn's misfit


class RotationAxis(NamedTuple):
    place: float
    reason: str
    margin: float  # how far from it the true axis may lie


def _moments(sinogram: Array) -> tuple[Array, Array]:
    """Each view's centre of mass, and its variance about that."""
    if not is_cut_off(sinogram):
        sinogram = sinogram - sinogram[:, [0, -1]].mean()  # air that reads other than zero
    places, masses = np.arange(sinogram.shape[1]), sinogram.sum(axis=1)
    shares = sinogram / np.where(masses == 0, 1, masses)[:, None]
    centres = shares @ places
    return centres, shares @ places**2 - centres**2


def _fit_sine(values: Array, degrees: Array) -> tuple[float, float, float]:
    """The level c of c + a cos + b sin, its standard error, and the misfit's deviation."""
    turns = np.radians(degrees)
    waves = np.stack([np.ones_like(turns), np.cos(turns), np.sin(turns)], axis=1)
    if len(values) < 4 or np.linalg.matrix_rank(waves) < 3:
        return float(values.mean()), np.inf, np.inf
    inverse = np.linalg.pinv(waves)
    misfit = float(np.linalg.norm(values - waves @ (inverse @ values)) / np.sqrt(len(values) - 3))
    return float(inverse[0] @ values), misfit * float(np.linalg.norm(inverse[0])), misfit


def find_axis(sinogram: Array, degrees: Array) -> RotationAxis:
    """The detector that sees the axis of rotation. It is the middle one unless the views differ."""
    middle = sinogram.shape[1] // 2
    if is_cut_off(sinogram):
        found = _by_facing_views(sinogram, degrees)
    else:
        place, error, _ = _fit_sine(_moments(sinogram)[0], degrees)
        found = RotationAxis(place, "by the views' centres of mass", 3 * error + _LEAST_OFFSET)
    if not (0 <= found.place < sinogram.shape[1] and found.margin < middle / 4):
        return RotationAxis(middle, "the middle; these views cannot tell", np.inf)
    if abs(found.place - middle) <= found.margin:
        return RotationAxis(middle, f"the middle, {found.reason}", 2 * found.margin)
    return found._replace(place=round(found.place, 2))


def _by_facing_views(sinogram: Array, degrees: Array) -> RotationAxis:
    """A view and the one opposite are mirror images about the axis."""
    around = np.argsort(degrees % 360)
    opposite = np.searchsorted(degrees[around] % 360, (degrees + 180) % 360)
    partners = around[np.stack([opposite - 1, opposite % len(degrees)])]
    shortfalls = abs((degrees[partners] - degrees) % 360 - 180)
    side, views = np.nonzero(shortfalls <= shortfalls.min() + 1e-6)
    detectors = sinogram.shape[1]
    if shortfalls.min() > _FACING or detectors < 16:
        return RotationAxis(detectors // 2, "", np.inf)
    ahead, behind = sinogram[views[:16]], sinogram[partners[side, views][:16], ::-1]

    def mismatch(shift: int) -> float:
        first, last = max(shift, 0), detectors + min(shift, 0)
        return float(np.var(ahead[:, first:last] - behind[:, first - shift : last - shift]))

    shifts = np.arange(-(detectors // 2), detectors // 2 + 1)
    misfits = np.array([mismatch(shift) for shift in shifts])
    best = int(np.clip(misfits.argmin(), 1, len(shifts) - 2))
    before, at, after = misfits[best - 1 : best + 2]
    shift = shifts[best] + np.clip((before - after) / (2 * (before - 2 * at + after) or 1), -1, 1)
    drift = np.radians(shortfalls.min()) * detectors / 4  # of the object between the two views
    return RotationAxis(
        (detectors - 1 + shift) / 2, "by views that face each other", drift + _LEAST_OFFSET
    )


def misfit_of_angles(sinogram: Array, degrees: Array) -> float:
    """In pixels: how far the views' centres and widths are from swinging with these angles."""
    centres, variances = _moments(sinogram)
    widths = _fit_sine(variances, 2 * degrees)[2] / (2 * np.sqrt(abs(variances).mean()) or 1)
    return float(np.hypot(_fit_sine(centres, degrees)[2], widths))


def find_arc(sinogram: Array) -> tuple[int, str]:
    """Whether evenly spread views go round by 180° or 360°, and why."""
    steps = np.arange(len(sinogram)) / len(sinogram)
    half, whole = (misfit_of_angles(sinogram, arc * steps) for arc in (180, 360))
    if min(half, whole) < _CLEARLY * max(half, whole):
        return 180 if half < whole else 360, "by how the views swing"
    return 180, "assumed"


def spread_of_sums(sinogram: Array) -> float:
    """By what share the views' sums differ, beyond their noise."""
    sums = sinogram.sum(axis=1)
    excess = sums.var() - 2 * sinogram.shape[1] * noise_of(sinogram) ** 2
    return float(np.sqrt(max(excess, 0)) / (abs(sinogram).sum(axis=1).mean() or 1))
