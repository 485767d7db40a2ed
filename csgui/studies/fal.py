"""The experiments of Aybat and Iyengar: Tables 6.2 to 6.11."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from csgui.data.signals import SignalProblem, SignalSettings
from csgui.recon.job import Job
from csgui.report.display import run_colour
from csgui.studies import charts
from csgui.studies.study import Done, Findings, Plan, Study, grouped, mean
from csgui.studies.trials import Outcome, SignalTrial

_EXACT = (("tol", 1e-11),)  # so that no solver stops before it is near enough
_SIDES = (512, 256, 64)
# (m/k, largest error) -> mean products at each of those sides.
_SCALING = {
    (100, 1.0): (56.0, 55.0, 60.6),
    (100, 0.1): (59.8, 58.8, 72.2),
    (100, 0.01): (61.8, 61.0, 77.4),
    (10, 1.0): (59.8, 58.4, 56.4),
    (10, 0.1): (69.4, 67.4, 64.4),
    (10, 0.01): (79.4, 78.6, 77.4),
}


def _hundred_decibels(side: int, rows_per_entry: int, seed: int) -> SignalSettings:
    m = side**2 // 4
    return SignalSettings(side**2, m, round(m / rows_per_entry), signal="100-db", seed=seed)


def _scaling_trials(plan: Plan) -> Iterator[SignalTrial]:
    for sparsity, accuracy in _SCALING:
        for side in _SIDES:
            for seed in plan.seeds(side, sparsity):
                settings = _hundred_decibels(side, sparsity, seed)
                yield SignalTrial("fal", settings, (sparsity, accuracy, side), _EXACT, accuracy)


def _scaling_findings(plan: Plan, done: Done) -> Findings:
    rows = [
        {
            "m/k": sparsity,
            "largest error": accuracy,
            "n": side**2,
            "trials": len(outcomes),
            "products": mean(outcomes, "products"),
            "paper products": _SCALING[sparsity, accuracy][_SIDES.index(side)],
        }
        for (sparsity, accuracy, side), outcomes in grouped(done, lambda trial: trial.cell).items()
    ]
    return Findings(rows, rows)


def _scaling_answer(plan: Plan, findings: Findings) -> str:
    rows = [row for row in findings.rows if (row["m/k"], row["largest error"]) == (10, 0.01)]
    if len(rows) < 2:
        return ""
    small, *_, large = sorted(rows, key=lambda row: row["n"])
    return (
        f"With k = m/10, an error of 0.01 takes {small['products']:.0f} products at "
        f"n = {small['n']:,}, and {large['products']:.0f} at n = {large['n']:,}."
    )


def _growth(axes: Any, findings: Findings, sparsity: int) -> None:
    sizes = [side**2 for side in _SIDES]
    for number, accuracy in enumerate((1.0, 0.1, 0.01)):
        rows = [r for r in findings.rows if (r["m/k"], r["largest error"]) == (sparsity, accuracy)]
        style = {"color": run_colour(number), "markersize": 4}
        ours = [row["n"] for row in rows], [row["products"] for row in rows]
        axes.plot(*ours, "o-", label=f"error ≤ {accuracy:g}", **style)
        axes.plot(sizes, _SCALING[sparsity, accuracy], "d:", **style)
    most = max((row["products"] for row in findings.rows), default=0)
    axes.set(xscale="log", ylim=(0, max(100, 1.05 * most)))
    axes.set_xticks(sizes, [f"{side}²" for side in _SIDES])
    axes.minorticks_off()
    charts.label(axes, f"k = m/{sparsity}", "Length n (dotted: the paper)", "Products")


def _draw_scaling(figure: Any, plan: Plan, done: Done, findings: Findings) -> None:
    for axes, sparsity in zip(figure.subplots(1, 2, sharey=True), (100, 10), strict=True):
        _growth(axes, findings, sparsity)
    charts.legend_below(figure, axes)


def _glance_at_scaling(axes: Any, plan: Plan, done: Done, findings: Findings) -> None:
    _growth(axes, findings, 10)
    charts.legend_beside(axes)


SCALING = Study(
    name="fal-scaling",
    title="FAL: scaling",
    question="Does FAL need more products as the signal grows?",
    source="Aybat and Iyengar, Tables 6.2–6.7",
    about="Partial DCT, m = n/4, and non-zeros from 1 to 100,000. Each run ends when no entry "
    "is wrong by more than the given error.",
    quick=Plan(5),
    full=Plan(10),
    trials=_scaling_trials,
    findings=_scaling_findings,
    answer=_scaling_answer,
    draw=_draw_scaling,
    glance=_glance_at_scaling,
)

_NEAR = 5e-4
# Table 6.8. FPC_AS's figure includes the products of its subspace phase.
_NOISELESS = {
    "fal": 98,
    "fpc-as": 315,
    "spa": 583,
    "nesta": 632,
    "fpc": 383,
    "fpc-bb": 195,
    "yall1": 453,
    "spgl1": 201,
}


def _noiseless_trials(plan: Plan) -> Iterator[SignalTrial]:
    for solver in plan.solvers:
        for seed in plan.seeds():
            settings = _hundred_decibels(512 if plan.full else 256, 10, seed)
            yield SignalTrial(solver, settings, None, (("tol", 1e-9),), until_error=_NEAR)


def _noiseless_findings(plan: Plan, done: Done) -> Findings:
    rows = [
        {
            "solver": solver,
            "trials": len(outcomes),
            "products": mean(outcomes, "products"),
            "paper products": _NOISELESS.get(solver),
            "largest error": mean(outcomes, "largest_error"),
            "seconds": mean(outcomes, "seconds"),
        }
        for solver, outcomes in grouped(done, lambda trial: trial.solver).items()
    ]
    return Findings(rows, rows)


def _noiseless_answer(plan: Plan, findings: Findings) -> str:
    arrived = [row for row in findings.rows if row["largest error"] <= _NEAR]
    return charts.cheapest(arrived, plan.solvers)


def _glance_at_noiseless(axes: Any, plan: Plan, done: Done, findings: Findings) -> None:
    charts.bars_beside_paper(
        axes, "To a largest error of 5e-4", findings.rows, plan.solvers, "products"
    )


def _draw_noiseless(figure: Any, plan: Plan, done: Done, findings: Findings) -> None:
    _glance_at_noiseless(axes := figure.subplots(), plan, done, findings)
    charts.legend_below(figure, axes)


NOISELESS = Study(
    name="fal-noiseless",
    title="FAL: noiseless comparison",
    question="Who first finds entries that range over 100 dB?",
    source="Aybat and Iyengar, Table 6.8",
    about="Products until no entry is wrong by more than 5e-4. Partial DCT, n = 512² "
    "(quick: 256²), m = n/4, and m/10 non-zeros from 1 to 100,000.",
    quick=Plan(3, tuple(_NOISELESS)),
    full=Plan(10, tuple(_NOISELESS)),
    trials=_noiseless_trials,
    findings=_noiseless_findings,
    answer=_noiseless_answer,
    draw=_draw_noiseless,
    glance=_glance_at_noiseless,
)

_SNRS = (40, 30, 20)
# Tables 6.9 to 6.11: relative error and products at each of those.
_NOISY = {
    "fal": ((0.007, 63), (0.024, 52), (0.090, 40)),
    "fpc-as": ((0.007, 182), (0.023, 191), (0.099, 204)),
    "spa": ((0.011, 327), (0.023, 268), (0.108, 268)),
    "nesta": ((0.019, 536), (0.078, 354), (0.251, 225)),
    "fpc": ((0.012, 735), (0.036, 437), (0.104, 350)),
    "fpc-bb": ((0.012, 181), (0.035, 122), (0.100, 104)),
    "yall1": ((0.013, 137), (0.036, 104), (0.124, 77)),
}
_NORM_BOUND = 1.02  # Gaussian matrices are scaled to a norm of 1, give or take a hundredth


class _NoisyTrial(SignalTrial):
    """As in the paper, solvers know the norm of A. It also notes where the paper would stop them.

    That is at the first step which moves x by less than the noise's deviation times |x|.
    """

    def problem(self) -> SignalProblem:
        problem = super().problem()
        # Single precision is ample at this noise, and makes each product twice as fast.
        return replace(problem, b=problem.b.astype(np.float32), norm_bound=_NORM_BOUND)

    def run(self) -> Outcome:
        problem, older = self.problem(), np.zeros(self.settings.n)
        still: Outcome = {}

        def watch(job: Job) -> None:
            x = job.driver.x
            if not still and 0 < np.linalg.norm(x - older) <= problem.deviation * np.linalg.norm(x):
                _, point = job.observe()
                still.update(still_error=point.relative_error, still_products=point.products)
            older[:] = x

        outcome = self._solve(problem, watch)
        at_end = {"still_error": outcome["error"], "still_products": outcome["products"]}
        return outcome | (still or at_end)


def _noisy_trials(plan: Plan) -> Iterator[SignalTrial]:
    # The paper leaves k out, but NESTA's residual in Table 6.9, 0.069, is its bound for k = m/10.
    n = 128**2 if plan.full else 48**2
    for snr in _SNRS:
        for solver in plan.solvers:
            for seed in plan.seeds():
                settings = SignalSettings(
                    n, n // 4, n // 40, "gaussian", noise=10 ** (-snr / 20), seed=seed
                )
                yield _NoisyTrial(solver, settings, snr, (("tol", 1e-3),))


def _noisy_findings(plan: Plan, done: Done) -> Findings:
    rows = []
    for (solver, snr), outcomes in grouped(done, lambda t: (t.solver, t.cell)).items():
        error, products = _NOISY[solver][_SNRS.index(snr)] if solver in _NOISY else (None, None)
        ours = {name: mean(outcomes, name) for name in ("error", "products")}
        noted = [outcome for outcome in outcomes if "still_error" in outcome]  # version 1 has none
        still = {
            f"{name} at the paper's stop": mean(noted, f"still_{name}") if noted else None
            for name in ours
        }
        rows.append(
            {
                "solver": solver,
                "SNR": snr,
                "trials": len(outcomes),
                **ours,
                "paper error": error,
                "paper products": products,
                **still,
            }
        )
    return Findings(rows, rows)


def _noisy_answer(plan: Plan, findings: Findings) -> str:
    rows = [row for row in findings.rows if row["SNR"] == _SNRS[0]]
    if not rows:
        return ""
    errors = [row["error"] for row in rows]
    alike = [row for row in rows if row["error"] <= 2 * min(errors)]
    return (
        f"At {_SNRS[0]} dB the errors lie between {min(errors):.1%} and {max(errors):.1%}. "
        + charts.cheapest(alike, plan.solvers)
    )


def _at_snr(axes: Any, plan: Plan, findings: Findings, snr: int, measure: str) -> None:
    rows = [row for row in findings.rows if row["SNR"] == snr]
    title = f"Signal {snr} dB above the noise" * (measure == "error")
    charts.bars_beside_paper(axes, title, rows, plan.solvers, measure)


def _draw_noisy(figure: Any, plan: Plan, done: Done, findings: Findings) -> None:
    for column, snr in zip(figure.subplots(2, 3, sharey=True).T, _SNRS, strict=True):
        for axes, measure in zip(column, ("error", "products"), strict=True):
            _at_snr(axes, plan, findings, snr, measure)
    charts.legend_below(figure, axes)


NOISY = Study(
    name="fal-noisy",
    title="FAL: noisy comparison",
    question="How close does each solver come through noise?",
    source="Aybat and Iyengar, Tables 6.9–6.11",
    about="Gaussian matrices, n = 128² (quick: 48²), m = n/4, k = m/10, at three signal-to-noise "
    "ratios. Each solver stops by its own test at tol = 1e-3. The numbers also say where the "
    "paper's cruder test would have stopped it. At the paper's size a matrix takes 0.5 GB.",
    quick=Plan(5, tuple(_NOISY)),
    full=Plan(10, tuple(_NOISY)),
    trials=_noisy_trials,
    findings=_noisy_findings,
    answer=_noisy_answer,
    draw=_draw_noisy,
    glance=lambda axes, plan, _, findings: _at_snr(axes, plan, findings, _SNRS[0], "error"),
)
