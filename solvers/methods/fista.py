"""The fast iterative shrinkage-thresholding algorithm."""

import math

from solvers.compiled import Array, inner, kernel, larger, modulus, scalar_for, soft
from solvers.declaration import Family, Option, Step, Steps, method
from solvers.kernels import update
from solvers.methods.parts.schedules import first_penalty
from solvers.methods.pnp import pnp
from solvers.problem import Problem


@kernel
def _accelerated_step(
    x: Array, older: Array, momentum: float, step: float, descent: Array, threshold: float
) -> tuple[float, bool]:
    """older = shrink(y + step descent) at y = x + momentum (x - older).

    Returns the largest move from y, and whether momentum pointed uphill.
    """
    beta, s, t = scalar_for(x, momentum), scalar_for(x, step), scalar_for(x, threshold)
    largest, uphill = scalar_for(x, 0), 0.0
    for i in range(x.size):
        y = x[i] + beta * (x[i] - older[i])
        new = soft(y + s * descent[i], t)
        older[i] = new
        largest = larger(largest, modulus(new - y))
        uphill += inner(y - new, new - x[i])
    return float(largest), uphill > 0


@method(
    "fista",
    "FISTA",
    family=Family.SHRINKAGE,
    idea="shrinkage with momentum",
    reference="Beck and Teboulle, “A Fast Iterative Shrinkage-Thresholding Algorithm for Linear "
    "Inverse Problems”",
    options=[
        Option("continuation", bool, True, "Start from a large penalty and lower it in stages."),
        Option("restart", bool, True, "Drop the momentum whenever it points uphill."),
    ],
    priors=("basis", "denoiser"),
    delegates={"denoiser": pnp},
    stops_itself=True,
)
def fista(problem: Problem, continuation: bool, restart: bool) -> Steps:
    """Gradient steps and shrinkage, with momentum.

    Minimises lam |x|_1 + |Ax - b|^2 / 2 (Beck and Teboulle), with the restart of O'Donoghue and
    Candès. With a denoiser as its prior, it is `pnp`.
    """
    step = 1 / problem.lipschitz
    x, older, descent = problem.zeros(), problem.zeros(), problem.correlation.copy()
    residual, older_residual = problem.b.copy(), problem.b.copy()
    for aim in problem.aims():
        if aim.attempt:
            problem.A.H.apply(residual, descent)
        t, momentum = 1.0, 0.0
        lam = first_penalty(aim, aim.lam_max / 4 if continuation else 0.0)
        # At a sizeable penalty, the last stage soon mends what hasty ones have left.
        slack = 0.5 if aim.penalty >= 1e-5 * aim.lam_max else aim.slack
        while True:
            moved, uphill = _accelerated_step(x, older, momentum, step, descent, step * lam)
            x, older = older, x
            residual, older_residual = problem.residual(x, older_residual), residual
            yield Step(x, residual)
            if lam == aim.lam and moved <= step * aim.stationarity:
                break
            if moved <= step * max(slack * lam, aim.stationarity):
                lam = max(lam / 2, aim.lam)
            if restart and uphill:
                t = 1.0
            next_t = (1 + math.sqrt(1 + 4 * t * t)) / 2
            t, momentum = next_t, (t - 1) / next_t
            # The residual at y follows from the last two, and saves a product.
            problem.A.H.apply(update(older_residual, -momentum, 1 + momentum, residual), descent)
    return None
