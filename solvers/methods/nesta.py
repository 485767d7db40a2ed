"""Nesterov's method on a smoothed ℓ1 norm."""

from collections import deque
from itertools import count

import numpy as np

from solvers.compiled import Array, kernel, scalar_for
from solvers.declaration import Family, Option, Step, Steps, method
from solvers.kernels import update
from solvers.priors.base import Analysis
from solvers.problem import Problem


@kernel
def _blend(x: Array, z: Array, gradient: Array, step: float, weight: float, tau: float) -> None:
    """z -= weight step gradient, then x = tau z + (1 - tau)(x - step gradient)."""
    s, w, t = scalar_for(x, step), scalar_for(x, weight * step), scalar_for(x, tau)
    rest = scalar_for(x, 1 - tau)
    for i in range(x.size):
        z[i] -= w * gradient[i]
        x[i] = t * z[i] + rest * (x[i] - s * gradient[i])


@method(
    "nesta",
    "NESTA",
    family=Family.CONSTRAINED,
    idea="a smoothed norm",
    reference="Becker, Bobin and Candès, “NESTA: A Fast and Accurate First-Order Method for "
    "Sparse Recovery”",
    options=[
        Option(
            "smoothing", float, None, "The last μ, as a share of the first; follows tol.", 1e-16, 1
        ),
        Option(
            "stages", int, None, "Number of values that μ takes; follows the smoothing.", 1, 100
        ),
    ],
    takes=("epsilon",),
    priors=("basis", "analysis"),
    needs_orthonormal_rows=True,
    stops_itself=True,
)
def nesta(problem: Problem, smoothing: float | None, stages: int | None) -> Steps:
    """Accelerated projected gradients on a smoothed norm; every iterate fits the data.

    Minimises the Huber-smoothed |Ux|_1 subject to |Ax - b| <= epsilon (Becker et al.). The error
    is of the order of the last smoothing width μ.
    """
    A, prior = problem.A, problem.prior
    assert isinstance(prior, Analysis)
    x, gradient = problem.correlation.copy(), problem.zeros()
    first = 0.9 * prior.peak(x) or problem.lam_max
    smoothing = smoothing or max(0.2 * problem.tol, 4 * problem.precision)
    stages = stages or max(1, round(-np.log(smoothing) / np.log(6)))
    step = 1 / prior.norm_squared
    for stage in range(1, stages + 1):
        mu = first * smoothing ** (stage / stages)
        z, residual = x.copy(), problem.residual(x)
        slack = max(min(0.1, 2 * problem.slack) * mu / first, 2 * problem.precision)
        z_residual, history = residual.copy(), deque[float](maxlen=10)
        for k in count():
            value = prior.huber(x, mu, gradient)
            weight, tau = (k + 1) / 2, 2 / (k + 3)
            # Residuals follow linearly, so both projections together cost two products.
            product = A.apply(gradient)
            update(residual, 1.0, step, product)
            update(z_residual, 1.0, weight * step, product)
            correction = problem.excess(residual.copy())
            update(correction, 1 - tau, tau, problem.excess(z_residual.copy()))
            _blend(x, z, gradient, step, weight, tau)
            x += A.H.apply(correction, gradient)
            update(residual, 1 - tau, tau, z_residual)
            residual -= correction
            yield Step(x, residual)
            if len(history) >= 3 and abs(np.mean(history) - value) <= slack * value:
                break
            history.append(value)
    return None
