"""Choosing the coil maps: the quick estimate where it is as good, else one or two by ESPIRiT."""

import math
from typing import NamedTuple

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.instruments.mri.espirit import Eigenmaps, Espirit
from csgui.instruments.mri.kspace import find_echo, full_centre
from csgui.instruments.mri.lowres_maps import blurred_images, normalised
from csgui.instruments.mri.whitening import MOST_COILS, mixing

_LEAST_CENTRE = 5
_FADE = 10  # maps fade as this power of their eigenvalue; a sharp edge would cut into the object
_FADING, _SURELY_SIGNAL = 0.8, 0.9
_MOST_CUT_OFF = 0.02  # past this, ESPIRiT has failed, and its maps would leave holes in the object
_FOLDED = 0.015  # the share of the signal in a second layer; 0.01 at most if the object fits
_DOUBLED_MIDDLE = 0.5  # folds come in from the edges, but the ghosts of motion are everywhere
# Within all three limits, the quick estimate's error drowns in the noise.
_QUICK_ANGLE = 0.026  # between the two estimates, in radians
_QUICK_ERROR = 0.25  # over the noise
_QUICK_RATIO = 0.5  # the least share of k-space that is measured; less amplifies the error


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
    deviation: float = 0.0  # the least noise that the calibration data show
    is_ghosted: bool = False  # whether even the middle of the image holds two layers


def estimate_maps(
    centre: Centre,
    deviation: float,
    size: tuple[int, int],
    offset: tuple[int, int],
    ratio: float = 0.0,
) -> Estimate:
    """From whitened coils. The maps take in the object's smooth phase, and the ramp that comes
    of an echo at `offset` from the middle, so that the image is nearly real and so sparser.
    """
    if len(centre.kspace) > MOST_COILS:
        fewer = mixing(None, centre.kspace.reshape(len(centre.kspace), -1))
        compressed = Centre(fewer(centre.kspace), centre.echo)
        found = estimate_maps(compressed, deviation, size, offset, ratio)
        maps = np.einsum("cv,svyx->scyx", fewer.inverse.astype(np.complex64), found.maps)
        return found._replace(maps=maps)
    blurred = blurred_images(centre.kspace, size, centre.echo, offset)
    espirit = Espirit(centre.kspace, deviation)
    sketch = espirit.sketch
    layers = _Layers.of(sketch, blurred_images(centre.kspace, sketch.size, centre.echo))
    if layers.cut_off > _MOST_CUT_OFF:
        return Estimate(normalised(blurred)[None], "the quick estimate")
    noise = espirit.deviation * math.sqrt(blurred.size) / np.linalg.norm(centre.kspace)
    is_close = layers.missed <= min(_QUICK_ANGLE, _QUICK_ERROR * float(noise))
    if is_close and ratio >= _QUICK_RATIO and layers.sets == 1:
        support = _weights(espirit.rough_values(size))
        return Estimate(
            (normalised(blurred) * support)[None], "the quick estimate", espirit.deviation
        )
    vectors, values = (part[: layers.sets] for part in espirit.eigenmaps(size))
    phases = np.exp(1j * np.angle((vectors.conj() * blurred).sum(axis=1)))
    maps = vectors * (phases * _weights(values))[:, None]
    return Estimate(maps, "ESPIRiT", espirit.deviation, layers.is_ghosted)


def _weights(eigenvalues: Array) -> Array:
    return np.asarray(eigenvalues.clip(0, 1) ** _FADE)


class _Layers(NamedTuple):
    """How the blurred coil images, of which the quick estimate is made, lie to ESPIRiT's maps."""

    missed: float  # the share of their size that the first set does not explain
    cut_off: float  # the share of their energy where the first set fades
    sets: int
    is_ghosted: bool

    @classmethod
    def of(cls, sketch: Eigenmaps, blurred: Array) -> "_Layers":
        unit = blurred / np.linalg.norm(blurred)
        first, second = abs((sketch.vectors.conj() * unit).sum(axis=1)) ** 2
        missed = math.sqrt(max(1 - first.sum(), 0))
        cut_off = float((abs(unit) ** 2)[:, sketch.values[0] < _FADING].sum())
        is_doubled = sketch.values[1] > _SURELY_SIGNAL
        # Two sets of maps for two coils would explain anything.
        if len(blurred) <= 2 or second[is_doubled].sum() < _FOLDED**2:
            return cls(missed, cut_off, 1, False)
        middle = tuple(slice(side // 4, -side // 4) for side in sketch.size)
        doubled = first[middle][is_doubled[middle]].sum()
        return cls(missed, cut_off, 2, bool(doubled > _DOUBLED_MIDDLE * first[middle].sum()))
