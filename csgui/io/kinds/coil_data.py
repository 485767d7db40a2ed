"""What comes with Cartesian k-space: calibration lines, coil maps, noise, and the final size."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from csgui.arrays import Array
from csgui.data.geometry import Geometry
from csgui.data.instrument import RawData
from csgui.errors import InputError
from csgui.instruments.coefficients import Coefficients
from csgui.instruments.mri.whitening import samples_with
from csgui.io.formats.contents import Entry, last_word
from csgui.io.formats.mrd_header import Encoding, MrdHeader
from csgui.io.guess.interpretation import Inquiry

FIELDS = ("calibration", "sensitivities")
_CALIBRATION = ("calib", "calibration", "acs", "kcalib", "kspace_calib", "refscan", "ref_scan")
MAPS = (
    *("sens", "sensitivities", "sensitivity", "sens_maps", "sensitivity_maps"),
    *("maps", "coil_maps", "coilmaps", "csm", "smaps", "mps", "coil_sens"),
)
_NOISE = ("noise", "noise_scan", "noise_data", "noise_cov", "noise_covariance")
NAMES = (*_CALIBRATION, *MAPS, *_NOISE)  # arrays with these names are never the k-space itself

# Loads an array as ([sets,] coils, h, w), given whether it is k-space.
Loader = Callable[[Entry, bool], Array]
Scan = TypeVar("Scan", bound=RawData)


def complete(inquiry: Inquiry, measured: Coefficients, like: Loader) -> Coefficients:
    """With all that the file and the user add. `like` loads arrays as the k-space was loaded."""
    measured, entries = with_companions(inquiry, measured, like), inquiry.contents.entries
    name = next((name for name in entries if last_word(name) == "ismrmrd_header"), None)
    if name is None:
        return measured
    try:
        header = MrdHeader.parse(entries[name].text())
    except InputError as error:
        inquiry.note(f"the result is not cropped, because {error}")
        return measured
    inquiry.roles[name] = "the header"
    # fastMRI keeps the readout in the rows, and other writers in the columns.
    is_turned = measured.size[1] == header.x.encoded != measured.size[0]
    header.refuse_multiband()
    axes = (header.y, header.x) if is_turned else (header.x, header.y)
    pixels = [axis.encoded_mm / length for axis, length in zip(axes, measured.size, strict=True)]
    thickness = header.z.shown_mm / max(header.z.shown, 1) or 1.0
    measured = replace(measured, geometry=Geometry.of_steps(pixels[0], pixels[1], thickness))
    return central(inquiry, measured, axes, pixels)


def with_companions(
    inquiry: Inquiry, measured: Coefficients, like: Loader | None = None
) -> Coefficients:
    if not measured.coils:
        if given := [name for name in FIELDS if name in inquiry.reading.overrides]:
            raise InputError(f"{given[0]} is for several coils, and this scan has one")
        return measured
    load = like or (lambda entry, _: _coils_first(entry, measured.coils))
    is_stated = (
        "calibration" in inquiry.reading.overrides
        and "sensitivities" not in inquiry.reading.overrides
    )
    if not is_stated and (maps := inquiry.companion("sensitivities", "the coil maps", MAPS)):
        measured = replace(measured, sensitivities=load(maps, False))
    if lines := inquiry.companion("calibration", "the calibration lines", _CALIBRATION):
        measured = replace(measured, calibration=load(lines, True))
    name = inquiry.contents.beside(next(iter(inquiry.candidates), ""), _NOISE)
    if name and measured.coils in (entry := inquiry.contents.entries[name]).shape:
        inquiry.take(name, "the coils' noise")
        measured = replace(measured, noise=_noise_samples(_coils_first(entry, measured.coils)))
    return measured


def _coils_first(entry: Entry, coils: int) -> Array:
    values = entry.load().squeeze()
    if coils not in values.shape:
        raise InputError(f"an array of the shape {values.shape} does not fit {coils} coils")
    return np.moveaxis(values, values.shape.index(coils), 0).astype(complex)


def _noise_samples(values: Array) -> Array:
    """(coils, samples). A covariance matrix becomes samples that have it."""
    values = values.reshape(len(values), -1)
    is_square = values.shape[0] == values.shape[1]
    is_covariance = is_square and np.allclose(
        values, values.conj().T, atol=1e-5 * abs(values).max()
    )
    return samples_with(values) if is_covariance else values


def central(
    inquiry: Inquiry, scan: Scan, axes: tuple[Encoding, Encoding], pixels: Iterable[float]
) -> Scan:
    """Keep the header's final field of view, of an image with pixels of these sizes in mm."""
    rows, columns = size = scan.size
    shown = [axis.kept(pixel) for axis, pixel in zip(axes, pixels, strict=True)]
    height, width = (min(wanted or whole, whole) for wanted, whole in zip(shown, size, strict=True))
    if shown != [axis.shown for axis in axes]:
        inquiry.note(
            f"the scan's own pixels are kept, not the header's {axes[1].shown}×{axes[0].shown}"
        )
    if (height, width) == size:
        return scan
    inquiry.note(f"the result is cropped to {width}×{height} (by its header)")
    return scan.cropped(columns // 2 - width // 2, rows // 2 - height // 2, width, height)
