"""What a prior says about itself. Forms, help texts and validation follow from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from solvers.declaration import Option
from solvers.operators import Operator
from solvers.priors.base import Prior

Builder = Callable[..., Prior | Operator]


@dataclass(frozen=True, kw_only=True)
class PriorType:
    """A prior by name.

    `build(shape, **options)` returns the `Prior` for images of that shape. For the kind "basis" it
    returns the sparsifying transform W instead, with W.H W = I; the prior is then |Wx|_1.
    """

    name: str
    title: str
    help: str
    kind: str  # "basis", "analysis" or "denoiser"
    build: Builder
    options: Sequence[Option] = ()
    memory: float = 1.0  # a run's peak, over that of a run with wavelets
    workspace: Callable[[int], float] = lambda pixels: (
        0.0
    )  # further bytes, for a plane of that size
    is_calibrated: bool = False  # whether it does best when it is told the true noise
    missing: Callable[[], str | None] = lambda: None  # why it cannot run with what is installed


def prior(name: str, title: str, **declaration: Any) -> Callable[[Builder], PriorType]:
    """Declare a builder as a prior. The first line of its docstring is the help text."""

    def declare(build: Builder) -> PriorType:
        summary = (build.__doc__ or "").strip().partition("\n")[0]
        return PriorType(name=name, title=title, build=build, **{"help": summary, **declaration})

    return declare


LEVELS = Option("levels", int, 4, "How often the wavelet transform halves the picture.", 1, 12)
STRENGTH = Option(
    "strength",
    float,
    1.0,
    "How much the prior counts against the data. At 1 it follows from the noise; "
    "more smooths more.",
    0.001,
    1000,
)
