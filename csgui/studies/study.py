"""What a study declares."""

import os
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from csgui.errors import InputError
from csgui.settings.recipe import Recipe
from csgui.settings.sampling import Sampling
from csgui.studies.trials import Outcome, Trial

Row = dict[str, Any]
Done = Sequence[tuple[Trial, Outcome]]
_MOST_TRIALS = 10_000


@dataclass(frozen=True)
class Plan:
    """The settings of a study. Those that it has no use for are empty."""

    trials: int
    solvers: tuple[str, ...] = ()  # each as NAME[:PRIOR][:KEY=VALUE]...
    deltas: tuple[float, ...] = ()
    picture: str = ""
    seed: int = 0
    full: bool = False
    whole: bool = False  # more trials after the others: the phase diagram beyond its band

    def seeds(self, *cell: int) -> Iterator[int]:
        """One seed for each trial of a cell. It depends on nothing else, so not on the workers."""
        for trial in range(self.trials):
            yield int(np.random.SeedSequence([self.seed, trial, *cell]).generate_state(1)[0])


class Findings(NamedTuple):
    rows: list[Row]  # results.csv
    summary: list[Row]  # the short table, with the published figures


@dataclass(frozen=True)
class Study:
    name: str
    title: str
    question: str
    source: str  # where the experiment is published
    about: str
    quick: Plan
    full: Plan
    trials: Callable[[Plan], Iterable[Trial]]
    findings: Callable[[Plan, Done], Findings]
    answer: Callable[[Plan, Findings], str]  # to the question, from at least one finished trial
    draw: Callable[[Any, Plan, Done, Findings], None]  # onto a Matplotlib figure
    glance: Callable[[Any, Plan, Done, Findings], None]  # its chief panel alone, onto axes

    def plan(self, full: bool = False, **given: Any) -> Plan:
        """The quick or the full plan, with whatever is given in the place of its defaults."""
        plan = replace(self.full, full=True) if full else self.quick
        given = {name: value for name, value in given.items() if value is not None}
        for name in given.keys() & {"solvers", "deltas", "picture"}:
            if not getattr(plan, name):
                raise InputError(f"the study {self.name} takes no {name}")
            if not given[name]:
                raise InputError(f"{name} must not be empty")
        if given.get("whole") and not plan.deltas:
            raise InputError(f"the study {self.name} has no square to fill")
        plan = replace(plan, **given)
        if not 1 <= plan.trials <= _MOST_TRIALS:
            raise InputError(f"trials must be from 1 to {_MOST_TRIALS:,}, not {plan.trials}")
        if not all(0.005 <= delta <= 1 for delta in plan.deltas):
            raise InputError("each delta must be from 0.005 to 1")
        Sampling(seed=plan.seed)
        for solver in plan.solvers:
            if Recipe.parse(solver).prior != "haar" and not plan.picture:
                raise InputError(f"this study is of sparse signals, so {solver} can have no prior")
        if Path(plan.picture).is_file():
            plan = replace(plan, picture=os.path.abspath(plan.picture))
        return replace(
            plan, solvers=tuple(dict.fromkeys(plan.solvers)), deltas=tuple(sorted(set(plan.deltas)))
        )

    def largest(self, full: bool) -> Trial:
        """A trial of the largest problem. A study's problems grow as it goes."""
        plan = self.plan(full, trials=1)
        return deque(self.trials(replace(plan, solvers=plan.solvers[:1])), 1)[0]


class StudyResults(NamedTuple):
    """A study's finished trials at one moment, out of `total`."""

    study: Study
    plan: Plan
    done: Done
    total: int
    is_example: bool = False  # shipped with the program, and not run here


def grouped(done: Done, key: Callable[[Any], Any]) -> dict[Any, list[Outcome]]:
    groups = defaultdict(list)
    for trial, outcome in done:
        groups[key(trial)].append(outcome)
    return dict(groups)


def mean(outcomes: Sequence[Outcome], name: str) -> float:
    return float(np.mean([outcome[name] for outcome in outcomes]))


def successes(outcomes: Sequence[Outcome], below: float) -> int:
    return sum(outcome["error"] < below for outcome in outcomes)


def shown(value: object) -> str:
    """A value of a summary as text."""
    if isinstance(value, float):
        return "–" if np.isnan(value) else f"{value:,.0f}" if 1e3 <= value < 1e7 else f"{value:.3g}"
    return "–" if value is None else str(value)


def split_list(text: str, kind: Callable[[str], Any]) -> tuple[Any, ...]:
    try:
        return tuple(kind(word) for word in text.replace(",", " ").split())
    except ValueError:
        raise InputError(f"expected numbers between commas, not {text!r}") from None
