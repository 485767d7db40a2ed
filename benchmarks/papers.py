"""The published figures that are no study of their own."""

import numpy as np
from scipy.optimize import linprog

from benchmarks.common import Row, data, seconds
from benchmarks.published import TABLE_7_2, published_problem
from csgui.data.signals import SignalSettings
from solvers import solve

TABLE_6_13 = 1715, 971, 359, 487


def relative(x, truth):
    return np.linalg.norm(x - truth) / np.linalg.norm(truth)


def run():
    for name, (error, products) in TABLE_7_2.items():
        A, b, x = published_problem(data(f"problems/{name}.mat"))
        result = solve(A, b, "fpc-as", lam=1e-10, tol=1e-14)
        ours = relative(result.x, x)
        yield Row(
            f"FPC_AS, Table 7.2, {name if 'Caltech' in name else name[-11:-7]}: error and products",
            f"{ours:.1e} in {result.products}",
            f"paper: {error:.1e} in {products}",
            ours <= 10 * error and result.products <= 2 * products,
        )
    errors, counts, wrong = [], [], 0
    for seed in range(10):
        problem = SignalSettings(512**2, 256**2, 6554, signal="100-db", seed=seed).draw()
        result = solve(problem.operator, problem.b, "fal", tol=2e-9)
        errors.append(abs(result.x - problem.original).max())
        counts.append(result.products)
        wrong += ((result.x != 0) != (problem.original != 0)).any()
    yield Row(
        "FAL, Table 6.8, worst of 10: largest error and products",
        f"{max(errors):.1e} in {max(counts)}; {10 - wrong} exact supports",
        "paper: 6.2e-04 in 99",
        max(errors) < 6e-4 and max(counts) <= 110,
    )
    for number, products in enumerate(TABLE_6_13, 1):
        A, b, x = published_problem(data(f"problems/CaltechTest{number}.mat"))
        result = solve(A, b, "fal", tol=1e-12)
        wrong = np.count_nonzero((result.x != 0) != (x != 0))
        what = f"FAL, Table 6.13, CaltechTest{number}: wrong entries of the support, and products"
        yield Row(what, f"{wrong} in {result.products}", f"paper: 0 in {products}", not wrong)
    for m in (150, 250, 325):
        for share in (0.15, 0.4):
            yield against_highs(m, share)


def against_highs(m, share):
    problem = SignalSettings(1000, m, round(share * m), "unit-columns", "uniform").draw()
    A, b, optima = problem.operator, problem.b, []

    def highs(presolve):
        options = {"presolve": presolve}
        optima.append(linprog(np.ones(2000), A_eq=np.hstack([A, -A]), b_eq=b, options=options).fun)

    theirs = min(seconds(lambda on=on: highs(on)) for on in (False, True))
    result = min((solve(A, b, "exact-dual") for _ in range(3)), key=lambda each: each.seconds)
    gap, speed = abs(abs(result.x).sum() / optima[0] - 1), theirs / result.seconds
    recovered = "recovered" if relative(result.x, problem.original) < 1e-10 else "not recoverable"
    what = f"exact-dual against HiGHS, m = {m}, k = {share} m ({recovered})"
    return Row(
        what, f"optimum to {gap:.0e}, {speed:.1f}× faster", "1e-09, 5×", gap < 1e-9 and speed >= 5
    )
