"""From a scan with several coils to the instrument that models it."""

from typing import NamedTuple

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.experiment.coils.kspace import bounds, distance_from, find_echo, to_images
from csgui.experiment.coils.maps import Centre, estimate_maps
from csgui.experiment.coils.mixing import Mixing, mixing
from csgui.experiment.instruments.base import Taken
from csgui.experiment.instruments.coils import Coils

_EDGE = 0.1  # the outermost share of the samples, where there is little but noise
_SAMPLES_PER_COIL = 10  # with fewer, the estimated covariance is worse than none
_MOST_SIGNAL_AT_EDGE = 10  # times the noise, in the cleanest scans
_SPIKE = 10  # times the median energy, which noise does not reach
_MODEL_ERROR = 0.005  # what good maps still miss in a coil's image, as a share of the peak
_OFF_CENTRE = 3  # samples; nearer to the middle than this, the echo is not worth a remark
_FEW_LINES = 16  # calibration lines; maps from fewer are rough


class Scan(NamedTuple):
    """`kspace` is (coils, H, W). The last three are as in `Measured`."""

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


def calibrate(scan: Scan, *, keeps_data: bool) -> Taken:
    """With `keeps_data`, what the maps do not explain returns to the image, unless it is noise."""
    scan = scan._replace(kspace=scan.kspace * scan.mask)
    if not scan.kspace.any():
        raise InputError("the measured samples are all zero")
    samples, echo = scan.kspace[:, scan.mask], find_echo(scan.kspace)
    offset = echo[0] - scan.mask.shape[0] // 2, echo[1] - scan.mask.shape[1] // 2
    is_whole = bool(scan.mask[bounds(scan.measured)].all())
    edge = _edge(samples, scan.mask, echo)
    if not _is_credible(scan.noise, edge):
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
        doubts=found.doubts,
    )
    return Taken(instrument, mix(samples).reshape(-1))


def _edge(samples: Array, mask: Array, echo: tuple[int, int]) -> Array | None:
    distance = distance_from(echo, mask)
    outer = samples[:, distance >= np.quantile(distance, 1 - _EDGE)]
    energy = (abs(outer) ** 2).sum(axis=0)
    outer = outer[:, energy <= _SPIKE * np.median(energy)]
    return outer if outer.shape[1] >= _SAMPLES_PER_COIL * len(samples) else None


def _is_credible(noise: Array | None, edge: Array | None) -> bool:
    """Whether a noise scan is on the data's scale, as those of simulators often are not."""
    if noise is None or edge is None:
        return True
    scanned, outermost = (np.linalg.norm(each) / np.sqrt(each.size) for each in (noise, edge))
    return bool(outermost / _MOST_SIGNAL_AT_EDGE < scanned < _MOST_SIGNAL_AT_EDGE * outermost)


def _estimated(scan: Scan, mix: Mixing, offset: tuple[int, int]) -> _Maps:
    if scan.calibration is None:
        centre, source = Centre.of(scan.kspace, scan.mask), "around the echo"
        weakness = "motion during the scan, or an object that is folded more than twice"
    else:
        centre, source = (
            Centre.of(scan.calibration, scan.calibration.any(axis=0)),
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
    (top, bottom), (left, right) = (_reach(measured.any(1 - axis), echo[axis]) for axis in (0, 1))
    return top, bottom, left, right


def _reach(lines: Array, echo: int) -> tuple[int, int]:
    places = np.flatnonzero(lines)
    skipped = int(np.diff(places).max(initial=1)) - 1  # as many may be missing at the ends, too
    reach = max(echo - int(places[0]), int(places[-1]) - echo) + skipped
    return max(echo - reach, 0), min(echo + reach + 1, len(lines))


def _remarks(scan: Scan, mix: Mixing, offset: tuple[int, int]) -> list[str]:
    remarks, (virtual, real) = [], mix.matrix.shape
    if max(map(abs, offset)) >= _OFF_CENTRE:
        remarks.append(
            f"the echo lies {offset[0]:+} rows and {offset[1]:+} columns from the middle"
        )
    if mix.deviation:
        source = "the edge of k-space" if scan.noise is None else "the noise scan"
        remarks.append(f"the coils' noise is whitened, as {source} shows it")
    if virtual < real:
        remarks.append(f"{real} coils are compressed to {virtual}")
    return remarks
