"""A picture, what is measured of it, and what the solvers make of that."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.instruments.masks import MASKS, mask_for
from csgui.lessons import facts as live
from csgui.lessons.figure import (
    BLUE,
    GREEN,
    INK,
    MUTED,
    Axis,
    Figure,
    Mark,
    Panel,
    above,
    beside,
    mark,
    picture,
    plot,
)
from csgui.lessons.lesson_file import LessonStep
from csgui.lessons.scenes.aliasing import GAPS
from csgui.lessons.scenes.base import View, Visit, labelled, scene
from csgui.lessons.scenes.material import (
    MAGNIFIED,
    grey,
    measured,
    picture_of,
    solved,
    with_sampling,
)
from csgui.report.display import run_titles
from csgui.settings.declaration import CustomMask
from csgui.settings.recipe import Recipe
from solvers import Option

_BRUSH = 0.05  # its radius, as a share of the mask's side
_MASKS = {"uniform": "Anywhere", "low-pass": "Only the centre", "variable-density": "A mix"}
_PATCH = 24  # samples on a side
_Part = tuple[slice, slice]


def _close_up(zoom: Sequence[Any], size: tuple[int, ...]) -> _Part:
    """`zoom` is a square: left and top as shares of the picture, side of its shorter side."""
    if not zoom:
        return np.s_[:, :]
    if len(zoom) != 3 or not all(isinstance(z, int | float) and 0 <= z <= 1 for z in zoom):
        raise InputError("zoom is [left, top, side], as shares of the picture from 0 to 1")
    side = max(round(zoom[2] * min(size)), 1)
    left, top = (
        min(int(at * whole), whole - side) for at, whole in zip(zoom, size[::-1], strict=False)
    )
    return np.s_[top : top + side, left : left + side]


def comparison(
    step: LessonStep,
    labels: object = (),
    zoom: Sequence[Any] = (),
    misfits: bool = False,
    error_maps: bool = False,
) -> tuple[Panel, Panel, list[Panel], dict[str, Any]]:
    """The original, the mask, the direct inverse with the runs, and their numbers."""
    acquisition, whole = measured(step), picture_of(step)
    instrument, part = acquisition.instrument, _close_up(zoom, whole.size)
    recipes = [Recipe.baseline(), *step.recipes]
    inverse, *titles = run_titles(recipes, acquisition)
    names = ["direct", *(f"run{number}" for number in range(1, len(recipes)))]
    facts: dict[str, Any] = {
        "ratio": live.percent(acquisition.ratio),
        "noise": live.percent(step.sampling.noise or 0),
        "strength": live.brief(step.recipes[-1].strength if step.recipes else 1),
        "m": live.count(acquisition.b.size),
        "n": live.count(whole.pixels.size),
        **{name.replace("-", "_"): name == acquisition.mask_name for name in MASKS},
    }
    results = []
    for name, title, recipe in zip(
        names, [inverse, *labelled(labels, titles)], recipes, strict=True
    ):
        found, number = solved(step, recipe), name.removeprefix("run")
        quality = live.LiveNumber(math.nan, "") if found.psnr is None else live.decibels(found.psnr)
        misfit = live.percent(found.residual)
        if name == "direct":
            facts[name] = quality
        else:
            own = {
                "psnr": quality,
                "misfit": misfit,
                "good": quality > 30,
                "flawless": quality > 50,
            }
            facts |= own | {key + number: value for key, value in own.items()}
        caption = f"{quality}, misfit {misfit}" if misfits else str(quality)
        if error_maps:
            caption += f", errors × {MAGNIFIED}"
        image = found.errors if error_maps else found.image
        results.append(picture(name, title, image[part], caption=caption))
    original = picture(
        "picture",
        "The true picture",
        grey(whole.pixels, whole.levels)[part],
        caption=f"{facts['n']} pixels" if not zoom else "Close up",
    )
    amount = f"{facts['ratio']} measured"
    mask = picture("mask", "The mask", grey(instrument.drawing()), caption=amount)
    return original, mask, results, facts


def arranged(step: LessonStep, *parts: Panel) -> Figure:
    """With three or four, the first two are small."""
    shown = [part for part in parts if part.name not in step.hide]
    if len(shown) <= 2:
        return beside(*shown)
    if len(shown) <= 4:
        return beside(above(*shown[:2]), *shown[2:])
    half = (len(shown) + 1) // 2
    return above(beside(*shown[:half]), beside(*shown[half:]))


def _trail(step: LessonStep, key: str, visits: list[Visit]) -> Panel:
    """A visit is a number for all other keys, the key's value and the score. The last is now."""
    control = next((each for each in step.control if each.sets == key and not each.choices), None)
    if not control or isinstance(control.high, str):
        raise InputError(f"plots = {key!r} needs a slider for {key}")
    scale, unit = (1, "") if key == "strength" else (100, ", in %")
    (group, place, level), curves = visits[-1], list[Mark]()
    for each in dict.fromkeys(visit[0] for visit in visits):
        places, levels = np.array(sorted({v[1:] for v in visits if v[0] == each})).T
        colour = BLUE if each == group else MUTED
        curves += (mark(kind, scale * places, levels, colour) for kind in ("line", "dots"))
    scores = [visit[2] for visit in visits]
    return plot(
        "trail",
        "Your trials, in dB",
        Axis(scale * control.low, scale * control.high, control.label + unit, control.by is None),
        Axis(5 * math.floor(min(scores) / 5 - 0.2), 5 * math.ceil(max(scores) / 5 + 0.2)),
        *curves,
        mark("rings", scale * place, level, INK, size=8),
        aspect=0.65,
    )


@scene(
    "pictures",
    Option("plots", str, None, "", choices=("ratio", "noise", "strength")),
    Option("misfits", bool, False, ""),
    Option("error_maps", bool, False, ""),
    extras=("labels", "zoom", "trail"),
)
def pictures(
    step: LessonStep,
    plots: str | None,
    misfits: bool,
    error_maps: bool,
    labels: object,
    zoom: Sequence[Any],
    trail: tuple[Visit, ...],
) -> View:
    """With `plots`, the last run's quality is plotted against that key, as far as it was tried."""
    original, mask, results, facts = comparison(step, labels, zoom, misfits, error_maps)
    if not plots or not math.isfinite(facts.get("psnr", math.nan)):
        return View(arranged(step, original, mask, *results), facts)
    others = hash(repr({key: value for key, value in step.entry.items() if key != plots}))
    usual = {"ratio": facts["ratio"], "noise": 0, "strength": 1}[plots]
    visit = others, step.entry.get(plots, usual), float(facts["psnr"])
    figure = beside(arranged(step, original, mask, *results), _trail(step, plots, [*trail, visit]))
    return View(figure, facts, visit=visit)


def _masked(step: LessonStep, mask: Array) -> LessonStep:
    return with_sampling(step, mask=CustomMask.of(mask), ratio=None)


@scene("ghosts", GAPS, extras=("labels",))
def ghosts(step: LessonStep, gaps: str, labels: object) -> View:
    """Half of the waves: every other row of them, or any at random."""
    step = with_sampling(step, sensing="fourier", mask="uniform", ratio=0.5)
    if gaps == "regular":
        rows = np.indices(picture_of(step).size)[0]
        step = _masked(step, (rows - len(rows) // 2) % 2 == 0)
    original, mask, results, facts = comparison(step, labels)
    assert mask.image is not None  # in the whole of it, single rows could not be seen
    mask = replace(mask, title="Mask, close up", image=mask.image[:_PATCH, :_PATCH])
    facts["regular"] = gaps == "regular"
    return View(arranged(step, original, mask, *results), facts, step)


@scene("masks", extras=("labels",))
def masks(step: LessonStep, labels: object) -> View:
    """Three masks of the same size, each over its result. Compare gets the last."""
    columns, facts = list[Figure](), dict[str, Any]()
    for number, (kind, title) in enumerate(_MASKS.items(), 1):
        step = with_sampling(step, mask=kind)
        _, mask, (*_, result), own = comparison(step, labels)
        facts |= {"ratio": own["ratio"], f"psnr{number}": own.get("psnr", own["direct"])}
        drawn = replace(mask, name=f"mask{number}", title=title)
        columns.append(above(drawn, replace(result, name=f"run{number}")))
    return View(beside(*columns), facts, step)


@scene("painting", extras=("labels", "dabs"))
def painting(step: LessonStep, labels: object, dabs: Sequence[Sequence[float]]) -> View:
    """The step's mask, and a disc for each of `dabs`: across and down, as shares of the side."""
    size, sampling = picture_of(step).size, step.sampling
    mask = mask_for(sampling, sampling.sensing or "dct", size)
    rows, columns = np.indices(size) + 0.5
    for across, down in dabs:
        mask |= np.hypot(columns / size[1] - across, rows / size[0] - down) < _BRUSH

    def paint(values: Mapping[str, Any], last: complex, now: complex) -> dict[str, Any]:
        stroke = np.linspace(now, last, 1 + int(abs(now - last) / (_BRUSH * min(size) / 2)))
        fresh = [(round(z.real / size[1], 2), round(z.imag / size[0], 2)) for z in stroke]
        return {"dabs": list(dict.fromkeys([*map(tuple, values.get("dabs", ())), *fresh]))}

    step = _masked(step, mask)
    original, drawn, results, facts = comparison(step, labels)
    centre = mark("rings", size[1] / 2, size[0] / 2, GREEN, "centre", size=7)
    drawn = replace(drawn, drag=paint, marks=(centre,))
    return View(arranged(step, original, *results[:-1], drawn, results[-1]), facts, step)
