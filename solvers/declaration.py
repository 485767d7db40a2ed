"""What a method says about itself. Forms, help texts and validation all follow from it."""

import math
import numbers
import re
import textwrap
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from solvers.compiled import Array

Value = bool | int | float | str | None
Inner = dict[str, Any]  # a method's own quantities, by name


class Named(str):
    """A name that brings its declaration along, for an object that is in no table."""

    declared: Any

    def __new__(cls, name: str, declared: Any = None) -> "Named":
        named = super().__new__(cls, name)
        named.declared = declared
        return named


class Stop(StrEnum):
    """Why a run ended. Each compares equal to its name in lower case.

    Attributes
    ----------
    CONVERGED, STALLED, DIVERGED
        The method has kept its promise, could get no further, or grew without bound.
    MAX_ITERATIONS, MAX_SECONDS, MAX_PRODUCTS
        It reached that limit.

    Examples
    --------
    >>> import solvers
    >>> solvers.Stop.CONVERGED == "converged"
    True
    """

    CONVERGED = "converged"
    MAX_ITERATIONS = "max_iterations"
    MAX_SECONDS = "max_seconds"
    MAX_PRODUCTS = "max_products"
    STALLED = "stalled"
    DIVERGED = "diverged"


class Step(NamedTuple):
    """What a method yields. It may reuse these arrays as soon as it is resumed.

    Parameters
    ----------
    x : ndarray
        The iterate.
    residual : ndarray, optional
        b - Ax, which is watched for divergence.
    dual : ndarray, optional
        A multiplier of the equations, which helps to prove x optimal.

    Examples
    --------
    >>> import numpy as np
    >>> import solvers
    >>> solvers.Step(np.zeros(3)).showing(lambda: {"threshold": 0.1}).x
    array([0., 0., 0.])
    """

    x: Array
    residual: Array | None = None  # b - Ax, watched for divergence
    dual: Array | None = None

    def showing(self, inner: Callable[[], Inner]) -> "Step":
        """The same step, with inner values for `solvers.trace`. Numbers can also be plotted."""
        step = Showing(*self)
        step.inner = inner
        return step


class Showing(Step):
    """A step that can report its method's inner values. It still unpacks into three."""

    inner: Callable[[], Inner] | None = None


class Stalled(NamedTuple):
    """What a method returns if it cannot go on, and knows why.

    Parameters
    ----------
    reason : str
        A clause for the result's `message`.

    Examples
    --------
    >>> import solvers
    >>> solvers.Stalled("the step size fell to zero").reason
    'the step size fell to zero'
    """

    reason: str


# A method that returns nothing claims to have converged. The driver's judge has the last word.
Steps = Generator[Step, None, Stop | Stalled | None]


class Promise(StrEnum):
    """What "converged" means for a method.

    Attributes
    ----------
    OPTIMUM
        x is proven to be near the optimum.
    FIRST_FIT
        The same; but with epsilon, x is the first iterate within it.
    FIT
        x fits the data, whatever its norm.
    NOTHING
        The method has ended.

    Examples
    --------
    >>> import solvers
    >>> solvers.METHODS["omp"].promise is solvers.Promise.FIT
    True
    """

    OPTIMUM = "the optimum"
    FIRST_FIT = "the optimum; with epsilon, the first x within it"
    FIT = "an x that fits the data, whatever its norm"
    NOTHING = "nothing"


class Family(StrEnum):
    """The headings that the built-in methods are listed under."""

    PAPERS = "The four papers"
    SHRINKAGE = "Shrinkage"
    CONSTRAINED = "Smoothing and splitting"
    GREEDY = "Greedy"
    REFERENCE = "For reference"


_IDEA_LENGTH = 32
_NOUNS = {bool: "true or false", str: "text", Path: "the name of a file"}
_TRUTH = {"true": True, "yes": True, "on": True, "1": True}
_TRUTH |= {"false": False, "no": False, "off": False, "0": False}


@dataclass(frozen=True)
class Option:
    """A keyword of a method, a prior or an instrument.

    Parameters
    ----------
    name : str
        The keyword.
    kind : type
        bool, int, float, str, or `pathlib.Path` for a file.
    default : value
        None means that it follows from the problem.
    help : str
        A sentence for forms and help texts.
    low, high : float
        The limits of a number.
    choices : tuple of str
        The allowed texts.

    Examples
    --------
    >>> import solvers
    >>> solvers.Option("beta", float, 0.8, "Momentum.", 0, 1).check("0.5")
    0.5
    """

    name: str
    kind: type
    default: Value
    help: str
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()

    @property
    def accepts(self) -> str:
        """The allowed values, in words."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        if self.kind in _NOUNS:
            return _NOUNS[self.kind]
        noun = "a whole number" if self.kind is int else "a number"
        if math.isfinite(self.low) and math.isfinite(self.high):
            return f"{noun} from {self.low:g} to {self.high:g}"
        if math.isfinite(self.high):
            return f"{noun} of at most {self.high:g}"
        return f"{noun} of at least {self.low:g}" if math.isfinite(self.low) else noun

    def check(self, value: object) -> Value:
        """`value`, or the text that spells it, as this option's type."""
        if value is None:
            return self.default
        try:
            return self._convert(value)
        except (ValueError, KeyError, OverflowError):
            raise ValueError(f"{self.name} must be {self.accepts}, not {value!r}") from None

    def _convert(self, value: Any) -> Value:
        if self.kind is bool:
            return _TRUTH[str(value).strip().lower()]
        if self.kind is Path:
            if not Path(str(value)).is_file():
                raise ValueError
            return str(Path(str(value)).absolute())
        if self.kind is str and isinstance(value, Named):
            return value
        if self.kind is str:
            text = f"{value:g}" if isinstance(value, numbers.Real) else str(value).strip()
            if self.choices and text not in self.choices:
                raise ValueError
            return text
        if isinstance(value, bool | np.bool_) or not isinstance(value, str | numbers.Real):
            raise ValueError
        number = float(value)
        if not (math.isfinite(number) and self.low <= number <= self.high):
            raise ValueError
        if self.kind is int and not number.is_integer():
            raise ValueError
        return int(number) if self.kind is int else number


NORM = Option("norm", str, "2", "The norm that epsilon bounds.", choices=("1", "2", "inf"))

COMMON_OPTIONS = (
    Option("lam", float, None, "Weight of the ℓ1 norm against the squared residual.", 0),
    Option("epsilon", float, None, "Largest residual norm to accept.", 0),
    Option("sigma", float, None, "For a denoiser: the standard deviation of the noise in b.", 0),
    Option("tol", float, 1e-5, "Relative accuracy to stop at.", 0, 1),
    Option("max_iterations", int, 20_000, "Stop after this many iterations.", 1),
    Option("max_seconds", float, None, "Stop after this much time.", 0),
    Option("max_products", int, None, "Stop after this many uses of A or its adjoint.", 1),
)


@dataclass(frozen=True, kw_only=True)
class Method:
    """A solver: its generator, its options and what it needs of a problem. `method` makes one.

    Parameters
    ----------
    name, title, summary, reference, family, idea : str
        For lists and help texts. `family` is its heading, and `idea` a few words in lower case.
    steps : callable
        `steps(problem, **options)` yields a `Step` for each iteration.
    options : sequence of Option
        Its own keywords.
    takes : sequence of str
        Which of "lam" and "epsilon" it takes. The first is preferred for noise.
    priors, nonnegative_with : sequence of str
        Of the kinds "basis", "analysis" and "denoiser", those that it takes, and those with which
        it can keep x >= 0.
    delegates : mapping
        By the kind of prior, the method whose steps run in the place of its own.
    needs_orthonormal_rows, takes_short_rows : bool
        Whether it needs A A.H = I, and whether |A| <= 1 will do for that.
    needs_real, needs_double : bool
        Whether it needs real data, and double precision. Single precision is promoted.
    max_rows, max_entries : float
        The largest m, and m n.
    stops_itself : bool
        If not, it is stopped once x no longer moves.
    picture_options : mapping
        Its defaults for pictures.
    promise : Promise
        What "converged" means for it.

    Examples
    --------
    >>> import solvers
    >>> solvers.METHODS["fal"].takes
    ('epsilon',)
    """

    name: str
    steps: Callable[..., Iterator[Step]]
    title: str
    summary: str
    reference: str = ""
    options: Sequence[Option] = ()
    takes: Sequence[str] = ("lam",)
    priors: Sequence[str] = ("basis",)
    needs_orthonormal_rows: bool = False
    needs_real: bool = False
    needs_double: bool = False
    max_rows: float = math.inf
    max_entries: float = math.inf
    stops_itself: bool = False
    picture_options: Mapping[str, Value] = field(default_factory=dict)
    takes_short_rows: bool = False
    promise: Promise = Promise.OPTIMUM
    family: str = "Plugins"
    idea: str = ""
    nonnegative_with: Sequence[str] = ()
    delegates: Mapping[str, "Method"] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "promise", Promise(self.promise))

    @property
    def all_options(self) -> tuple[Option, ...]:
        """Its own options, then the common ones that apply to it."""
        refused = {"lam", "epsilon"} - set(self.takes)
        refused |= {each.name for each in self.options}  # its own takes their place
        if "denoiser" not in self.priors:
            refused.add("sigma")
        return (*self.options, *(each for each in COMMON_OPTIONS if each.name not in refused))

    def check_options(self, given: Mapping[str, object]) -> dict[str, Value]:
        """The given options, validated and converted. Those set to None are left out."""
        known = {option.name: option for option in self.all_options}
        checked = {}
        for name, value in given.items():
            is_weight = name in ("lam", "epsilon") and known.get(name) not in self.options
            if value is None or (is_weight and value == 0):
                continue
            if name in ("lam", "epsilon") and name not in known:
                instead = f"needs {self.takes[0]}" if self.takes else "needs exact equations"
                raise ValueError(f"{self.name} does not take {name}; it {instead}")
            if name not in known:
                raise ValueError(f"{self.name} has no option {name!r}; it has {', '.join(known)}")
            checked[name] = known[name].check(value)
        if checked.get("lam") and checked.get("epsilon"):
            raise ValueError("give lam or epsilon, not both")
        return checked

    @property
    def is_built_in(self) -> bool:
        return str(getattr(self.steps, "__module__", "")).startswith("solvers.methods.")

    def serving(self, prior: str) -> "Method":
        """The method whose steps run with a prior of this kind."""
        return self.delegates.get(prior, self)

    def takes_rows_of(self, A: Any) -> bool:
        """Whether what an operator says of itself spares the method from orthonormalising it."""
        if not self.needs_orthonormal_rows or A.orthonormal_rows:
            return True
        return self.takes_short_rows and A.norm_bound is not None and A.norm_bound <= 1

    def fits(self, rows: int, columns: int) -> bool:
        """Whether a problem of this size is within the method's limit."""
        return rows <= self.max_rows and rows * columns <= self.max_entries

    def objection(self, rows: int, columns: int, is_complex: bool, prior: str) -> str | None:
        """Why the method cannot take such a problem, or None if it can."""
        if prior not in self.priors:
            return f"{self.name} needs a sparsifying basis as its prior"
        if is_complex and self.serving(prior).needs_real:
            return f"{self.name} needs real data, and these are complex"
        if rows > self.max_rows:
            return f"{self.name} takes at most {self.max_rows:,.0f} measurements, not {rows:,}"
        if not self.fits(rows, columns):
            return (
                f"{self.name} takes at most {self.max_entries:,.0f} matrix entries, "
                f"not {rows:,} × {columns:,}"
            )
        return None


def check_name(name: object, noun: str = "a name") -> None:
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w.-]*", name):
        raise ValueError(f"{noun} is made of letters, digits and dashes, not {name!r}")


def method(
    name: str, title: str | None = None, **declaration: Any
) -> Callable[[Callable[..., Iterator[Step]]], Method]:
    """Declare a generator as a method. The first line of its docstring is the summary.

    Parameters
    ----------
    name : str
        Letters, digits and dashes.
    title : str, optional
        Its name for people.
    **declaration
        The other fields of `Method`.

    Returns
    -------
    callable
        A decorator, which returns the `Method`.

    Examples
    --------
    >>> import numpy as np
    >>> import solvers
    >>> @solvers.method("mine")
    ... def mine(problem):
    ...     x = problem.zeros()
    ...     while True:
    ...         x = solvers.shrink(x + problem.A.H @ problem.residual(x), problem.lam)
    ...         yield solvers.Step(x)
    >>> solvers.solve(np.eye(2), [3.0, 0.5], mine, lam=1).x
    array([2., 0.])
    """
    check_name(name, "a method's name")

    def declare(steps: Callable[..., Iterator[Step]]) -> Method:
        summary = (steps.__doc__ or "").strip().partition("\n")[0]
        idea = textwrap.shorten(summary[:1].lower() + summary[1:], _IDEA_LENGTH, placeholder="…")
        fields = {"summary": summary, "idea": idea.rstrip(".") or "your own solver", **declaration}
        return Method(name=name, title=title or name, steps=steps, **fields)

    return declare
