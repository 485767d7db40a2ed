"""From a scan with several coils to the instrument that models it."""

from typing import NamedTuple

import numpy as np

from csgui.arrays import Array
from csgui.data.instrument import Measurements
from csgui.errors import InputError
from csgui.instruments.mri.cartesian import Coils
from csgui.instruments.mri.coil_maps import Centre, estimate_maps
from csgui.instruments.mri.kspace import (
    bounds,
    distance_from,
    find_echo,
    from_middle,
    is_off_centre,
    to_images,
)
from csgui.instruments.mri.noise_covariance import edge_noise, is_credible
from csgui.instruments.mri.whitening import Mixing, mixing

_MODEL_ERROR = 0.01  # what good maps still miss in a coil's image, as a share of the peak
_LEAST_FLANK = 3  # samples beside the echo; with fewer, a part of its peak is lost
_FEW_LINES = 16  # calibration lines; maps from fewer are rough


class Scan(NamedTuple):
    """`kspace` is (coils, H, W). The last three are as in `Coefficients`."""

    kspace: Array
    mask: Array  # what is to be used
    measured: Array  # all that the scanner measured
    calibration: Array | None = None
    sensitivities: Array | None = None
    noise: Array | None = None


class _Maps(NamedTuple):
    maps: Array
    note: str
    weakness: str  # the likely cause, if they do not explain the data
    shading: Array | None = None
    doubts: tuple[str, ...] = ()
    deviation: float = 0.0


def calibrate(scan: Scan, *, keeps_data: bool) -> Measurements:
    """With `keeps_data`, what the maps do not explain returns to the image, unless it is noise."""
    scan = scan._replace(kspace=scan.kspace * scan.mask)
    if not scan.kspace.any():
        raise InputError("the measured samples are all zero")
    samples, echo = scan.kspace[:, scan.mask], find_echo(scan.kspace)
    offset = from_middle(echo, scan.mask.shape)
    is_whole = bool(scan.mask[bounds(scan.measured)].all())
    edge = edge_noise(samples, distance_from(echo, scan.mask))
    if scan.noise is not None and edge is not None and not is_credible(scan.noise, edge):
        scan = scan._replace(noise=None)
    noise = edge if scan.noise is None else scan.noise
    mix = mixing(noise, samples, compress=not is_whole)
    if scan.sensitivities is None:
        found = _estimated(scan, mix, offset)
    else:
        found = _given(scan.sensitivities, mix)
    mix = mix._replace(deviation=mix.deviation and max(mix.deviation, found.deviation))
    restoring = None
    if keeps_data and found.shading is None:
        restoring = mix.inverse if is_whole else _wiener(mix, scan.kspace)
    instrument = Coils(
        scan.mask,
        found.maps[0] if len(found.maps) == 1 else found.maps,
        scan.mask.shape,
        unmixing=mix.inverse,
        restoring=restoring,
        shading=found.shading,
        band=_band(scan.measured, echo),
        deviation=mix.deviation,
        remarks=(*_remarks(scan, mix, offset), found.note),
        weakness=found.weakness,
        doubts=(*found.doubts, *_half_echo(scan.measured, echo)),
    )
    return Measurements(instrument, mix(samples).reshape(-1))


def _estimated(scan: Scan, mix: Mixing, offset: tuple[int, int]) -> _Maps:
    if scan.calibration is None:
        centre, source = Centre.of(scan.kspace, scan.mask), "around the echo"
        weakness = "motion during the scan, or an object that is folded more than twice"
    else:
        centre, source = (
            Centre.of(scan.calibration, np.asarray(scan.calibration.any(axis=0))),
            "for calibration",
        )
        weakness = "motion, or calibration lines of another slice"
    size, (height, width) = (scan.mask.shape[0], scan.mask.shape[1]), centre.kspace.shape[1:]
    centre = Centre(mix(centre.kspace), centre.echo)
    maps, method, deviation, is_ghosted = estimate_maps(
        centre, mix.deviation, size, offset, scan.mask.mean()
    )
    note, doubts = f"the coil maps are by {method}, from {width}×{height} samples {source}", []
    lines = min(height, width)
    if lines < _FEW_LINES:
        weakness = f"{lines} calibration lines are too few for good coil maps"
    if len(maps) > 1:
        note += "; there are two sets, because the object is folded or fills the field of view"
        if lines < _FEW_LINES:
            doubts.append(
                f"The field of view is folded, and {lines} calibration lines are too few to part "
                "its layers, so expect ghosts."
            )
    if is_ghosted:
        doubts.append(
            "Do not trust this result: the coils show two layers even in the middle of the image. "
            "Likely cause: motion during the scan, or a field of view far smaller than the object."
        )
    return _Maps(maps, note, weakness, doubts=tuple(doubts), deviation=deviation)


def _half_echo(measured: Array, echo: tuple[int, int]) -> tuple[str, ...]:
    """No misfit shows this, since what was not measured cannot contradict the image."""
    spans = zip(echo, bounds(measured), strict=True)
    if all(span.start + _LEAST_FLANK <= at < span.stop - _LEAST_FLANK for at, span in spans):
        return ()
    return (
        "Do not trust this result: the measured k-space ends at the echo, so edges are smeared "
        "into streaks. Likely cause: a half echo, whose other half is a separate array.",
    )


def _given(sensitivities: Array, mix: Mixing) -> _Maps:
    """The operator gets maps of unit length, and the image gets their length back."""
    sets = sensitivities.reshape(-1, *sensitivities.shape[-3:])
    maps = np.array([mix(each) for each in sets])
    lengths = np.linalg.norm(maps, axis=1)
    is_seen = lengths > np.finfo(np.float32).eps * lengths.max()
    shading = np.divide(1, lengths, out=np.zeros_like(lengths), where=is_seen)
    return _Maps(
        (maps * shading[:, None]).astype(np.complex64),
        "the coil maps are as given",
        "the given coil maps are of another slice, flipped, shifted or in another order",
        shading,
    )


def _wiener(mix: Mixing, kspace: Array) -> Array:
    """The unmixing that keeps of a misfit what is more likely the maps' error than noise."""
    unit = float(abs(kspace).max())
    peak = unit * float(
        np.linalg.norm(to_images((kspace / unit).astype(np.complex64)), axis=0).max()
    )
    left, sizes, right = np.linalg.svd(mix.inverse, full_matrices=False)
    gains = 1 / (1 + (sizes * mix.deviation / (_MODEL_ERROR * peak)) ** 2)
    return np.asarray(left * (sizes * gains) @ right)


def _band(measured: Array, echo: tuple[int, int]) -> tuple[int, int, int, int]:
    """The scan's resolution, as top, bottom, left and right in k-space; the rest is padding.

    Where a partial scan leaves out one side of the echo, the other side sets the resolution.
    """
    rows, columns = bounds(measured)
    if measured[rows, columns].all():
        return rows.start, rows.stop, columns.start, columns.stop
    down, across = (np.asarray(measured.any(axis)) for axis in (1, 0))
    return *_reach(down, echo[0]), *_reach(across, echo[1])


def _reach(lines: Array, echo: int) -> tuple[int, int]:
    places = np.flatnonzero(lines)
    skipped = int(np.diff(places).max(initial=1)) - 1  # as many may be missing at the ends, too
    reach = max(echo - int(places[0]), int(places[-1]) - echo) + skipped
    return max(echo - reach, 0), min(echo + reach + 1, len(lines))


def _remarks(scan: Scan, mix: Mixing, offset: tuple[int, int]) -> list[str]:
    remarks, (virtual, real) = [], mix.matrix.shape
    if is_off_centre(offset):
        remarks.append(
            f"the echo lies {offset[0]:+} rows and {offset[1]:+} columns from the middle"
        )
    if mix.deviation:
        source = "the edge of k-space" if scan.noise is None else "the noise scan"
        remarks.append(f"the coils' noise is whitened, as {source} shows it")
    if virtual < real:
        remarks.append(f"{real} coils are compressed to {virtual}")
    return remarks
