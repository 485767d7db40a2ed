"""The experiments of Wen, Yin, Goldfarb and Zhang: Figure 7.2 and Table 7.6."""

import itertools
from collections.abc import Iterator
from typing import Any

from csgui.data.signals import SignalSettings
from csgui.io.samples import SAMPLES
from csgui.settings.sampling import Sampling
from csgui.studies import charts
from csgui.studies.study import Done, Findings, Plan, Study, grouped, mean, successes
from csgui.studies.trials import PictureTrial, SignalTrial

_RECOVERY_SIGNALS = {"gaussian": "Gaussian non-zeros", "ones": "Non-zeros of one"}


def _recovery_trials(plan: Plan) -> Iterator[SignalTrial]:
    for signal, k in itertools.product(_RECOVERY_SIGNALS, range(20, 73, 2 if plan.full else 4)):
        for solver, seed in itertools.product(plan.solvers, plan.seeds(k)):
            settings = SignalSettings(256, 128, k, signal=signal, seed=seed)
            yield SignalTrial(solver, settings, shared=(("tol", 1e-8), ("max_iterations", 1000)))


def _recovery_findings(plan: Plan, done: Done) -> Findings:
    groups = grouped(done, lambda t: (t.solver, t.settings.signal, t.settings.k))
    rows = [
        {
            "solver": solver,
            "signal": signal,
            "k": k,
            "trials": len(found),
            "rate": successes(found, 1e-2) / len(found),
        }
        for (solver, signal, k), found in groups.items()
    ]
    summary = []
    for signal, solver in itertools.product(_RECOVERY_SIGNALS, plan.solvers):
        own = [row for row in rows if (row["solver"], row["signal"]) == (solver, signal)]
        firsts = {
            f"first k below {rate:.0%}": min(
                (row["k"] for row in own if row["rate"] < rate), default=None
            )
            for rate in (0.95, 0.5)
        }
        summary.append({"solver": solver, "signal": signal, **firsts})
    return Findings(rows, summary)


def _recovery_answer(plan: Plan, findings: Findings) -> str:
    titles = charts.solver_titles(plan.solvers)
    limits = [
        f"k = {row['first k below 50%']} with {titles[row['solver']]}"
        for row in findings.summary
        if row["signal"] == "gaussian" and row["first k below 50%"]
    ]
    return f"Most Gaussian signals are first lost at {', and '.join(limits)}." if limits else ""


def _rates(axes: Any, plan: Plan, findings: Findings, signal: str) -> None:
    rows = [row for row in findings.rows if row["signal"] == signal]
    charts.lines(axes, rows, plan.solvers, "k", "rate")
    axes.set(xlim=(18, 74), ylim=(-0.03, 1.03))
    charts.as_percent(axes.yaxis)
    charts.label(axes, _RECOVERY_SIGNALS[signal], "Non-zeros k", "Recovered")
    charts.legend(axes, loc="lower left")


def _draw_recovery(figure: Any, plan: Plan, done: Done, findings: Findings) -> None:
    for axes, signal in zip(figure.subplots(1, 2), _RECOVERY_SIGNALS, strict=True):
        _rates(axes, plan, findings, signal)


RECOVERY = Study(
    name="fpc-as-recovery",
    title="FPC_AS: recovery rate",
    question="Can FPC_AS recover signals that exact ℓ1 misses?",
    source="Wen et al., Figure 7.2",
    about="FPC_AS cuts large supports short, which the exact ℓ1 minimiser does not. Partial DCT, "
    "n = 256, m = 128; success is a relative error below 1e-2.",
    quick=Plan(30, ("fpc-as", "exact-dual")),
    full=Plan(500, ("fpc-as", "exact-dual")),
    trials=_recovery_trials,
    findings=_recovery_findings,
    answer=_recovery_answer,
    draw=_draw_recovery,
    glance=lambda axes, plan, _, findings: _rates(axes, plan, findings, "gaussian"),
)

_PICTURES = ("phantom", "camera", "astronaut", "cell")
_RATIOS = (0.25, 0.5, 0.75)
# The phantom's rows of Table 7.6: products and relative error at each ratio.
_TABLE_7_6 = {
    "fpc": ((799, 0.36), (569, 0.15), (259, 0.0027)),
    "spgl1": ((586, 0.38), (506, 0.16), (236, 0.0024)),
    "fpc-as": ((136, 0.36), (126, 0.16), (116, 0.0041)),
}


def _image_trials(plan: Plan) -> Iterator[PictureTrial]:
    for name in _PICTURES:
        size = 128 if name == "phantom" else 512 if plan.full else 256
        for ratio, solver, seed in itertools.product(_RATIOS, plan.solvers, plan.seeds()):
            sampling = Sampling(mask="uniform", ratio=ratio, seed=seed)
            yield PictureTrial(solver, f"sample:{name}", sampling, size, True, (("levels", 7),))


def _image_findings(plan: Plan, done: Done) -> Findings:
    rows = []
    for (picture, ratio, solver), found in grouped(
        done, lambda t: (t.picture, t.sampling.ratio, t.solver)
    ).items():
        published = picture == "sample:phantom" and solver in _TABLE_7_6
        products, error = _TABLE_7_6[solver][_RATIOS.index(ratio)] if published else (None, None)
        ours = {name: mean(found, name) for name in ("seconds", "products", "error")}
        rows.append(
            {
                "picture": picture,
                "ratio": ratio,
                "solver": solver,
                **ours,
                "paper products": products,
                "paper error": error,
            }
        )
    return Findings(rows, rows)


def _image_answer(plan: Plan, findings: Findings) -> str:
    titles, costs = charts.solver_titles(plan.solvers), []
    for solver in plan.solvers:
        if rows := [row for row in findings.rows if row["solver"] == solver]:
            costs.append(
                f"{titles[solver]} {mean(rows, 'products'):,.0f} products "
                f"for an error of {mean(rows, 'error'):.1%}"
            )
    return f"On average: {'; '.join(costs)}."


def _by_ratio(axes: Any, plan: Plan, findings: Findings, picture: str, measure: str) -> None:
    rows = [row for row in findings.rows if row["picture"] == f"sample:{picture}"]
    charts.lines(axes, rows, plan.solvers, "ratio", measure)
    axes.set(xlim=(0.2, 0.8), xticks=_RATIOS, ylim=(0, None))
    charts.as_percent(axes.xaxis)
    charts.label(
        axes,
        SAMPLES[picture] * (measure == "error"),
        "Share measured",
        "Relative error" if measure == "error" else "Products",
    )


def _draw_images(figure: Any, plan: Plan, done: Done, findings: Findings) -> None:
    panels = figure.subplots(2, len(_PICTURES))
    for column, picture in zip(panels.T, _PICTURES, strict=True):
        for axes, measure in zip(column, ("error", "products"), strict=True):
            _by_ratio(axes, plan, findings, picture, measure)
    charts.legend_below(figure, panels[0, 0])


def _glance_at_images(axes: Any, plan: Plan, done: Done, findings: Findings) -> None:
    _by_ratio(axes, plan, findings, "phantom", "products")
    charts.legend_beside(axes)


IMAGES = Study(
    name="fpc-as-images",
    title="FPC_AS: the image table",
    question="Does the active set still pay on pictures?",
    source="Wen et al., Table 7.6",
    about="Seven levels of Haar and a uniform DCT mask. Bundled photographs stand in for the "
    "paper's medical images; only the phantom has published figures.",
    quick=Plan(2, tuple(_TABLE_7_6)),
    full=Plan(5, tuple(_TABLE_7_6)),
    trials=_image_trials,
    findings=_image_findings,
    answer=_image_answer,
    draw=_draw_images,
    glance=_glance_at_images,
)
