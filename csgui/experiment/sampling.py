"""What gets measured, as frozen settings."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError, as_input_error
from csgui.experiment.masks import MASKS, make_mask
from csgui.experiment.sensing import SENSINGS
from solvers import Option
from solvers.declaration import Value

DEFAULT_RATIO = 0.25
DEFAULT_SENSING = "dct"

_RATIO = Option("ratio", float, None, "", 0, 1)
_NOISE = Option("noise", float, 0.0, "", 0, 10)
_SEED = Option("seed", int, 0, "", 0, 2**53)


def check_fields(settings: object, *options: Option) -> None:
    """Validate and convert the fields of a frozen dataclass that the options name."""
    with as_input_error():
        for option in options:
            object.__setattr__(settings, option.name, option.check(getattr(settings, option.name)))


@dataclass(frozen=True)
class CustomMask:
    """A mask that was painted or read from a file. Unlike an array, it compares by value."""

    size: tuple[int, int]
    bits: bytes = field(repr=False)
    path: str | None = field(default=None, compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)  # what was assumed in reading it

    @classmethod
    def of(cls, mask: Array, path: str | None = None) -> "CustomMask":
        return cls((mask.shape[0], mask.shape[1]), np.packbits(mask).tobytes(), path)

    def array(self) -> Array:
        bits = np.unpackbits(np.frombuffer(self.bits, np.uint8), count=self.size[0] * self.size[1])
        return bits.reshape(self.size).astype(bool)


@dataclass(frozen=True)
class Sampling:
    """What gets measured. None leaves the choice to the source."""

    sensing: str | None = None
    mask: str | CustomMask | None = None
    ratio: float | None = None
    noise: float = 0.0  # the deviation, as a share of the image's range
    seed: int = 0
    options: tuple[tuple[str, Value], ...] = ()  # an instrument's own choices, such as an arc
    is_noiseless: bool = False  # a noise of 0 was stated, and not just left out

    def __post_init__(self) -> None:
        from csgui.experiment.instruments import SIMULATIONS  # they are built from a Sampling

        check_fields(self, _RATIO, _NOISE, _SEED)
        given = sorted(pair for pair in dict(self.options).items() if pair[1] is not None)
        object.__setattr__(self, "options", tuple(given))
        if self.ratio == 0:
            raise InputError("ratio must be above 0 and at most 1, not 0")
        if self.sensing is not None and self.sensing not in SIMULATIONS:
            known = ", ".join(SIMULATIONS)
            raise InputError(f"unknown sensing {self.sensing!r}; choose from {known}")
        if isinstance(self.mask, str) and self.mask not in MASKS:
            raise InputError(f"unknown mask {self.mask!r}; choose from {', '.join(MASKS)}")

    def option(self, option: Option) -> Value:
        """The value of one of the instrument's own choices, or its default."""
        with as_input_error():
            return option.check(dict(self.options).get(option.name))

    def check_options(self, offered: Sequence[Option]) -> None:
        for name, _ in self.options:
            if name not in (option.name for option in offered):
                raise InputError(f"{name} does not apply to these measurements")

    def mask_for(self, sensing: str, size: tuple[int, int]) -> Array:
        """The mask that is asked for, on the grid of one of `SENSINGS`."""
        if not isinstance(self.mask, CustomMask):
            kind = self.mask or SENSINGS[sensing].masks[0]
            return make_mask(kind, size, self.ratio or DEFAULT_RATIO, sensing, self.seed)
        if self.mask.size != size:
            height, width = self.mask.size
            raise InputError(
                f"the mask is {width}×{height}, but the picture is {size[1]}×{size[0]}"
            )
        mask = self.mask.array()
        if not mask.any():
            raise InputError("the mask is empty: it measures nothing")
        return mask
