"""Wen, Yin, Goldfarb and Zhang's 330 problems: Figures 7.3 and 7.4, Tables 7.3 and 7.4."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from csgui.data.signals import SIGNALS, SignalSettings
from csgui.studies import charts
from csgui.studies.study import Done, Findings, Plan, Study, grouped, successes
from csgui.studies.trials import SignalTrial

_SOLVERS = ("fpc-as:subspace=cg", "fpc-as:subspace=lbfgs", "fpc-as:subspace=bounded", "spgl1")
_ENSEMBLES = ("gaussian", "orthogonal", "bernoulli", "hadamard", "dct")
_MEASURES = {
    "seconds": "Time",
    "products": "Products",
    "residual": "Residual",
    "error": "Relative error",
}
_COSTS = ("seconds", "products")
_QUICK_PRODUCTS, _MOST_PRODUCTS = 1000, 5000
_MOST_DOUBLINGS = 12  # of the factor, on a chart


def _problems(plan: Plan) -> Iterator[list[SignalSettings]]:
    """For each kind of problem, one for each trial."""
    for ensemble, signal, rho in itertools.product(_ENSEMBLES, list(SIGNALS)[:11], (0.2, 0.3)):
        powers = (10, 12, 15) if ensemble == "dct" else (10, 11, 12)
        for n in (2**power for power in powers[: 3 if plan.full else 1]):
            yield [
                SignalSettings(n, n // 2, round(rho * n / 2), ensemble, signal, seed=seed)
                for seed in plan.seeds(n, round(10 * rho))
            ]


@dataclass(frozen=True)
class _Experiment:
    tol: float
    success: str  # the relative error to stay below, as the summary's headings spell it
    published: Mapping[str, tuple[float, float]]  # per cent that are quick, and that succeed
    measures: tuple[str, ...]
    deviations: tuple[float, float] = (0.0, 0.0)

    def trials(self, plan: Plan) -> Iterator[SignalTrial]:
        shared = ("tol", self.tol), ("max_products", _MOST_PRODUCTS)
        for problems in _problems(plan):
            for solver, settings in itertools.product(plan.solvers, problems):
                yield SignalTrial(solver, settings, shared=shared, deviations=self.deviations)

    def findings(self, plan: Plan, done: Done) -> Findings:
        kept = dict.fromkeys(("error", "products", "seconds", *self.measures))
        rows = [
            {"solver": trial.solver, **vars(trial.settings), **{n: outcome[n] for n in kept}}
            for trial, outcome in done
            if isinstance(trial, SignalTrial)
        ]
        summary = []
        for solver, outcomes in grouped(done, lambda trial: trial.solver).items():
            paper_quick, paper_good = self.published.get(solver, (None, None))
            quick = sum(each["products"] <= _QUICK_PRODUCTS for each in outcomes)
            good = successes(outcomes, float(self.success))
            summary.append(
                {
                    "solver": solver,
                    "problems": len(outcomes),
                    "% in 1,000 products": 100 * quick / len(outcomes),
                    "paper % in 1,000": paper_quick,
                    f"% with error < {self.success}": 100 * good / len(outcomes),
                    f"paper % < {self.success}": paper_good,
                }
            )
        return Findings(rows, summary)

    def answer(self, plan: Plan, findings: Findings) -> str:
        solved = defaultdict[tuple[Any, ...], dict[str, float]](dict)
        for row in findings.rows:
            if row["error"] < float(self.success):
                problem = tuple(row[field.name] for field in fields(SignalSettings))
                solved[problem][row["solver"]] = row["products"]
        if not solved:
            return f"No problem has been solved to an error below {self.success}."
        wins = Counter(min(costs, key=costs.__getitem__) for costs in solved.values())
        ((solver, count),) = wins.most_common(1)
        return (
            f"{charts.solver_titles(plan.solvers)[solver]} needs the fewest products on {count:,} "
            f"of the {len(solved):,} problems that were solved to an error below {self.success}."
        )

    def _profile(self, axes: Any, plan: Plan, done: Done, measure: str) -> None:
        """Dolan and Moré's profile: how often a solver is within a factor of the best."""
        groups = grouped(done, lambda trial: trial.settings).values()
        problems = [found for found in groups if len(found) == len(plan.solvers)]
        doublings = 6
        if problems:
            values, errors = (
                np.array([[each[name] for each in found] for found in problems], float)
                for name in (measure, "error")
            )
            is_counted = errors < float(self.success) if measure in _COSTS else np.isfinite(values)
            values = np.where(is_counted, np.maximum(values, 1e-300), np.inf)
            ratios = values / np.nan_to_num(values.min(axis=1, keepdims=True), posinf=1)
            widest = np.log2(ratios[np.isfinite(ratios)].max(initial=2))
            doublings = min(int(widest) + 1, _MOST_DOUBLINGS)
            factors, inks = np.geomspace(1, 2**doublings, 200), charts.colours(plan.solvers)
            for own, (solver, name) in zip(
                ratios.T, charts.names(plan.solvers).items(), strict=True
            ):
                shares = (own[:, None] <= factors).mean(axis=0)
                axes.step(factors, shares, where="post", color=inks[solver], label=name)
        axes.set(xscale="log", xlim=(1, 2**doublings), ylim=(0, 1.02))
        ticks = [2**power for power in range(0, doublings + 1, 1 + doublings // 7)]
        axes.set_xticks(ticks, [f"{tick:,}×" for tick in ticks])
        axes.minorticks_off()
        charts.as_percent(axes.yaxis)
        charts.label(axes, _MEASURES[measure], "Within this factor of the best", "Problems")

    def draw(self, figure: Any, plan: Plan, done: Done, findings: Findings) -> None:
        panels = figure.subplots(len(self.measures) // 2, 2, sharey=True).flat
        for axes, measure in zip(panels, self.measures, strict=True):
            self._profile(axes, plan, done, measure)
        charts.legend_below(figure, axes)

    def glance(self, axes: Any, plan: Plan, done: Done, findings: Findings) -> None:
        self._profile(axes, plan, done, "products")
        axes.set_xlabel("Factor of the fewest products")
        handles, texts = axes.get_legend_handles_labels()
        short = [text.replace("· subspace=", "") for text in texts]
        charts.legend_beside(axes, handles=handles, labels=short)

    def study(self, **words: str) -> Study:
        plan = Plan(1, _SOLVERS)
        return Study(
            **words,
            quick=plan,
            full=plan,
            trials=self.trials,
            findings=self.findings,
            answer=self.answer,
            draw=self.draw,
            glance=self.glance,
        )


_TABLE_7_3 = (99.70, 99.70), (99.39, 99.70), (89.39, 99.09), (51.82, 80.00)
EXACT = _Experiment(1e-11, "1e-8", dict(zip(_SOLVERS, _TABLE_7_3, strict=True)), _COSTS).study(
    name="fpc-as-profiles",
    title="FPC_AS: performance profiles",
    question="Which solver is quickest over many kinds of problem?",
    source="Wen et al., Figure 7.3",
    about="Five kinds of matrix, eleven kinds of signal, two sparsities and three sizes "
    "(quick: one) make 330 noiseless problems. A relative error above 1e-8 counts as failure.",
)

_TABLE_7_4 = (99.09, 84.24), (93.64, 84.24), (88.18, 84.85), (58.48, 74.55)
NOISY = _Experiment(
    1e-4, "1e-2", dict(zip(_SOLVERS, _TABLE_7_4, strict=True)), tuple(_MEASURES), (1e-8, 1e-3)
).study(
    name="fpc-as-noisy",
    title="FPC_AS: noisy profiles",
    question="Which solver is quickest when the problems are noisy?",
    source="Wen et al., Figure 7.4",
    about="The 330 problems of the performance profiles (quick: 110), with noise of 1e-8 on the "
    "signal and 1e-3 on the measurements. No solver is told of it; each stops at tol = 1e-4. "
    "A relative error above 1e-2 counts as failure.",
)
