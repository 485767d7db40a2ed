"""What is to be solved, and the facts about it that several methods need."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import eye_array

from solvers.compiled import Array
from solvers.kernels import distance, l1_norm, max_norm, norm, project_onto_l1_ball, shrink
from solvers.operators.adapters import Counted, Matrix
from solvers.operators.base import Operator
from solvers.operators.derived import ScaledRows
from solvers.priors.base import Prior

NORMS = {"1": l1_norm, "2": norm, "inf": max_norm}

_MAX_FACTORISED_ENTRIES = 100_000_000
_FACTS = ("correlation", "lam_max", "has_orthonormal_rows", "lipschitz", "b_norm")
_USUAL_TOL = 1e-5
_MANY_ROWS, _MILD_CONDITION = 256, 10
# In machine epsilons: the finest accuracy that is asked for, and what two products may lose.
FINEST_ACCURACY, _PRODUCT_ROUNDING = 8, 500
_FEW_ROWS = 20  # too few for Lanczos, so the norm is found outright
_NORM_TOLERANCE = 0.01  # of Lanczos; the estimate is raised by as much, to stay a bound


class Watched(Counted):
    """Also remembers the last y of A.H y, which in most methods tends to the best multiplier."""

    last_y: Array | None = None

    def _backward(self, y: Array, out: Array) -> None:
        self.last_y = y
        super()._backward(y, out)


@dataclass(frozen=True, eq=False)
class Problem:
    """One of three problems, as a method sees it.

    - basis pursuit: min |x|_1 subject to Ax = b
    - bounded, if `epsilon` > 0: min |x|_1 subject to |Ax - b|_2 <= epsilon
    - penalised, if `penalty` > 0: min penalty |x|_1 + |Ax - b|^2 / 2

    Attributes
    ----------
    A : Operator
        (m, n). Its products are counted.
    b : ndarray
        (m,), in the working precision.
    prior : Prior
        |x|_1, or what takes its place.
    tol, max_seconds : float
        The relative accuracy to reach, and the limit on time.
    epsilon, norm : float, str
        The noise bound, and its norm: "1", "2" or "inf".
    penalty : float
        The caller's `lam`, or 0.
    sigma : float or None
        For a denoiser: the standard deviation of the noise in b, if it is stated.
    nonnegative : bool
        Whether x >= 0, for a method that declares that constraint.

    Examples
    --------
    >>> import numpy as np
    >>> import solvers
    >>> @solvers.method("peek", promise=solvers.Promise.NOTHING, stops_itself=True)
    ... def peek(problem):
    ...     print(problem.A.shape, problem.lam_max)
    ...     yield solvers.Step(problem.zeros())
    >>> result = solvers.solve(np.eye(2), [3.0, 0.5], peek)
    (2, 2) 3.0
    """

    A: Counted
    b: Array
    prior: Prior
    tol: float
    epsilon: float = 0.0
    penalty: float = 0.0
    max_seconds: float = math.inf
    row_scales: Array | None = None  # what `with_orthonormal_rows` divided each equation by
    norm: str = "2"
    attempt: int = 0  # how often the judge has sent the method back
    is_wanting: Callable[[], bool] = lambda: False  # whether it sends back the last step
    sigma: float | None = None
    nonnegative: bool = False

    def aims(self) -> Iterator["Problem"]:
        """This problem, and then ever stricter ones for as long as the judge is not content.

        A method takes the next one whenever its own stopping test is met.
        """
        aim = self
        yield aim
        while self.is_wanting():
            aim = aim.but(tol=max(aim.tol / 10, self._finest), attempt=aim.attempt + 1)
            yield aim

    def but(self, **changes: Any) -> "Problem":
        """The same equations with other fields. What is known about them is not found again."""
        changed = replace(self, **changes)
        vars(changed).update({name: fact for name, fact in vars(self).items() if name in _FACTS})
        return changed

    @property
    def shape(self) -> tuple[int, ...]:
        """That of x as an image, with a prior on images. In a basis, it is (n,)."""
        return tuple(getattr(self.prior, "shape", self.A.shape[1:]))

    def prox(self, x: Array, t: float) -> Array:
        """The prior's proximal map at the threshold t, in x's shape: shrinkage, or denoising."""
        flat = np.ascontiguousarray(x, self.b.dtype).reshape(-1)
        if flat.size != self.A.shape[1]:
            raise ValueError(f"prox takes {self.A.shape[1]} values, not {flat.size}")
        return (self.prior.prox(flat, float(t)) if t > 0 else flat.copy()).reshape(np.shape(x))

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

    @property
    def _finest(self) -> float:
        return FINEST_ACCURACY * self.precision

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
        return self.penalty or max(0.1 * self.tol, self._finest) * self.lam_max

    @cached_property
    def slack(self) -> float:
        """How large a subgradient, as a share of the penalty, ends a stage of continuation.

        What a stage leaves undone is slow to mend at a smaller penalty, so this follows `tol`.
        But stages that are exact from the start eat the budget, so beyond the usual `tol` it
        falls only once a first attempt has proved wanting.
        """
        return float(min(0.2, 2 * max(self.tol, _USUAL_TOL) ** (1 / 3)) / 3**self.attempt)

    @cached_property
    def stationarity(self) -> float:
        """How large a subgradient's entries may be when a penalised method stops."""
        wanted = min(self.tol * self.lam_max, math.sqrt(self.tol) * self.lam)
        wanted = wanted if self.penalty else self.slack * self.lam
        return max(wanted, self._finest * self.lam_max)

    @cached_property
    def has_orthonormal_rows(self) -> bool:
        """Whether A A.H = I, by the operator's word or else by one random probe."""
        if self.A.operator.orthonormal_rows is not None:
            return self.A.operator.orthonormal_rows
        probe = self._probe()
        error = distance(self.A @ (self.A.H @ probe), probe)
        return error <= _PRODUCT_ROUNDING * self.precision * norm(probe)

    @cached_property
    def lipschitz(self) -> float:
        """An upper bound on |A|^2."""
        if self.A.norm_bound is not None:
            return self.A.norm_bound**2
        if self.has_orthonormal_rows:
            return 1.0
        from scipy.sparse.linalg import eigsh

        gram = self.A @ self.A.H
        if self.b.size <= _FEW_ROWS:
            return float(np.linalg.norm(gram @ np.eye(self.b.size), 2))
        start = self._probe().astype(self.A.dtype)
        largest = eigsh(gram, 1, v0=start, tol=_NORM_TOLERANCE, return_eigenvectors=False)[0]
        return (1 + _NORM_TOLERANCE) * float(largest)

    def _probe(self) -> Array:
        return np.random.default_rng(0).standard_normal(self.b.size).astype(self.b.dtype)

    def misfit(self, residual: Array) -> float:
        """|Ax - b| in the caller's equations, also after their rows were made orthonormal."""
        return norm(residual if self.row_scales is None else self.row_scales * residual)

    def fits(self, residual: Array) -> bool:
        """Whether a residual is within the noise bound, or negligible."""
        if self.epsilon:
            return self.misfit(residual) <= max(self.epsilon, self._finest * self._whole)
        is_small = norm(residual) <= self.tol * self.b_norm
        return is_small and self.misfit(residual) <= 10 * self.tol * self._whole

    @cached_property
    def _whole(self) -> float:
        """|b| in the caller's equations."""
        return self.misfit(self.b)

    def size(self, v: Array) -> float:
        """The norm of v that epsilon bounds."""
        return NORMS[self.norm](v)

    def beyond_bound(self, v: Array) -> Array:
        """v less the nearest s with |s| <= epsilon. It may be v itself."""
        if not self.epsilon:
            return v
        if self.norm == "2":
            return v * (1 - self.epsilon / max(norm(v), self.epsilon))
        if self.norm == "inf":
            return shrink(v, self.epsilon)
        nearest = v.copy()
        project_onto_l1_ball(nearest, self.epsilon)
        return np.asarray(v - nearest)

    def matrix(self) -> Array:
        """A's entries. An operator is asked for each of its rows or columns."""
        A, dtype = self.A, self.b.dtype
        if isinstance(A.operator, Matrix):
            return A.operator.dense()
        if A.shape[0] <= A.shape[1]:
            return np.array([A.H @ row for row in np.eye(self.b.size, dtype=dtype)]).conj()
        return np.column_stack([A.column(index, dtype) for index in range(A.shape[1])])

    @cached_property
    def credible(self) -> Array:
        """b, less the noise that making the rows orthonormal has amplified."""
        if self.row_scales is None:
            return self.b
        typical_x = max_norm(self.row_scales * self.b) / float(self.row_scales.max())
        return self.excess(self.b.copy(), typical_x)

    @cached_property
    def start(self) -> Array:
        """With orthonormal rows, an x of small 2-norm that fits. Copy it before changing it."""
        return self.correlation if self.row_scales is None else self.A.H.apply(self.credible)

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
        return self.whitened(needed_by)[0]

    def whitened(self, needed_by: str, damped: bool = False) -> tuple["Problem", Array | None]:
        """`with_orthonormal_rows`, and the matrix that takes its multipliers back to our rows.

        Dividing by a small singular value amplifies the noise, which misleads a method that heads
        for Ax = b and stops at the noise bound. If `damped`, such rows stay short instead.
        """
        if self.has_orthonormal_rows:
            return self, None
        left, scales, right = self._factors(needed_by)
        reachable = left.conj().T @ self.b
        gap = distance(self.b, left @ reachable)
        allowed = max(self.epsilon, max(self.tol, _PRODUCT_ROUNDING * self.precision) * self.b_norm)
        if gap > allowed and not self.penalty:
            raise inconsistent(gap / self.b_norm)
        epsilon = math.sqrt(max(self.epsilon**2 - gap**2, 0.0))
        white = replace(self, b=reachable / scales, epsilon=epsilon, row_scales=scales)
        # A row sees more noise than signal if its singular value is below |noise| / |x|.
        longer = np.hypot(scales, epsilon / norm(white.credible)) if damped and epsilon else scales
        A = Watched(ScaledRows(right, scales / longer))
        A.products = self.A.products
        return replace(white, A=A, b=reachable / longer, row_scales=longer), left / longer

    def _factors(self, needed_by: str) -> tuple[Any, Array, Operator]:
        """U, the singular values, and an operator whose rows point along those of V.H."""
        A = self.A.operator
        if A.row_norms is not None:
            return eye_array(A.shape[0], dtype=self.b.dtype, format="csr"), A.row_norms, A
        if not can_be_whitened(A):
            raise ValueError(
                f"{needed_by} needs orthonormal rows (A @ A.H = I), or A as a matrix of at most "
                f"{_MAX_FACTORISED_ENTRIES:,} entries; fal, fista and spgl1 take any operator"
            )
        left, scales, right = _singular_values_and_vectors(self.matrix())
        rank = np.count_nonzero(scales > scales[0] * max(A.shape) * self.precision)
        return left[:, :rank], scales[:rank], Matrix(right[:rank])


def _singular_values_and_vectors(matrix: Array) -> tuple[Array, Array, Array]:
    """The thin SVD. Going through A A.H is several times faster, but squares the condition."""
    if _MANY_ROWS <= len(matrix) < matrix.shape[1]:
        squares, left = np.linalg.eigh(matrix @ matrix.conj().T)
        if squares[0] * _MILD_CONDITION**2 > squares[-1]:
            left, scales = np.ascontiguousarray(left[:, ::-1]), np.sqrt(squares[::-1])
            return left, scales, (left / scales).conj().T @ matrix
    return np.linalg.svd(matrix, full_matrices=False)


def can_be_whitened(A: Operator) -> bool:
    is_small = isinstance(A, Matrix) and math.prod(A.shape) <= _MAX_FACTORISED_ENTRIES
    return is_small or A.row_norms is not None


def inconsistent(relative_gap: float) -> ValueError:
    return ValueError(
        f"the equations are inconsistent: no x brings |Ax - b| below {relative_gap:.3g} |b|; "
        "allow that much with epsilon, or use a method that takes lam"
    )
