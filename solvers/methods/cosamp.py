"""Compressive sampling matching pursuit."""

import numpy as np

from solvers.compiled import Array
from solvers.declaration import Family, Option, Promise, Step, Steps, Stop, method
from solvers.kernels import max_norm, norm, scatter
from solvers.methods.parts.subspace import Columns, conjugate_gradients
from solvers.problem import Problem

_PATIENCE = 30  # iterations without a better residual
_BETTER = 0.999  # of the least residual so far
_FIT_ACCURACY = 1e-3  # of the first gradient; the next round mends the rest


def _largest(values: Array, count: int) -> Array:
    count = min(count, values.size)
    return np.argpartition(abs(values), -count)[-count:]


@method(
    "cosamp",
    "CoSaMP",
    family=Family.GREEDY,
    idea="many columns, then pruning",
    promise=Promise.FIT,
    reference="Needell and Tropp, “CoSaMP: Iterative Signal Recovery from Incomplete and "
    "Inaccurate Samples”",
    options=[
        Option("sparsity", int, None, "Non-zeros to keep; by default a quarter of m.", 1),
        Option("fit_iterations", int, 15, "Most conjugate gradient steps per fit.", 1, 10_000),
    ],
    takes=("epsilon",),
    stops_itself=True,
    picture_options={"fit_iterations": 5},
)
def cosamp(problem: Problem, sparsity: int | None, fit_iterations: int) -> Steps:
    """Fits 2k promising columns and its own k, then keeps the k largest: greedy, not ℓ1.

    Looks for a k-sparse x with |Ax - b| <= epsilon (Needell and Tropp). If it stalls, its last
    step is the best x that it met.
    """
    k = sparsity or max(problem.b.size // 4, 1)
    x, correlation = problem.zeros(), problem.correlation.copy()
    best, least, waited = x.copy(), problem.b_norm, 0
    while waited < _PATIENCE:
        candidates = x != 0
        candidates[_largest(correlation, 2 * k)] = True
        support = np.flatnonzero(candidates)
        force, columns = correlation[support], Columns(problem, support)
        accuracy = _FIT_ACCURACY * max_norm(force)
        fitted = x[support] + conjugate_gradients(columns, force, fit_iterations, accuracy)
        kept = _largest(fitted, k)
        residual = problem.residual(scatter(x, fitted[kept], support[kept]))
        yield Step(x, residual)
        if problem.fits(residual):
            return Stop.CONVERGED
        waited = 0 if norm(residual) < _BETTER * least else waited + 1
        if norm(residual) < least:
            best[:], least = x, norm(residual)
        problem.A.H.apply(residual, correlation)
    yield Step(best)
    return Stop.STALLED
