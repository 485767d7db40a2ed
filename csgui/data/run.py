"""A run in progress, and its record."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, ClassVar, NamedTuple

import numpy as np

from csgui.arrays import Array
from csgui.data.acquisition import Acquisition, Source
from csgui.data.picture import magnitude
from csgui.data.signals import SignalProblem
from csgui.errors import InputError
from csgui.settings.origins import Digest
from csgui.settings.recipe import Recipe

Subject = Acquisition | SignalProblem
STOPPED, FAILED = "stopped", "failed"  # reasons beside those of `solvers.Stop`
_SAME_UNITS, _MOST_LEFT = 0.05, 0.7


class NoiseOrigin(StrEnum):
    SIMULATED = "simulated"
    STATED = "stated"
    ESTIMATED = "estimated"


@dataclass(frozen=True)
class Noise:
    """White noise in the measurements b."""

    deviation: float  # of one entry, in the units of b
    origin: str  # a `NoiseOrigin`
    smoothing: float = 1.0  # the multiple of an estimate that shrinkage does best with


@dataclass(frozen=True)
class Regularisation:
    """The weight that a solver was given, in the units of b."""

    name: str  # "lam", "epsilon" or "sigma"
    value: float


class Point(NamedTuple):
    """One point of a run's curves. What cannot be known is NaN."""

    iterations: float
    products: float
    seconds: float
    relative_error: float
    psnr: float
    residual: float  # |Ax - b| / |b|
    objective: float  # |x|_1, or with lam: lam |x|_1 + |Ax - b|^2 / 2
    support: float
    gap: float = math.nan  # the distance from the optimum, filled in when the run ends


class Inner(NamedTuple):
    """A number that a solver gives to `Step.showing`, at each point of its curves."""

    name: str
    values: tuple[float | None, ...]


@dataclass(frozen=True, eq=False)
class Run:
    """A finished reconstruction, as `csgui.reconstruct` returns it.

    Attributes
    ----------
    image : ndarray
        The result, in the input's units.
    psnr, ssim, relative_error : float or None
        Against the original, if there is one: in dB, up to 1, and as |error| / |original|.
    residual : float
        |Ax - b| / |b|.
    seconds, products, iterations : number
        The solver's cost. A product is one use of A or its adjoint.
    stop, message : str
        How it ended, and why if it failed, stalled or ended early.
    recipe, subject : object
        The settings of this run alone, and the measurements.
    curves : tuple of Point
        Its numbers at some of its iterations.
    certificate : ndarray or None
        -A.H λ, from exact-dual.
    gap : float or None
        A proven bound on (objective - optimum) / objective.
    note : str
        What was made of noise that nobody stated.
    noise : Noise or None
        Its `deviation` in the units of b, and its `origin`: simulated, stated or estimated.
    regularisation : Regularisation or None
        The `name` and `value` of the λ, ε or σ that the solver was given.
    unused_constraints : tuple of str
        Those of "real" and "nonnegative" that hold, and that the method cannot use.
    shown : dict of ndarray
        The numbers that the solver gives to `Step.showing`, at the points of `curves`.
    traceback : str
        Of an exception in a user's code.
    version, plugins : str, tuple
        csgui's version, and the `file` and `sha256` of each plugin that took part.

    Examples
    --------
    >>> import csgui
    >>> run = csgui.reconstruct("sample:phantom", size=64, noise=0.02)
    >>> run.stop, run.regularisation
    ('converged', Regularisation(name='sigma', value=0.02))
    """

    image: Array = field(repr=False)
    psnr: float | None
    ssim: float | None
    relative_error: float | None
    residual: float
    seconds: float
    products: int
    iterations: int
    stop: str
    recipe: Recipe
    subject: Subject = field(repr=False)
    curves: tuple[Point, ...] = field(default=(), repr=False)
    certificate: Array | None = field(default=None, repr=False)
    message: str = ""
    gap: float | None = None
    note: str = ""
    noise: Noise | None = None
    regularisation: Regularisation | None = None
    unused_constraints: tuple[str, ...] = ()
    bound: float | None = field(default=None, repr=False)  # on the optimum, from below
    unmet: tuple[float, ...] = field(default=(), repr=False)  # of `Standing`, at each point
    inner: tuple[Inner, ...] = field(default=(), repr=False)
    traceback: str = field(default="", repr=False)
    version: str = field(default="", repr=False)
    plugins: tuple[Digest, ...] = field(default=(), repr=False)

    # The library sets this. It gives the run beside the direct inverse, as a `Comparison`.
    compared: ClassVar[Callable[["Run"], Any]]

    @property
    def shown(self) -> dict[str, Array]:
        return {name: np.array(values, float) for name, values in self.inner}

    @property
    def _is_one_picture(self) -> bool:
        return isinstance(self.subject, Acquisition) and self.image.shape == self.subject.shape

    def figure(self, path: Any = None, inset: Any = None, **how: Any) -> Any:
        """As `Comparison.figure`, of this run and the direct inverse."""
        if not self._is_one_picture:
            raise InputError("a figure shows one picture or frame")
        return Run.compared(self).figure(path, inset, **how)

    def _repr_html_(self) -> str | None:
        return Run.compared(self)._repr_html_() if self._is_one_picture else None

    @property
    def mask(self) -> Array:
        return self.subject.mask

    @property
    def settings(self) -> dict[str, Any]:
        """The sampling and the recipe, with the defaults filled in."""
        return self.subject.settings | self.recipe.values | {"options": dict(self.recipe.options)}

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to distrust the result, as sentences."""
        read = self.subject.source_warnings if isinstance(self.subject, Acquisition) else ()
        if self.recipe.is_baseline or self.recipe.is_external or self.stop == FAILED:
            return read
        said = *read, *self.subject.suited_to(self.recipe).warnings(self.residual)
        if isinstance(self.subject, Acquisition) and self.subject.peak:
            said += other_units("The result", self.image, self.subject.original)
        given = [name for name, _ in self.recipe.options if name in ("lam", "epsilon")]
        if given and self.recipe.strength != 1 and self.recipe.prior_type.kind != "denoiser":
            return *said, f"The strength had no effect, because {given[0]} was given."
        return said

    def setup(self) -> dict[str, Any]:
        """What csgui chose for the solver, as plain values for a table."""
        weights: dict[str, Any] = dict.fromkeys(("lam", "epsilon", "sigma"))
        if self.regularisation:
            weights[self.regularisation.name] = self.regularisation.value
        return weights | {
            "noise_deviation": self.noise and self.noise.deviation,
            "noise_origin": self.noise and str(self.noise.origin),
            "unused_constraints": " ".join(self.unused_constraints),
        }

    def numbers(self) -> dict[str, Any]:
        """The fields that a table shows."""
        names = [
            "psnr",
            "ssim",
            "relative_error",
            "residual",
            "seconds",
            "products",
            "iterations",
            "stop",
            "gap",
        ]
        return {name: getattr(self, name) for name in names}


@dataclass(frozen=True, eq=False)
class External(Run):
    """A result from elsewhere. What csgui did not measure is None."""

    residual: float | None  # type: ignore[assignment]
    seconds: None  # type: ignore[assignment]
    products: None  # type: ignore[assignment]
    iterations: None  # type: ignore[assignment]
    stop: None  # type: ignore[assignment]


def other_units(name: str, image: Array, original: Array | None) -> tuple[str, ...]:
    """A warning if one factor explains most of the error."""
    if original is None:
        return ()
    x, y = magnitude(image).astype(float).ravel(), original.ravel()
    factor = float(x @ y) / (float(x @ x) or 1)
    is_near = abs(factor - 1) < _SAME_UNITS or not factor
    if is_near or np.linalg.norm(factor * x - y) > _MOST_LEFT * np.linalg.norm(x - y):
        return ()
    return (
        f"{name} would fit the original much better if it were multiplied by {factor:.3g}, so "
        "they may be in different units. It is scored as it is.",
    )


@dataclass(frozen=True, eq=False)
class Experiment:
    """Runs on the same measurements. `planned` are recipes that were chosen but have not run."""

    source: Source
    acquisition: Acquisition
    runs: tuple[Run, ...]
    planned: tuple[Recipe, ...] = ()
