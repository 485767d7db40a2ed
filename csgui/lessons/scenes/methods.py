"""The ideas of the papers' methods, drawn from what they report at each real iteration."""

from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from csgui.arrays import Array
from csgui.data.signals import SignalSettings
from csgui.lessons import facts as live
from csgui.lessons.figure import (
    BLUE,
    GREEN,
    INK,
    MUTED,
    ORANGE,
    PURPLE,
    RED,
    Axis,
    Drag,
    Mark,
    Panel,
    above,
    beside,
    mark,
    plot,
)
from csgui.lessons.lesson_file import LessonStep
from csgui.lessons.scenes.base import View, scene
from csgui.lessons.scenes.signals import error_axis, error_of, stems
from csgui.progress import report
from csgui.recon.problem_setup import set_up
from csgui.settings.recipe import Recipe
from solvers import Option, shrink, trace
from solvers.operators.adapters import as_operator

ITERATION = Option("iteration", int, 1, "", 0)
_MOST_ITERATIONS = 2000


class Course(NamedTuple):
    """A whole run."""

    A: Any
    b: Array
    truth: Array
    steps: list[Any]  # with `x`, `products` and `inner`
    errors: Array

    def at(self, iteration: int) -> int:
        """The index of an iteration, which counts from 1."""
        return min(max(iteration, 1), len(self.steps)) - 1

    def facts(self, index: int) -> dict[str, Any]:
        return {
            "iteration": live.count(index + 1),
            "iterations": live.count(len(self.steps)),
            "products": live.count(self.steps[index].products),
            "error": live.percent(self.errors[index]),
            "k": live.count(np.count_nonzero(self.truth)),
            "nonzeros": live.count(np.count_nonzero(self.steps[index].x)),
            "done": index == len(self.steps) - 1,
        }


@lru_cache(4)
def _course(settings: SignalSettings, recipe: Recipe) -> Course:
    problem, steps = settings.draw(), []
    options: dict[str, Any] = {
        "max_iterations": _MOST_ITERATIONS,
        **set_up(problem, recipe).options,
    }
    assert problem.original is not None
    for each in trace(problem.operator, problem.b, recipe.solver, **options):
        report()
        steps.append(each)
    errors = np.array([error_of(each.x, problem.original) for each in steps])
    return Course(problem.operator, problem.b, problem.original, steps, errors)


def with_solver(step: LessonStep, solver: str) -> LessonStep:
    """The step may name the solver itself, to give it options."""
    recipe = next((each for each in step.recipes if each.solver == solver), Recipe(solver))
    return replace(step, recipes=(recipe,))


def course(step: LessonStep, solver: str) -> Course:
    return _course(step.signal, with_solver(step, solver).recipes[0])


def _scrub(count: int, key: str = "iteration") -> Drag:
    return lambda _, last, now: {key: min(max(round(now.real), 1), count)}


def _history(
    name: str, title: str, values: Array, index: int, colour: str, *more: Mark, **rest: Any
) -> Panel:
    """A falling value on a logarithmic axis, as far as the run has come."""
    counted, floor = np.arange(1, index + 2), max(values.min(), 1e-9 * values.max(), 1e-300)
    return plot(
        name,
        title,
        Axis(0, values.size + 1, rest.pop("counts", "iteration"), counts=True),
        Axis(floor / 3, 3 * max(values.max(), floor), is_log=True),
        mark("line", counted, values[: index + 1], colour, name),
        *more,
        mark("dots", index + 1, values[index], colour, name, size=5),
        **{"drag": _scrub(values.size)} | rest,
    )


def _error(run: Course, index: int, *more: Mark) -> Panel:
    caption = str(live.percent(run.errors[index]))
    made = _history("error", "The error", run.errors, index, MUTED, *more, caption=caption)
    blank = " "  # a label keeps it in line with the plot above, and leaves room for long ticks
    return replace(made, up=error_axis(made.up.low, made.up.high, 3, blank))


def _answer(run: Course, index: int) -> Panel:
    caption = f"error {live.percent(run.errors[index])}"
    return stems("answer", "The answer x", run.steps[index].x, run.truth, BLUE, caption=caption)


@scene("shrinking", Option("threshold", float, 0.0, "", 0), signals=True)
def shrinking(step: LessonStep, threshold: float) -> View:
    """The first iteration of soft thresholding, from x = 0."""
    problem = step.signal.draw()
    truth, n = problem.original, step.signal.n
    assert truth is not None
    nudged = as_operator(problem.operator, float).H.apply(problem.b)
    x, reach = shrink(nudged, threshold), 1.15 * abs(nudged).max()
    true, false = (np.count_nonzero(x[(truth != 0) == side]) for side in (True, False))
    facts = {
        "threshold": live.fixed(threshold),
        "true": live.count(true),
        "false": live.count(false),
    }
    band = mark(
        "area",
        [-1, n, n, -1],
        threshold * np.array([1, 1, -1, -1]),
        PURPLE,
        "threshold",
        opacity=0.2,
    )

    def panel(name: str, title: str, values: Array, colour: str, *more: Mark, **rest: Any) -> Panel:
        places = np.flatnonzero(truth)
        return plot(
            name,
            title,
            Axis(-1, n, "entry", counts=True),
            Axis(-reach, reach),
            *more,
            mark("stems", np.arange(n), values, colour, name, size=3),
            mark("rings", places, values[places], INK, "truth", label="truly non-zero"),
            colour=colour,
            **rest,
        )

    before = panel(
        "nudged",
        "Nudged",
        nudged,
        ORANGE,
        replace(band, label="threshold"),
        drag=lambda _, last, now: {"threshold": round(abs(now.imag), 2)},
    )
    tally = f"{facts['true']} true and {facts['false']} false entries are left"
    after = panel("shrunk", "Shrunk", x, BLUE, caption=tally)
    return View(above(before, after), facts, with_solver(step, "ist"))


@scene("one-l1", ITERATION, signals=True)
def one_l1(step: LessonStep, iteration: int) -> View:
    run = course(step, "rone-l1")
    index = run.at(iteration)
    inner, thresholds = run.steps[index].inner, [each.inner["threshold"] for each in run.steps]
    order = np.argsort(-abs(inner["unshrunk"]))
    sizes, is_true = abs(inner["unshrunk"])[order], run.truth[order] != 0
    ranks, threshold = np.arange(1, sizes.size + 1), inner["threshold"]
    is_kept, facts = sizes > threshold, run.facts(index) | {"threshold": live.brief(threshold)}
    floor, ends = min(thresholds) / 10, [0.8, 1.1 * sizes.size]
    ranking = plot(
        "ranking",
        "The nudged entries, sorted by size",
        Axis(ends[0], ends[1], "rank", is_log=True),
        Axis(floor, 4 * max(abs(run.truth).max(), *thresholds), "size", is_log=True),
        mark(
            "area", [*ends, *ends[::-1]], [threshold, threshold, floor, floor], PURPLE, opacity=0.1
        ),
        mark("line", ends, threshold, PURPLE, "threshold", label=f"threshold {facts['threshold']}"),
        mark(
            "dots", ranks[is_kept], sizes[is_kept], BLUE, "kept", label=f"{facts['nonzeros']} kept"
        ),
        mark("dots", ranks[~is_kept], sizes[~is_kept], MUTED, "cut", label="set to zero", size=2.5),
        mark(
            "rings",
            ranks[is_true],
            sizes[is_true],
            INK,
            "truth",
            label=f"{facts['k']} true",
            size=7,
        ),
    )
    figure = above(ranking, _error(run, index), weights=(5, 2))
    return View(figure, facts, with_solver(step, "rone-l1"))


@scene("fpc-as", ITERATION, signals=True)
def fpc_as(step: LessonStep, iteration: int) -> View:
    run = course(step, "fpc-as")
    index, is_true = run.at(iteration), run.truth != 0
    so_far = run.steps[: index + 1]
    jumps = np.flatnonzero([each.inner["phase"] == "subspace" for each in so_far])
    facts = run.facts(index) | {"jump": index in jumps}
    facts["nonzeros"] = live.count(len(so_far[-1].inner["support"]))
    # The true entries lie at the bottom, and the others above them by how long they last.
    lives = np.bincount(
        np.concatenate([each.inner["support"] for each in run.steps]), minlength=is_true.size
    )
    rows = np.argsort(np.lexsort((-lives, ~is_true))) + 1
    times = np.concatenate([np.full(len(each.inner["support"]), each.iteration) for each in so_far])
    entries = np.concatenate([each.inner["support"] for each in so_far])
    good, height = is_true[entries], int(np.count_nonzero(lives | is_true)) + 1
    support = plot(
        "support",
        "The support",
        Axis(0, len(run.steps) + 1, counts=True),
        Axis(0, height, "entries, the true ones lowest", ticks=[]),
        *(
            mark("line", jump + 1, [0, height], GREEN, "jump", size=12, opacity=0.25)
            for jump in jumps
        ),
        mark("dots", times[good], rows[entries[good]], BLUE, "true", label="true", size=2.8),
        mark("dots", times[~good], rows[entries[~good]], RED, "false", label="false", size=2.8),
        caption=f"{facts['nonzeros']} non-zeros",
        drag=_scrub(len(run.steps)),
    )
    leaps = (
        mark("line", [jump, jump + 1], run.errors[jump - 1 : jump + 1], GREEN, "jump", size=4)
        for jump in jumps
    )
    key = mark("line", [], [], GREEN, "jump", label="jump")
    error = _error(run, index, *leaps, key)
    return View(above(support, error, weights=(2, 1)), facts, with_solver(step, "fpc-as"))


@scene("fal", Option("subproblem", int, 1, "", 1), signals=True)
def fal(step: LessonStep, subproblem: int) -> View:
    run = course(step, "fal")
    last_of = {each.inner["subproblem"]: index for index, each in enumerate(run.steps)}
    ends = list(last_of.values())
    number = min(subproblem, len(ends)) - 1
    index, penalties = ends[number], np.array([run.steps[end].inner["penalty"] for end in ends])
    multiplier = run.steps[index].inner["multiplier"]
    facts = run.facts(index) | {
        "subproblem": live.count(number + 1),
        "subproblems": live.count(len(ends)),
        "penalty": live.brief(penalties[number]),
        "multiplier": live.fixed(np.linalg.norm(multiplier), 1),
    }
    penalty = _history(
        "penalty",
        "The penalty λ",
        penalties,
        number,
        PURPLE,
        mark("dots", np.arange(number) + 1, penalties[:number], PURPLE, "penalty", size=3),
        caption=str(facts["penalty"]),
        counts="subproblem",
        drag=_scrub(len(ends), "subproblem"),
    )
    reach = 1.1 * max(abs(run.steps[end].inner["multiplier"]).max() for end in ends) or 1
    memory = plot(
        "multiplier",
        "The multiplier θ",
        Axis(0, multiplier.size + 1, "measurement", counts=True),
        Axis(-reach, reach),
        mark("bars", np.arange(multiplier.size) + 1, multiplier, GREEN, "multiplier"),
        caption=f"ℓ2 norm {facts['multiplier']}",
        colour=GREEN,
    )
    upper = beside(replace(penalty, colour=PURPLE), memory)
    return View(above(upper, _answer(run, index)), facts, with_solver(step, "fal"))
