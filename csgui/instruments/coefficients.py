"""Coefficients that somebody measured, with no original to go with them."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from csgui.arrays import Array
from csgui.data.instrument import Choices, Measurements, RawData
from csgui.data.limits import check_memory
from csgui.data.picture import check_magnitude
from csgui.data.storable import expect
from csgui.errors import InputError
from csgui.instruments.grid import Grid
from csgui.instruments.masks import mask_for
from csgui.instruments.mri.calibration import Scan, calibrate
from csgui.instruments.mri.kspace import bounds, centred_on_echo, to_images
from csgui.instruments.transforms import SENSINGS
from csgui.settings.declaration import CustomMask
from csgui.settings.sampling import Sampling


@dataclass(frozen=True, eq=False)
class Coefficients(RawData):
    """`coefficients` is (H, W), (H, W, 3) or, for k-space, (coils, H, W); zero outside `mask`."""

    kind = "measured"

    sensing: str
    coefficients: Array
    mask: Array
    coils: int = 0  # 0 where there is no coil axis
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
        block = self.mask[bounds(self.mask)]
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
        self._check_companions()

    def _check_companions(self) -> None:
        coils, (height, width) = self.coils, self.size
        maps, lines, noise = self.sensitivities, self.calibration, self.noise
        if maps is not None and (maps.ndim > 4 or maps.shape[-3:] != (coils, height, width)):
            raise InputError(
                f"the coil maps are {maps.shape}, but {coils} coils of this size need "
                f"{(coils, height, width)}"
            )
        for name, array, axes in (("calibration lines", lines, 3), ("noise samples", noise, 2)):
            if array is not None and (array.ndim != axes or len(array) != coils):
                raise InputError(f"the {name} are {array.shape}, which does not fit {coils} coils")
        for name, array in (
            ("coil maps", maps),
            ("calibration lines", lines),
            ("noise samples", noise),
        ):
            if array is not None and not np.isfinite(array).all():
                raise InputError(f"the {name} hold NaN or infinite values")
            if array is not None and array is not noise and not array.any():
                raise InputError(f"the {name} are all zero")

    def choices(self, sampling: Sampling) -> Choices:
        if not self.is_complete:
            return Choices(as_measured=True)
        masks, is_drawn = SENSINGS[self.sensing].masks, not isinstance(sampling.mask, CustomMask)
        return Choices(masks=masks, ratio=is_drawn, seed=is_drawn, as_measured=True)

    def take(self, sampling: Sampling) -> Measurements:
        if sampling.sensing not in (None, self.sensing):
            raise InputError(f"these are {self.sensing} measurements, not {sampling.sensing}")
        check_memory(self.shape, 2 + self.coils / 4)
        check_magnitude(float(abs(self.coefficients).max()))
        mask, reference = self.mask, None
        if sampling.mask or sampling.ratio:
            mask, reference = self._thinned(sampling), self._reference()
        if not self.coils:
            return Measurements(Grid(self.sensing, mask, self.shape), self.values(mask), reference)
        self._check_companions()
        scan = Scan(
            self.coefficients, mask, self.mask, self.calibration, self.sensitivities, self.noise
        )
        return calibrate(scan, keeps_data=not sampling.noise)._replace(reference=reference)

    def _thinned(self, sampling: Sampling) -> Array:
        if not self.is_complete:
            raise InputError("these data are undersampled already, so they take no mask or ratio")
        mask = mask_for(sampling, self.sensing, self.size)
        if self.coils and not isinstance(sampling.mask, CustomMask):
            mask = centred_on_echo(mask, self.coefficients)
        mask = mask & self.mask
        if not mask.any():
            raise InputError("the mask selects none of the measured samples")
        return np.asarray(mask)

    def _reference(self) -> Array:
        """The image from all the data."""
        if self.coils:
            return np.asarray(np.linalg.norm(to_images(self.coefficients), axis=0))
        operator = Grid(self.sensing, self.mask, self.shape).operator
        whole = operator.direct_inverse(self.values(self.mask)).reshape(self.shape)
        return np.abs(whole) if np.iscomplexobj(whole) else whole
