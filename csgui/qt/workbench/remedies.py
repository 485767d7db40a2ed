"""Taking the next step that a verdict or a refusal offers."""

from functools import partial

from csgui.errors import TooLargeError
from csgui.instruments.acquire import choices
from csgui.qt.notices import Notices
from csgui.qt.race.run_list import BUDGETS, RunEntry
from csgui.qt.workbench.model import Contest, Workbench
from csgui.qt.workbench.presets import best
from csgui.report.verdicts import SHIFTS, Remedy
from csgui.settings.sampling import DEFAULT_RATIO

_MORE = 1.5  # how much more gets measured


def is_possible(remedy: Remedy | None, bench: Workbench, contest: Contest) -> bool:
    setup, source = bench.setup, bench.source
    if remedy == Remedy.MEASURE:
        can_choose = setup and source and choices(source, setup.sampling).ratio
        return bool(can_choose and bench.acquisition and bench.acquisition.ratio < 0.99)
    if remedy == Remedy.STRONGER:
        return all(lane.recipe.prior != best().prior for lane in contest.race.lanes)
    return remedy is not None


def apply(remedy: Remedy, bench: Workbench, contest: Contest) -> None:
    run_list, race = contest
    match remedy:
        case Remedy.SHIFT:
            for entry in run_list.entries:
                if run_list.recipe(entry).prior_type.kind == "basis":
                    entry.own.pop("shifts", None)
            run_list.share(shifts=SHIFTS)
        case Remedy.STRONGER if contest is bench.single:
            bench.method.choose(best().solver, best().prior)
        case Remedy.STRONGER:
            run_list.add(RunEntry(best().solver, {"prior": best().prior}))
        case Remedy.RELAX:
            for entry in run_list.entries:
                entry.own.pop("strength", None)
            run_list.share(strength=1.0)
        case Remedy.UNLIMIT:
            for entry in run_list.entries:
                entry.options = {k: v for k, v in entry.options.items() if k not in BUDGETS}
            run_list.limit({})
        case Remedy.RUN:
            race.run_again()
        case Remedy.MEASURE if bench.setup:
            ratio = bench.setup.sampling.ratio or DEFAULT_RATIO
            bench.sample(ratio=min(round(_MORE * ratio, 3), 1.0))


def explain(error: Exception, bench: Workbench, notices: Notices) -> None:
    if isinstance(error, TooLargeError) and error.longest and bench.setup:
        shrink = partial(bench.reframe, size=error.longest)
        notices.tell(f"{error.reason}.", (f"Shrink the picture to {error.size}", shrink))
    else:
        notices.report(error)
