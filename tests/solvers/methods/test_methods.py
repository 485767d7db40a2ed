"""What every method must do, against oracles that are not ours."""

import gc
import weakref

import numpy as np
import pylops
import pytest
import scipy.sparse
import spgl1
from scipy.optimize import linprog
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from support import highs, relative, sparse_problem

import solvers
from solvers import METHODS, solve
from solvers.driver import Driver
from solvers.operators import PartialDCT, PartialFourier, Wavelet

ALL = list(METHODS)
SOLVERS = [name for name in ALL if name != "zero-filled"]
GREEDY = {"omp", "cosamp", "giss", "amp"}
PENALISED = [name for name in SOLVERS if "lam" in METHODS[name].takes]
BOUNDED = [name for name in SOLVERS if "epsilon" in METHODS[name].takes]


def noisy(orthonormal=True, is_complex=False):
    A, b, x = sparse_problem(seed=3, orthonormal=orthonormal, is_complex=is_complex)
    noise = 0.02 * np.std(b) * np.random.default_rng(0).standard_normal(b.size)
    return A, b + noise, x, np.linalg.norm(noise)


def test_the_promised_methods_exist():
    promised = (
        "rone-l1 eone-l1 fpc-as fal exact-dual ist fista fpc fpc-bb nesta spgl1 yall1 spa amp pnp"
    )
    assert set(METHODS) == {
        *promised.split(),
        "omp",
        "cosamp",
        "aiss",
        "giss",
        "lp",
        "admm",
        "primal-dual",
        "zero-filled",
    }


@pytest.mark.parametrize("orthonormal", [True, False])
@pytest.mark.parametrize("name", SOLVERS)
def test_basis_pursuit_agrees_with_highs(name, orthonormal):
    for seed in range(3):
        A, b, _ = sparse_problem(seed=seed, orthonormal=orthonormal)
        expected = highs(A, b)
        for options, accuracy in (({}, 1e-4), ({"tol": 1e-14}, 1e-11)):
            result = solve(A, b, name, **options)
            assert result.stop == "converged"
            assert relative(result.x, expected) < accuracy


@pytest.mark.parametrize("name", ["eone-l1", "rone-l1", "fal", "fpc-as", "fista", "nesta", "yall1"])
def test_the_tightest_tolerance_is_not_lost_in_rounding(name):
    for seed in range(8):
        A, b, x = sparse_problem(281, 175, 18, seed, orthonormal=False)
        result = solve(A, b, name, tol=1e-14)
        assert result.stop == "converged" and relative(result.x, x) < 1e-11


@pytest.mark.parametrize("name", sorted(set(SOLVERS) - GREEDY))
def test_the_least_l1_norm_is_found_where_recovery_fails(name):
    A, b, x = sparse_problem(80, 30, 20, orthonormal=False)
    least = abs(highs(A, b)).sum()
    assert least < 0.99 * abs(x).sum()
    found = solve(A, b, name).x
    assert abs(found).sum() == pytest.approx(least, rel=5e-3)
    assert relative(A @ found, b) < 1e-2


@pytest.mark.parametrize("orthonormal", [True, False])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name in PENALISED),
        *(("fpc-as", {"subspace": kind}) for kind in ("lbfgs", "bounded")),
        ("fpc-as", {"line_search": "backtracking"}),
        ("fpc-as", {"truncation": False}),
        ("fista", {"continuation": False, "restart": False}),
        *(("ist", {"schedule": kind}) for kind in ("falling", "fixed")),
    ],
)
def test_the_penalised_problem_meets_its_optimality_conditions(name, options, orthonormal):
    A, b, _, _ = noisy(orthonormal)
    for share in (0.1, 0.003):
        lam = share * abs(A.T @ b).max()
        result = solve(A, b, name, lam=lam, tol=1e-11, **options)
        x, correlation = result.x, A.T @ (b - A @ result.x)
        support = abs(x) > 1e-8
        assert result.stop == "converged"
        assert abs(correlation).max() <= lam * (1 + 1e-6)
        np.testing.assert_allclose(correlation[support], lam * np.sign(x[support]), rtol=1e-6)


@pytest.mark.parametrize("subspace", ["cg", "lbfgs", "bounded"])
def test_fpc_as_meets_the_optimality_conditions_of_complex_data(subspace):
    A, b, _, _ = noisy(is_complex=True)
    lam = 0.01 * abs(A.conj().T @ b).max()
    result = solve(A, b, "fpc-as", lam=lam, tol=1e-11, subspace=subspace)
    x, correlation = result.x, A.conj().T @ (b - A @ result.x)
    assert result.stop == "converged" and abs(correlation).max() <= lam * (1 + 1e-6)
    np.testing.assert_allclose(correlation[x != 0], lam * np.sign(x[x != 0]), rtol=1e-6)


@pytest.mark.parametrize("orthonormal", [True, False])
@pytest.mark.parametrize("name", ["fal", "nesta", "spgl1", "yall1", "admm"])
def test_the_bounded_problem_agrees_with_spgl1(name, orthonormal):
    A, b, _, epsilon = noisy(orthonormal)
    expected = spgl1.spg_bpdn(A, b, epsilon, opt_tol=1e-9, iter_lim=10_000)[0]
    found = solve(A, b, name, epsilon=epsilon, tol=1e-8).x
    assert np.linalg.norm(A @ found - b) <= epsilon * (1 + 1e-4)
    assert abs(found).sum() == pytest.approx(abs(expected).sum(), rel=1e-4)


@pytest.mark.parametrize("orthonormal", [True, False])
@pytest.mark.parametrize("name", BOUNDED)
def test_a_noise_bound_is_met(name, orthonormal):
    A, b, x, epsilon = noisy(orthonormal)
    found = solve(A, b, name, epsilon=1.2 * epsilon).x
    assert np.linalg.norm(A @ found - b) <= 1.21 * epsilon
    assert relative(found, x) < 0.08


@pytest.mark.parametrize("norm", [1, np.inf])
def test_fal_s_other_norms_agree_with_a_linear_program(norm):
    A, b, x, _ = noisy()
    (m, n), bound = A.shape, np.linalg.norm(A @ x - b, norm)
    costs, equations = (
        np.r_[np.ones(2 * n), np.zeros(2 * m)],
        np.hstack([A, -A, np.eye(m), -np.eye(m)]),
    )
    total = {"A_ub": [1 - costs], "b_ub": [bound]}
    each = {"bounds": [(0, None)] * 2 * n + [(0, bound)] * 2 * m}
    least = linprog(costs, A_eq=equations, b_eq=b, **(total if norm == 1 else each)).fun
    found = solve(A, b, "fal", epsilon=bound, norm=norm, tol=1e-8).x
    assert np.linalg.norm(A @ found - b, norm) <= bound * (1 + 1e-4)
    assert abs(found).sum() == pytest.approx(least, rel=1e-4)


@pytest.mark.parametrize("name", SOLVERS)
def test_complex_data_are_solved_or_refused(name):
    A, b, x = sparse_problem(is_complex=True, orthonormal=False)
    if METHODS[name].needs_real:
        with pytest.raises(ValueError, match="real data"):
            solve(A, b, name)
    else:
        assert relative(solve(A, b, name).x, x) < 1e-4


@pytest.mark.parametrize("name", ALL)
def test_scaling_b_scales_x_and_nothing_else(name):
    A, b, _ = sparse_problem()
    plain = solve(A, b, name)
    for factor in (1e-8, 1e8, 1e-200):
        scaled = solve(A, factor * b, name)
        assert relative(scaled.x / factor, plain.x) < 1e-7
        assert (scaled.stop, scaled.iterations) == (
            plain.stop,
            pytest.approx(plain.iterations, abs=1),
        )


@pytest.mark.parametrize("name", SOLVERS)
def test_scaling_a_scales_x(name):
    A, b, x = sparse_problem()
    for factor in (1e-6, 1e6):
        assert relative(factor * solve(factor * A, b, name).x, x) < 1e-4


@pytest.mark.parametrize("name", SOLVERS)
def test_single_precision_stays_single(name):
    A, b, x = sparse_problem()
    for factor in (1, 1e-25, 1e25):
        result = solve(A, (factor * b).astype("f4"), name)
        assert result.x.dtype == np.float32
        assert relative(result.x.astype(float) / factor, x) < 2e-4


@pytest.mark.parametrize("name", ALL)
def test_zero_gives_zero(name):
    result = solve(sparse_problem()[0], np.zeros(64), name)
    assert result.stop == "converged"
    np.testing.assert_array_equal(result.x, np.zeros(128))


@pytest.mark.parametrize("name", PENALISED)
def test_a_large_penalty_gives_zero(name):
    A, b, _ = sparse_problem()
    result = solve(A, b, name, lam=1.01 * abs(A.T @ b).max())
    assert (result.stop, abs(result.x).max()) == ("converged", 0)


@pytest.mark.parametrize("name", ALL)
def test_inputs_are_left_alone_and_products_are_counted(name):
    A, b, _ = sparse_problem()
    A.flags.writeable = b.flags.writeable = False
    calls = []
    counting = LinearOperator(
        A.shape,
        lambda x: calls.append(1) or A @ x,
        lambda y: calls.append(1) or A.T @ y,
        dtype=float,
    )
    # Up to the last iterate, every use is the method's. Only the proof comes after it.
    used = [(step.products, len(calls)) for step in solvers.iterate(counting, b, name)]
    result = solve(counting, b, name)
    assert all(products == seen > 0 for products, seen in used)
    assert used[-1][0] <= result.products <= used[-1][0] + 1
    assert relative(result.x, solve(A, b, name).x) < 1e-4


@pytest.mark.parametrize("name", SOLVERS)
def test_redundant_equations_do_no_harm(name):
    A, b, x = sparse_problem(orthonormal=False)
    A, b = np.vstack([A, A[:5] + A[5:10], 0 * A[:1]]), np.r_[b, b[:5] + b[5:10], 0]
    assert relative(solve(A, b, name).x, x) < 1e-4


@pytest.mark.parametrize("name", SOLVERS)
def test_inconsistent_equations_get_an_answer_or_a_reason(name):
    A, b, _ = sparse_problem(40, 12, 2, orthonormal=False)
    A, b = np.vstack([A, A[0]]), np.r_[b, b[0] + 1]
    try:
        result = solve(A, b, name, max_iterations=2000)
    except ValueError as error:
        assert "inconsistent" in str(error)
    else:
        assert np.linalg.norm(A @ result.x - b) < np.linalg.norm(b)
        assert result.stop != "converged" or name in PENALISED


@pytest.mark.parametrize("name", SOLVERS)
def test_tiny_and_tall_systems(name):
    assert solve([[2.0]], [3], name).x == pytest.approx([1.5], rel=1e-3)
    A, b, x = sparse_problem(6, 30, 2, orthonormal=False)
    assert relative(solve(A, b, name).x, x) < 1e-3


@pytest.mark.parametrize(
    "wrap", [scipy.sparse.csr_array, aslinearoperator, pylops.MatrixMult, np.ndarray.tolist]
)
@pytest.mark.parametrize("name", ["rone-l1", "fal", "exact-dual"])
def test_every_kind_of_a(wrap, name):
    A, b, x = sparse_problem()
    assert relative(solve(wrap(A), b, name).x, x) < 1e-4


@pytest.mark.parametrize("k", [10, 30])
def test_exact_dual_is_exact_and_proves_it(k):
    for seed in range(5):
        A, b, _ = sparse_problem(150, 50, k, seed, orthonormal=False)
        result = solve(A, b, "exact-dual")
        assert abs(result.x).sum() == pytest.approx(abs(highs(A, b)).sum(), rel=1e-9)
        assert relative(A @ result.x, b) < 1e-12
        assert abs(A.T @ result.dual).max() <= 1 + 1e-10
        assert -result.dual @ b == pytest.approx(abs(result.x).sum(), rel=1e-10)


def test_exact_dual_survives_ties_and_repeated_columns():
    for seed in range(30):
        random = np.random.default_rng(seed)
        A = random.integers(-1, 2, (8, 14)).astype(float)
        A, b = np.hstack([A, A[:, :4]]), A @ random.integers(-2, 3, 14)
        x = solve(A, b, "exact-dual").x
        assert abs(x).sum() == pytest.approx(abs(highs(A, b)).sum(), rel=1e-9)
        assert relative(A @ x, b) < 1e-10


def test_iterate_is_the_same_run():
    A, b, _ = sparse_problem()
    steps, result = list(solvers.iterate(A, b, "fista")), solve(A, b, "fista")
    assert [step.iteration for step in steps] == list(range(1, result.iterations + 1))
    assert steps[-1].products == result.products
    assert np.all(np.diff([step.seconds for step in steps]) > 0)
    np.testing.assert_array_equal(steps[-1].x, result.x)
    np.testing.assert_array_equal(steps[4].x, solve(A, b, "fista", max_iterations=5).x)


@pytest.mark.parametrize(
    ("limit", "value"), [("max_iterations", 3), ("max_products", 7), ("max_seconds", 0)]
)
def test_limits(limit, value):
    result = solve(*sparse_problem()[:2], "fista", **{limit: value})
    assert result.stop == limit
    assert result.iterations <= 3


@pytest.mark.parametrize("limit", [3, None])
def test_a_finished_run_is_freed_at_once(limit):
    gc.disable()
    try:
        driver = Driver(*sparse_problem()[:2], "fal", max_iterations=limit)
        result, reference = driver.finish(), weakref.ref(driver)
        del driver
        assert reference() is None and result.gap > 0
    finally:
        gc.enable()


@pytest.mark.parametrize("sensing", [PartialDCT, PartialFourier])
def test_mixed_precision_leaves_rone_l1_s_run_as_it_was(sensing, monkeypatch):
    random = np.random.default_rng(0)
    A = sensing(random.random(1024) < 0.4)
    b = A @ (random.standard_normal(1024) * (random.random(1024) < 0.1))
    plain = solve(A, b, "rone-l1", tol=1e-8)
    monkeypatch.setattr("solvers.methods.parts.products._FEWEST_UNKNOWNS", 0)
    mixed = solve(A, b, "rone-l1", tol=1e-8)
    # Rounding may end one run an iteration later, and a last step is about as long as tol.
    assert 0 < relative(mixed.x, plain.x) < 3e-8 and relative(A @ mixed.x, b) < 1.001e-8
    assert mixed.stop == "converged" and mixed.products == pytest.approx(plain.products, rel=0.01)


def test_divergence_and_stalling_are_reported():
    A = PartialDCT(np.add.outer(np.arange(32), np.arange(32)) < 20) @ Wavelet((32, 32)).H
    b = A @ np.random.default_rng(0).random(1024)
    assert solve(A, b, "amp").stop == "diverged"
    assert solve(A, b, "cosamp").stop == "stalled"


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        ((np.eye(2), [1, 2], "nope"), {}, "unknown solver"),
        ((np.eye(2), [1, 2, 3], "fista"), {}, "2 rows"),
        ((np.eye(2), [1, np.nan], "fista"), {}, "NaN"),
        (([[np.inf]], [1], "fista"), {}, "NaN or infinite"),
        ((np.eye(2), [1, 2], "fista"), {"lam": -1}, "lam must be"),
        ((np.eye(2), [1, 2], "fista"), {"colour": 1}, "no option 'colour'"),
        ((np.eye(2), [1, 2], "rone-l1"), {"lam": 1}, "needs epsilon"),
        ((np.eye(2), [1, 2], "yall1"), {"lam": 1, "epsilon": 1}, "not both"),
        ((aslinearoperator(np.ones((2, 3))), [1, 1], "nesta"), {}, "orthonormal rows"),
        ((scipy.sparse.eye(5000), np.ones(5000), "lp"), {}, "at most 600,000"),
    ],
)
def test_wrong_input_names_its_cause(arguments, options, cause):
    with pytest.raises(ValueError, match=cause):
        solve(*arguments, **options)


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("weakest_row", [1, 1e-7])
def test_many_rows_are_made_orthonormal_whatever_their_condition(is_complex, weakest_row):
    A, _, x = sparse_problem(600, 260, 10, orthonormal=False, is_complex=is_complex)
    A[0] = A[1] + weakest_row * A[0]
    white = Driver(A, A @ x, "nesta").problem.with_orthonormal_rows("this test")
    rows = white.matrix()
    np.testing.assert_allclose(rows @ rows.conj().T, np.eye(260), atol=1e-12)
    np.testing.assert_allclose(rows @ x, white.b, atol=1e-6)
    np.testing.assert_allclose(white.row_scales, np.linalg.svd(A, compute_uv=False), rtol=1e-6)
