"""The papers' published figures. `python -m benchmarks papers` runs them at full size."""

import numpy as np
import pytest
from support import relative

from benchmarks.published import TABLE_7_2, published_problem
from csgui.data.signals import SignalSettings
from solvers import solve
from solvers.theory import phase_transition


@pytest.mark.parametrize("options", [{"lam": 1e-10}, {}])
@pytest.mark.parametrize("name", TABLE_7_2)
def test_fpc_as_table_7_2(data, name, options):
    A, b, x = published_problem(data / "problems" / f"{name}.mat")
    result, (error, products) = solve(A, b, "fpc-as", tol=1e-14, **options), TABLE_7_2[name]
    assert relative(result.x, x) <= 10 * error
    assert result.products <= 2 * products


def test_only_truncation_recovers_k151(data):
    A, b, x = published_problem(data / "problems" / "Ameth6Xmeth2n1024m512k151seed200.mat")
    assert relative(solve(A, b, "fpc-as", truncation=False, max_iterations=500).x, x) > 0.1


@pytest.mark.parametrize("number", [1, 2, 3, 4])
def test_fal_table_6_13(data, number):
    A, b, x = published_problem(data / "problems" / f"CaltechTest{number}.mat")
    np.testing.assert_array_equal(solve(A, b, "fal", tol=1e-12).x != 0, x != 0)


def test_fal_table_6_8():
    problem = SignalSettings(512**2, 256**2, 6554, signal="100-db", seed=0).draw()
    result = solve(problem.operator, problem.b, "fal", tol=2e-9)
    assert abs(result.x - problem.original).max() < 6e-4
    assert result.products <= 110


@pytest.mark.parametrize(
    ("name", "k", "most", "error"),
    [
        ("eone-l1", 328, 2054, 0.94e-5),
        ("rone-l1", 328, 954, 1.3e-5),
        ("amp", 328, 234, 1.15e-5),
        ("fpc-as", 328, 170, 1.23e-5),
        ("nesta", 328, 484, 1.13e-5),
        ("eone-l1", 721, 11194, 2.66e-5),
        ("rone-l1", 721, 972, 3.05e-5),
        ("amp", 721, 2252, 15.8e-5),
        ("fpc-as", 721, 803, 3.6e-5),
        ("nesta", 721, 1244, 3.98e-5),
    ],
)
def test_one_l1_table_i(name, k, most, error):
    seeds = range(1 if most > 10_000 else 3)  # the benchmarks run twenty
    problems = [SignalSettings(2**14, 3277, k, seed=seed).draw() for seed in seeds]
    results = [solve(problem.operator, problem.b, name) for problem in problems]
    assert np.mean([result.products for result in results]) <= most
    assert (
        np.mean([relative(r.x, p.original) for r, p in zip(results, problems, strict=True)])
        <= error
    )


def test_the_theoretical_transition():
    assert [phase_transition(0.2), phase_transition(0.5)] == pytest.approx([0.243, 0.386], abs=6e-4)
