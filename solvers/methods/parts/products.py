"""The two products of an iteration whose x moves by ever smaller steps."""

import numpy as np

from solvers.compiled import Array
from solvers.kernels import combine, norm, update
from solvers.operators.adapters import Foreign, Matrix
from solvers.problem import Problem

_FEWEST_UNKNOWNS = 2**16  # below so many, single precision saves little
_FINEST_TOL = 1e-8  # a direction with seven digits cannot give a better optimum
_LONGEST_PATH = 300  # in residuals; rounding along it leaves the residual four digits


class Products:
    """In the problem's own precision."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.direction, self._z = problem.correlation.copy(), np.zeros_like(problem.b)

    def pull(self, u: Array, v: Array) -> None:
        """direction = A.H (u + v)."""
        self._problem.A.H.apply(combine(self._z, 1.0, u, 1.0, v), self.direction)

    def follow(self, residual: Array, x: Array, previous: Array, length: float) -> None:
        """Make the residual of `previous` that of x, which is `length` away."""
        self._problem.residual(x, residual)


class MixedProducts(Products):
    """In single precision, for an x in double precision and |A| <= 1.

    A is applied to the step and not to x, so its rounding is a share of the step. Before that
    adds up to matter, one product in double precision takes the place of the usual one.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        single = np.complex64 if np.iscomplexobj(problem.b) else np.float32
        self.direction, self._z = self.direction.astype(single), self._z.astype(single)
        self._step, self._product = np.zeros_like(self.direction), np.zeros_like(self._z)
        self._squared_path = 0.0

    def follow(self, residual: Array, x: Array, previous: Array, length: float) -> None:
        self._squared_path += length**2
        if self._squared_path > (_LONGEST_PATH * norm(residual)) ** 2:
            self._squared_path = 0.0
            super().follow(residual, x, previous, length)
        else:
            self._problem.A.apply(combine(self._step, 1.0, x, -1.0, previous), self._product)
            update(residual, 1.0, -1.0, self._product)


def quickest_products(problem: Problem) -> Products:
    """Mixed precision, where A is a large transform of ours and the accuracy allows it."""
    is_transform = not isinstance(problem.A.operator, Matrix | Foreign)
    is_large = problem.A.shape[1] >= _FEWEST_UNKNOWNS
    is_double = problem.precision < np.finfo(np.float32).eps
    pays = is_transform and is_large and is_double and problem.tol >= _FINEST_TOL
    return MixedProducts(problem) if pays else Products(problem)
