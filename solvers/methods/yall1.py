"""The alternating direction method on the dual problem."""

import math
from itertools import count

from solvers.compiled import Array, inner, kernel, larger, modulus, scalar_for
from solvers.declaration import Family, Option, Step, Steps, method
from solvers.kernels import distance, l1_norm, norm, update
from solvers.problem import Problem


@kernel
def _update_primal(
    x: Array, gap: Array, pull: Array, beta: float, gamma: float
) -> tuple[float, float]:
    """With z = pull + x cut off at beta: x += gamma (pull - z), and gap = z - x.

    Returns how far x has moved, and its norm.
    """
    limit, g = scalar_for(x, beta), scalar_for(x, gamma)
    moved = size = 0.0
    for i in range(x.size):
        free = pull[i] + x[i]
        z = free * (limit / larger(modulus(free), limit))
        change = g * (pull[i] - z)
        x[i] += change
        gap[i] = z - x[i]
        moved += inner(change, change)
        size += inner(x[i], x[i])
    return math.sqrt(moved), math.sqrt(size)


@method(
    "yall1",
    "YALL1",
    family=Family.CONSTRAINED,
    idea="splitting, on the dual",
    reference="Yang and Zhang, “Alternating Direction Algorithms for ℓ1-Problems in Compressive "
    "Sensing”",
    options=[Option("gamma", float, 1.618, "Length of the multiplier's step.", 1, 1.618)],
    takes=("epsilon", "lam"),
    needs_orthonormal_rows=True,
    stops_itself=True,
)
def yall1(problem: Problem, gamma: float) -> Steps:
    """ADMM on the dual, with x as its multiplier. It solves all three problems.

    Yang and Zhang. Their y and z are held here multiplied by β, which puts them in the units of x.
    The rule that lowers β is ours.
    """
    A, size_of_b = problem.A, norm(problem.credible)
    beta = l1_norm(problem.credible) / problem.b.size
    x, gap, pull, y = problem.start.copy(), -problem.start, problem.zeros(), 0 * problem.b
    for aim in problem.aims():
        accuracy = max(aim.tol / 2, 8 * aim.precision)
        for iteration in count(1):
            y, older = problem.excess(problem.b + A.apply(gap), beta), y
            moved, size = _update_primal(x, gap, A.H.apply(y, pull), beta, gamma)
            yield Step(x)
            drift = distance(y, older)
            if moved <= accuracy * size and drift <= accuracy * size_of_b:
                break
            # While only y moves, it is creeping up on an entry far smaller than β.
            if iteration % 5 == 0 and drift > 3 * moved:
                beta, y = beta / 4, y / 4
                update(gap, 0.25, -0.75, x)
    return None
