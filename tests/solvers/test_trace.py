"""The inner values that the papers' methods report, checked against their own equations."""

from itertools import groupby, pairwise

import numpy as np
import pytest
from support import relative, sparse_problem

import solvers
from solvers import iterate, trace


@pytest.mark.parametrize("name", ["rone-l1", "eone-l1", "fpc-as", "fal", "exact-dual", "fista"])
def test_tracing_changes_nothing(name):
    A, b, _ = sparse_problem()
    for plain, traced in zip(iterate(A, b, name), trace(A, b, name), strict=True):
        np.testing.assert_array_equal(plain.x, traced.x)
        assert (plain.products, plain.inner) == (traced.products, {})
        assert bool(traced.inner) == (name != "fista")


@pytest.mark.parametrize("scale", [1, 1e20])
@pytest.mark.parametrize("name", ["rone-l1", "eone-l1"])
def test_one_l1_s_iterate_is_what_its_threshold_leaves(name, scale):
    A, b, _ = sparse_problem(orthonormal=False)
    steps = list(trace(A, scale * b, name))
    for step in steps:
        left = solvers.shrink(step.inner["unshrunk"], step.inner["threshold"])
        np.testing.assert_allclose(step.x, left, atol=1e-12 * scale)
    thresholds = [step.inner["threshold"] for step in steps]
    assert thresholds == sorted(thresholds, reverse=True) and thresholds[-1] < thresholds[0]
    assert abs(A.T @ steps[-1].inner["multiplier"]).max() == pytest.approx(1, abs=0.05)


def test_fpc_as_jumps_on_its_support():
    A, b, x = sparse_problem()
    steps = list(trace(A, b, "fpc-as"))
    assert {step.inner["phase"] for step in steps} == {"shrinkage", "subspace"}
    for step in steps:
        np.testing.assert_array_equal(step.inner["support"], np.flatnonzero(step.x))
    assert set(steps[-1].inner["support"]) >= set(np.flatnonzero(x))
    assert steps[-1].inner["penalty"] < 1e-2 * steps[0].inner["penalty"]


def test_fal_s_penalty_falls_and_its_multiplier_builds_up():
    A, b, x = sparse_problem()
    stages = [next(same).inner for _, same in groupby(trace(A, b, "fal"), subproblem)]
    assert [stage["subproblem"] for stage in stages] == list(range(1, len(stages) + 1))
    assert all(after["penalty"] < before["penalty"] for before, after in pairwise(stages))
    assert not stages[0]["multiplier"].any()
    # Subproblems are solved roughly, so the multiplier swings about the certificate.
    mean = np.mean([stage["multiplier"] for stage in stages[3:]], axis=0)
    assert relative((A.T @ mean)[x != 0], np.sign(x[x != 0])) < 0.3


def subproblem(step):
    return step.inner["subproblem"]


def test_exact_dual_walks_along_the_faces_of_the_polytope():
    A, b, _ = sparse_problem(9, 3, 3, orthonormal=False)
    steps = list(trace(A, b, "exact-dual"))
    for step in steps:
        correlation = -A.T @ step.inner["dual"]
        np.testing.assert_allclose(step.inner["correlation"], correlation, atol=1e-12)
        np.testing.assert_allclose(abs(correlation[step.inner["active"]]), 1)
        assert abs(correlation).max() < 1 + 1e-12
    values = [-step.inner["dual"] @ b for step in steps]
    assert values == sorted(values) and values[-1] == pytest.approx(abs(steps[-1].x).sum())


def test_a_plugin_s_values_are_worked_out_only_when_traced():
    asked = []

    @solvers.method("mine")
    def mine(problem):
        x, _, _ = step = solvers.Step(problem.b).showing(lambda: asked.append(1) or {"a": x[0]})
        yield step

    solvers.solve(np.eye(2), [3.0, 4.0], mine)
    assert not asked
    assert [step.inner for step in trace(np.eye(2), [3.0, 4.0], mine)] == [{"a": 3}]
