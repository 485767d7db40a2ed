"""Choosing the coil maps: the quick estimate where it is as good, else one or two by ESPIRiT."""

from typing import NamedTuple

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.experiment.coils.espirit import Eigenmaps, Espirit
from csgui.experiment.coils.kspace import find_echo, full_centre
from csgui.experiment.coils.mixing import MOST_COILS, mixing
from csgui.experiment.coils.quick import blurred_images, normalised

_LEAST_CENTRE = 5
_LEAST_FOR_ESPIRIT = 8  # below this, patches are too small to find where the object is
_NO_SIGNAL = 0.7  # maps fade out towards this eigenvalue; a sharp edge cuts into the object
_SURELY_SIGNAL = 0.9
# Scans that fit their field of view stay at half of these, and folded ones are far above.
_FOLDED_ENERGY = 0.015  # the share of the signal's energy in pixels that surely hold two parts
_FOLDED_SIGNAL = 0.04  # the share of the signal's size that only a second set can explain
_AS_GOOD = 0.015  # the angle between the two estimates, in radians, below which it is of no use


class Centre(NamedTuple):
    """A fully sampled block of k-space, and where the echo is in it."""

    kspace: Array
    echo: tuple[int, int]

    @classmethod
    def of(cls, kspace: Array, mask: Array) -> "Centre":
        echo = find_echo(kspace)
        rows, columns = full_centre(mask, echo)
        height, width = mask[rows, columns].shape
        if min(height, width) < _LEAST_CENTRE:
            raise InputError(
                f"several coils need a fully sampled centre of k-space, at least {_LEAST_CENTRE}×"
                f"{_LEAST_CENTRE}, to estimate their sensitivities; this one is {width}×{height}. "
                "Supply calibration lines with --calibration, or coil maps with --sensitivities"
            )
        return cls(kspace[:, rows, columns], (echo[0] - rows.start, echo[1] - columns.start))


class Estimate(NamedTuple):
    maps: Array  # (sets, coils, H, W), orthogonal and at most of unit length at each pixel
    method: str


def estimate_maps(
    centre: Centre, deviation: float, size: tuple[int, int], offset: tuple[int, int]
) -> Estimate:
    """From whitened coils. The maps take in the object's smooth phase, and the ramp that comes
    of an echo at `offset` from the middle, so that the image is nearly real and so sparser.
    """
    if len(centre.kspace) > MOST_COILS:
        fewer = mixing(None, centre.kspace.reshape(len(centre.kspace), -1))
        maps, method = estimate_maps(
            Centre(fewer(centre.kspace), centre.echo), deviation, size, offset
        )
        return Estimate(np.einsum("cv,svyx->scyx", fewer.inverse.astype(maps.dtype), maps), method)
    blurred = blurred_images(centre.kspace, size, centre.echo, offset)
    if min(centre.kspace.shape[1:]) < _LEAST_FOR_ESPIRIT:
        return Estimate(normalised(blurred)[None], "the quick estimate")
    espirit = Espirit(centre.kspace, deviation)
    sketch = espirit.sketch
    shares = _Shares.of(sketch, blurred_images(centre.kspace, sketch.size, centre.echo))
    if shares.missed <= _AS_GOOD and not shares.is_folded:
        support = _weights(espirit.rough_values(size))
        return Estimate((normalised(blurred) * support)[None], "the quick estimate")
    sets = 1 + shares.is_folded
    vectors, values = (part[:sets] for part in espirit.eigenmaps(size))
    phases = np.exp(1j * np.angle((vectors.conj() * blurred).sum(axis=1)))
    return Estimate(vectors * (phases * _weights(values))[:, None], "ESPIRiT")


def _weights(eigenvalues: Array) -> Array:
    return np.asarray(((eigenvalues - _NO_SIGNAL) / (1 - _NO_SIGNAL)).clip(0, 1))


class _Shares(NamedTuple):
    """How the blurred coil images, of which the quick estimate is made, lie to ESPIRiT's maps."""

    missed: float  # the share of their size that the first set does not explain
    is_folded: bool

    @classmethod
    def of(cls, sketch: Eigenmaps, blurred: Array) -> "_Shares":
        unit = blurred / np.linalg.norm(blurred)
        first, second = abs((sketch.vectors.conj() * unit).sum(axis=1)) ** 2
        doubled = (abs(unit) ** 2)[:, sketch.values[1] > _SURELY_SIGNAL].sum()
        needing = np.sqrt(second[sketch.values[1] > _NO_SIGNAL].sum())
        is_folded = len(blurred) > 2 and (doubled > _FOLDED_ENERGY or needing > _FOLDED_SIGNAL)
        return cls(float(np.sqrt(max(1 - first.sum(), 0))), bool(is_folded))
