"""The ways to run a method: to its end, or one iterate at a time."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from solvers.declaration import Method
from solvers.driver import Driver
from solvers.priors.base import Prior
from solvers.relay import Relay
from solvers.result import Iterate, Result


def _runner(
    A: Any, b: ArrayLike, method: str | Method | None, prior: Prior | None, options: dict[str, Any]
) -> Driver | Relay:
    return Relay(A, b, prior, options) if method is None else Driver(A, b, method, prior, **options)


def solve(
    A: Any,
    b: ArrayLike,
    method: str | Method | None = None,
    *,
    prior: Prior | None = None,
    **options: Any,
) -> Result:
    """Minimise |x|_1 subject to Ax = b; with `epsilon`, subject to |Ax - b|_2 <= epsilon; or with
    `lam`, minimise lam |x|_1 + |Ax - b|^2 / 2.

    A is an array, a sparse matrix, or a SciPy or PyLops operator. Work runs in the precision of b.
    Without a `method`, one that suits the problem is chosen, and another if that one stalls;
    the result's `method` says which.
    `tol`, `max_iterations`, `max_seconds` and `max_products` apply to every method; other keywords
    are the method's own options. A `prior` from `solvers.priors` takes the place of |x|_1.
    A problem that the method cannot take raises ValueError.
    """
    return _runner(A, b, method, prior, options).finish()


def iterate(
    A: Any,
    b: ArrayLike,
    method: str | Method | None = None,
    *,
    prior: Prior | None = None,
    **options: Any,
) -> Iterator[Iterate]:
    """The run of `solve`, one iterate at a time. The caller's own time stays off the clock."""
    return _runner(A, b, method, prior, options).iterates()


def trace(
    A: Any, b: ArrayLike, method: str | Method, *, prior: Prior | None = None, **options: Any
) -> Iterator[Iterate]:
    """`iterate`, with the method's inner values, such as its threshold, in each `inner`."""
    driver = Driver(A, b, method, prior, **options)
    return (replace(each, inner=driver.inner) for each in driver.iterates())
