"""What is to be solved, and the facts about it that several methods need."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solvers.compiled import Array
from solvers.kernels import distance, max_norm, norm
from solvers.operators.adapters import Counted, Matrix
from solvers.priors.base import Prior

_MAX_FACTORISED_ENTRIES = 100_000_000


@dataclass(frozen=True, eq=False)
class Problem:
    """One of three problems, as a method sees it.

    - basis pursuit: min |x|_1 subject to Ax = b
    - bounded, if `epsilon` > 0: min |x|_1 subject to |Ax - b|_2 <= epsilon
    - penalised, if `penalty` > 0: min penalty |x|_1 + |Ax - b|^2 / 2
    """

    A: Counted
    b: Array
    prior: Prior
    tol: float
    epsilon: float = 0.0
    penalty: float = 0.0
    max_seconds: float = math.inf
    row_scales: Array | None = None  # what `with_orthonormal_rows` divided each equation by

    def zeros(self) -> Array:
        """A new x of zeros."""
        return np.zeros(self.A.shape[1], self.b.dtype)

    def residual(self, x: Array, out: Array | None = None) -> Array:
        """b - Ax, at the cost of one product."""
        product = self.A.apply(x, out)
        return np.subtract(self.b, product, out=product)

    @cached_property
    def precision(self) -> float:
        """The machine epsilon of the working dtype."""
        return float(np.finfo(self.b.dtype).eps)

    @cached_property
    def correlation(self) -> Array:
        """A.H @ b. It is shared: copy it before changing it."""
        return self.A.H.apply(self.b)

    @cached_property
    def lam_max(self) -> float:
        """The least penalty at which x = 0 is the answer."""
        return max_norm(self.correlation)

    @cached_property
    def lam(self) -> float:
        """The penalty to aim at: the caller's, or one small enough to give basis pursuit."""
        return self.penalty or max(0.1 * self.tol, 8 * self.precision) * self.lam_max

    @cached_property
    def slack(self) -> float:
        """How large a subgradient, as a share of the penalty, ends a stage of continuation.

        What a stage leaves undone is slow to mend at a smaller penalty, so this follows `tol`.
        """
        return float(min(0.2, 2 * self.tol ** (1 / 3)))

    @cached_property
    def stationarity(self) -> float:
        """How large a subgradient's entries may be when a penalised method stops."""
        wanted = min(self.tol * self.lam_max, math.sqrt(self.tol) * self.lam)
        wanted = wanted if self.penalty else self.slack * self.lam
        return max(wanted, 8 * self.precision * self.lam_max)

    @cached_property
    def has_orthonormal_rows(self) -> bool:
        """Whether A A.H = I, by the operator's word or else by one random probe."""
        if self.A.operator.orthonormal_rows is not None:
            return self.A.operator.orthonormal_rows
        probe = self._probe()
        return distance(self.A @ (self.A.H @ probe), probe) <= 500 * self.precision * norm(probe)

    @cached_property
    def lipschitz(self) -> float:
        """An upper bound on |A|^2."""
        if self.A.norm_bound is not None:
            return self.A.norm_bound**2
        if self.has_orthonormal_rows:
            return 1.0
        from scipy.sparse.linalg import eigsh

        gram = self.A @ self.A.H
        if self.b.size <= 20:
            return float(np.linalg.norm(gram @ np.eye(self.b.size), 2))
        start = self._probe().astype(self.A.dtype)
        return 1.01 * float(eigsh(gram, 1, v0=start, tol=1e-2, return_eigenvectors=False)[0])

    def _probe(self) -> Array:
        return np.random.default_rng(0).standard_normal(self.b.size).astype(self.b.dtype)

    def misfit(self, residual: Array) -> float:
        """|Ax - b| in the caller's equations, also after their rows were made orthonormal."""
        return norm(residual if self.row_scales is None else self.row_scales * residual)

    def fits(self, residual: Array) -> bool:
        """Whether a residual is within the noise bound, or negligible."""
        if norm(residual) <= self.tol * self.b_norm:
            return True
        return self.epsilon > 0 and self.misfit(residual) <= self.epsilon

    @cached_property
    def b_norm(self) -> float:
        return norm(self.b)

    def excess(self, residual: Array, step: float = 1.0) -> Array:
        """The part of `residual` that the data term's proximal map removes, in place.

        With orthonormal rows, q + A.H @ excess(b - Aq) is that map at q: for a noise bound, the
        nearest point that keeps it. `step` matters to the penalised problem only.
        """
        weights = 1.0 if self.row_scales is None else self.row_scales**2
        if self.penalty:
            pull = step / self.penalty
        elif self.epsilon:
            pull = self._multiplier(residual, weights)
        else:
            return residual
        residual *= pull * weights / (1 + pull * weights)
        return residual

    def _multiplier(self, residual: Array, weights: Array | float) -> float:
        """The t at which residual / (1 + t weights) meets the noise bound, by Newton's method."""
        if isinstance(weights, float):
            return max(norm(residual) / self.epsilon - 1, 0.0)
        energy, t = weights * np.abs(residual).astype(float) ** 2, 0.0
        for _ in range(50):
            damping = 1 / (1 + t * weights)
            size = math.sqrt(energy @ damping**2)
            if size <= self.epsilon * (1 + 1e-13):
                break
            t += (size / self.epsilon - 1) * size**2 / float(energy @ (weights * damping**3))
        return t

    def with_orthonormal_rows(self, needed_by: str) -> "Problem":
        """The same problem with A A.H = I. A matrix is factorised once; redundant rows drop out."""
        if self.has_orthonormal_rows:
            return self
        matrix = self.A.operator
        if not isinstance(matrix, Matrix) or math.prod(matrix.shape) > _MAX_FACTORISED_ENTRIES:
            raise ValueError(
                f"{needed_by} needs orthonormal rows (A @ A.H = I), or A as a matrix of at most "
                f"{_MAX_FACTORISED_ENTRIES:,} entries; fal, fista and spgl1 take any operator"
            )
        left, scales, right = np.linalg.svd(matrix.dense(), full_matrices=False)
        rank = np.count_nonzero(scales > scales[0] * max(matrix.shape) * self.precision)
        left, scales, right = left[:, :rank], scales[:rank], right[:rank]
        reachable = left.conj().T @ self.b
        gap = distance(self.b, left @ reachable)
        allowed = max(self.epsilon, max(self.tol, 500 * self.precision) * self.b_norm)
        if gap > allowed and not self.penalty:
            raise inconsistent(gap / self.b_norm)
        A = Counted(Matrix(right))
        A.operator.orthonormal_rows, A.products = True, self.A.products
        epsilon = math.sqrt(max(self.epsilon**2 - gap**2, 0.0))
        return replace(self, A=A, b=reachable / scales, epsilon=epsilon, row_scales=scales)


def inconsistent(relative_gap: float) -> ValueError:
    return ValueError(
        f"the equations are inconsistent: no x brings |Ax - b| below {relative_gap:.3g} |b|; "
        "allow that much with epsilon, or use a method that takes lam"
    )
