"""What a run hands back."""

from collections.abc import Callable
from dataclasses import InitVar, dataclass, field, fields
from functools import cached_property
from typing import Any

from solvers.compiled import Array
from solvers.declaration import Inner, Stop


@dataclass(frozen=True, eq=False)
class Iterate:
    """One iterate of `iterate` or `trace`.

    Attributes
    ----------
    x : ndarray
        A copy of the iterate.
    iteration, products, seconds : number
        The cost so far.
    method : str
        The name of the method that made it.
    inner : dict
        The method's own variables, from `trace` alone.

    Examples
    --------
    >>> import numpy as np
    >>> import solvers
    >>> A = np.random.default_rng(0).standard_normal((20, 50))
    >>> next(solvers.iterate(A, A[:, 3], "fista")).iteration
    1
    """

    x: Array
    iteration: int
    products: int
    seconds: float
    method: str = ""
    inner: Inner = field(default_factory=dict)  # filled by `solvers.trace` alone


@dataclass(frozen=True, eq=False)
class Result:
    """The answer of `solve`.

    Attributes
    ----------
    x : ndarray
        The solution.
    iterations, products, seconds : number
        The cost, without that of checking the answer.
    stop, message : Stop, str
        How it ended, and why if it stalled or ended early.
    dual : ndarray or None
        The certificate of exact-dual.
    method : str
        The name of the method that found x.
    gap : float or None
        A proven bound on (objective - optimum) / objective.

    Examples
    --------
    >>> import numpy as np
    >>> import solvers
    >>> A = np.random.default_rng(0).standard_normal((20, 50))
    >>> result = solvers.solve(A, A[:, 3], "fal")
    >>> print(result.stop, result.gap < 1e-3)
    converged True
    """

    x: Array
    iterations: int
    products: int
    seconds: float
    stop: Stop
    dual: Array | None = None
    method: str = ""  # the name of the method that found x
    message: str = ""  # why it stalled or ended early
    prove: InitVar[Callable[[], float | None] | None] = None

    def __post_init__(self, prove: Callable[[], float | None] | None) -> None:
        vars(self)["_prove"] = prove

    @cached_property
    def gap(self) -> float | None:
        """A proven bound on (objective - optimum) / objective; None without a convex objective.

        It is sharpened when it is first read, which may take as long again as the run.
        """
        prove: Callable[[], float | None] | None = vars(self).pop("_prove", None)
        return prove() if prove else None

    def __getstate__(self) -> dict[str, Any]:
        """A copy takes the gap along, and not the operator that proves it."""
        return {each.name: getattr(self, each.name) for each in fields(self)} | {"gap": self.gap}
