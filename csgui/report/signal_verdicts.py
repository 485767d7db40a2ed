"""What a race on a one-dimensional signal showed, in a sentence made from its own numbers."""

import bisect
import math
from collections.abc import Mapping, Sequence

import numpy as np

from csgui.arrays import Array
from csgui.data.run import STOPPED, Run
from csgui.data.signals import SignalProblem, support_errors
from csgui.report import display, verdicts
from csgui.report.verdicts import Remedy, Verdict
from solvers.theory import phase_transition

_RECOVERED, _FITS = 1e-3, 1e-4  # a relative error, and a relative residual
_SMALLER = 1 - 1e-3  # an ℓ1 norm below this share of the truth's is not explained by the residual
_MARGIN = 1.3  # the theory is for large problems, so small ones need some room


def most_non_zeros(n: int, m: int) -> float:
    """How many non-zeros ℓ1 recovers from m measurements, in theory."""
    return phase_transition(m / n) * m


def enough_measurements(n: int, k: int) -> int:
    """How many measurements make the recovery of k non-zeros likely."""
    return 1 + bisect.bisect(range(1, n), _MARGIN * k, key=lambda m: most_non_zeros(n, m))


def _listed(names: Sequence[str]) -> str:
    return " and ".join(names) if len(names) < 3 else f"{len(names)} solvers"


def _error(run: Run) -> float:
    error = run.relative_error
    return error if error is not None and math.isfinite(error) else math.inf


def _closest(runs: Mapping[str, Run]) -> tuple[str, float]:
    """The title of the run with the least error, and that error."""
    name = min(runs, key=lambda name: _error(runs[name]))
    return name, _error(runs[name])


def _percent(share: float) -> str:
    return f"{share:.1%}" if 1e-3 <= share < 10 else display.cell("relative_error", share)


def _recovery(winners: Mapping[str, Run], losers: Sequence[str]) -> Verdict:
    text = f"{_listed(list(winners))} recover{'s' * (len(winners) == 1)} the signal"
    if losers:
        return Verdict(f"{text}; {_listed(losers)} do{'es' * (len(losers) == 1)} not.")
    name = min(winners, key=lambda name: winners[name].products)
    products = winners[name].products
    if len(winners) == 1:
        return Verdict(f"{text}, with {products:,} products.")
    return Verdict(f"{text}; {name} needs the fewest products, {products:,}.")


def _failure(truth: Array, runs: Mapping[str, Run]) -> Verdict:
    norm = float(np.abs(truth).sum())
    fits = [float(np.abs(run.image).sum()) for run in runs.values() if run.residual < _FITS]
    if fits and min(fits) < _SMALLER * norm:
        return Verdict(
            f"Not recovered: another signal fits the measurements with a smaller ℓ1 norm, "
            f"{min(fits):.4g} against {norm:.4g}.",
            Remedy.MEASURE,
            True,
        )
    name, error = _closest(runs)
    if error < _RECOVERED:
        return Verdict(f"{name} comes within {_percent(error)}, but misses the smallest entries.")
    stop = display.cell("stop", runs[name].stop)
    text = f"Not recovered: {name} comes closest, with an error of {_percent(error)} ({stop})."
    return Verdict(text, is_warning=True)


def of_signal(problem: SignalProblem, runs: Mapping[str, Run]) -> Verdict:
    """`runs` are the finished ones, by their titles."""
    truth = problem.original
    if not runs:
        return Verdict("Add a solver, or press Run.")
    if any(run.stop == STOPPED for run in runs.values()):
        return Verdict("The race was stopped before the end.", Remedy.RUN)
    if truth is None:
        return verdicts.of_race(list(runs.values()), list(runs))
    if problem.deviation:
        name, error = _closest(runs)
        return Verdict(
            f"Noise rules out an exact answer. The least error is {name}'s, {_percent(error)}."
        )
    winners = {
        name: run
        for name, run in runs.items()
        if _error(run) < _RECOVERED and not support_errors(run.image, truth)[0].size
    }
    if winners:
        return _recovery(winners, [name for name in runs if name not in winners])
    return _failure(truth, runs)
