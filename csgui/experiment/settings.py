"""Frozen settings. The window, the command and the Python call all describe a run with these."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from csgui.errors import InputError, as_input_error
from csgui.experiment.priors import check_prior, default_solver, prior_kind
from csgui.experiment.sampling import DEFAULT_RATIO, CustomMask, Sampling, check_fields
from solvers import Method, Option
from solvers.declaration import Value
from solvers.methods import find_method

__all__ = [
    "BASELINE",
    "DEFAULT_RATIO",
    "MOST_SHIFTS",
    "CustomMask",
    "Recipe",
    "Sampling",
    "check_fields",
]

BASELINE = "zero-filled"
MOST_SHIFTS = 64

_LEVELS = Option("levels", int, 4, "", 1, 12)
_STRENGTH = Option("strength", float, 1.0, "", 0.001, 1000)
_SHIFTS = Option("shifts", int, 1, "", 1, MOST_SHIFTS)


@dataclass(frozen=True)
class Recipe:
    """How to reconstruct. It may name a solver that is not loaded, as a saved experiment can."""

    solver: str
    prior: str = "haar"
    levels: int = 4
    strength: float = 1.0
    options: tuple[tuple[str, Value], ...] = ()
    shifts: int = 1  # solve in so many shifted copies of the wavelet basis, and average

    def __post_init__(self) -> None:
        check_fields(self, _LEVELS, _STRENGTH, _SHIFTS)
        if self.is_baseline:  # it has no basis to shift
            object.__setattr__(self, "shifts", 1)
        if self.shifts > 1 and prior_kind(self.prior) != "basis":
            raise InputError(f"shifts needs a wavelet prior, such as haar, not {self.prior}")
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
        shifts: int | None = 1,
    ) -> "Recipe":
        """A valid recipe, with the best solver for a prior, or Haar for a solver or for shifts."""
        with as_input_error():
            shifts = int(_SHIFTS.check(shifts) or 1)
            if solver and not prior and "basis" not in find_method(solver).priors:
                prior = "tv" if "analysis" in find_method(solver).priors else "shift-haar"
            prior = prior or ("haar" if solver or shifts > 1 else "shift-haar")
            check_prior(prior)
            method = find_method(solver or default_solver(prior, orthonormal))
            checked = method.check_options(options or {})
        return cls(method.name, prior, levels, strength, tuple(checked.items()), shifts)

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
