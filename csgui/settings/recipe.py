"""How one run reconstructs: its solver, its prior, and their options."""

import re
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
from csgui.settings.origins import ORIGINS, Origin
from csgui.settings.own_priors import OUR_STRENGTH, OwnPrior, as_prior
from solvers import METHODS, Method, Option
from solvers.declaration import Named, Value
from solvers.methods import find_method
from solvers.priors import PRIORS, find_prior
from solvers.priors.declaration import LEVELS, STRENGTH, PriorType

BASELINE = "zero-filled"
OF_PRIOR = "prior."
_PARTS = re.compile(r"(?<![:=][A-Za-z]):|:(?![\\/])")  # any colon but that of a Windows drive
_SHIFTS = Option(
    "shifts", int, 1, "Cycle spinning: solve in so many shifted wavelet bases, and average.", 1, 64
)


@dataclass(frozen=True)
class Recipe(Declared):
    """It may name a solver that is not loaded, as a saved experiment can."""

    solver: str = setting("Solver", "NAME", "one of `csgui solvers`", checked(str), BASELINE)
    prior: str = setting(
        "Prior",
        "NAME|MODEL.onnx",
        "What the picture is assumed to look like.",
        checked(str),
        "haar",
    )
    levels: int = number("Levels", "L", LEVELS, slider=Slider(1, 12), priors=("basis",))
    strength: float = number("Strength", "S", STRENGTH, slider=Slider(0.1, 30, 1, "×", power=3))
    options: Options = ()  # the solver's and the prior's own
    shifts: int = number("Shifts", "N", _SHIFTS, choices=(1, 2, 4, 8, 16), priors=("basis",))
    is_external: bool = False  # a result from elsewhere; `solver` is then any text

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.is_baseline:  # it has no basis to shift
            object.__setattr__(self, "shifts", 1)
        if self.prior_type.kind != "basis" and self.shifts > 1:
            raise InputError(f"shifts needs a wavelet prior, such as haar, not {self.prior}")

    @classmethod
    def checked(
        cls,
        solver: str | Method | None = None,
        prior: Any = None,
        options: Mapping[str, Any] | None = None,
        *,
        orthonormal: bool = True,
        nonnegative: bool = False,
        **settings: Any,
    ) -> "Recipe":
        """A valid recipe, with the best solver for a prior, or Haar for a solver or for shifts."""
        given = dict(options or {})
        settings |= {key: given.pop(OF_PRIOR + key) for key in TUNING if OF_PRIOR + key in given}
        with as_input_error():
            solver, prior = as_solver(solver), as_prior(prior)
            usual = first_prior(find_method(solver)) if solver else FAST
            prior = prior or (usual if _SHIFTS.check(settings.get("shifts")) == 1 else "haar")
            solver = solver or default_solver(prior, orthonormal, nonnegative)
            recipe = cls(solver, prior, **settings)
            own = {
                option.name: option.check(given.pop(option.name))
                for option in recipe.prior_options
                if option.name in given
            }
            return recipe.with_options(**own, **recipe.method.check_options(given))

    @classmethod
    def parse(
        cls,
        text: str,
        prior: Any = None,
        shared: Mapping[str, Any] | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> "Recipe":
        """From NAME[:PRIOR][:KEY=VALUE]... Of `shared`, it takes the keys that it has.

        A plugin's own option comes before a setting of its name, which is then `prior.KEY`.
        """
        name, *parts = (text,) if isinstance(text, Named) else map(str.strip, _PARTS.split(text))
        prior = as_prior(parts.pop(0) if parts and "=" not in parts[0] else prior)
        own = {option.name for option in cls.checked(name or repr(name), prior).all_options}
        given = {
            key: value
            for key, value in (shared or {}).items()
            if key in own or key.removeprefix(OF_PRIOR) in TUNING
        }
        given |= dict(map(parse_option, parts)) | dict(options or {})
        ours = TUNING.keys() - own
        return cls.checked(
            name, prior, {OF_PRIOR + key if key in ours else key: given[key] for key in given}
        )

    def spelled(self) -> str:
        """The text that `parse` reads as this recipe."""
        pairs = (*self.tuning.items(), *self.options)
        prior = [self.prior_spelled] if "prior" in self.overrides else []
        return ":".join([self.solver, *prior, *(f"{key}={value}" for key, value in pairs)])

    @property
    def tuning(self) -> dict[str, Value]:
        """The settings of `TUNING` that are not at their defaults, by the keys that reach them."""
        own = {each.name for each in self.all_options} if self.is_loaded else ()
        changed = ((key, value) for key, value in self.overrides.items() if key in TUNING)
        return {OF_PRIOR + key if key in own else key: value for key, value in changed}

    @classmethod
    def baseline(cls) -> "Recipe":
        """The instrument's direct inverse, which every comparison starts with."""
        return cls(BASELINE)

    @property
    def is_baseline(self) -> bool:
        return self.solver == BASELINE and not self.is_external

    @property
    def is_level(self) -> bool:
        """Whether its result takes no iterations."""
        return self.is_baseline or self.is_external

    @property
    def is_loaded(self) -> bool:
        """Whether its solver is."""
        return not self.is_external and (isinstance(self.solver, Named) or self.solver in METHODS)

    @property
    def _model_file(self) -> Origin | None:
        return prior.origin if isinstance(prior := self.prior_type, OwnPrior) else None

    @property
    def prior_spelled(self) -> str:
        """The prior's name, or the path of its model."""
        return str(self._model_file.path if self._model_file else self.prior)

    @property
    def plugins(self) -> tuple[Origin, ...]:
        """The Python files of its solver and its prior."""
        names = {} if self.is_external else {"solver": self.solver, "prior": self.prior}
        found = (ORIGINS.get(key) for key in names.items() if not isinstance(key[1], Named))
        return tuple(dict.fromkeys(each for each in found if each and each != self._model_file))

    @property
    def origins(self) -> tuple[Origin, ...]:
        """Those, and the file of its model."""
        return *self.plugins, *filter(None, [self._model_file])

    @property
    def needs_orthonormal_rows(self) -> bool:
        return self.method.serving(self.prior_type.kind).needs_orthonormal_rows

    @property
    def method(self) -> Method:
        if self.is_external:
            raise InputError(f"{self.solver} is a result from elsewhere")
        with as_input_error():
            return find_method(self.solver)

    @property
    def prior_type(self) -> PriorType:
        with as_input_error():
            return find_prior(self.prior)

    @property
    def prior_options(self) -> tuple[Option, ...]:
        """Those of the prior's options that are no fields here, and so stand in `options`."""
        is_own = isinstance(self.prior_type, OwnPrior)
        return tuple(each for each in self.prior_type.options if is_own or each.name not in TUNING)

    @property
    def all_options(self) -> tuple[Option, ...]:
        return *self.prior_options, *self.method.all_options

    @property
    def prior_arguments(self) -> dict[str, Value]:
        given = dict(self.options)
        if isinstance(self.prior_type, OwnPrior):
            own = {each.name: given.get(each.name, each.default) for each in self.prior_options}
            return own | {OUR_STRENGTH: self.strength}
        given |= self.values
        return {each.name: given.get(each.name, each.default) for each in self.prior_type.options}

    @property
    def solver_arguments(self) -> dict[str, Value]:
        of_prior = {option.name for option in self.prior_options}
        return {name: value for name, value in self.options if name not in of_prior}

    def has_own(self, name: str) -> bool:
        """Whether the solver declares an option of this name, which csgui must then leave alone."""
        return any(option.name == name for option in self.method.options)

    def with_options(self, **options: Value) -> "Recipe":
        return replace(self, options=tuple((dict(self.options) | options).items()))


FAST = "shift-haar"
# The settings beside the two names. They are written like options: fal:haar:levels=3.
TUNING = {name: each for name, each in Recipe.declared().items() if name not in ("solver", "prior")}


def as_solver(solver: str | Method | None) -> str | None:
    """The name of a solver. For one that is not in `METHODS`, the name carries the method."""
    if isinstance(solver, str | None):
        return solver
    if not isinstance(solver, Method):
        raise InputError("a solver is a name, or a generator under @solvers.method(NAME)")
    known = METHODS.get(solver.name)
    if known is solver:
        return solver.name
    return Named(f"my-{solver.name}" if known and known.is_built_in else solver.name, solver)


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
