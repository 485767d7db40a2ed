"""Exact dual descent: its walk on the dual polytope, and the certificate that it ends in."""

import cmath
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.lessons import facts as live
from csgui.lessons.figure import (
    BLUE,
    GREEN,
    INK,
    MUTED,
    ORANGE,
    PURPLE,
    Axis,
    Mark,
    Panel,
    above,
    bare,
    beside,
    mark,
    note,
    plot,
    through,
)
from csgui.lessons.lesson_file import LessonStep
from csgui.lessons.scenes.base import View, scene
from csgui.lessons.scenes.methods import ITERATION, Course, course, with_solver
from csgui.lessons.scenes.signals import stems
from csgui.style import LARGE
from solvers import Option

_TOUCHING = 1e-9
_MOST_COLUMNS = 16
_COMPASS = -1.9 + 1.2j  # where the arrow of b begins


def _state(run: Course, iteration: int) -> tuple[Array, Array, dict[str, Any]]:
    """x, Aᵀy and their numbers, with y = -λ of the paper. Iteration 0 is the start, at zero."""
    x, correlation, bound = 0 * run.truth, 0 * run.truth, 0.0
    if iteration := min(iteration, len(run.steps)):
        now = run.steps[iteration - 1]
        x, correlation, bound = now.x, now.inner["correlation"], -now.inner["dual"] @ run.b
    facts = {
        "iteration": live.count(iteration),
        "iterations": live.count(len(run.steps)),
        "done": iteration == len(run.steps),
        "bound": live.fixed(bound, 3),
        "norm": live.fixed(abs(x).sum(), 3),
        "touching": live.count(np.count_nonzero(abs(correlation) > 1 - _TOUCHING)),
        "nonzeros": live.count(np.count_nonzero(abs(x) > _TOUCHING * abs(x).max())),
        "largest": live.fixed(abs(correlation).max()),
    }
    return x, correlation, facts


def _walls(correlation: Array, facts: Mapping[str, Any]) -> Panel:
    n, is_touching = correlation.size, abs(correlation) > 1 - _TOUCHING
    places, first = np.arange(n) + (n <= _MOST_COLUMNS), int(n <= _MOST_COLUMNS)
    numbered = [(float(place), str(place)) for place in places]
    return plot(
        "certificate",
        "A's columns times y",
        Axis(first - 1, n + first, counts=True, ticks=numbered if first else None),
        Axis(-1.25, 1.25, ticks=[(-1, "−1"), (0, "0"), (1, "+1")]),
        *(mark("line", [-1, n + 1], side, PURPLE, "walls") for side in (-1, 1)),
        mark("stems", places[~is_touching], correlation[~is_touching], MUTED, size=2),
        mark("stems", places[is_touching], correlation[is_touching], ORANGE, "touching", size=2),
        mark("dots", places[is_touching], correlation[is_touching], ORANGE, "touching"),
        caption=f"Walls touched: {facts['touching']}",
    )


def _faces(A: Array) -> list[tuple[int, Array, Array]]:
    """Of |Aᵀy| ≤ 1 in three dimensions: each face's column, outward normal and corners in turn."""
    from scipy.spatial import ConvexHull

    normals = np.vstack([A.T, -A.T])
    planes = ConvexHull(normals).equations  # the polytope is this hull's polar
    corners, faces = -planes[:, :3] / planes[:, 3:], []
    for number, normal in enumerate(normals):
        own = corners[corners @ normal > 1 - 1e-7]
        if len(own) >= 3:
            spokes = own - own.mean(axis=0)
            turns = np.arctan2(np.cross(spokes[0], spokes) @ normal, spokes @ spokes[0])
            faces.append((number % A.shape[1], normal, own[np.argsort(turns)]))
    return faces


def _camera(b: Array, first: Array, turn: float, tilt: float) -> Array:
    """Rows: right, up and towards the reader. Unturned, b points up and `first` to the reader."""
    up = b / np.linalg.norm(b)
    sideways = [each - (each @ up) * up for each in (first, *np.eye(3))]
    front = next(each for each in sideways if np.linalg.norm(each) > 1e-6)
    front /= np.linalg.norm(front)
    turned = (front + 1j * np.cross(up, front)) * cmath.rect(1, math.radians(turn))
    tilted = (up + 1j * turned.real) * cmath.rect(1, math.radians(tilt))
    return np.array([turned.imag, tilted.real, tilted.imag])


def _turn(values: Mapping[str, Any], last: complex, now: complex) -> dict[str, Any]:
    turn, tilt = values["turn"] + 40 * (now - last).real, values["tilt"] - 40 * (now - last).imag
    return {"turn": (turn + 180) % 360 - 180, "tilt": min(max(tilt, -90), 90)}


def _solid(run: Course, iteration: int, turn: float, tilt: float, caption: str) -> Panel:
    walk = np.array([np.zeros(3), *(-each.inner["dual"] for each in run.steps)])
    met = run.steps[0].inner["correlation"]
    wall = run.A @ (met * (abs(met) > 1 - _TOUCHING))  # the normal of the first that is hit
    camera, faces = _camera(run.b, wall, turn, tilt), _faces(run.A)
    radius = max(np.linalg.norm(corners, axis=1).max() for *_, corners in faces)

    def flat(points: Array) -> Any:
        return points @ (camera[0] + 1j * camera[1]) / radius * 2

    walk, marks, names = walk[: iteration + 1], list[Mark](), list[Mark]()
    for column, normal, corners in sorted(faces, key=lambda face: face[1] @ camera[2]):
        outline, facing = flat(np.vstack([corners, corners[:1]])), normal @ camera[2]
        is_met = normal @ walk[-1] > 1 - _TOUCHING
        light = 0.06 + 0.22 * facing / np.linalg.norm(normal)
        if is_met:
            aside = outline[abs(outline.real).argmax()]  # out of the way of the walk
            middle = 0.6 * flat(corners.mean(axis=0)) + 0.4 * aside
            marks.append(through("area", outline, ORANGE, "touching", opacity=0.35))
            names.append(
                note(middle.real, middle.imag, f"wall {column + 1}", INK, "touching", size=LARGE)
            )
        elif facing > 0:
            marks.append(through("area", outline, PURPLE, "walls", opacity=light))
        marks.append(
            through("line", outline, PURPLE, "walls", size=1, opacity=1 if facing > 0 else 0.2)
        )
    uphill = _COMPASS + flat(run.b / np.linalg.norm(run.b) * radius) / 3
    return plot(
        "polytope",
        "The dual polytope",
        bare(-2.05, 2.05),
        bare(-2.05, 2.05),
        *marks,
        *names,
        through("line", [_COMPASS, uphill], MUTED, "uphill"),
        through("line", uphill + np.array([-0.07 - 0.1j, 0, 0.07 - 0.1j]), MUTED, "uphill"),
        note(uphill.real, uphill.imag, "b: uphill", MUTED, "uphill", side="right"),
        through("line", flat(walk), GREEN, "walk", size=4),
        through("dots", flat(walk), GREEN, "walk", size=4),
        through("dots", flat(walk[-1]), GREEN, "walk", size=8),
        aspect=1,
        caption=caption,
        drag=_turn,
    )


@scene(
    "polytope",
    ITERATION,
    Option("turn", float, 15.0, "", -180, 180),
    Option("tilt", float, 25.0, "", -90, 90),
    signals=True,
)
def polytope(step: LessonStep, iteration: int, turn: float, tilt: float) -> View:
    settings = step.signal
    if settings.m != 3 or settings.n > _MOST_COLUMNS or settings.ensemble == "dct":
        raise InputError(
            f"the polytope needs m = 3, n of at most {_MOST_COLUMNS}, and a matrix that is not dct"
        )
    run = course(step, "exact-dual")
    x, correlation, facts = _state(run, iteration)
    walls, reach = _walls(correlation, facts), 1.2 * max(abs(each.x).max() for each in run.steps)
    answer = plot(
        "answer",
        "The answer x",
        walls.across._replace(label="column"),
        Axis(-reach, reach),
        mark("bars", np.arange(x.size) + 1, x, BLUE, "answer", size=0.5),
        caption=f"ℓ1 norm {facts['norm']}",
        colour=BLUE,
    )
    solid = _solid(run, iteration, turn, tilt, f"Height b·y = {facts['bound']}")
    figure = beside(solid, above(walls, answer), weights=(3, 2))
    return View(figure, facts, with_solver(step, "exact-dual"))


@scene("certificate", ITERATION, signals=True)
def certificate(step: LessonStep, iteration: int) -> View:
    run = course(step, "exact-dual")
    x, correlation, facts = _state(run, iteration)
    caption = f"ℓ1 norm {facts['norm']}; the height b·y is {facts['bound']}"
    answer = stems("answer", "The answer x", x, run.truth, BLUE, caption=caption)
    return View(above(_walls(correlation, facts), answer), facts, with_solver(step, "exact-dual"))
