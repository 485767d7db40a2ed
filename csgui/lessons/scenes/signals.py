"""Sparse signals and their recovery: side by side, on the cliff, and in a race."""

from dataclasses import replace
from typing import Any

import numpy as np

from csgui.arrays import Array
from csgui.data.run import Run
from csgui.data.signals import support_errors
from csgui.errors import InputError
from csgui.lessons import facts as live
from csgui.lessons.figure import (
    BLUE,
    GREEN,
    INK,
    MUTED,
    ORANGE,
    RED,
    Axis,
    Mark,
    Panel,
    above,
    mark,
    note,
    plot,
)
from csgui.lessons.lesson_file import LessonStep
from csgui.lessons.scenes.base import View, Visit, labelled, scene
from csgui.lessons.scenes.material import solved_signal
from csgui.progress import report
from csgui.recon.problem_setup import set_up
from csgui.report.display import run_colours, run_titles
from csgui.settings.recipe import Recipe
from csgui.style import LARGE
from solvers import Option, iterate
from solvers.theory import phase_transition

RECOVERED = 1e-4  # the relative error below which the papers count a success
_ROUNDING = 1e-6  # of the largest entry
_EXACT_DUAL = Recipe("exact-dual")


def error_of(x: Array, truth: Array) -> float:
    return float(np.linalg.norm(x - truth) / np.linalg.norm(truth))


def _as_percent(share: float) -> str:
    return f"{np.format_float_positional(100 * share, 2, fractional=False, trim='-')}%"


def error_axis(low: float, high: float, most: int, label: str = "") -> Axis:
    """Logarithmic, with at most so many ticks from 100% down."""
    decades = max(int(-np.log10(low)), 0)
    shares = 0.1 ** np.arange(0, decades + 1, decades // most + 1)
    ticks = [(share, _as_percent(share)) for share in shares if share <= high]
    return Axis(low, high, label, is_log=True, ticks=ticks)


def stems(
    name: str, title: str, x: Array, truth: Array, colour: str, *more: Mark, **rest: Any
) -> Panel:
    """An estimate over the truth. What is rounding gets no dot."""
    true, reach = np.flatnonzero(truth), max(1.4 * abs(truth).max(), 1.1 * abs(x).max())
    found = np.flatnonzero(abs(x) > _ROUNDING * abs(truth).max())
    return plot(
        name,
        title,
        Axis(-1, x.size, "entry", counts=True),
        Axis(-reach, reach),
        *more,
        mark("rings", true, truth[true], INK, "truth", label="true"),
        mark("stems", found, x[found], colour, name, size=1.5),
        mark("dots", found, x[found], colour, name, label="found", size=3),
        **rest,
    )


def _truth(run: Run) -> Array:
    assert run.subject.original is not None
    return run.subject.original


def _verdict(error: float) -> str:
    return "exact" if error < RECOVERED else f"error {live.percent(error)}"


def _sizes(step: LessonStep) -> dict[str, Any]:
    return {name: live.count(getattr(step.signal, name)) for name in ("n", "m", "k")}


def _needs_solvers(step: LessonStep) -> tuple[Recipe, ...]:
    if not step.recipes:
        raise InputError('this scene needs solvers, such as ["rone-l1"]')
    return step.recipes


@scene("signal", Option("norms", bool, False, ""), signals=True, extras=("labels",))
def signal(step: LessonStep, norms: bool, labels: object) -> View:
    """Each solver's answer. With `norms`, the captions give ℓ1 norms, and the truth has a plot."""
    recipes, facts, plots = step.recipes or (_EXACT_DUAL,), _sizes(step), []
    titles = labelled(labels, run_titles(recipes, None))
    for number, (recipe, title) in enumerate(zip(recipes, titles, strict=True), 1):
        run = solved_signal(step.signal, recipe)
        x, truth = run.image, _truth(run)
        error, norm = error_of(x, truth), live.fixed(abs(x).sum())
        nonzeros = live.count(np.count_nonzero(abs(x) > _ROUNDING * abs(truth).max()))
        own = {"error": live.percent(error), "exact": error < RECOVERED}
        own |= {"norm": norm, "nonzeros": nonzeros, "residual": live.brief(run.residual)}
        own["wrong"] = live.count(sum(map(len, support_errors(x, truth))))
        facts |= own | {f"{name}{number}": value for name, value in own.items()}
        caption = f"{f'ℓ1 norm {norm}' if norms else f'{nonzeros} non-zeros'}, {_verdict(error)}"
        colour = ORANGE if recipe.is_baseline else BLUE
        answer = stems(f"run{number}", title, x, truth, colour, caption=caption)
        plots.append(replace(answer, colour=colour))
    facts["true_norm"] = live.fixed(abs(truth).sum())
    size = f"ℓ1 norm {facts['true_norm']}" if norms else f"{facts['n']} entries"
    true = np.flatnonzero(truth)
    original = replace(
        plots[0],
        name="signal",
        title="The true signal",
        colour=INK,
        caption=f"{size}, {facts['k']} non-zeros",
        marks=(
            mark("stems", true, truth[true], MUTED, size=1.5),
            mark("rings", true, truth[true], INK, "truth"),
        ),
    )
    *upper, last = original, *plots
    unlabelled = (replace(each, across=each.across._replace(label="")) for each in upper)
    return View(above(*unlabelled, last), facts)


def _theory(n: int) -> list[Mark]:
    m = np.linspace(0.005, 1, 100) * n
    k = np.array([phase_transition(min(each / n, 1)) for each in m]) * m
    return [
        mark("line", m, k, INK, "theory", label="theory"),
        mark("area", [0, *m, n], [0, *k, 0], GREEN, "theory", opacity=0.1),
        note(0.76 * n, 0.08 * n, "recovers", GREEN, "theory", size=LARGE),
        note(0.2 * n, 0.42 * n, "fails", RED, "theory", size=LARGE),
    ]


@scene("cliff", signals=True, extras=("trail",))
def cliff(step: LessonStep, trail: tuple[Visit, ...]) -> View:
    n, m, k = step.signal.n, step.signal.m, step.signal.k
    run = solved_signal(step.signal, (step.recipes or (_EXACT_DUAL,))[0])
    error = error_of(run.image, _truth(run))
    is_exact, limit = error < RECOVERED, live.count(phase_transition(m / n) * m)
    facts = _sizes(step) | {"error": live.percent(error), "exact": is_exact, "limit": limit}
    visits = np.array([*trail, visit := (m, k, float(is_exact))])
    wins, losses = (visits[visits[:, 2] == outcome, :2].T for outcome in (1, 0))
    plane = plot(
        "plane",
        "Your trials",
        Axis(0, n, f"measurements m, of n = {facts['n']} unknowns", counts=True),
        Axis(0, n / 2, "non-zeros k", counts=True),
        *_theory(n),
        mark("dashes", [0, m], float(limit), MUTED, "theory", size=1),
        note(0, limit + n / 50, f"limit {limit}", MUTED, "theory", side="right"),
        mark("dots", wins[0], wins[1], GREEN, "successes", label="exact", size=3.5),
        mark("crosses", losses[0], losses[1], RED, "failures", label="wrong", size=3),
        mark("rings", m, k, INK, "now", size=9),
        drag=lambda _, last, now: {"m": max(round(now.real), 1), "k": max(round(now.imag), 1)},
    )
    colour = GREEN if is_exact else RED
    answer = stems("answer", "This trial", run.image, _truth(run), colour, caption=_verdict(error))
    experiment = replace(step, recipes=(run.recipe,))
    return View(above(plane, answer, weights=(2, 1)), facts, experiment, visit)


@scene("race", Option("goal", float, 1e-6, "", 1e-12, 0.1), signals=True)
def race(step: LessonStep, goal: float) -> View:
    """How many products each solver needs to bring its error down to `goal`."""
    recipes, problem = _needs_solvers(step), step.signal.draw()
    assert problem.original is not None
    facts, marks, costs = _sizes(step) | {"goal": live.LiveNumber(goal, _as_percent(goal))}, [], {}
    looks = zip(recipes, run_titles(recipes, None), run_colours(recipes), strict=True)
    for number, (recipe, title, colour) in enumerate(looks, 1):
        (model,), b, own, *_ = set_up(problem, recipe)
        options: dict[str, Any] = {"tol": goal / 1000, **own}
        products, errors = [1], [1.0]
        for each in iterate(model.A, b, recipe.solver, **options):
            report()
            products.append(each.products)
            errors.append(error_of(each.x, problem.original))
            if errors[-1] <= goal:
                costs[title] = each.products
                break
        facts[f"products{number}"] = cost = live.count(products[-1])
        label = f"{title}: {cost if title in costs else 'never'}"
        marks += [
            mark("line", products, errors, colour, f"run{number}", label=label, size=2.5),
            mark("dots", products[-1], errors[-1], colour, f"run{number}", size=5),
        ]
    facts["finishers"] = live.count(len(costs))
    most = max(each.x.max() for each in marks)
    figure = plot(
        "race",
        "Products to the finish",
        Axis(1, 1.5 * most, "products with A or its transpose", is_log=True),
        error_axis(goal / 3, 3, 7, "error"),
        mark("dashes", [1, 1.5 * most], goal, MUTED, "goal"),
        note(1, 1.5 * goal, f"finish: {facts['goal']}", MUTED, "goal", side="right"),
        *marks,
    )
    return View(figure, facts)
