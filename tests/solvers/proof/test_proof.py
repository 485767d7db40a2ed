"""Whether "converged" is true and `gap` is a bound. `python -m benchmarks truth` tries more."""

import pickle
import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import toeplitz
from scipy.optimize import linprog
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from support import highs, relative, sparse_problem

import solvers
from benchmarks.awkward import FORMS, KINDS, Case
from solvers import METHODS, Step, solve
from solvers.kernels import max_distance, max_norm
from solvers.operators import PartialDCT
from solvers.priors import ShiftHaar, TotalVariation


def claiming(answer, **declaration):
    """A plugin that gives one answer, and says that it has converged."""

    @solvers.method("claim", takes=("lam", "epsilon"), stops_itself=True, **declaration)
    def claim(problem):
        yield Step(np.asarray(answer, problem.b.dtype))

    return claim


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=10)
@given(
    st.sampled_from(FORMS), st.integers(100, 10_000), st.sampled_from([1e-3, 1e-5, 1e-8]), st.data()
)
def test_no_claim_is_false_and_no_gap_too_small(kind, form, seed, tol, data):
    case = Case.draw(kind, form, seed)
    name = data.draw(st.sampled_from([name for name in METHODS if case.suits(METHODS[name])]))
    audit = case.audit(solve(case.A, case.b, name, tol=tol, max_products=1500, **case.options), tol)
    assert not audit.is_false and not audit.is_understated


def test_the_audit_catches_a_false_claim():
    case = Case.draw("gaussian", "exact", 0)
    assert case.optimum == pytest.approx(abs(highs(case.A, case.b)).sum(), rel=1e-8)
    x = np.linalg.lstsq(case.A, case.b)[0]
    audit = case.audit(solvers.Result(x, 1, 1, 0.0, "converged", method="fal", prove=lambda: 1e-3))
    assert audit.is_false and audit.is_understated and not audit.is_right


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", KINDS)
def test_right_answers_pass_and_poor_ones_do_not(kind, form):
    case = Case.draw(kind, form, 1)
    best = solve(case.A, case.b, claiming(case.solution), **case.options)
    assert best.stop == "converged" and best.gap < 1e-3 and not best.message
    poor = solve(case.A, case.b, claiming(1.3 * case.solution), **case.options)
    assert poor.stop == "stalled" and "claim stalled" in poor.message
    assert poor.gap >= 1 - case.optimum / case.objective(poor.x) - 1e-7


def test_a_plugin_is_held_to_its_own_promise():
    A, b, x = sparse_problem()
    dense = A.T @ b

    def stop(answer, promise, **options):
        return solve(A, b, claiming(answer, promise=promise), **options).stop

    assert stop(dense, solvers.Promise.OPTIMUM) == "stalled"
    assert stop(dense, solvers.Promise.FIRST_FIT) == "stalled"
    assert stop(dense, solvers.Promise.FIRST_FIT, epsilon=0.01) == "converged"
    assert stop(dense, solvers.Promise.FIT) == "converged"
    assert stop(x / 2, solvers.Promise.FIT) == "stalled"
    assert stop(x / 2, solvers.Promise.NOTHING) == "converged"


def test_a_plugin_that_stands_still_has_stalled():
    @solvers.method("still")
    def still(problem):
        while True:
            yield Step(problem.correlation)

    result = solve(*sparse_problem()[:2], still)
    assert result.stop == "stalled" and result.iterations < 10


@pytest.mark.parametrize("is_single", [False, True])
@pytest.mark.parametrize("name", ["rone-l1", "fal", "fpc-as"])
def test_a_large_problem_is_proven_by_products_alone(name, is_single):
    random = np.random.default_rng(1)
    A, x = PartialDCT(random.random(4096) < 0.3), np.zeros(4096)
    x[random.choice(4096, 150, replace=False)] = random.standard_normal(150)
    b = (A @ x).astype("f4" if is_single else "f8")
    result, early = solve(A, b, name), solve(A, b, name, max_iterations=10)
    assert result.stop == "converged" and result.gap < 1e-3
    assert 1 - abs(x).sum() / abs(early.x).sum() <= early.gap > 1e-3


def test_the_gap_of_total_variation_agrees_with_a_linear_program():
    random, n = np.random.default_rng(0), 60
    A, x = (
        PartialDCT((random.random(n) < 0.4) | (np.arange(n) < 3)),
        np.repeat(random.random(12), 5),
    )
    b, rows, D = A @ x, A @ np.eye(n), np.diff(np.eye(n), axis=0)
    least = linprog(
        np.r_[np.zeros(n), np.ones(2 * n - 2)],
        A_eq=np.block([[rows, np.zeros((b.size, 2 * n - 2))], [D, -np.eye(n - 1), np.eye(n - 1)]]),
        b_eq=np.r_[b, np.zeros(n - 1)],
        bounds=[(None, None)] * n + [(0, None)] * (2 * n - 2),
    ).fun
    for limit in (3, 30, None):
        result = solve(A, b, "admm", prior=TotalVariation((n,)), max_iterations=limit)
        assert result.gap >= 1 - least / abs(D @ result.x).sum() - 1e-9
    assert result.stop == "converged" and result.gap < 1e-3


def test_a_denoiser_has_no_gap():
    A = PartialDCT(np.add.outer(np.arange(16), np.arange(16)) < 10)
    result = solve(A, A @ np.random.default_rng(0).random(256), prior=ShiftHaar((16, 16)))
    assert (result.method, result.stop, result.gap) == ("fista", "converged", None)


def test_proving_is_off_the_clock_and_waits_until_it_is_needed():
    (A, b, _), calls = sparse_problem(), []

    def slowly(product):
        calls.append(time.sleep(0.2) if len(calls) == 8 else None)
        return product

    slow = LinearOperator(A.shape, lambda x: slowly(A @ x), lambda y: slowly(A.T @ y), dtype=float)
    result = solve(slow, b, "fista", max_iterations=2)
    assert len(calls) <= result.products + 1 < 8
    assert 0 < result.gap <= 1 and len(calls) > 8
    calls.clear()
    judged = solve(slow, b, claiming(A.T @ b))
    assert judged.products <= 1 and len(calls) > 8 and judged.seconds < 0.2


def test_the_gap_survives_a_copy_and_changes_to_the_caller_s_arrays():
    A, b, x = sparse_problem()
    result = solve(A, b, "admm", max_iterations=5)
    assert pickle.loads(pickle.dumps(result)).gap == result.gap
    dense = solve(A, b, "zero-filled")
    true_gap = 1 - abs(x).sum() / abs(dense.x).sum()
    A *= 0.5
    b[:], dense.x[:] = 0, 0
    assert dense.gap >= true_gap


@pytest.mark.parametrize("name", ["rone-l1", "eone-l1", "amp", "admm"])
def test_orthonormal_rows_do_not_amplify_the_noise_of_a_blur(name):
    random, A = np.random.default_rng(0), toeplitz(np.exp(-0.5 * (np.arange(60) / 3) ** 2))
    x, noise = np.isin(np.arange(60), [9, 30, 44]) * 1.0, 0.01 * random.standard_normal(60)
    result = solve(A, A @ x + noise, name, epsilon=np.linalg.norm(noise))
    fits = np.linalg.norm(A @ (result.x - x) - noise) <= 1.001 * np.linalg.norm(noise)
    assert abs(result.x).sum() < 30 * abs(x).sum() and (result.stop == "converged") == fits
    assert fits or name == "amp"  # which is made for random matrices


def test_fpc_as_does_not_jump_away_along_parallel_columns():
    for seed in range(12):
        A = np.random.default_rng(seed).standard_normal((40, 60))
        result = solve(np.hstack([A, 1.01 * A]), A[:, :7].sum(axis=1), "fpc-as", max_products=600)
        assert abs(result.x).sum() < 7.1


@pytest.mark.parametrize("name", ["fal", "yall1", "spgl1", "nesta"])
def test_a_small_noise_bound_is_kept_and_the_norm_is_least(name):
    A, b, _ = sparse_problem(orthonormal=False)
    case = Case(A, b, epsilon=1e-4 * np.linalg.norm(b))
    audit = case.audit(solve(A, b, name, **case.options))
    assert audit.says_converged and not audit.is_false


@pytest.mark.parametrize("name", ["rone-l1", "eone-l1", "nesta"])
def test_a_tighter_tol_gives_a_better_answer(name):
    A, b, _ = sparse_problem(40, 12, 9, orthonormal=False)
    errors = [relative(solve(A, b, name, tol=tol).x, highs(A, b)) for tol in (1e-3, 1e-6, 1e-9)]
    assert errors == sorted(errors, reverse=True) and errors[-1] < 1e-5


@pytest.mark.parametrize("dtype", ["f4", "f8", "c16"])
def test_maximum_norms_keep_nan(dtype):
    for place in (0, 17, 39):
        v = np.ones(40, dtype)
        v[place] = np.nan
        assert np.isnan(max_norm(v)) and np.isnan(max_distance(v, np.ones_like(v)))


def test_an_operator_and_its_matrix_get_the_same_verdict():
    A, b, x = sparse_problem(orthonormal=False)
    for answer, stop in ((x, "converged"), (np.linalg.lstsq(A, b)[0], "stalled")):
        assert solve(aslinearoperator(A), b, claiming(answer)).stop == stop
