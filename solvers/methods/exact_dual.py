"""Exact descent on the dual of basis pursuit, and AISS, which follows the same path."""

import numpy as np

from solvers.compiled import Array
from solvers.declaration import Family, Step, Steps, Stop, method
from solvers.kernels import max_norm, norm
from solvers.methods.parts.factorisation import MAX_ROWS, UpdatedQR
from solvers.methods.parts.scale_space import is_stuck, next_contact
from solvers.problem import Problem, inconsistent

REFERENCE = "Ciril, Darbon and Tendero, “A Simple and Exact Algorithm to Solve ℓ1 Linear Problems”"


def _fit_with_signs(factors: UpdatedQR, x: Array, signs: Array) -> None:
    """Least squares in which each x_i keeps the given sign, warm-started from x.

    The inner loop of Lawson and Hanson's method: go towards the free solution until an entry
    reaches zero, drop that column, and repeat.
    """
    while True:
        active, free = factors.labels, factors.solve()
        wrong = np.flatnonzero(free * signs[active] < 0)
        if not wrong.size:
            x[active] = free
            return
        shares = x[active[wrong]] / (x[active[wrong]] - free[wrong])
        first = wrong[shares.argmin()]
        x[active] += shares.min() * (free - x[active])
        x[active[first]] = 0
        factors.remove(first)


def _dual_descent(problem: Problem, bound: float) -> Steps:
    """Follow the steepest descent of <λ, b> within |A.T λ|_inf <= 1 until |Ax - b| <= bound.

    The direction is minus the residual of the sign-constrained fit on the columns where the bound
    is met. `p` is -A.T λ, so it has the sign of x.
    """
    A, factors = problem.A, UpdatedQR(problem.b)
    x, p, dual = problem.zeros(), problem.zeros(), 0 * problem.b
    velocity, barred = problem.correlation.copy(), np.zeros(x.size, bool)
    while True:
        index, time = next_contact(p, velocity, barred, 1e-11 * max_norm(velocity))
        if index < 0 or is_stuck(problem, velocity, factors.residual):
            if norm(factors.residual) > max(problem.tol, 1e-10) * problem.b_norm:
                raise inconsistent(norm(factors.residual) / problem.b_norm)
            return Stop.CONVERGED
        dual -= time * factors.residual
        p += time * velocity
        if (overshoot := max_norm(p)) > 1:
            p /= overshoot
            dual /= overshoot
        if factors.append(index, A.column(index, x.dtype)):
            _fit_with_signs(factors, x, p)
            factors.refine()
            barred[:] = False
            barred[factors.labels] = True
        barred[index] = True  # also if rounding refused it, or it would come straight back
        yield Step(x, factors.residual, dual)
        if problem.misfit(factors.residual) <= bound:
            return Stop.CONVERGED
        A.H.apply(factors.residual, velocity)


_NEEDS = {"needs_real": True, "needs_double": True, "max_rows": MAX_ROWS, "stops_itself": True}


@method(
    "exact-dual",
    "Exact dual",
    family=Family.PAPERS,
    idea="exact walk on the dual",
    reference=REFERENCE,
    takes=(),
    **_NEEDS,
)
def exact_dual(problem: Problem) -> Steps:
    """Walks the dual problem to its exact optimum in finitely many steps, and certifies it.

    Minimises |x|_1 subject to Ax = b by Algorithm 1 of Ciril et al. The result's `dual` is their λ:
    |A.T λ|_inf <= 1 and -<λ, b> = |x|_1 prove that no solution has a smaller norm.
    """
    return _dual_descent(problem, min(problem.tol, 1e-13) * problem.b_norm)


@method(
    "aiss",
    "AISS",
    family=Family.GREEDY,
    idea="inverse scale space",
    reference="Burger, Möller, Benning and Osher, “An Adaptive Inverse Scale Space Method for "
    "Compressed Sensing”",
    takes=("epsilon",),
    **_NEEDS,
)
def aiss(problem: Problem) -> Steps:
    """The path of exact dual descent, left as soon as the residual is within the noise.

    Without noise it minimises |x|_1 subject to Ax = b (Burger et al.).
    """
    return _dual_descent(problem, max(problem.epsilon, problem.tol * problem.b_norm))
