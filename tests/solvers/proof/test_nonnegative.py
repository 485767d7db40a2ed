"""Total variation with x >= 0, against Clarabel."""

import clarabel
import numpy as np
import pytest
import scipy.sparse

import solvers
from solvers.priors import TotalVariation

N, LAM = 40, 0.05


def optimum(A, b):
    """min LAM |Dx|_1 + |Ax - b|^2 / 2 for x >= 0, in the unknowns x and t >= |Dx|."""
    D, eye = np.diff(np.eye(N), axis=0), np.eye(N - 1)
    P = scipy.sparse.triu(scipy.sparse.block_diag([A.T @ A, 0 * eye]), format="csc")
    G = scipy.sparse.csc_matrix(np.block([[D, -eye], [-D, -eye], [-np.eye(N), 0 * D.T]]))
    q, settings = np.append(-A.T @ b, np.full(N - 1, LAM)), clarabel.DefaultSettings()
    settings.verbose = False
    cones = [clarabel.NonnegativeConeT(G.shape[0])]
    return (
        clarabel.DefaultSolver(P, q, G, np.zeros(G.shape[0]), cones, settings).solve().obj_val
        + b @ b / 2
    )


@pytest.mark.parametrize("seed", range(5))
def test_the_gap_is_a_bound_and_converged_is_true(seed):
    random = np.random.default_rng(seed)
    A = random.standard_normal((25, N)) / 5
    b = A @ np.array([1, -0.5, 0, 2, -1]).repeat(8) + 0.05 * random.standard_normal(25)
    best = optimum(A, b)
    for limit in (20, None):
        result = solvers.solve(
            A, b, prior=TotalVariation((N,)), lam=LAM, nonnegative=True, max_iterations=limit
        )
        objective = LAM * abs(np.diff(result.x)).sum() + np.sum((A @ result.x - b) ** 2) / 2
        assert result.x.min() >= 0 and result.gap >= 1 - best / objective - 1e-7
    assert (result.method, result.stop) == ("primal-dual", "converged") and result.gap < 1e-3


def test_a_method_that_cannot_keep_the_constraint_refuses_it():
    with pytest.raises(ValueError, match="cannot keep x non-negative"):
        solvers.solve(np.eye(3), np.ones(3), "fal", nonnegative=True)
    with pytest.raises(ValueError, match="needs total variation or a denoiser"):
        solvers.solve(np.eye(3), np.ones(3), nonnegative=True)
