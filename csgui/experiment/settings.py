"""Frozen settings. The window, the command and the Python call all describe a run with these."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError, as_input_error
from csgui.experiment.masks import MASKS
from csgui.experiment.priors import check_prior, default_solver
from csgui.experiment.sensing import SENSINGS
from solvers import Method, Option
from solvers.declaration import Value
from solvers.methods import find_method

DEFAULT_RATIO = 0.25
BASELINE = "zero-filled"

_RATIO = Option("ratio", float, None, "", 0, 1)
_NOISE = Option("noise", float, 0.0, "", 0, 10)
_SEED = Option("seed", int, 0, "", 0, 2**53)
_LEVELS = Option("levels", int, 4, "", 1, 12)
_STRENGTH = Option("strength", float, 1.0, "", 0.001, 1000)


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

    def __post_init__(self) -> None:
        check_fields(self, _RATIO, _NOISE, _SEED)
        if self.ratio == 0:
            raise InputError("ratio must be above 0 and at most 1, not 0")
        if self.sensing is not None and self.sensing not in SENSINGS:
            raise InputError(f"unknown sensing {self.sensing!r}; choose from {', '.join(SENSINGS)}")
        if isinstance(self.mask, str) and self.mask not in MASKS:
            raise InputError(f"unknown mask {self.mask!r}; choose from {', '.join(MASKS)}")


@dataclass(frozen=True)
class Recipe:
    """How to reconstruct. It may name a solver that is not loaded, as a saved experiment can."""

    solver: str
    prior: str = "haar"
    levels: int = 4
    strength: float = 1.0
    options: tuple[tuple[str, Value], ...] = ()

    def __post_init__(self) -> None:
        check_fields(self, _LEVELS, _STRENGTH)
        object.__setattr__(self, "options", tuple(sorted(dict(self.options).items())))

    @classmethod
    def checked(
        cls,
        solver: str | None = None,
        prior: str | None = None,
        levels: int = 4,
        strength: float = 1.0,
        options: Mapping[str, Any] | None = None,
        *,
        orthonormal: bool = True,
    ) -> "Recipe":
        """A valid recipe, with the best solver for a prior, or plain Haar for a solver."""
        prior = prior or ("haar" if solver else "shift-haar")
        with as_input_error():
            check_prior(prior)
            method = find_method(solver or default_solver(prior, orthonormal))
            checked = method.check_options(options or {})
        return cls(method.name, prior, levels, strength, tuple(checked.items()))

    @classmethod
    def baseline(cls) -> "Recipe":
        """The instrument's direct inverse, which every comparison starts with."""
        return cls(BASELINE)

    @property
    def is_baseline(self) -> bool:
        return self.solver == BASELINE

    @property
    def method(self) -> Method:
        with as_input_error():
            return find_method(self.solver)

    def with_options(self, **options: Value) -> "Recipe":
        merged = dict(self.options) | options
        return replace(self, options=tuple((k, v) for k, v in merged.items() if v is not None))
