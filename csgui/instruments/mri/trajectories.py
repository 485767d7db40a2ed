"""Paths through k-space, and what their crowded centre tells about a scan.

Points are (readouts, samples, 2), in cycles per pixel, down and then across. Values are
(coils, readouts, samples).
"""

import math
from typing import NamedTuple

import numpy as np

from csgui.arrays import Array
from csgui.instruments.mri.lowres_maps import blurred_images
from solvers.operators import PartialFourier
from solvers.operators.off_grid import OffGridSense
from solvers.operators.preconditioned import least_squares

GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
GOLDEN_ANGLE = 180 / GOLDEN_RATIO
_RIM = 0.9  # of the largest radius: beyond it, a real scan holds little but noise
_CENTRAL_SAMPLES = 200  # enough to measure how they disagree, few enough to factorise at once
_UNREACHED = 1e-7  # of the largest eigenvalue: no image puts anything in such a direction
_CALIBRATION = 6, 12  # cells of k-space from the centre, at least and at most; maps are smooth
_HOLE = 0.9  # cells; a place this far from every sample lies in a gap between readouts
_EVEN = 0.75  # gaps at the centre that are this share of the outer ones are the same
_FITTING = 0.05  # a misfit that noise explains; an object that sticks out leaves more
_GLANCE = 64  # pixels on a side of the blurred image
_FAINT = 0.08  # of its peak: where the object ends
_MARGIN = 1.1  # for its fainter parts
_FITTING_STEPS = 8  # of least squares, whose rows are balanced
_STRAIGHT = 0.98  # a spoke's chord, as a share of its length
_FEWEST_UNREACHED = 10  # directions that no image reaches; fewer measure noise poorly


def spokes(degrees: Array, samples: int, echo: float | None = None) -> Array:
    """Straight readouts through the centre, which they reach at the sample `echo`.

    At 0° a spoke runs to the right, and at 90° upwards.
    """
    echo = samples // 2 if echo is None else echo
    span = max(samples, 2 * round(max(echo, samples - 1 - echo)))  # more with a partial echo
    radii, turns = (np.arange(samples) - echo) / span, np.radians(degrees)[:, None]
    return np.stack([-np.sin(turns) * radii, np.cos(turns) * radii], axis=-1)


def directions(points: Array) -> tuple[Array, float]:
    """Where each readout ends, in degrees, and the turn after which readouts repeat."""
    first, last = (points[:, end, 1] - 1j * points[:, end, 0] for end in (0, -1))
    if abs(first).mean() > 2 * abs(last).mean():  # they spiral inwards
        first, last = last, first
    is_two_sided = np.mean((first * last.conj()).real) < -0.25 * np.mean(abs(last) ** 2)
    return np.angle(last, deg=True), 180.0 if is_two_sided else 360.0


def rim_values(points: Array, values: Array) -> Array:
    """(coils, samples): those farthest from the centre."""
    radii = np.linalg.norm(points, axis=-1)
    return np.asarray(values[:, radii >= _RIM * radii.max()])


class Disagreement(NamedTuple):
    deviation: float  # of one value
    contradiction: float  # the share of the central values that no image can give


def estimate_noise(shape: tuple[int, int], points: Array, values: Array) -> Disagreement:
    """The lesser of two bounds: the values at the rim, and the disagreement at the centre."""
    rim = math.sqrt(np.median(abs(rim_values(points, values)) ** 2) / math.log(2))
    flat = points.reshape(-1, 2)
    central = np.argsort(np.hypot(*flat.T), kind="stable")[:_CENTRAL_SAMPLES]
    # With the image's middle as the origin, the rows' inner products are real.
    apart = flat[central, None] - flat[central]
    gram = np.prod(np.sinc(apart * shape) / np.sinc(apart), axis=-1)
    to_middle = np.exp(-1j * np.pi * flat[central] @ (1 - np.array(shape) % 2))
    seen = values.reshape(len(values), -1)[:, central] * to_middle
    strengths, modes = np.linalg.eigh(gram)
    excess = seen @ modes[:, strengths < _UNREACHED * strengths[-1]]
    if excess.shape[1] < _FEWEST_UNREACHED or not seen.any():
        return Disagreement(rim, 0.0)
    disagreement = math.sqrt(np.mean(abs(excess) ** 2))
    beyond_noise = math.sqrt(max(disagreement**2 - rim**2, 0) / np.mean(abs(seen) ** 2))
    return Disagreement(min(rim, disagreement), beyond_noise)


def _holes(samples: Array, reach: float) -> tuple[Array, Array]:
    """Of places within `reach` of the centre: their radius, and the way to the nearest sample."""
    from scipy.spatial import KDTree

    places = np.stack(np.meshgrid(*[np.linspace(-reach, reach, 49)] * 2), axis=-1).reshape(-1, 2)
    radii, near = np.hypot(*places.T), samples[abs(samples).max(axis=1) < 1.5 * reach]
    return radii[radii <= reach], KDTree(near).query(places[radii <= reach])[0]


def _even_gap(points: Array) -> float | None:
    """The distance between neighbouring arms, if it is the same at the centre as further out."""
    reach = 0.6 * float(np.linalg.norm(points, axis=-1).max())
    radii, holes = _holes(points.reshape(-1, 2), reach)
    inner, outer = (
        float(np.median(holes[part])) for part in (radii < reach / 3, radii > reach / 2)
    )
    # Between parallel arms, the median place is a quarter of the gap from the nearer one.
    return 4 * inner if _EVEN * outer < inner and holes.max() < 3.5 * inner else None


def _dense_reach(shape: tuple[int, int], points: Array) -> int:
    """How far from the centre the readouts leave no gap, in cells. Beyond that they alias."""
    least, most = _CALIBRATION
    radii, holes = _holes((points * shape).reshape(-1, 2), most)
    return max(round(float(radii[holes > _HOLE].min(initial=most))), least)


def cartesian_centre(shape: tuple[int, int], points: Array, values: Array) -> Array | None:
    """(coils, h, w): the centre of k-space on the grid, fitted to the samples around it."""
    dense = 2 * _dense_reach(shape, points) + 1
    height, width = (min(dense, side - 1 + side % 2) for side in shape)
    coarse = 2 * height, 2 * width  # so that the block lies well inside the fitted samples
    scaled = points * shape / coarse
    inside = np.linalg.norm(scaled, axis=-1) < 0.45
    if inside.sum() < height * width / 4:
        return None
    A, block = OffGridSense(coarse, scaled[inside]), np.zeros(coarse, bool)
    block[height - height // 2 :, width - width // 2 :][:height, :width] = True
    images = (least_squares(A, A.weigh(coil[inside]), _FITTING_STEPS) for coil in values)
    return np.stack([PartialFourier(block) @ each for each in images]).reshape(-1, height, width)


def _misfit(side: int, points: Array, values: Array) -> float:
    """The share of the strongest coil's values that no image of this side gives."""
    A = OffGridSense((side, side), points)
    b = A.weigh(max(values, key=np.linalg.norm))
    return float(np.linalg.norm(b - A @ least_squares(A, b, _FITTING_STEPS)) / np.linalg.norm(b))


def enclosing_side(points: Array, values: Array) -> int:
    """The side of a square image that the samples support, and that holds the object.

    Spokes say it by their step, and evenly wound arms by their gap. Other readouts crowd at the
    centre, so a blurred image over twice the room shows how far the object reaches.
    """
    step = float(np.median(np.linalg.norm(np.diff(points, axis=1), axis=-1)))
    if are_straight(points) and step:
        return round(1 / step)
    side = math.sqrt(points.size / 2 / math.pi) / float(np.linalg.norm(points, axis=-1).max())
    if (gap := _even_gap(points)) and 1 / gap < side:
        snug = 8 * math.ceil(1 / gap / 8)
        if _misfit(snug, points, values) < _FITTING:  # or else arms were left out
            return snug
    room = 2 * round(side)
    centre = cartesian_centre((room, room), points, values)
    if centre is not None and centre.any():
        blurred = np.linalg.norm(blurred_images(centre, (_GLANCE, _GLANCE)), axis=0)
        reach = int(abs(np.argwhere(blurred > _FAINT * blurred.max()) - _GLANCE // 2).max())
        side = max(side, _MARGIN * 2 * reach / _GLANCE * room)
    return 8 * math.ceil(side / 8)


def are_straight(points: Array) -> bool:
    chords = np.linalg.norm(points[:, -1] - points[:, 0], axis=-1)
    return bool(chords.sum() > _STRAIGHT * np.linalg.norm(np.diff(points, axis=1), axis=-1).sum())
