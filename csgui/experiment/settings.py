"""Frozen settings. The window, the command and the Python call all describe a run with these."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from csgui.errors import as_input_error
from csgui.experiment.priors import check_prior, default_solver
from csgui.experiment.sampling import DEFAULT_RATIO, CustomMask, Sampling, check_fields
from solvers import Method, Option
from solvers.declaration import Value
from solvers.methods import find_method

__all__ = ["BASELINE", "DEFAULT_RATIO", "CustomMask", "Recipe", "Sampling", "check_fields"]

BASELINE = "zero-filled"

_LEVELS = Option("levels", int, 4, "", 1, 12)
_STRENGTH = Option("strength", float, 1.0, "", 0.001, 1000)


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
