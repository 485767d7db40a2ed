"""Methods that add one column at a time are limited by their support, and not by m."""

import numpy as np
import psutil
import pytest
from support import relative

from solvers import solve
from solvers.methods.parts import factorisation
from solvers.operators import PartialDCT

NAMES = ["exact-dual", "aiss", "giss", "omp"]


def spikes(shape, share, count):
    random = np.random.default_rng(0)
    mask = random.random(shape[:2]) < share
    A = PartialDCT(np.broadcast_to(mask.T, shape[::-1]).T)
    x = np.zeros(A.shape[1])
    x[random.choice(x.size, count, replace=False)] = random.standard_normal(count)
    return A, A @ x, x


@pytest.mark.parametrize("shape", [(96, 96), (24, 24, 3)])
@pytest.mark.parametrize("name", NAMES)
def test_many_rows_and_colour_are_no_obstacle(name, shape):
    A, b, x = spikes(shape, 0.3, 60)
    result = solve(A, b, name, tol=1e-13)
    assert result.stop == "converged" and relative(result.x, x) < 1e-12


def test_the_gram_factor_finds_the_optimum_that_qr_finds(monkeypatch):
    A, b, x = spikes((16, 16), 0.3, 50)  # too many to recover, so columns also leave
    by_qr = solve(A, b, "exact-dual")
    monkeypatch.setattr(factorisation, "_QR_ROWS", 0)
    result = solve(A, b, "exact-dual")
    assert result.iterations > b.size and relative(result.x, x) > 0.1
    assert result.stop == "converged" and relative(result.x, by_qr.x) < 1e-9
    assert abs(A.H @ result.dual).max() <= 1 + 1e-10
    assert -result.dual @ b == pytest.approx(abs(result.x).sum(), rel=1e-9)


@pytest.mark.parametrize("name", NAMES)
def test_a_full_support_ends_the_run_with_a_reason(name):
    A, b, _ = spikes((96, 96), 0.3, 60)
    result = solve(A, b, name, max_support=40)
    assert result.stop == "stalled" and "40 non-zeros" in result.message
    assert np.count_nonzero(result.x) == 40 and relative(A @ result.x, b) < 0.3


def test_memory_limits_the_support(monkeypatch):
    little = psutil.virtual_memory()._replace(available=2**22)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: little)
    result = solve(*spikes((96, 96), 0.3, 60)[:2], "exact-dual")
    assert result.stop == "stalled" and "memory" in result.message
    assert 10 < np.count_nonzero(result.x) < 60
