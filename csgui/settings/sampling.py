"""What gets measured, and what is known about it. All runs of a comparison share these."""
# ruff: noqa: RUF009 (these calls make dataclass fields)

from collections.abc import Sequence
from dataclasses import dataclass

from csgui.errors import InputError, as_input_error
from csgui.settings.declaration import CustomMask, Declared, Options, checked, setting, switch
from csgui.settings.origins import ORIGINS, Origin
from solvers import Option
from solvers.declaration import Value

DEFAULT_RATIO = 0.25
DEFAULT_SENSING = "dct"


@dataclass(frozen=True)
class Sampling(Declared):
    """None leaves a choice to the source."""

    sensing: str | None = setting(
        "Sensing", "NAME", f"what is measured (default: {DEFAULT_SENSING})", checked(str)
    )
    mask: str | CustomMask | None = setting(
        "Mask",
        "KIND|FILE",
        "a kind of mask, or a picture that is white where measured",
        lambda name, value: value,
    )
    ratio: float | None = setting(
        "Ratio", "R", f"the share that is measured (default: {DEFAULT_RATIO})", checked(float, 0, 1)
    )
    noise: float | None = setting(
        "Noise",
        "SIGMA",
        "the standard deviation of Gaussian noise, as a share of the range: added to a picture's "
        "measurements (default: none), or stated for measured data (default: estimated)",
        checked(float, 0, 10),
    )
    seed: int = setting("Seed", "N", "for the mask and the noise", checked(int, 0, 2**53), 0)
    options: Options = ()  # an instrument's own, such as an arc
    real: bool | None = switch(
        "Real",
        "the image has no imaginary part (default: for a real picture, or if the data prove it)",
        None,
    )
    nonnegative: bool | None = switch(
        "Non-negative", "the image is real and has no negative values (default: for CT)", None
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.ratio == 0:
            raise InputError("ratio must be above 0 and at most 1, not 0")
        if self.nonnegative and self.real is False:
            raise InputError("a non-negative image is real, so leave out one of the two")

    @property
    def plugins(self) -> tuple[Origin, ...]:
        return tuple(filter(None, [ORIGINS.get(("instrument", self.sensing or ""))]))

    def option(self, option: Option) -> Value:
        """The value of one of the instrument's own options, or its default."""
        with as_input_error():
            return option.check(dict(self.options).get(option.name))

    def check_options(self, offered: Sequence[Option]) -> None:
        for name, _ in self.options:
            if name not in (option.name for option in offered):
                raise InputError(f"{name} does not apply to these measurements")
