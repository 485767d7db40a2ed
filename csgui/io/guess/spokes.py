"""Radial scans known only by name: their angles and their echo, from the data."""

from typing import NamedTuple

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.instruments.mri import trajectories
from csgui.instruments.mri.trajectories import GOLDEN_ANGLE, GOLDEN_RATIO
from csgui.io.guess.interpretation import Inquiry
from solvers.threads import one_blas_thread

NAMES = ("radial", "golden-angle")
_CLEARLY = 0.5  # evidence overrules the usual convention if it leaves this share of the misfit
_NEAR = 24  # samples on each side of the echo that are compared
_LEAST_DELAY = 0.12  # samples; less does not show in the picture
_AGREEING = 1e-3  # of the central value's energy: a disagreement not worth mending


class Numbering(NamedTuple):
    """Which spokes of a scheme with `total` of them were measured, from 0."""

    numbers: Array
    total: int


def by_name(inquiry: Inquiry, name: str, values: Array, which: Numbering | None = None) -> Array:
    """The points of `values`, which are (coils, spokes, samples)."""
    _, count, samples = values.shape
    which = which or Numbering(np.arange(count), count)
    peak = int((abs(values) ** 2).sum(axis=(0, 1)).argmax())
    if not samples / 10 < peak < samples * 0.9:
        raise InputError(
            "the readouts peak at one end, so they are no spokes through the centre; "
            "give their points with --trajectory FILE"
        )
    usual, reason = _usual_echo(values)
    echo = _decide_echo(inquiry, values, usual, reason)
    schemes = _schemes(name, which)
    misfits = {said: _roughness(values, angles, echo) for said, angles in schemes.items()}
    said = next(each for each in misfits if _CLEARLY * misfits[each] <= min(misfits.values()))
    other = NAMES[1 - NAMES.index(name)]
    rival = min(_roughness(values, angles, echo) for angles in _schemes(other, which).values())
    if rival < _CLEARLY**2 * misfits[said]:
        raise InputError(f"the spokes do not fit {name} angles; use --trajectory {other}")
    inquiry.decide("trajectory", name, "", lambda _: f"the trajectory is {name}")
    inquiry.note(
        f"the spokes are {said}, anticlockwise from the right; if the scanner counts otherwise, "
        "the picture is turned or mirrored"
    )
    return trajectories.spokes(schemes[said], samples, echo)


def with_echo(inquiry: Inquiry, points: Array, values: Array) -> Array:
    """Given spokes, moved along themselves if the user says where their echo is."""
    crosses = trajectories.are_straight(points) and trajectories.directions(points)[1] == 180
    if not crosses or len(points) < 2:
        if "echo" in inquiry.reading.overrides:
            raise InputError("--echo is for straight spokes through the centre; leave it out")
        return points
    steps = (points[:, -1] - points[:, 0]) / (points.shape[1] - 1)
    usual = round(float(np.mean(-(points[:, 0] * steps).sum(axis=1) / (steps**2).sum(axis=1))), 2)
    echo = _decide_echo(inquiry, values, usual, "by the trajectory")
    return np.asarray(points + (usual - echo) * steps[:, None])


def _schemes(name: str, which: Numbering) -> dict[str, Array]:
    """The angles that go by a name, the usual ones first."""
    steps, count = which
    if name == "radial":
        return {f"spread evenly over {arc}°": steps * arc / count for arc in (180, 360)}
    # The small ones are those of Wundrak et al., "A Small Surrogate for the Golden Angle".
    turns = [GOLDEN_ANGLE, 360 / GOLDEN_RATIO**2, *180 / (GOLDEN_RATIO + np.arange(2, 10))]
    schemes = {f"{turn:.3f}° apart": steps * turn for turn in turns}
    return schemes | {f"{GOLDEN_ANGLE:.3f}° apart, modulo 180°": steps * GOLDEN_ANGLE % 180}


@one_blas_thread()
def _between(values: Array, places: Array) -> Array:
    """The readouts at fractional samples. The object is of limited size, so sincs are exact."""
    return np.asarray(values @ np.sinc(np.arange(values.shape[-1])[:, None] - places))


def _roughness(values: Array, degrees: Array, echo: float) -> float:
    """How much half-spokes differ from their neighbours, if they lie at these angles."""
    radii = np.arange(1, min(_NEAR, echo, values.shape[-1] - 1 - echo))
    halves = np.concatenate([_between(values, echo + side * radii) for side in (1, -1)], axis=1)
    around = halves[:, np.argsort(np.round(np.r_[degrees, degrees + 180], 6) % 360)]
    return float(np.sum(abs(around - np.roll(around, 1, axis=1)) ** 2))


def _disagreement(values: Array, places: Array) -> Array:
    """At the echo, all spokes measure the same point. How far from that they are, from 0 to 1."""
    seen = _between(values, places)
    energy = (abs(seen) ** 2).mean(axis=1).sum(axis=0)
    return np.asarray(seen.var(axis=1).sum(axis=0) / np.where(energy > 0, energy, 1))


def _usual_echo(values: Array) -> tuple[float, str]:
    """The middle sample, unless the spokes clearly meet at another whole or half sample."""
    energy, middle = (abs(values) ** 2).sum(axis=(0, 1)), values.shape[-1] // 2
    peak = int(energy.argmax())
    places = peak + np.arange(-3, 3.5, 0.5)
    places = np.r_[middle, places] if abs(peak - middle) <= 3 else np.r_[peak, places]
    misfits = _disagreement(values, places) + _AGREEING
    best = places[misfits.argmin() if misfits.min() < _CLEARLY * misfits[0] else 0]
    return float(best), "the middle one" if best == middle else "where they agree best"


def _decide_echo(inquiry: Inquiry, values: Array, usual: float, reason: str) -> float:
    echo = inquiry.decide("echo", usual, reason, lambda at: f"the spokes cross at sample {at:g}")
    if not 0 <= echo < values.shape[-1]:
        raise InputError(f"--echo must lie within the {values.shape[-1]} samples of a spoke")
    places = echo + np.arange(-40, 41) / 20
    misfits = _disagreement(values, places) + _AGREEING
    best = places[misfits.argmin()]
    if abs(best - echo) > _LEAST_DELAY and misfits.min() < _CLEARLY**2 * misfits[len(places) // 2]:
        inquiry.note(
            f"the spokes agree far better at sample {best:.2f}, as after a gradient delay; "
            f"--echo {best:.2f} mends that"
        )
    return echo
