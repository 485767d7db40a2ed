"""The smoothed penalty algorithm."""

import math

from solvers.compiled import Array, inner, kernel, larger, modulus, scalar_for
from solvers.declaration import Family, Step, Steps, Stop, method
from solvers.kernels import norm, update
from solvers.problem import Problem


@kernel
def _accelerated_step(
    x: Array, older: Array, momentum: float, step: float, descent: Array, mu: float
) -> tuple[float, bool]:
    """older = y + step descent - (y cut off at mu) / 2, at y = x + momentum (x - older).

    Returns the largest move from y, and whether momentum pointed uphill.
    """
    beta, s, width = scalar_for(x, momentum), scalar_for(x, step), scalar_for(x, mu)
    half, largest, uphill = scalar_for(x, mu / 2), scalar_for(x, 0), 0.0
    for i in range(x.size):
        y = x[i] + beta * (x[i] - older[i])
        move = s * descent[i] - y * (half / larger(modulus(y), width))
        older[i] = y + move
        largest = larger(largest, modulus(move))
        uphill -= inner(move, y + move - x[i])
    return float(largest), uphill > 0


@method(
    "spa",
    "SPA",
    family=Family.CONSTRAINED,
    idea="a smoothed penalty",
    reference="Aybat and Iyengar, “A First-Order Smoothed Penalty Method for Compressed Sensing”",
    takes=("epsilon",),
    stops_itself=True,
)
def spa(problem: Problem) -> Steps:
    """Nesterov's method on a smoothed exact penalty, with the smoothing taken away in stages.

    Minimises |x|_1 subject to Ax = b through lam Huber_mu(x) + Huber_nu(|Ax - b|_2) (Aybat and
    Iyengar). The schedule is ours: nu gives both terms the same curvature. With noise it stops
    after the first stage that ends within the bound.
    """
    L = problem.lipschitz
    x, older, descent = problem.zeros(), problem.zeros(), problem.zeros()
    residual, older_residual = problem.b.copy(), problem.b.copy()
    lam, mu = math.sqrt(L / x.size), problem.lam_max / L / 4
    while mu > problem.precision * problem.lam_max / L:
        nu, k, moved = L * mu / lam, 0, math.inf
        while moved > max(problem.slack / 4 * mu, 4 * problem.precision * problem.lam_max / L):
            momentum = k / (k + 3)
            ahead = update(older_residual, -momentum, 1 + momentum, residual)
            step = nu / max(norm(ahead), nu) / (2 * L)
            problem.A.H.apply(ahead, descent)
            moved, uphill = _accelerated_step(x, older, momentum, step, descent, mu)
            x, older = older, x
            residual, older_residual = problem.residual(x, older_residual), residual
            yield Step(x, residual)
            k = 0 if uphill else k + 1
        if problem.fits(residual):
            return Stop.CONVERGED
        lam, mu = 0.9 * lam, 0.4 * mu
    return Stop.STALLED
