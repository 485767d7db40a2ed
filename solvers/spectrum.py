"""What a few products tell about the small singular values of an operator."""

import math

import numpy as np

from solvers.compiled import Array
from solvers.kernels import dot, norm
from solvers.operators import Operator
from solvers.problem import Problem

_WELL_CONDITIONED = 0.2  # mean over largest squared singular value; a square Gaussian A has 0.25
_STEPS = 150  # of Lanczos; they resolve squared singular values down to about 1 / steps^2
_DAMPINGS = np.geomspace(1, 3e-5, 25)  # of the largest squared singular value
_FEWEST = 30  # directions that a damping must leave, to tell their variance
_APART = 3.0  # the ratio of the mean squared singular values at which two variances are compared


def _probe(size: int, like: Array) -> Array:
    return np.random.default_rng(0).standard_normal(size).astype(like.dtype)


def is_badly_conditioned(problem: Problem) -> bool:
    rows, columns = problem.A.shape
    probe = _probe(min(rows, columns), problem.b)
    seen = (problem.A.H if rows <= columns else problem.A).apply(probe)
    return dot(seen, seen) < _WELL_CONDITIONED * problem.lipschitz * dot(probe, probe)


def _spectral_measure(A: Operator, v: Array) -> tuple[Array, Array]:
    """Nodes and weights such that v.H f(A A.H) v ≈ Σ weights f(nodes), by Lanczos quadrature.

    Golub and Meurant, "Matrices, Moments and Quadrature".
    """
    from scipy.linalg import eigh_tridiagonal

    size, diagonal, beside = norm(v), list[float](), [0.0]
    older, vector = 0 * v, v / size
    while len(diagonal) < _STEPS:
        product = A.apply(A.H.apply(vector)) - beside[-1] * older
        diagonal.append(dot(vector, product))
        product -= diagonal[-1] * vector
        beside.append(norm(product))
        if beside[-1] <= 10 * np.finfo(v.dtype).eps * max(diagonal):
            break
        older, vector = vector, product / beside[-1]
    nodes, vectors = eigh_tridiagonal(diagonal, beside[1:-1])
    return np.maximum(nodes, 0), (size * vectors[0]) ** 2


def noise_in_weak_directions(A: Operator, b: Array) -> float:
    """The standard deviation of white noise in b, or 0 if b does not show any.

    Along a left singular vector with the value s, b has the variance σ^2 + s^2 τ^2. Tikhonov's
    residual, α (A A.H + α)^-1 b, keeps the directions with s^2 below about α. Its energy over that
    of white noise is their variance. If that levels off as α falls, σ^2 is its value at s = 0.
    """
    if not b.any() or b.size < _FEWEST:
        return 0.0
    if A.row_norms is not None:
        # The rows are those directions. Take the least upper confidence bound over the shortest.
        counts = np.arange(1, b.size + 1)
        means = (abs(b[np.argsort(A.row_norms)]).astype(float) ** 2).cumsum() / counts
        return math.sqrt(means[3:][np.argmin((means * (1 + 4 / np.sqrt(counts)))[3:])])
    unit = float(abs(b).max())
    nodes, weights = _spectral_measure(A, b / unit)
    squares, counts = _spectral_measure(A, _probe(b.size, b))
    alphas = squares[-1] * _DAMPINGS[:, None]
    left = (alphas / (squares + alphas)) ** 2 * counts
    directions = left.sum(axis=1)
    variances = ((alphas / (nodes + alphas)) ** 2 @ weights) / directions
    strengths = left @ squares / directions
    weak = np.count_nonzero(directions >= _FEWEST) - 1
    strong = np.count_nonzero(strengths > _APART * strengths[weak]) - 1
    if min(weak, strong) < 0:
        return 0.0
    slope = max(variances[strong] - variances[weak], 0) / (strengths[strong] - strengths[weak])
    intercept = variances[weak] - slope * strengths[weak]
    return unit * math.sqrt(intercept) if intercept > variances[weak] / 4 else 0.0
