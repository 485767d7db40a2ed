"""How one run reconstructs: its solver, its prior, and their options."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from csgui.errors import InputError, as_input_error
from csgui.settings.declaration import (
    Declared,
    Options,
    Slider,
    checked,
    number,
    parse_option,
    setting,
)
from solvers import Method, Option
from solvers.declaration import Value
from solvers.methods import find_method
from solvers.priors import PRIORS, find_prior
from solvers.priors.declaration import LEVELS, STRENGTH, PriorType

BASELINE = "zero-filled"
_SHIFTS = Option(
    "shifts", int, 1, "Cycle spinning: solve in so many shifted wavelet bases, and average.", 1, 64
)


@dataclass(frozen=True)
class Recipe(Declared):
    """It may name a solver that is not loaded, as a saved experiment can."""

    solver: str = setting("Solver", "NAME", "one of `csgui solvers`", checked(str), BASELINE)
    prior: str = setting(
        "Prior", "NAME", "What the picture is assumed to look like.", checked(str), "haar"
    )
    levels: int = number("Levels", "L", LEVELS, slider=Slider(1, 12), priors=("basis",))
    strength: float = number("Strength", "S", STRENGTH, slider=Slider(0.1, 30, 1, "×", power=3))
    options: Options = ()  # the solver's and the prior's own
    shifts: int = number("Shifts", "N", _SHIFTS, choices=(1, 2, 4, 8, 16), priors=("basis",))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.is_baseline:  # it has no basis to shift
            object.__setattr__(self, "shifts", 1)
        if self.prior_type.kind != "basis" and self.shifts > 1:
            raise InputError(f"shifts needs a wavelet prior, such as haar, not {self.prior}")

    @classmethod
    def checked(
        cls,
        solver: str | None = None,
        prior: str | None = None,
        options: Mapping[str, Any] | None = None,
        *,
        orthonormal: bool = True,
        nonnegative: bool = False,
        **settings: Any,
    ) -> "Recipe":
        """A valid recipe, with the best solver for a prior, or Haar for a solver or for shifts."""
        with as_input_error():
            usual = first_prior(find_method(solver)) if solver else FAST
            prior = prior or (usual if _SHIFTS.check(settings.get("shifts")) == 1 else "haar")
            solver = solver or default_solver(prior, orthonormal, nonnegative)
            recipe, given = cls(solver, prior, **settings), dict(options or {})
            own = {
                option.name: option.check(given.pop(option.name))
                for option in recipe.prior_options
                if option.name in given
            }
            return recipe.with_options(**own, **recipe.method.check_options(given))

    @classmethod
    def parse(
        cls, text: str, prior: str | None = None, shared: Mapping[str, Any] | None = None
    ) -> "Recipe":
        """From NAME[:PRIOR][:KEY=VALUE]... Of `shared`, it takes the keys that it has."""
        name, *parts = (part.strip() for part in text.split(":"))
        prior = parts.pop(0) if parts and "=" not in parts[0] else prior
        known = {
            *TUNING,
            *(option.name for option in cls.checked(name or repr(name), prior).all_options),
        }
        given = {key: value for key, value in (shared or {}).items() if key in known}
        given |= dict(map(parse_option, parts))
        settings = {key: given.pop(key) for key in TUNING.keys() & given.keys()}
        return cls.checked(name, prior, given, **settings)

    def spelled(self) -> str:
        """The text that `parse` reads as this recipe."""
        changed = self.overrides
        pairs = (*((key, changed[key]) for key in TUNING if key in changed), *self.options)
        prior = [self.prior] if "prior" in changed else []
        return ":".join([self.solver, *prior, *(f"{key}={value}" for key, value in pairs)])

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

    @property
    def prior_type(self) -> PriorType:
        with as_input_error():
            return find_prior(self.prior)

    @property
    def prior_options(self) -> tuple[Option, ...]:
        """Those of the prior's options that are no fields here, and so stand in `options`."""
        return tuple(each for each in self.prior_type.options if each.name not in TUNING)

    @property
    def all_options(self) -> tuple[Option, ...]:
        return *self.prior_options, *self.method.all_options

    @property
    def prior_arguments(self) -> dict[str, Value]:
        given = dict(self.options) | self.values
        return {each.name: given.get(each.name, each.default) for each in self.prior_type.options}

    @property
    def solver_arguments(self) -> dict[str, Value]:
        of_prior = {option.name for option in self.prior_options}
        return {name: value for name, value in self.options if name not in of_prior}

    def with_options(self, **options: Value) -> "Recipe":
        return replace(self, options=tuple((dict(self.options) | options).items()))


FAST = "shift-haar"
# The settings beside the two names. They are written like options: fal:haar:levels=3.
TUNING = {name: each for name, each in Recipe.declared().items() if name not in ("solver", "prior")}


def first_prior(method: Method) -> str:
    """Haar, or for a solver that takes no wavelets, the first prior that it does take."""
    kinds = (kind for kind in ("basis", "analysis", "denoiser") if kind not in method.delegates)
    kind = next((kind for kind in kinds if kind in method.priors), "basis")
    return next(name for name, prior in PRIORS.items() if prior.kind == kind)


def default_solver(prior: str, orthonormal: bool, nonnegative: bool = False) -> str:
    kind = find_prior(prior).kind
    if kind == "analysis":
        return "admm" if orthonormal and not nonnegative else "primal-dual"
    return "rone-l1" if kind == "basis" and orthonormal else "fista"
