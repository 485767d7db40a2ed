"""`solve` with no method named."""

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator
from support import relative, sparse_problem

import solvers
from benchmarks.awkward import FORMS, KINDS, Case
from solvers import METHODS, Stalled, Step, solve
from solvers.operators import PartialDCT
from solvers.priors import TotalVariation


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", KINDS)
def test_it_reaches_the_optimum_of_awkward_problems(kind, form):
    case = Case.draw(kind, form, 2)
    result = solve(case.A, case.b, **case.options)
    assert result.stop == "converged" and not case.audit(result).is_false
    assert case.objective(result.x) == pytest.approx(case.optimum, rel=1.1e-3)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", ["gaussian", "complex", "overdetermined"])
@pytest.mark.parametrize("wrap", [aslinearoperator, scipy.sparse.csr_array])
def test_it_takes_any_operator(wrap, kind, form):
    case = Case.draw(kind, form, 3)
    result = solve(wrap(case.A), case.b, **case.options)
    assert result.stop == "converged" and not case.audit(result).is_false


def test_it_says_which_method_it_chose():
    A, b, _ = sparse_problem()
    result = solve(A, b)
    assert (result.method, result.message) == ("rone-l1", "")
    np.testing.assert_array_equal(result.x, solve(A, b, "rone-l1").x)
    assert solve(A, b, lam=0.01).method == "fpc-as"
    assert solve(aslinearoperator(2 * A), b).method == "fal"
    flat = PartialDCT(np.arange(32) < 12)
    assert solve(flat, flat @ (np.arange(32) > 9), prior=TotalVariation((32,))).method == "admm"


def test_a_method_s_own_option_chooses_it():
    A, b, _ = sparse_problem()
    assert solve(A, b, epsilon=0.01, growth=1.01).method == "rone-l1"
    assert solve(A, b, epsilon=0.01, norm="inf").method == "fal"
    with pytest.raises(ValueError, match="no option 'colour'"):
        solve(A, b, colour=1)


@pytest.fixture
def first_choice_stalls():
    @solvers.method("rone-l1", takes=("epsilon",), stops_itself=True)
    def stalls(problem):
        yield Step(problem.correlation)
        return Stalled("it is tired")

    METHODS["rone-l1"] = stalls


def test_it_goes_on_after_a_stall_and_counts_both_runs(first_choice_stalls):
    A, b, x = sparse_problem()
    result, second, steps = solve(A, b), solve(A, b, "fal"), list(solvers.iterate(A, b))
    assert (result.method, result.stop) == ("fal", "converged") and relative(result.x, x) < 1e-4
    assert "it is tired" in result.message and result.gap < 1e-3
    assert result.iterations == second.iterations + 1 and result.products > second.products
    assert [step.method for step in steps[:2]] == ["rone-l1", "fal"]
    assert [step.iteration for step in steps] == list(range(1, result.iterations + 1))


def test_limits_cover_all_its_runs(first_choice_stalls):
    result = solve(*sparse_problem()[:2], max_iterations=4)
    assert (result.stop, result.iterations) == ("max_iterations", 4)
    assert "fal used up what was left of max_iterations" in result.message


@pytest.mark.parametrize("wrap", [np.asarray, aslinearoperator])
def test_inconsistent_equations_are_named(wrap):
    with pytest.raises(ValueError, match="inconsistent"):
        solve(wrap(np.array([[1.0, 2], [1, 2], [0, 1]])), [1, 2, 3])
