"""Why pictures are sparse: Haar's averages and differences, and keeping the largest."""

from itertools import pairwise

import numpy as np

from csgui.lessons import facts as live
from csgui.lessons.demonstrations import keep_largest
from csgui.lessons.figure import (
    BLUE,
    GREEN,
    MUTED,
    ORANGE,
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
from csgui.lessons.scenes.material import grey, picture_of, side_of, square
from csgui.report.display import fitted
from csgui.style import CANVAS, LARGE, LIGHT
from solvers import Option
from solvers.operators import Wavelet

_ROW = np.repeat([2.0, 10.0, 6.0], [5, 7, 4])  # three flat stretches
_TINY = 0.05  # of the step from black to white
_BRIGHTENED = 3  # or the differences could hardly be seen


def _groups(rounds: int) -> list[Mark]:
    """What the bars are, and which of them come from the marked pair of pixels."""
    edges = [0, *(_ROW.size >> number for number in range(rounds, -1, -1))]
    names = ["averages" if rounds else "pixels", *(f"round {n}" for n in range(rounds, 0, -1))]
    names[-1] = "differences of round 1" if rounds else names[-1]
    marks = [mark("dashes", edge, [-7.5, 11.5], MUTED, size=1) for edge in edges[1:-1]]
    for (left, right), name in zip(pairwise(edges), names, strict=True):
        text = name if right - left > 1 else name.replace("round ", "").replace("averages", "av.")
        marks.append(note((left + right) / 2, -6.8, text, ORANGE if left else BLUE))
    bars = [(2, 6), (10, -4)][rounds > 1 :] * bool(rounds)
    return marks + [
        box("line", at + 0.1, 0.8 + 1j * top, GREEN, "pair", size=4) for at, top in bars
    ]


@scene("haar", Option("rounds", int, 0, "", 0, 4))
def haar(step: LessonStep, rounds: int) -> View:
    """Unlike the solvers' orthonormal wavelets, these are plain means and half differences."""
    averages, differences = _ROW, np.empty(0)
    for _ in range(rounds):
        first, second = averages[::2], averages[1::2]
        averages, differences = (first + second) / 2, np.append((first - second) / 2, differences)
    values, places = np.append(averages, differences), np.arange(_ROW.size) + 0.5
    zeros, split = np.count_nonzero(values == 0), averages.size
    facts = {
        "n": live.count(_ROW.size),
        "rounds": live.count(rounds),
        "zeros": live.count(zeros),
        "others": live.count(_ROW.size - zeros),
        "sparse": bool(2 * zeros > _ROW.size),
    }
    row = picture(
        "row",
        f"A row of {facts['n']} pixels",
        grey(_ROW[None] / _ROW.max()),
        mark("stems", np.arange(0, _ROW.size + 1, 2**rounds), 1, MUTED, size=3),
        box("line", 4, 2 + 1j, GREEN, "pair", size=8),
        *(
            note(
                place, 0.5, live.count(value), LIGHT.text if value > 5 else CANVAS.text, size=LARGE
            )
            for place, value in zip(places, _ROW, strict=True)
        ),
    )
    kinds = [(BLUE, "averages")] * split + [(ORANGE, "differences")] * differences.size
    labels = (
        note(place, value, live.brief(value, 3), *kind, size=LARGE, side=side)
        for place, value, kind in zip(places, values, kinds, strict=True)
        for side in ["above" if value >= 0 else "below"]
    )
    rewritten = plot(
        "rewritten",
        f"The same row after {rounds} round{'s' * (rounds != 1)}",
        bare(0, _ROW.size),
        bare(-7.5, 11.5),
        mark("line", [0, _ROW.size], 0, MUTED, size=1),
        mark("bars", places[:split], averages, BLUE, "averages"),
        mark("bars", places[split:], differences, ORANGE, "differences"),
        *labels,
        *_groups(rounds),
        caption=f"{facts['zeros']} are zero, and {facts['others']} are not",
    )
    return View(above(row, rewritten), facts)


@scene("pyramid", Option("rounds", int, 1, "", 0, 4))
def pyramid(step: LessonStep, rounds: int) -> View:
    """The picture's Haar coefficients: the averages as a small picture, and the differences."""
    side = side_of(step, 256, 512)
    x, rounds = square(step.picture, side), min(rounds, side.bit_length() - 1)
    laid_out, corner, blocks = x.copy(), side >> rounds, list[Mark]()
    if rounds:
        laid_out = abs(Wavelet(x.shape, "haar", rounds).apply(x)).reshape(x.shape)
    shown = _BRIGHTENED * laid_out
    shown[:corner, :corner] = laid_out[:corner, :corner] / 2**rounds
    for half in (side >> number for number in range(1, rounds + 1)):
        places = half, 1j * half, half * (1 + 1j)
        blocks += (box("line", at, half * (1 + 1j), ORANGE, "differences", size=1) for at in places)
    corners = side / 2, side / 2 * 1j, side / 2 * (1 + 1j)
    for at, name in zip(corners, ("across", "down", "diagonal"), strict=True) if rounds else ():
        blocks.append(note(at.real + side / 4, at.imag, name, ORANGE, "differences", side="below"))
    facts = {
        "n": live.count(x.size),
        "rounds": live.count(rounds),
        "tiny": live.percent(np.mean(laid_out < _TINY)),
    }
    rewritten = picture(
        "coefficients",
        f"Its {facts['n']} coefficients",
        grey(shown),
        *blocks,
        box("line", 0, corner * (1 + 1j), BLUE, "averages", size=3),
        caption=f"{facts['tiny']} are nearly zero",
    )
    original = picture("picture", "The picture", grey(x), caption=f"{facts['n']} pixels")
    return View(beside(original, rewritten), facts)


@scene("largest", Option("keep", float, 0.05, "", 0.001, 1))
def largest(step: LessonStep, keep: float) -> View:
    whole = picture_of(step)
    found, size = keep_largest(whole, keep), whole.pixels.size
    facts = {
        "keep": live.percent(keep),
        "kept": live.count(found.kept_count),
        "n": live.count(size),
        "psnr": live.decibels(found.psnr),
        "exact": found.psnr > live.EXACT,
    }
    sizes = fitted(found.kept, whole.size) / whole.levels.span
    dots = (sizes > 1e-9) * np.clip(0.55 + sizes, 0, 1)  # rounding makes no dot
    small = above(
        picture(
            "picture",
            "The picture",
            grey(whole.pixels, whole.levels),
            caption=f"{facts['n']} numbers",
        ),
        picture("kept", "Coefficients kept", grey(dots), caption=f"{facts['kept']} numbers"),
    )
    rebuilt = picture(
        "rebuilt",
        "Rebuilt from the kept coefficients",
        grey(found.image, whole.levels),
        caption=str(facts["psnr"]),
    )
    return View(beside(small, rebuilt), facts)
