"""What a result or a race means, in a sentence made from its own numbers, and what to try next."""

import itertools
import re
from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from csgui.data.picture import magnitude
from csgui.data.run import FAILED, STOPPED, Run
from csgui.report import display
from solvers.priors import PRIORS

SHIFTS = 4  # what the remedy averages over
_TIE = 0.05  # dB
_EXACT = 60.0  # dB: no error is left that eight bits could show
_SAME = 2e-3  # answers this close, for their size, are the same
_ALIKE = 0.4  # as are, nearly, answers this close for the size of their errors
_NOTABLE = 1.15  # the least ratio of costs that is worth a word
_BETTER, _CLOSER = 1.05, 1.01  # the same for errors: against the direct inverse, and in a race


class Remedy(StrEnum):
    """The next step, in the words of its link."""

    SHIFT = "Average over shifts"
    STRONGER = "Use a stronger prior"
    RELAX = "Set the strength to 1"
    UNLIMIT = "Lift the budget"
    RUN = "Run again"
    MEASURE = "Measure more"


class Verdict(NamedTuple):
    text: str
    remedy: Remedy | None = None
    is_warning: bool = False


def _times(ratio: float) -> str:
    return f"{ratio:,.0f}" if ratio >= 9.95 else f"{ratio:.1f}"


def _in_words(inverse: str) -> str:
    return f"the {inverse.lower()} picture" if inverse.endswith("ed") else f"the {inverse.lower()}"


def _listed(names: Sequence[str]) -> str:
    if len(names) > 3:
        return f"{len(names)} runs"
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def _gain(run: Run, direct: Run | None) -> float | None:
    if direct is None or run.psnr is None or direct.psnr is None:
        return None
    return run.psnr - direct.psnr


def _loses(run: Run, direct: Run | None) -> bool:
    return (_gain(run, direct) or 0) < -_TIE and (run.psnr or 0) < _EXACT


def _unfinished(run: Run) -> Verdict | None:
    """Why the run is not what its solver is capable of, as a clause."""
    if run.stop == STOPPED:
        return Verdict("it was stopped before the end", Remedy.RUN)
    if run.stop in display.STOPS:
        is_budget = run.stop != "max_iterations" and run.stop in dict(run.recipe.options)
        limit = display.cell("stop", run.stop)
        return Verdict(f"it reached its {limit} first", Remedy.UNLIMIT if is_budget else None)
    if run.stop in ("diverged", FAILED):
        return Verdict(f"it {run.stop} on this problem")
    return None


def _cause(run: Run) -> Verdict:
    """Why a run lost to the direct inverse, as a clause."""
    recipe = run.recipe
    if recipe.is_external:
        return Verdict("it was made elsewhere, perhaps in other units or turned")
    if unfinished := _unfinished(run):
        return unfinished
    if recipe.strength > 1:
        return Verdict(f"a strength of {recipe.strength:g} smooths detail away", Remedy.RELAX)
    if recipe.prior_type.kind == "denoiser":
        return Verdict("no prior predicts this picture's missing detail", Remedy.MEASURE)
    name = PRIORS[recipe.prior].title if recipe.prior in PRIORS else recipe.prior
    can_shift = recipe.prior_type.kind == "basis" and recipe.shifts == 1
    return Verdict(
        f"this picture is not sparse in {name}", Remedy.SHIFT if can_shift else Remedy.STRONGER
    )


def of_run(run: Run, direct: Run | None, inverse: str) -> Verdict:
    """`direct` is the instrument's direct inverse, whose title is `inverse`."""
    gain, other = _gain(run, direct), _in_words(inverse)
    if run.stop == FAILED:
        return Verdict(run.message, None, True)
    if _loses(run, direct):
        cause = _cause(run)
        return Verdict(f"This is worse than {other}: {cause.text}.", cause.remedy, True)
    if unfinished := _unfinished(run):
        return Verdict(f"This is not the solver's answer: {unfinished.text}.", unfinished.remedy)
    if run.stop == "stalled":
        why = run.message.partition("stalled: ")[2] or "it could get no further"
        return Verdict(f"The solver stalled, so this may not be the optimum: {why}.", None, True)
    if run.recipe.is_external and gain is None:
        return Verdict("With no original, the error of a result from elsewhere is unknown.")
    if run.psnr is None or gain is None:
        fit = f"to within {run.residual:.1%}" if run.residual >= 1e-3 else "almost exactly"
        unknown = f"It fits the measurements {fit}. With no original, its error is unknown."
        return Verdict(run.note or unknown)
    if run.psnr >= _EXACT:
        return Verdict("The picture is recovered: no error is left that you could see.")
    if gain > 20 * np.log10(_BETTER):
        return Verdict(
            f"The error is {_times(10 ** (gain / 20))} times smaller than that of {other}."
        )
    cause = _cause(run)
    return Verdict(f"This is hardly better than {other}: {cause.text}.", cause.remedy)


def _agreement(runs: Sequence[Run]) -> str | None:
    """How alike all the answers are, if they are."""
    some = display.thinned(runs[0].image.shape, 128) if runs[0].image.ndim > 1 else slice(None)
    images = [magnitude(run.image[some]) for run in runs]
    distances = (np.linalg.norm(a - b) for a, b in itertools.combinations(images, 2))
    apart = max(distances) / (np.linalg.norm(images[0]) or 1)
    if apart <= _SAME:
        return "Same answer"
    error = min(run.relative_error or 0 for run in runs)
    return "Nearly the same answer" if apart <= _ALIKE * error else None


def _costs(named: Sequence[tuple[str, Run]]) -> str:
    if any(run.recipe.is_external for _, run in named):
        return "csgui has not measured what they all cost"
    (name, cheapest), *_, (other, dearest) = sorted(named, key=lambda pair: pair[1].products)
    ratio = dearest.products / max(cheapest.products, 1)
    if ratio < _NOTABLE:
        return "they need about as many products"
    return f"{name} needs {_times(ratio)}× fewer products than {other}"


def _ranking(named: Sequence[tuple[str, Run]]) -> str:
    if named[0][1].relative_error is None:
        return f"The answers differ, and there is no original to judge by; {_costs(named)}."
    ranked = sorted(named, key=lambda pair: pair[1].relative_error or 0)
    (name, best), (second, next_best) = ranked[:2]
    ratio = (next_best.relative_error or 0) / max(best.relative_error or 0, 1e-300)
    if ratio < _CLOSER:
        return f"{name} and {second} come closest to the original; {_costs(ranked[:2])}."
    return f"{name} comes closest to the original, {20 * np.log10(ratio):.1f} dB ahead of {second}."


def of_race(runs: Sequence[Run], titles: Sequence[str]) -> Verdict:
    named = list(zip(titles, runs, strict=True))
    inverse, direct = next((pair for pair in named if pair[1].recipe.is_baseline), ("", None))
    named = [pair for pair in named if not pair[1].recipe.is_baseline]
    if not named:
        return Verdict("Add a solver to start a race.")
    if losers := [pair for pair in named if _loses(pair[1], direct)]:
        cause = _cause(losers[0][1])
        alike = [name for name, run in losers if _cause(run) == cause]
        verb, clause = "loses", cause.text
        if len(alike) > 1:
            verb, clause = "lose", re.sub("^it ", "each ", clause)
        return Verdict(
            f"{_listed(alike)} {verb} to {_in_words(inverse)}: {clause}.", cause.remedy, True
        )
    if len(named) == 1:
        return of_run(named[0][1], direct, inverse)
    if broken := [name for name, run in named if run.stop in ("diverged", FAILED)]:
        return Verdict(f"{_listed(broken)} diverged or failed on this problem.", None, True)
    if agreement := _agreement([run for _, run in named]):
        return Verdict(f"{agreement}; {_costs(named)}.")
    if any(run.stop == STOPPED for _, run in named):
        return Verdict("The race was stopped before the end.", Remedy.RUN)
    return Verdict(_ranking(named))
