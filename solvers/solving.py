"""The ways to run a method: to its end, or one iterate at a time."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from solvers.auto import Auto
from solvers.declaration import Method
from solvers.driver import Driver
from solvers.priors.base import Prior
from solvers.result import Iterate, Result


def _runner(
    A: Any, b: ArrayLike, method: str | Method | None, prior: Prior | None, options: dict[str, Any]
) -> Driver | Auto:
    return Auto(A, b, prior, options) if method is None else Driver(A, b, method, prior, **options)


def solve(
    A: Any,
    b: ArrayLike,
    method: str | Method | None = None,
    *,
    prior: Prior | None = None,
    **options: Any,
) -> Result:
    """Minimise |x|_1 subject to Ax = b, or to |Ax - b|_2 <= epsilon; or lam |x|_1 + |Ax - b|^2 / 2.

    Parameters
    ----------
    A : array, sparse matrix or operator
        (m, n). SciPy's and PyLops's operators will do.
    b : array
        (m,). Work runs in its precision.
    method : str or Method, optional
        By default, one that suits the problem, and another if that one stalls.
    prior : Prior, optional
        One of `solvers.priors`, in the place of |x|_1.
    **options
        `epsilon` or `lam`, or with a denoiser `sigma`, the noise's standard deviation.
        `nonnegative`, with total variation or a denoiser. `tol`, `max_iterations`, `max_seconds`
        and `max_products`. The method's own options.

    Returns
    -------
    Result
        x, its cost, and how the run ended.

    Raises
    ------
    ValueError
        If the method cannot take the problem.

    Examples
    --------
    >>> import numpy as np
    >>> import solvers
    >>> A = np.random.default_rng(0).standard_normal((20, 50))
    >>> x = solvers.solve(A, 2 * A[:, 3]).x
    >>> print(abs(x).argmax(), x[3].round(3))
    3 2.0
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
    """The run of `solve`, one iterate at a time. The caller's own time stays off the clock.

    Parameters
    ----------
    A, b, method, prior, **options
        As for `solve`.

    Returns
    -------
    iterator of Iterate
        One for each iteration.

    Examples
    --------
    >>> import numpy as np
    >>> import solvers
    >>> A = np.random.default_rng(0).standard_normal((20, 50))
    >>> [step.iteration for step in solvers.iterate(A, A[:, 3], "fista", max_iterations=3)]
    [1, 2, 3]
    """
    return _runner(A, b, method, prior, options).iterates()


def trace(
    A: Any, b: ArrayLike, method: str | Method, *, prior: Prior | None = None, **options: Any
) -> Iterator[Iterate]:
    """`iterate`, with the method's inner values, such as its threshold, in each `inner`.

    Parameters
    ----------
    A, b, method, prior, **options
        As for `solve`.

    Returns
    -------
    iterator of Iterate
        One for each iteration.

    Examples
    --------
    >>> import numpy as np
    >>> import solvers
    >>> A = np.random.default_rng(0).standard_normal((20, 50))
    >>> "threshold" in next(solvers.trace(A, A[:, 3], "rone-l1")).inner
    True
    """
    driver = Driver(A, b, method, prior, **options)
    return (replace(each, inner=driver.inner) for each in driver.iterates())
