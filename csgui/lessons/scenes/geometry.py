"""One equation in two unknowns: its line of solutions, and the two balls."""

import cmath
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from csgui.lessons import facts as live
from csgui.lessons.demonstrations import foot_at, least_norm_points
from csgui.lessons.figure import (
    BLUE,
    GREEN,
    INK,
    MUTED,
    ORANGE,
    Axis,
    Mark,
    Panel,
    Side,
    bare,
    beside,
    mark,
    note,
    plot,
    through,
)
from csgui.lessons.lesson_file import LessonStep
from csgui.lessons.scenes.base import View, scene
from csgui.style import LARGE
from solvers import Option

_REACH = 2.4  # of the plane, from the origin
_FIRST = Option("first", float, 0.3, "", -0.1, 1.4)  # x₁, on the part of the line that is shown
_TRUTH = 1.2  # x₁ of the true point, whose x₂ is zero
_STEEPEST = 75  # degrees: how far a line through it may turn
_NEAREST, _FARTHEST = 0.2, 1.35  # the line from the origin


def _plane(name: str, title: str, low: float, free: Side, *marks: Mark, **more: Any) -> Panel:
    """Its axes cross at zero, as in school. The name x₂ stands on the `free` side."""
    axes = [through("line", [-end, end], MUTED, "axes", size=1) for end in (_REACH, 1j * _REACH)]
    for place in (each for each in range(math.ceil(low), 3) if each):
        axes += [
            through("line", place + np.array([-0.03j, 0.03j]), MUTED, "axes", size=1),
            through("line", 1j * place + np.array([-0.03, 0.03]), MUTED, "axes", size=1),
            note(place, -0.03, live.count(place), MUTED, "axes", side="below"),
            note(0, place, live.count(place), MUTED, "axes", side="left"),
        ]
    axes += [
        note(_REACH, 0.03, "x₁", INK, "axes", side="above", size=LARGE),
        note(0, _REACH - 0.1, "x₂", INK, "axes", side=free, size=LARGE),
    ]
    return plot(name, title, bare(low, _REACH), bare(low, _REACH), *axes, *marks, aspect=1, **more)


def _pair(point: complex) -> str:
    return f"({live.fixed(point.real)}, {live.fixed(point.imag)})"


def _zeros(point: complex) -> int:
    return (abs(point.real) < 1e-9) + (abs(point.imag) < 1e-9)


@scene("line", _FIRST, signals=True)
def line(step: LessonStep, first: float) -> View:
    """The solutions of 2 x₁ + x₂ = 2."""
    point, along = complex(first, 2 - 2 * first), np.linspace(_FIRST.low, _FIRST.high, 151)
    l1, l2 = abs(point.real) + abs(point.imag), abs(point)
    facts = {
        "first": live.fixed(point.real),
        "second": live.fixed(point.imag),
        "l1": live.fixed(l1),
        "l2": live.fixed(l2),
        "sparse": bool(_zeros(point)),
    }

    def slide(to: float) -> dict[str, Any]:
        return {"first": min(max(round(to * 20) / 20, _FIRST.low), _FIRST.high)}

    plane = _plane(
        "plane",
        "Pairs of numbers",
        -0.9,
        "right",
        through("line", [-1 + 4j, 3 - 4j], INK, "line", size=2.5),
        note(1.27, -0.72, "2·x₁ + x₂ = 2", INK, "line", side="left"),
        through("line", [0, point.real, point], BLUE, "l1", size=4, label=f"ℓ1 = {facts['l1']}"),
        through("line", [0, point], ORANGE, "l2", size=3, label=f"ℓ2 = {facts['l2']}"),
        through("dots", point, GREEN, "point", size=8),
        note(
            point.real + 0.04,
            point.imag + 0.08,
            _pair(point),
            GREEN,
            "point",
            side="right",
            size=LARGE,
        ),
        drag=lambda _, last, now: slide((now.real + 4 - 2 * now.imag) / 5),
    )
    sizes = plot(
        "sizes",
        "Along the line",
        Axis(_FIRST.low, _FIRST.high, "x₁ of the point"),
        Axis(0, 2.5, "size of the point"),
        mark("line", along, abs(along) + abs(2 - 2 * along), BLUE, "l1", label="ℓ1"),
        mark("line", along, np.hypot(along, 2 - 2 * along), ORANGE, "l2", label="ℓ2"),
        mark("dashes", first, [0, 2.5], GREEN, "point"),
        mark("dots", first, l1, BLUE, "l1", size=6),
        mark("dots", first, l2, ORANGE, "l2", size=6),
        note(0.9, 1.36, "lowest at 1", BLUE, "lowest1", side="above"),
        note(0.8, 0.85, "lowest at 0.8", ORANGE, "lowest2", side="below"),
        aspect=0.7,
        drag=lambda _, last, now: slide(now.real),
    )
    return View(beside(plane, sizes), facts)


def _move_line(_: Mapping[str, Any], last: complex, now: complex) -> dict[str, Any]:
    distance = min(max(abs(now), _NEAREST), _FARTHEST)
    return {"angle": round(math.degrees(cmath.phase(now))), "distance": distance}


def _turn_line(_: Mapping[str, Any], last: complex, now: complex) -> dict[str, Any]:
    angle = math.degrees(cmath.phase(now - _TRUTH)) % 180 - 90
    return {"angle": min(max(round(angle), -_STEEPEST), _STEEPEST)}


@scene(
    "balls",
    Option("angle", float, 30.0, ""),
    Option("distance", float, 1.0, "", _NEAREST, _FARTHEST),
    Option("radius", float, 2.0, "", 0, 2),
    Option("truth", bool, False, ""),
    signals=True,
)
def balls(step: LessonStep, angle: float, distance: float, radius: float, truth: bool) -> View:
    """Each ball grows to `radius`, or until it touches the line, which may measure a `truth`."""
    pattern = foot_at(angle)
    foot = (_TRUTH * pattern.real if truth else distance) * pattern
    ends = foot + 10j * pattern * np.array([-1, 1])
    outlines = 1j ** np.arange(5), np.exp(2j * np.pi * np.linspace(0, 1, 121))
    sign = "−" if pattern.imag < 0 else "+"
    facts: dict[str, Any] = {
        "angle": live.degrees(angle),
        "pattern": f"{live.fixed(pattern.real)}·x₁ {sign} {live.fixed(abs(pattern.imag))}·x₂",
        "radius": live.fixed(radius),
        "tie": angle % 90 == 45,  # the line then lies along an edge of the ℓ1 ball
    }
    ring = through("rings", _TRUTH, INK, "truth", size=13, label="true")
    planes = []
    for number, point, outline, colour in zip(
        (1, 2), least_norm_points(foot), outlines, (BLUE, ORANGE), strict=True
    ):
        name, touches, size = f"l{number}", radius >= abs(point) - 1e-9, min(radius, abs(point))
        is_true = truth and abs(point - _TRUTH) < 1e-9
        verdict = "the truth" if is_true else "sparse" if _zeros(point) else "not sparse"
        verdict = "a tie" if facts["tie"] and number == 1 else verdict
        facts |= {name: _pair(point), f"zeros{number}": live.count(_zeros(point))}
        facts[f"true{number}"] = is_true
        planes.append(
            _plane(
                name,
                f"The ℓ{number} ball, of size {live.fixed(size)}",
                -2.2,
                "left",
                through("area", size * outline, colour, name, opacity=0.25),
                through("line", size * outline, colour, name),
                through("line", ends, INK, "line", size=2.5),
                *[through("dots", point, GREEN, "contact", size=8, label="answer")] * touches,
                *[ring] * truth,
                colour=colour,
                caption=f"It stops at {_pair(point)}: {verdict}" if touches else "Not there yet",
                drag=_turn_line if truth else _move_line if radius == 2 else None,
            )
        )
    is_decided = not facts["tie"]
    facts |= {"found": is_decided and facts["true1"], "wrong": is_decided and not facts["true1"]}
    return View(beside(*planes), facts)
