"""Why pictures are sparse: Haar's averages and differences, and keeping the largest."""

import numpy as np

from csgui.experiment.demonstrations import keep_largest
from csgui.experiment.display import fitted
from csgui.files.lessons import LessonStep
from csgui.lessons import facts as live
from csgui.lessons.figure import (
    BLUE,
    MUTED,
    ORANGE,
    above,
    bare,
    beside,
    mark,
    note,
    picture,
    plot,
)
from csgui.lessons.scenes.base import View, scene
from csgui.lessons.scenes.material import grey, picture_of
from csgui.style import CANVAS, LARGE, LIGHT
from solvers import Option

_ROW = np.repeat([2.0, 10.0, 6.0], [5, 7, 4])  # three flat stretches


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
    }
    row = picture(
        "row",
        f"A row of {facts['n']} pixels",
        grey(_ROW[None] / _ROW.max()),
        mark("stems", np.arange(0, _ROW.size + 1, 2**rounds), 1, BLUE, size=4),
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
        bare(-5.5, 11.5),
        mark("line", [0, _ROW.size], 0, MUTED, size=1),
        mark("bars", places[:split], averages, BLUE, "averages", label="averages"),
        mark("bars", places[split:], differences, ORANGE, "differences", label="differences"),
        *labels,
        caption=f"{facts['zeros']} are zero, and {facts['others']} are not",
    )
    return View(above(row, rewritten), facts)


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
        "Rebuilt from them alone",
        grey(found.image, whole.levels),
        caption=str(facts["psnr"]),
    )
    return View(beside(small, rebuilt), facts)
