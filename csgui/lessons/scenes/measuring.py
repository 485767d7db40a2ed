"""What a measurement is: pixels, patterns, b = Ax, and what it leaves open."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from csgui.arrays import Array
from csgui.instruments.masks import make_mask
from csgui.lessons import facts as live
from csgui.lessons.figure import (
    BLUE,
    FAINT,
    GREEN,
    INK,
    MUTED,
    ORANGE,
    Axis,
    Mark,
    above,
    bare,
    beside,
    box,
    mark,
    note,
    picture,
    plot,
)
from csgui.lessons.lesson_file import LessonStep
from csgui.lessons.scenes.base import View, scene
from csgui.lessons.scenes.material import grey, side_of, signed, square
from csgui.recon.metrics import Metrics
from csgui.settings.recipe import Recipe
from csgui.settings.sampling import Sampling
from csgui.style import CANVAS, FIGURE, HEADLINE, LARGE, LIGHT
from solvers import Option
from solvers.operators import PartialHadamard

_COUNT = Option("count", int, 1, "", 1)
_CLOSE_UP = 5  # pixels on a side
_COMPARED = 40  # measurements


@cache
def _patterns(side: int) -> Array:
    """Walsh's patterns of ±1 as rows, the coarsest first, as the mask `low-pass` takes them."""
    transform = PartialHadamard(np.ones((side, 1), bool))
    lines = np.sign([transform.H.apply(unit) for unit in np.eye(side)])
    order = np.argsort(np.hypot(*np.indices((side, side))), axis=None, kind="stable")
    return np.asarray(np.kron(lines, lines)[order], np.int8)


def _first(step: LessonStep, side: int, count: int) -> LessonStep:
    """The experiment of measuring with the first so many patterns."""
    return replace(step, size=side, sampling=Sampling("hadamard", "low-pass", count / side**2))


def _written(values: Array, size: float, decimals: int = 1) -> list[Mark]:
    """Each pixel's value on it, in an ink that shows there."""
    return [
        note(
            column + 0.5,
            row + 0.5,
            live.fixed(value, decimals),
            LIGHT.text if value > 0.5 else CANVAS.text,
            size=size,
        )
        for (row, column), value in np.ndenumerate(values)
    ]


@scene("pixels", Option("pixel", int, 1, "", 1))
def pixels(step: LessonStep, pixel: int) -> View:
    side = side_of(step, 32, 64)
    x, pixel = square(step.picture, side), min(pixel, side**2)
    row, column = divmod(pixel - 1, side)
    top, left = (max(min(each - _CLOSE_UP // 2, side - _CLOSE_UP), 0) for each in (row, column))
    near = x[top : top + _CLOSE_UP, left : left + _CLOSE_UP]
    facts = {
        "n": live.count(x.size),
        "pixel": live.count(pixel),
        "value": live.fixed(x[row, column]),
    }

    def point(_: Mapping[str, Any], last: complex, now: complex) -> dict[str, Any]:
        return {"pixel": min(int(now.imag), side - 1) * side + min(int(now.real), side - 1) + 1}

    whole = picture(
        "picture",
        "The picture",
        grey(x),
        box("dashes", complex(left, top), complex(*near.shape), ORANGE, "close-up"),
        box("line", complex(column, row), 1 + 1j, ORANGE, "pixel", size=3),
        caption=f"{side} × {side} = {facts['n']} pixels",
        drag=point,
    )
    close = picture(
        "close-up",
        "Close up",
        grey(near),
        *_written(near, LARGE, 2),
        box("line", complex(column - left, row - top), 1 + 1j, ORANGE, "pixel", size=4),
        caption=f"Pixel {facts['pixel']} has the value {facts['value']}",
    )
    listed = plot(
        "list",
        "The list x: all pixels, row after row",
        Axis(0, x.size + 1, "place in the list", counts=True),
        Axis(0, 1, "brightness"),
        mark("line", np.arange(x.size) + 1, x.ravel(), MUTED, size=1),
        mark("stems", pixel, x[row, column], ORANGE, "pixel"),
        mark("dots", pixel, x[row, column], ORANGE, "pixel", size=5),
        drag=lambda _, last, now: {"pixel": min(max(round(now.real), 1), x.size)},
    )
    return View(
        above(beside(whole, close), listed, weights=(2, 1)), facts, _first(step, side, x.size)
    )


@scene("pattern", _COUNT, Option("mirrors", bool, False, ""))
def pattern(step: LessonStep, count: int, mirrors: bool) -> View:
    """With `mirrors`, the patterns are random, and of 0 and 1."""
    side = side_of(step, 32, 64)
    x, count = square(step.picture, side), min(count, side**2)
    listed = min(max(count, 40), x.size)
    rows = _patterns(side)[:listed]
    if mirrors:
        rows = np.random.default_rng(step.sampling.seed).random((listed, x.size)) < 0.5
    b, shown = rows @ x.ravel(), rows[count - 1].reshape(x.shape).astype(float)
    facts: dict[str, Any] = {"count": live.count(count), "reading": live.fixed(b[count - 1], 1)}
    facts |= {"n": live.count(x.size), "positive": bool(b[count - 1] >= 0)}
    paint = grey if mirrors else signed
    key = "White is 1, black is 0" if mirrors else "Orange is +1, blue is −1"
    total = note(0, 0, facts["reading"], GREEN, "reading", size=HEADLINE)
    product = beside(
        picture("pattern", f"Pattern {facts['count']}", paint(shown), caption=key),
        "×",
        picture("picture", "The picture", grey(x), caption=f"{live.count(x.size)} pixels"),
        "=",
        picture("product", "Multiplied", paint(shown * x), caption="Pixel by pixel"),
        "→",
        plot("sum", "Added up", bare(-1, 1), bare(-1, 1), total, aspect=0.6, caption=" "),
    )
    reach = np.ptp(b) / 8 + 1e-9
    history = plot(
        "list",
        "The list b: one number for each pattern",
        Axis(0.3, listed + 0.7, "pattern", counts=True),
        Axis(b.min() - reach, b.max() + reach, "measurement"),
        mark("bars", np.arange(listed) + 1, b, MUTED, opacity=0.6),
        mark("bars", count, b[count - 1], GREEN, "reading"),
        *[mark("dots", count, 0, GREEN, "reading", size=4)] * int(abs(b[count - 1]) < reach / 4),
        drag=lambda _, last, now: {"count": min(max(round(now.real), 1), listed)},
    )
    experiment = _first(step, side, count)
    if mirrors:
        sampling = Sampling("blocks", None, count / x.size, options=(("block", side),))
        experiment = replace(experiment, sampling=sampling)
    return View(above(product, history, weights=(3, 2)), facts, experiment)


@scene("forming", _COUNT)
def forming(step: LessonStep, count: int) -> View:
    side = side_of(step, 32, 64)
    x, rows, count = square(step.picture, side), _patterns(side), min(count, side**2)
    b = rows @ x.ravel()
    so_far = (b[:count] @ rows[:count]).reshape(x.shape) / x.size
    psnr = live.decibels(Metrics(x, 1)(so_far).psnr)
    # The patterns are orthogonal, so the error is made of the measurements still to come.
    to_come = np.append(np.cumsum(b[::-1] ** 2)[-2::-1], 0) / x.size**2
    curve = np.minimum(-10 * np.log10(to_come + 1e-30), 60)[:count]
    facts: dict[str, Any] = {"count": live.count(count), "n": live.count(x.size), "psnr": psnr}
    facts["exact"] = psnr > live.EXACT
    newest = picture(
        "pattern",
        f"Pattern {facts['count']}",
        signed(rows[count - 1].reshape(x.shape)),
        caption=f"measures {live.brief(b[count - 1], 3)}",
    )
    original = picture("picture", "The picture", grey(x), caption=f"{facts['n']} pixels")
    formed = picture("rebuilt", "Rebuilt so far", grey(so_far), caption=str(psnr))
    ticks = [(level, "60+" if level == 60 else str(level)) for level in range(10, 61, 10)]
    quality = plot(
        "quality",
        "Quality in dB",
        Axis(1, x.size, "measurements", is_log=True, ticks=[(10**n, str(10**n)) for n in range(4)]),
        Axis(5, 63, ticks=ticks),
        mark("line", np.arange(count) + 1, curve, GREEN),
        mark("dots", count, curve[-1], GREEN, size=5),
        aspect=0.55,
    )
    figure = beside(above(original, newest), formed, quality)
    return View(figure, facts, _first(step, side, count))


@scene("equation", _COUNT)
def equation(step: LessonStep, count: int) -> View:
    """A picture of 4×4 pixels, so that all of b = Ax can be read."""
    x, rows, count = square(step.picture, 4).round(1), _patterns(4), min(count, 16)
    b, (b_at, a_at, x_at) = rows[:count] @ x.ravel(), (0, 3.5, 21.5)
    facts = {"m": live.count(count), "n": live.count(x.size), "reading": live.fixed(b[-1], 1)}
    cells = [
        note(b_at + 1, -0.8, "b", name="b", size=FIGURE),
        note(2.75, -0.8, "=", MUTED, size=FIGURE),
        note(a_at + 8, -0.8, "A", name="A", size=FIGURE),
        note(20.6, -0.8, "times", MUTED),
        note(x_at + 1, -0.8, "x", name="x", size=FIGURE),
        box("dashes", a_at, 16 + 16j, MUTED, size=1, opacity=0.5),
    ]
    for (row, column), sign in np.ndenumerate(rows[:count]):
        corner, colour = complex(a_at + column, row), ORANGE if sign > 0 else BLUE
        fade = 1 if row == count - 1 else 0.55
        cells += [
            box("area", corner + 0.05 + 0.05j, 0.9 + 0.9j, colour, "A", opacity=fade),
            note(corner.real + 0.5, row + 0.5, "+" if sign > 0 else "−", "#ffffff", "A"),
        ]
    for name, left, values in (("b", b_at, b), ("x", x_at, x.ravel())):
        for row, value in enumerate(values):
            ground = FAINT if name == "b" else ORANGE if rows[count - 1, row] > 0 else BLUE
            cells += [
                box("area", complex(left, row + 0.05), 2 + 0.9j, ground, name, opacity=0.55),
                note(left + 1, row + 0.5, live.fixed(value, 1), INK, name),
            ]
    if count < 15:
        cells.append(note(a_at + 8, (count + 16) / 2, "patterns not measured", MUTED))
    plus, minus = (live.fixed(x.ravel()[rows[count - 1] == sign].sum(), 1) for sign in (1, -1))
    newest = complex(b_at, count - 1), a_at + 16 + 1j
    cells.append(box("line", *newest, GREEN, "row", size=3))
    system = plot(
        "system",
        f"{facts['m']} equation{'s' * (count > 1)}, {facts['n']} unknowns",
        bare(-0.1, x_at + 2),
        bare(16.1, -1.5),
        *cells,
        aspect=23.6 / 17.6,
        caption=f"Orange pixels {plus}, minus blue pixels {minus}, is {facts['reading']}",
        drag=lambda _, last, now: {"count": min(max(int(now.imag) + 1, 1), 16)},
    )
    small = above(
        picture(
            "picture", "A tiny picture", grey(x), *_written(x, LARGE), caption="As a list, it is x"
        ),
        picture(
            "pattern",
            f"Pattern {count}",
            signed(rows[count - 1].reshape(4, 4)),
            caption=f"As a list: row {count} of A",
        ),
    )
    return View(beside(small, system), facts, _first(step, 4, count))


@scene("ambiguity", Option("blend", float, 0.0, "", 0, 1), Option("clever", bool, True, ""))
def ambiguity(step: LessonStep, blend: float, clever: bool) -> View:
    """The picture, blended with the astronaut: if `clever`, only where the patterns cannot see."""
    side, ratio = side_of(step, 128, 512), step.sampling.ratio or 0.1
    x, other = square(step.picture, side), square("sample:astronaut", side)
    A = PartialHadamard(make_mask("uniform", x.shape, ratio, "hadamard", step.sampling.seed))
    unseen = (other - x).ravel() - clever * A.H.apply(A.apply(other - x))
    rival = x + blend * unseen.reshape(x.shape)
    b, its_b = side * A.apply(x), side * A.apply(rival)
    facts = {
        "m": live.count(b.size),
        "n": live.count(x.size),
        "agree": bool(np.allclose(b, its_b)),
        "blend": live.percent(blend),
        "psnr": live.decibels(Metrics(x, 1)(rival).psnr),
    }
    # The very largest would dwarf the others.
    some = np.sort(np.argsort(abs(b))[: max(b.size * 49 // 50, 1)][-_COMPARED:])
    places = np.arange(some.size) + 1
    reach = 1.8 * abs(b[some]).max() + 1e-9
    readings = plot(
        "readings",
        f"{some.size} of the {facts['m']} measurements",
        Axis(0, some.size + 1, ticks=[]),
        Axis(-reach, reach, "value"),
        mark("rings", places, b[some], INK, "true", label="true"),
        mark(
            "dots", places, its_b[some].clip(-reach, reach), GREEN, "dots", label="rival", size=3.5
        ),
        caption="All agree" if facts["agree"] else "They differ",
    )
    both = beside(
        picture("picture", "The true picture", grey(x), caption=f"{facts['n']} pixels"),
        picture("rival", "A rival", grey(rival), caption=str(facts["psnr"]), colour=GREEN),
    )
    sampling = Sampling("hadamard", "uniform", ratio, seed=step.sampling.seed)
    experiment = replace(step, size=side, sampling=sampling, recipes=(Recipe("rone-l1"),))
    return View(above(both, readings, weights=(7, 3)), facts, experiment)
