"""One equation in two unknowns: its line of solutions, and the two balls."""

import cmath
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from csgui.experiment.demonstrations import foot_at, least_norm_points
from csgui.files.lessons import LessonStep
from csgui.lessons import facts as live
from csgui.lessons.figure import (
    BLUE,
    GREEN,
    INK,
    MUTED,
    ORANGE,
    Axis,
    Mark,
    Panel,
    beside,
    mark,
    note,
    plot,
    through,
)
from csgui.lessons.scenes.base import View, scene
from csgui.style import LARGE
from solvers import Option

_REACH = 2.2  # of the plane, from the origin
_FIRST = Option("first", float, 0.3, "", -0.1, 1.4)  # x₁, on the part of the line that is shown
_NEAREST, _FARTHEST = 0.2, 1.35  # the line from the origin


def _plane(name: str, title: str, low: float, *marks: Mark, **more: Any) -> Panel:
    ticks = [(place, str(live.count(place))) for place in range(math.ceil(low), 3)]
    axes = (Axis(low, _REACH, label, ticks=ticks) for label in ("x₁", "x₂"))
    cross = (through("line", [-end, end], MUTED, "axes", size=1) for end in (_REACH, 1j * _REACH))
    across, up = axes
    return plot(name, title, across, up, *cross, *marks, aspect=1, **more)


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
        "Every point is a pair of numbers",
        -0.9,
        through("line", [-1 + 4j, 3 - 4j], INK, "line", size=2.5),
        note(1.27, -0.72, "2·x₁ + x₂ = 2", INK, "line", side="left"),
        through("line", [0, point.real, point], BLUE, "l1", size=4),
        through("line", [0, point], ORANGE, "l2", size=3),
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
        "Its two sizes",
        Axis(_FIRST.low, _FIRST.high, "x₁ of the point"),
        Axis(0, 2.5),
        mark(
            "line", along, abs(along) + abs(2 - 2 * along), BLUE, "l1", label=f"ℓ1 = {facts['l1']}"
        ),
        mark(
            "line", along, np.hypot(along, 2 - 2 * along), ORANGE, "l2", label=f"ℓ2 = {facts['l2']}"
        ),
        mark("dashes", first, [0, 2.5], GREEN, "point"),
        mark("dots", first, l1, BLUE, "l1", size=6),
        mark("dots", first, l2, ORANGE, "l2", size=6),
        aspect=0.7,
        drag=lambda _, last, now: slide(now.real),
    )
    return View(beside(plane, sizes), facts)


def _move_line(_: Mapping[str, Any], last: complex, now: complex) -> dict[str, Any]:
    distance = min(max(abs(now), _NEAREST), _FARTHEST)
    return {"angle": round(math.degrees(cmath.phase(now))), "distance": distance}


@scene(
    "balls",
    Option("angle", float, 30.0, ""),
    Option("distance", float, 1.0, "", _NEAREST, _FARTHEST),
    Option("radius", float, 2.0, "", 0, 2),
    signals=True,
)
def balls(step: LessonStep, angle: float, distance: float, radius: float) -> View:
    """Each ball grows to `radius`, or until it touches the line."""
    foot = distance * foot_at(angle)
    ends = foot + 10j * foot / distance * np.array([-1, 1])
    outlines = 1j ** np.arange(5), np.exp(2j * np.pi * np.linspace(0, 1, 121))
    is_tie = angle % 90 == 45  # the line then lies along an edge of the ℓ1 ball
    facts: dict[str, Any] = {
        "angle": live.degrees(angle),
        "radius": live.fixed(radius),
        "tie": is_tie,
    }
    planes = []
    for number, point, outline, colour in zip(
        (1, 2), least_norm_points(foot), outlines, (BLUE, ORANGE), strict=True
    ):
        name, touches, size = f"l{number}", radius >= abs(point) - 1e-9, min(radius, abs(point))
        verdict = "sparse" if _zeros(point) else "not sparse"
        verdict = "a tie" if is_tie and number == 1 else verdict
        facts |= {name: _pair(point), f"zeros{number}": live.count(_zeros(point))}
        planes.append(
            _plane(
                name,
                f"ℓ{number} ball",
                -_REACH,
                through("area", size * outline, colour, name, opacity=0.25),
                through("line", size * outline, colour, name),
                through("line", ends, INK, "line", size=2.5),
                *[through("dots", point, GREEN, "contact", size=8)] * touches,
                colour=colour,
                caption=f"{_pair(point)}: {verdict}" if touches else f"size {live.fixed(size)}",
                drag=_move_line if radius == 2 else None,
            )
        )
    return View(beside(*planes), facts)
