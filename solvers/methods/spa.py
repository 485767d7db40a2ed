"""The smoothed penalty algorithm."""

import math
from collections.abc import Iterator

from solvers.compiled import Array, kernel, larger, modulus, scalar_for
from solvers.declaration import Family, Promise, Step, Steps, method
from solvers.kernels import combine, dot, l1_norm, norm, update
from solvers.methods.parts.schedules import THAW
from solvers.problem import Problem

_PENALTY_DECREASE, _SMOOTHING_DECREASE = 0.9, 0.4


@kernel
def _gradient_step(move: Array, x: Array, step: float, mu: float) -> float:
    """move = step move - (x cut off at mu) / 2, in place. Returns its largest entry."""
    s, width, half = scalar_for(x, step), scalar_for(x, mu), scalar_for(x, mu / 2)
    largest = scalar_for(x, 0)
    for i in range(x.size):
        move[i] = s * move[i] - x[i] * (half / larger(modulus(x[i]), width))
        largest = larger(largest, modulus(move[i]))
    return float(largest)


class _Point:
    """An x with its residual, which follows it through sums and scalings without a product."""

    def __init__(self, problem: Problem) -> None:
        self._b, self.x, self.residual = problem.b, problem.zeros(), problem.b.copy()

    def set(self, origin: "_Point", weight: float, move: Array, product: Array) -> None:
        """Go to origin + weight move, where `product` is A move."""
        if origin is self:
            update(self.x, 1.0, weight, move)
            update(self.residual, 1.0, -weight, product)
        else:
            combine(self.x, 1.0, origin.x, weight, move)
            combine(self.residual, 1.0, origin.residual, -weight, product)

    def share_within(self, radius: float) -> float:
        """The factor that projects it onto the ball |x|_2 <= radius."""
        return radius / max(norm(self.x), radius)

    def blend(self, first: "_Point", a: float, second: "_Point", b: float) -> None:
        """Go to a first + b second."""
        combine(self.x, a, first.x, b, second.x)
        combine(self.residual, a, first.residual, b, second.residual)
        update(self.residual, 1.0, 1 - a - b, self._b)


def _subproblem(aim: Problem, here: _Point, lam: float, mu: float) -> Iterator[Step]:
    """Nesterov's method for lam Huber_mu(x) + Huber_nu(|Ax - b|_2) on the ball |x|_2 <= eta.

    nu gives both terms the same curvature. No minimiser has a larger objective than the first x,
    and that bounds its norm: eta.
    """
    L, x, move = aim.lipschitz, here.x, aim.zeros()
    nu, eta = L * mu / lam, l1_norm(x) + norm(here.residual) / lam + x.size * mu / 2
    settled = max(aim.slack / 4 * mu, 4 * aim.precision * aim.lam_max / L)
    y, z, heading = _Point(aim), _Point(aim), aim.zeros()
    k = 0
    while True:
        step = nu / max(norm(here.residual), nu) / (2 * L)
        largest = _gradient_step(aim.A.H.apply(here.residual, move), x, step, mu)
        product = aim.A.apply(move)
        if dot(move, heading) < 0:  # uphill: forget the past gradients
            k = 0
        heading[:] = y.x
        y.set(here, 1.0, move, product)
        update(heading, -1.0, 1.0, y.x)
        z.set(z if k else here, (k + 1) / 2, move, product)
        tau = 2 / (k + 3)
        here.blend(z, tau * z.share_within(eta), y, (1 - tau) * y.share_within(eta))
        yield Step(x, here.residual)
        if largest <= settled:
            return
        k += 1


@method(
    "spa",
    "SPA",
    family=Family.CONSTRAINED,
    idea="a smoothed penalty",
    promise=Promise.FIRST_FIT,
    reference="Aybat and Iyengar, “A First-Order Smoothed Penalty Method for Compressed Sensing”",
    takes=("epsilon",),
    stops_itself=True,
)
def spa(problem: Problem) -> Steps:
    """Nesterov's method on a smoothed exact penalty, with the smoothing taken away in stages.

    Minimises |x|_1 subject to Ax = b through smoothed penalty problems, each on a ball that holds
    its solution, as section 1.1 of Aybat and Iyengar's FAL paper describes it. The schedule and
    the restarts are ours. With noise it stops after the first stage that ends within the bound.
    """
    here, scale = _Point(problem), problem.lam_max / problem.lipschitz
    lam = math.sqrt(problem.lipschitz / here.x.size)
    for aim in problem.aims():
        mu = scale * (THAW if aim.attempt else 1 / 4)
        while mu > problem.precision * scale:
            yield from _subproblem(aim, here, lam, mu)
            if aim.fits(problem.residual(here.x, here.residual)):
                break
            lam, mu = _PENALTY_DECREASE * lam, _SMOOTHING_DECREASE * mu
    return None
