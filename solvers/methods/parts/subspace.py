"""Smooth problems on a few of A's columns.

Each solver looks for the change d that minimises |A_I d|^2 / 2 - force . d, and gives up after
`iterations` or once no entry of the gradient exceeds `accuracy`.
"""

import numpy as np

from solvers.compiled import Array
from solvers.kernels import dot, gather, max_norm, scatter, update
from solvers.problem import Problem


class Columns:
    """A restricted to the columns in `support`."""

    def __init__(self, problem: Problem, support: Array) -> None:
        self._A, self._support, self._full = problem.A, support, problem.zeros()

    def apply(self, values: Array) -> Array:
        return self._A.apply(scatter(self._full, values, self._support))

    def adjoint(self, residual: Array) -> Array:
        out = np.empty(self._support.size, residual.dtype)
        return gather(out, self._A.H.apply(residual, self._full), self._support)


def conjugate_gradients(A: Columns, force: Array, iterations: int, accuracy: float) -> Array:
    change, force, direction = np.zeros_like(force), force.copy(), force.copy()
    energy, flattest = dot(force, force), 0.0
    for _ in range(iterations):
        if max_norm(force) <= accuracy or not energy:
            break
        product = A.apply(direction)
        curvature, length = dot(product, product), dot(direction, direction)
        if curvature <= flattest * length:  # dependent columns: there is no minimum this way
            break
        flattest = max(flattest, 10 * float(np.finfo(force.dtype).eps) * curvature / length)
        update(change, 1.0, energy / curvature, direction)
        update(force, 1.0, -energy / curvature, A.adjoint(product))
        energy, previous = dot(force, force), energy
        update(direction, energy / previous, 1.0, force)
    return change


def limited_memory_bfgs(
    A: Columns, force: Array, iterations: int, accuracy: float, signs_of: Array | None = None
) -> Array:
    """L-BFGS with memory 5; with `signs_of`, L-BFGS-B that keeps those values' signs."""
    from scipy.optimize import Bounds, minimize

    unit = max_norm(force) or 1.0  # SciPy's first step and its tolerances are absolute
    double = np.result_type(force, float)
    scaled = force.astype(double) / unit

    def objective(parts: Array) -> tuple[float, Array]:
        change = parts.view(double)  # SciPy sees a complex number as two real ones
        product = A.apply(change.astype(force.dtype))
        value = dot(product, product) / 2 - dot(scaled, change)
        return value, (A.adjoint(product) - scaled).view(float)

    bounds = None
    if signs_of is not None:
        zero, positive = -signs_of.astype(float) / unit, signs_of > 0
        bounds = Bounds(np.where(positive, zero, -np.inf), np.where(positive, np.inf, zero))
    options = {"maxcor": 5, "maxiter": iterations, "gtol": accuracy / unit, "ftol": 0.0}
    start = np.zeros_like(scaled).view(float)
    found = minimize(objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return np.asarray(unit * found.x.view(double), force.dtype)
