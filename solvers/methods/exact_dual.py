"""Exact descent on the dual of basis pursuit, and AISS, which follows the same path."""

import numpy as np

from solvers.compiled import Array
from solvers.declaration import Family, Inner, Promise, Step, Steps, method
from solvers.kernels import max_norm, norm, update
from solvers.methods.parts.channel_wise import channel_wise
from solvers.methods.parts.factorisation import MAX_SUPPORT, ON_PICTURES, Factors, least_squares
from solvers.methods.parts.scale_space import is_stuck, next_contact
from solvers.problem import Problem, inconsistent

REFERENCE = "Ciril, Darbon and Tendero, “A Simple and Exact Algorithm to Solve ℓ1 Linear Problems”"
_ROUNDING = 1e-13
_STILL = 1e-11  # of the largest velocity: a slower entry moves by rounding alone
_CONSISTENT = 1e-10  # of |b|: a residual that rounding explains, however small tol is


def _fit_with_signs(factors: Factors, x: Array, signs: Array) -> None:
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


def _dual_descent(problem: Problem, accuracy: float, max_support: int | None) -> Steps:
    """Follow the steepest descent of <λ, b> within |A.T λ|_inf <= 1 until x fits the data.

    The direction is minus the residual of the sign-constrained fit on the columns where the bound
    is met. `p` is -A.T λ, so it has the sign of x.
    """
    factors = least_squares(problem, max_support)
    bound = problem.epsilon or accuracy * problem.b_norm
    x, p, dual = problem.zeros(), problem.zeros(), 0 * problem.b
    velocity, barred = problem.correlation, np.zeros(x.size, bool)

    def inner() -> Inner:
        return {"dual": dual, "active": factors.labels, "correlation": p}

    while True:
        speed = max_norm(velocity)
        index, time = next_contact(p, velocity, barred, _STILL * speed)
        if index < 0 or is_stuck(problem, speed, factors.residual):
            if norm(factors.residual) > max(problem.tol, _CONSISTENT) * problem.b_norm:
                raise inconsistent(norm(factors.residual) / problem.b_norm)
            return None
        if factors.outgrown:
            return factors.outgrown
        update(dual, 1.0, -time, factors.residual)
        update(p, 1.0, time, velocity)
        if (overshoot := max_norm(p)) > 1 + _ROUNDING:
            p /= overshoot
            dual /= overshoot
        if factors.append(index):
            _fit_with_signs(factors, x, p)
            factors.refine()
            barred[:] = False
            barred[factors.labels] = True
        barred[index] = True  # also if rounding refused it, or it would come straight back
        yield Step(x, factors.residual, dual).showing(inner)
        if problem.misfit(factors.residual) <= bound:
            return None
        velocity = factors.correlation()


_NEEDS = {"needs_real": True, "needs_double": True, "options": [MAX_SUPPORT], "stops_itself": True}


@method(
    "exact-dual",
    "Exact dual",
    family=Family.PAPERS,
    idea="exact walk on the dual",
    reference=REFERENCE,
    takes=(),
    # Single precision would round the sparsity away.
    picture_options={**ON_PICTURES, "tol": _ROUNDING},
    **_NEEDS,
)
def exact_dual(problem: Problem, max_support: int | None) -> Steps:
    """Walks the dual problem to its exact optimum in finitely many steps, and certifies it.

    Minimises |x|_1 subject to Ax = b by Algorithm 1 of Ciril et al. The result's `dual` is their λ:
    |A.T λ|_inf <= 1 and -<λ, b> = |x|_1 prove that no solution has a smaller norm.
    """
    return channel_wise(
        problem, lambda part: _dual_descent(part, min(part.tol, _ROUNDING), max_support)
    )


@method(
    "aiss",
    "AISS",
    family=Family.GREEDY,
    idea="inverse scale space",
    promise=Promise.FIRST_FIT,
    reference="Burger, Möller, Benning and Osher, “An Adaptive Inverse Scale Space Method for "
    "Compressed Sensing”",
    takes=("epsilon",),
    picture_options=ON_PICTURES,
    **_NEEDS,
)
def aiss(problem: Problem, max_support: int | None) -> Steps:
    """The path of exact dual descent, left as soon as the residual is within the noise.

    Without noise it minimises |x|_1 subject to Ax = b (Burger et al.).
    """
    return channel_wise(problem, lambda part: _dual_descent(part, part.tol, max_support))
