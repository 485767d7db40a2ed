"""Coefficients that somebody measured, with no original to go with them."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.experiment.instruments.base import Choices, Recording, Taken, expect
from csgui.experiment.instruments.coils import Coils
from csgui.experiment.instruments.grid import Grid
from csgui.experiment.limits import check_memory
from csgui.experiment.picture import check_magnitude
from csgui.experiment.sampling import CustomMask, Sampling
from csgui.experiment.sensing import SENSINGS

_CALIBRATION = 32  # sensitivities are smooth; a wider centre only adds anatomy to them
_LEAST_CALIBRATION = 5


@dataclass(frozen=True, eq=False)
class Measured(Recording):
    """`coefficients` is (H, W), (H, W, 3) or, for k-space, (coils, H, W); zero outside `mask`."""

    kind = "measured"

    sensing: str
    coefficients: Array
    mask: Array
    coils: int = 0  # 0 where there is no coil axis
    notes: tuple[str, ...] = ()  # what was assumed in reading it
    frames: int = 1
    frame: int = 0
    arrays: tuple[str, ...] = ()
    _: KW_ONLY
    calibration: Array | None = None  # (coils, h, w): a separate scan of the centre of k-space
    sensitivities: Array | None = None  # ([sets,] coils, H, W)
    noise: Array | None = None  # (coils, samples), measured with no signal

    @property
    def size(self) -> tuple[int, int]:
        return self.mask.shape[0], self.mask.shape[1]

    @property
    def shape(self) -> tuple[int, ...]:
        """The image's shape."""
        return self.size if self.coils else self.coefficients.shape

    @property
    def is_complete(self) -> bool:
        """Whether the mask is one large solid block. Scanners pad the rest with zeros."""
        rows, columns = (np.flatnonzero(self.mask.any(axis)) for axis in (1, 0))
        block = self.mask[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        return bool(block.all() and 2 * block.size > self.mask.size)

    def values(self, mask: Array) -> Array:
        """The measurements in the operator's order."""
        return np.ravel(self.coefficients[:, mask] if self.coils else self.coefficients[mask])

    def check(self) -> None:
        size = self.mask.shape
        if self.sensing not in SENSINGS or len(size) != 2 or not self.mask.any():
            raise InputError("its mask or sensing makes no sense")
        shapes = [(self.coils, *size)] if self.coils else [size, (*size, 3)]
        expect("the mask", self.mask, "b")
        expect("the coefficients", self.coefficients, "fc", *shapes)

    def choices(self, sampling: Sampling) -> Choices:
        if not self.is_complete:
            return Choices(as_measured=True)
        masks, is_drawn = SENSINGS[self.sensing].masks, not isinstance(sampling.mask, CustomMask)
        return Choices(masks=masks, ratio=is_drawn, seed=is_drawn, as_measured=True)

    def take(self, sampling: Sampling) -> Taken:
        if sampling.sensing not in (None, self.sensing):
            raise InputError(f"these are {self.sensing} measurements, not {sampling.sensing}")
        check_memory(self.shape, 2 + self.coils / 4)
        check_magnitude(float(abs(self.coefficients).max()))
        mask, reference = self.mask, None
        if sampling.mask or sampling.ratio:
            mask, reference = self._thinned(sampling), self._reference()
        if self.coils:
            maps = estimate_sensitivities(self.coefficients, mask)
            return Taken(Coils(mask, maps, self.shape), self.values(mask), reference)
        return Taken(Grid(self.sensing, mask, self.shape), self.values(mask), reference)

    def _thinned(self, sampling: Sampling) -> Array:
        if not self.is_complete:
            raise InputError("these data are undersampled already, so they take no mask or ratio")
        mask = sampling.mask_for(self.sensing, self.size) & self.mask
        if not mask.any():
            raise InputError("the mask selects none of the measured samples")
        return np.asarray(mask)

    def _reference(self) -> Array:
        """The image from all the data."""
        if self.coils:
            return np.asarray(np.linalg.norm(centred_image(self.coefficients), axis=0))
        operator = Grid(self.sensing, self.mask, self.shape).operator
        whole = operator.direct_inverse(self.values(self.mask)).reshape(self.shape)
        return np.abs(whole) if np.iscomplexobj(whole) else whole


def centred_image(kspace: Array) -> Array:
    axes = (-2, -1)
    image = np.fft.ifft2(np.fft.ifftshift(kspace, axes), norm="ortho")
    return np.fft.fftshift(image, axes)


def full_centre(mask: Array) -> tuple[slice, slice]:
    """A large, fully sampled rectangle around the centre of k-space."""

    def around(reach: list[int]) -> tuple[slice, slice]:
        rows, columns = (
            slice(max(n // 2 - r, 0), n // 2 + r + 1)
            for n, r in zip(mask.shape, reach, strict=True)
        )
        return rows, columns

    reach = [0, 0]
    for _ in range(_CALIBRATION // 2):
        for axis in (0, 1):
            reach[axis] += 1
            reach[axis] -= not mask[around(reach)].all()
    return around(reach)


def estimate_sensitivities(kspace: Array, mask: Array) -> Array:
    """Each coil's low-resolution image, over the root sum of squares of them all."""
    centre = full_centre(mask)
    height, width = mask[centre].shape
    if min(height, width) < _LEAST_CALIBRATION:
        raise InputError(
            f"several coils need a fully sampled centre of k-space, at least {_LEAST_CALIBRATION}×"
            f"{_LEAST_CALIBRATION}, to estimate their sensitivities; this one is {width}×{height}"
        )
    window = np.zeros(mask.shape)
    window[centre] = np.outer(np.hanning(height + 2)[1:-1], np.hanning(width + 2)[1:-1])
    images = centred_image(kspace * window)
    total = np.linalg.norm(images, axis=0)
    return np.asarray(images / np.where(total > 0, total, 1), np.complex64)
