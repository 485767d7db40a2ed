"""Nesterov's method on a smoothed ℓ1 norm."""

from collections import deque
from collections.abc import Iterator
from itertools import count

import numpy as np

from solvers.compiled import Array, kernel, scalar_for
from solvers.declaration import Family, Option, Step, Steps, method
from solvers.kernels import update
from solvers.methods.parts.schedules import THAW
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


def _stages(
    problem: Problem, smoothing: float | None, stages: int | None
) -> Iterator[tuple[float, float]]:
    """Each μ as a share of the first, and the relative change of the objective that ends it.

    Slow progress can pass for the end of a stage, so each further attempt is far more patient.
    """
    for aim in problem.aims():
        last = smoothing or max(0.2 * aim.tol, 4 * aim.precision)
        total = stages or max(1, round(-np.log(last) / np.log(6)))
        patience = min(0.1, 2 * aim.slack) / 10**aim.attempt
        for stage in range(1, total + 1):
            share = last ** (stage / total)
            if not aim.attempt or share <= THAW or stage == total:
                yield share, max(patience * share, 2 * aim.precision)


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
    x, gradient, step = problem.start.copy(), problem.zeros(), 1 / prior.norm_squared
    first = 0.9 * prior.peak(x) or problem.lam_max
    for share, slack in _stages(problem, smoothing, stages):
        mu = first * share
        z, residual = x.copy(), problem.residual(x)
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
