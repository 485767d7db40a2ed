"""The multiplier that certifies a sparse answer, found to full precision.

At the optimum, A.H y is the sign of x on the support, and at most 1 in size off it. Conjugate
gradients minimise the squared distance of A.H y from such vectors.
"""

import math

import numpy as np

from solvers.compiled import Array, inner, kernel, modulus, scalar_for, soft
from solvers.kernels import dot, max_norm, update
from solvers.problem import Problem
from solvers.proof.search import Candidates

_ROOM = 0.03  # aiming this far below 1 off the support gets there in finitely many steps
_PATIENCE = 12  # iterations in which the distance must halve
_SETBACKS = 3  # after each, less room is asked for


def leading_signs(x: Array, share: float) -> Array:
    """The signs of x, without its smallest entries that together make up `share` of its norm."""
    sizes = np.sort(np.abs(x[x != 0]))
    totals = np.cumsum(sizes, dtype=float)
    least = sizes[np.searchsorted(totals, share * totals[-1])] if sizes.size else 0
    return np.asarray(np.sign(x) * (np.abs(x) >= least))


@kernel
def _miss(out: Array, g: Array, signs: Array, limit: float) -> None:
    """out = g less the nearest vector that has the signs, and is within `limit` elsewhere."""
    t = scalar_for(g, limit)
    for i in range(g.size):
        out[i] = g[i] - signs[i] if modulus(signs[i]) > 0 else soft(g[i], t)


@kernel
def _newton_share(miss: Array, change: Array) -> float:
    """Newton's step along `change`, for the entries that miss now."""
    slope = curvature = 0.0
    for i in range(miss.size):
        slope += inner(miss[i], change[i])
        curvature += inner(change[i], change[i]) * (modulus(miss[i]) > 0)
    return -slope / curvature if curvature else 0.0


def on_the_support(problem: Problem, signs: Array, y: Array) -> Candidates:
    """Candidates, by the conjugate gradients of Polak and Ribière. y moves in place."""
    A, room = problem.A, 0.0 if problem.epsilon or problem.penalty else _ROOM
    g, miss, change = A.H.apply(y), problem.zeros(), problem.zeros()
    for _ in range(_SETBACKS if room else 1):
        _miss(miss, g, signs, 1 - room)
        gradient, distance = A.apply(miss), math.inf
        direction = -gradient
        while (latest := dot(miss, miss)) < distance / 4:
            distance = latest
            for iteration in range(1, _PATIENCE + 1):
                A.H.apply(direction, change)
                for _ in range(2):  # the first step changes which entries miss
                    share = _newton_share(miss, change)
                    update(y, 1.0, share, direction)
                    _miss(miss, update(g, 1.0, share, change), signs, 1 - room)
                if not (energy := dot(gradient, gradient)):
                    break
                gradient, older = A.apply(miss), gradient
                turn = max(dot(gradient, gradient) - dot(gradient, older), 0.0) / energy
                update(direction, turn, -1.0, gradient)
                if iteration % 4 == 0:
                    yield y, max_norm(A.H.apply(y, g))
        room /= 8
