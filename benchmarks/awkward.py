"""Small problems on which solvers go wrong, and an audit of their answers against Clarabel."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import clarabel
import numpy as np
import scipy.sparse as sparse
from numpy.linalg import norm

from solvers import METHODS, Promise

KINDS = (
    "gaussian",
    "blur",
    "steps",
    "coherent",
    "scaled columns",
    "scaled rows",
    "one large column",
    "duplicated",
    "complex",
    "overdetermined",
    "not sparse",
)
FORMS = ("exact", "epsilon", "lam")
ORACLE_ERROR = 1e-7  # relative, in the optimum


def _matrix(kind, form, random, m=20, n=48):
    A = random.standard_normal((m, n))
    match kind:
        case "blur":  # in full it is singular to rounding, and Ax = b has no well-defined optimum
            centres = np.arange(0, n, 3 if form == "exact" else 1)
            return np.exp(-0.5 * (np.subtract.outer(centres, np.arange(n)) / 2.5) ** 2)
        case "steps":
            return np.tril(np.ones((n, n)))[1::2]
        case "coherent":
            return A + 5 * random.standard_normal((m, 1))
        case "scaled columns":
            return A * 10 ** random.uniform(-2, 2, n)
        case "scaled rows":
            return A * 10 ** random.uniform(-2, 2, (m, 1))
        case "one large column":
            return A * np.where(np.arange(n), 1, 1e3)
        case "duplicated":
            return np.hstack([A[:, : n // 2], random.choice([1, 1.001, 1.01]) * A[:, : n // 2]])
        case "complex":
            return A + 1j * random.standard_normal((m, n))
        case "overdetermined":
            return A.T.copy()
    return A


@dataclass(frozen=True)
class Case:
    A: np.ndarray
    b: np.ndarray
    epsilon: float = 0.0
    lam: float = 0.0

    @classmethod
    def draw(cls, kind, form, seed):
        random = np.random.default_rng([seed, KINDS.index(kind), FORMS.index(form)])
        A = _matrix(kind, form, random) * 10 ** random.uniform(-2, 2)
        x, count = np.zeros(A.shape[1]), 16 if kind == "not sparse" else 4
        x[random.choice(x.size, count, replace=False)] = random.standard_normal(count)
        x[0] = 1
        b, noise = A @ x, random.standard_normal(len(A))
        if form == "exact":
            return cls(A, b)
        noise *= 10 ** random.uniform(-4, -1) * norm(b) / norm(noise)
        if form == "epsilon":
            return cls(A, b + noise, epsilon=norm(noise))
        return cls(A, b + noise, lam=10 ** random.uniform(-4, -1) * abs(A.conj().T @ b).max())

    @property
    def options(self):
        return {"epsilon": self.epsilon, "lam": self.lam}

    def suits(self, method):
        form = "lam" if self.lam else "epsilon" if self.epsilon else None
        refused = method.objection(*self.A.shape, np.iscomplexobj(self.A), "basis")
        return not refused and form in (None, *method.takes) and method.promise != Promise.NOTHING

    def objective(self, x):
        size = abs(x).sum()
        return self.lam * size + norm(self.A @ x - self.b) ** 2 / 2 if self.lam else size

    @cached_property
    def optimum(self):
        return self.objective(self.solution)

    @cached_property
    def solution(self):
        """From a cone program in x, bounds t on its entries' sizes, and r = b - Ax."""
        a, unit = norm(self.A, axis=0), norm(self.b)  # Clarabel's tolerances are absolute
        A, b, weights = self.A / a, self.b / unit, np.median(a) / a
        n, parts = A.shape[1], 1 + np.iscomplexobj(A)
        if parts == 2:
            A, b = np.block([[A.real, -A.imag], [A.imag, A.real]]), np.r_[b.real, b.imag]
        m, size = b.size, (parts + 1) * n
        pick = sparse.eye(size + m, format="csr")
        rows = [
            sparse.hstack([sparse.csr_array((m, n)), A, sparse.eye(m)]),
            -pick[np.arange(size).reshape(-1, n).T.ravel()],
        ]
        sides = [b, np.zeros(size)]
        cones = [clarabel.ZeroConeT(m), *[clarabel.SecondOrderConeT(parts + 1)] * n]
        if not self.lam:
            rows += [0 * pick[:1], -pick[size:]]
            sides += [[self.epsilon / unit], np.zeros(m)]
            cones += [(clarabel.SecondOrderConeT if self.epsilon else clarabel.ZeroConeT)(m + 1)]
        curvature = unit * np.median(a) / self.lam if self.lam else 0.0
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-11
        found = clarabel.DefaultSolver(
            sparse.diags(np.r_[np.zeros(size), np.full(m, curvature)], format="csc"),
            np.r_[weights, np.zeros(parts * n + m)],
            sparse.vstack(rows, format="csc"),
            np.concatenate(sides),
            cones,
            settings,
        ).solve()
        assert str(found.status) in ("Solved", "AlmostSolved"), found.status
        x = np.array([1, 1j][:parts]) @ np.reshape(found.x[n:size], (parts, n))
        return x * unit / a

    def audit(self, result, tol=1e-5):
        """What the result says, beside what is so."""
        objective, misfit = self.objective(result.x), norm(self.A @ result.x - self.b)
        excess = 1 - self.optimum / objective if objective else -np.inf
        unmet = misfit / self.epsilon - 1 if self.epsilon else misfit / norm(self.b)
        unmet = 0.0 if self.lam else unmet
        promise, margin = METHODS[result.method].promise, 100 * tol + ORACLE_ERROR
        is_excused = promise == Promise.FIT or (promise == Promise.FIRST_FIT and self.epsilon)
        is_true = unmet <= margin and (is_excused or excess <= margin)
        return Audit(
            says_converged=result.stop == "converged",
            is_false=result.stop == "converged" and not is_true,
            is_right=bool(max(abs(excess), unmet) <= 1e-5),
            is_understated=bool(result.gap < excess - ORACLE_ERROR),
            gap=result.gap,
        )


class Audit(NamedTuple):
    says_converged: bool
    is_false: bool  # it says so, and breaks its method's promise
    is_right: bool  # its objective and its constraint are right to 1e-5
    is_understated: bool  # its gap is below the true one
    gap: float
