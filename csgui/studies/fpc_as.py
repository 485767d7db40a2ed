"""The experiments of Wen, Yin, Goldfarb and Zhang: Figures 7.2 and 7.3, Tables 7.3 and 7.6."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from csgui.experiment.display import run_colour
from csgui.experiment.settings import Sampling
from csgui.experiment.signals import SIGNALS, SignalSettings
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


def _draw_recovery(figure: Any, plan: Plan, done: Done, findings: Findings) -> None:
    for axes, (signal, title) in zip(figure.subplots(1, 2), _RECOVERY_SIGNALS.items(), strict=True):
        charts.lines(
            axes,
            [row for row in findings.rows if row["signal"] == signal],
            plan.solvers,
            "k",
            "rate",
        )
        charts.label(axes, title, "Non-zeros k", "Share recovered")
    charts.legend(axes)


RECOVERY = Study(
    "fpc-as-recovery",
    "FPC_AS: recovery rate",
    "Truncation lets FPC_AS recover signals that the exact ℓ1 "
    "minimiser misses. Partial DCT, n = 256, "
    "m = 128; success is a relative error below 1e-2.",
    Plan(30, ("fpc-as", "exact-dual")),
    Plan(500, ("fpc-as", "exact-dual")),
    _recovery_trials,
    _recovery_findings,
    _draw_recovery,
)

# Table 7.3: per cent of problems within 1,000 products, and with a relative error below 1e-8.
_TABLE_7_3 = {
    "fpc-as:subspace=cg": (99.70, 99.70),
    "fpc-as:subspace=lbfgs": (99.39, 99.70),
    "fpc-as:subspace=bounded": (89.39, 99.09),
    "spgl1": (51.82, 80.00),
}


def _profile_trials(plan: Plan) -> Iterator[SignalTrial]:
    ensembles = ("gaussian", "orthogonal", "bernoulli", "hadamard", "dct")
    for ensemble, signal, rho in itertools.product(ensembles, list(SIGNALS)[:11], (0.2, 0.3)):
        powers = (10, 12, 15) if ensemble == "dct" else (10, 11, 12)
        for n in (2**power for power in powers[: 3 if plan.full else 1]):
            for solver, seed in itertools.product(plan.solvers, plan.seeds(n, round(10 * rho))):
                settings = SignalSettings(
                    n, n // 2, round(rho * n / 2), ensemble, signal, seed=seed
                )
                yield SignalTrial(solver, settings, shared=(("tol", 1e-11), ("max_products", 5000)))


def _profile_findings(plan: Plan, done: Done) -> Findings:
    rows = [
        {
            "solver": trial.solver,
            **vars(trial.settings),
            **{name: outcome[name] for name in ("error", "products", "seconds")},
        }
        for trial, outcome in done
        if isinstance(trial, SignalTrial)
    ]
    summary = []
    for solver, outcomes in grouped(done, lambda trial: trial.solver).items():
        quick, exact = _TABLE_7_3.get(solver, (None, None))
        summary.append(
            {
                "solver": solver,
                "problems": len(outcomes),
                "% in 1,000 products": 100
                * float(np.mean([each["products"] <= 1000 for each in outcomes])),
                "paper % in 1,000": quick,
                "% with error < 1e-8": 100 * successes(outcomes, 1e-8) / len(outcomes),
                "paper % < 1e-8": exact,
            }
        )
    return Findings(rows, summary)


def _draw_profiles(figure: Any, plan: Plan, done: Done, findings: Findings) -> None:
    """Dolan and Moré's profiles: how often a solver is within a factor of the best."""
    problems = [
        found
        for found in grouped(done, lambda t: t.settings).values()
        if len(found) == len(plan.solvers)
    ]
    factors = np.geomspace(1, 64, 200)
    for axes, measure in zip(
        figure.subplots(1, 2, sharey=True), ("seconds", "products"), strict=True
    ):
        charts.label(axes, measure.capitalize(), "Factor of the best solver's", "Share of problems")
        axes.set(xlim=(1, 64), ylim=(0, 1.02))
        axes.set_xscale("log", base=2)
        if problems:
            costs = np.array(
                [
                    [each[measure] if each["error"] < 1e-8 else np.inf for each in found]
                    for found in problems
                ]
            )
            ratios = costs / np.nan_to_num(costs.min(axis=1, keepdims=True), posinf=1)
            for number, title in enumerate(charts.names(plan.solvers).values()):
                shares = (ratios[:, number, None] <= factors).mean(axis=0)
                axes.step(factors, shares, where="post", color=run_colour(number), label=title)
    charts.legend(axes)


PROFILES = Study(
    "fpc-as-profiles",
    "FPC_AS: performance profiles",
    "Five kinds of matrix, eleven kinds of signal, two sparsities "
    "and three sizes (quick: one) make "
    "330 noiseless problems. A relative error above 1e-8 counts as failure.",
    Plan(1, tuple(_TABLE_7_3)),
    Plan(1, tuple(_TABLE_7_3)),
    _profile_trials,
    _profile_findings,
    _draw_profiles,
)

_RATIOS = (0.25, 0.5, 0.75)
# The phantom's rows of Table 7.6: products and relative error at each ratio.
_TABLE_7_6 = {
    "fpc": ((799, 0.36), (569, 0.15), (259, 0.0027)),
    "spgl1": ((586, 0.38), (506, 0.16), (236, 0.0024)),
    "fpc-as": ((136, 0.36), (126, 0.16), (116, 0.0041)),
}


def _image_trials(plan: Plan) -> Iterator[PictureTrial]:
    for name in ("phantom", "camera", "astronaut", "cell"):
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


def _draw_images(figure: Any, plan: Plan, done: Done, findings: Findings) -> None:
    pictures = list(dict.fromkeys(row["picture"] for row in findings.rows)) or [""]
    for column, picture in zip(
        figure.subplots(2, len(pictures), squeeze=False).T, pictures, strict=True
    ):
        rows = [row for row in findings.rows if row["picture"] == picture]
        for axes, measure, title in zip(column, ("error", "products"), (picture, ""), strict=True):
            charts.lines(axes, rows, plan.solvers, "ratio", measure)
            charts.label(
                axes, title.removeprefix("sample:"), "Share measured", measure.capitalize()
            )
    charts.legend(column[0])


IMAGES = Study(
    "fpc-as-images",
    "FPC_AS: the image table",
    "Seven levels of Haar and a uniform DCT mask. Bundled photographs stand in for the "
    "paper's medical images; only the phantom has published figures.",
    Plan(2, tuple(_TABLE_7_6)),
    Plan(5, tuple(_TABLE_7_6)),
    _image_trials,
    _image_findings,
    _draw_images,
)
