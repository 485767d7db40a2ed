"""Formulas, typeset from TeX's notation by Matplotlib, as outlines that scale."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.report.charting import DRAWING

_ENLARGED = 1.2  # Computer Modern looks smaller than the text around it
_LONGEST = 300
_MARGIN = 0.06


class Formula(NamedTuple):
    """In units of the type size, from the left end of the baseline, with y downwards."""

    commands: tuple[tuple[str, Array], ...]  # M, L, Q, C or Z as in SVG, with complex points
    width: float
    ascent: float
    descent: float


@lru_cache(512)
def typeset(source: str) -> Formula:
    from matplotlib.font_manager import FontProperties
    from matplotlib.path import Path
    from matplotlib.textpath import TextPath

    if len(source) > _LONGEST:
        raise InputError(f"a formula may have {_LONGEST} characters at most")
    try:
        with DRAWING:
            style = FontProperties(math_fontfamily="cm")
            path = TextPath((0, 0), f"${source}$", size=_ENLARGED, prop=style)
    except (ValueError, RecursionError):
        raise InputError(f"the formula ${source}$ cannot be typeset") from None
    letters = {Path.MOVETO: "M", Path.LINETO: "L", Path.CURVE3: "Q", Path.CURVE4: "C"}
    commands = [
        (letters[code], points[::2] - 1j * points[1::2]) if code in letters else ("Z", points[:0])
        for points, code in path.iter_segments(simplify=False)
    ]
    inked = np.concatenate([[0j][: not commands], *(points for _, points in commands)])
    start = inked.real.min() - _MARGIN
    return Formula(
        tuple((letter, points - start) for letter, points in commands),
        inked.real.max() - start + _MARGIN,
        max(-inked.imag.min(), 0) + _MARGIN,
        max(inked.imag.max(), 0) + _MARGIN,
    )
