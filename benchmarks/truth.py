"""Whether "converged" and `gap` are true, and the papers' methods on pictures."""

import numpy as np

import csgui
from benchmarks.awkward import FORMS, KINDS, Case
from benchmarks.common import Row
from solvers import METHODS, solve

SEEDS = range(10, 13)  # the tests use others
MOST_PRODUCTS = 4000


def share(flags):
    flags = list(flags)
    return f"{sum(flags):,} of {len(flags):,}", np.mean(flags)


def claims():
    cases = [Case.draw(kind, form, seed) for kind in KINDS for form in FORMS for seed in SEEDS]
    audits = [
        case.audit(solve(case.A, case.b, method, max_products=MOST_PRODUCTS, **case.options))
        for case in cases
        for method in METHODS.values()
        if case.suits(method)
    ]
    right = [audit for audit in audits if audit.is_right]
    text, part = share(audit.is_false for audit in audits if audit.says_converged)
    yield Row('Runs that say "converged" and break their promise', text, "none", part == 0)
    text, part = share(audit.is_understated for audit in audits)
    yield Row("Runs whose `gap` is below the true gap", text, "none", part == 0)
    text, part = share(audit.says_converged for audit in right)
    yield Row('Answers right to 1e-5 that say "converged"', text, "95%", part >= 0.95)
    text, part = share(audit.gap < 1e-3 for audit in right)
    yield Row("Answers right to 1e-5 whose `gap` is under 1e-3", text, "90%", part >= 0.9)
    defaults = [case.audit(solve(case.A, case.b, **case.options)) for case in cases]
    text, part = share(audit.says_converged and not audit.is_false for audit in defaults)
    yield Row("Problems solved with no method named, and no limit", text, "all", part == 1)


def mondrian():
    def timed(solver, **options):
        return csgui.reconstruct("sample:mondrian", ratio=0.25, solver=solver, **options)

    timed("exact-dual", max_iterations=50)  # which loads its kernels
    exact = timed("exact-dual")
    error = exact.relative_error
    what = "The 256×256 colour Mondrian: relative error of `exact-dual`"
    yield Row(what, f"{error:.0e}", "1e-12", error <= 1e-12)
    for setting, options in (("its defaults", {}), ("`tol=1e-12`", {"tol": 1e-12})):
        fal = sorted((timed("fal", **options) for _ in range(3)), key=lambda run: run.seconds)[1]
        ratio = exact.seconds / fal.seconds
        yield Row(
            f"The same: its time over `fal`'s with {setting} (error {fal.relative_error:.0e})",
            f"{ratio:.0f}× ({exact.seconds:.1f} s against {fal.seconds:.2f} s)",
            "60×",
            ratio <= 60,
        )


def shifts():
    for name in ("camera", "astronaut"):
        plain = csgui.reconstruct(f"sample:{name}", ratio=0.25, solver="zero-filled").psnr
        for solver in ("fpc-as", "rone-l1", "fal"):
            run = csgui.reconstruct(f"sample:{name}", ratio=0.25, solver=solver, shifts=4)
            what = f"`{name}`, `{solver}`, 4 shifts: PSNR over zero-filling ({plain:.1f} dB)"
            measured = f"{run.psnr - plain:+.1f} dB ({run.stop})"
            yield Row(what, measured, "+1 dB", run.psnr >= plain + 1)


def run():
    yield from claims()
    yield from mondrian()
    yield from shifts()
