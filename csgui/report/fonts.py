"""Finding installed fonts for characters that a figure's own font lacks."""

from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@cache
def _characters(file: str) -> frozenset[str]:
    from matplotlib.ft2font import FT2Font

    try:
        return frozenset(map(chr, FT2Font(file).get_charmap()))
    except (OSError, RuntimeError):
        return frozenset()


def add_fallbacks(figure: "Figure") -> set[str]:
    """Give each text the further fonts that it needs, and return the characters that none has."""
    from matplotlib.font_manager import findfont, fontManager
    from matplotlib.text import Text

    lacking: set[str] = set()
    for text in figure.findobj(Text):
        if text.get_text().isascii():
            continue
        missing = set(text.get_text()) - _characters(findfont(text.get_fontproperties())) - {"\n"}
        families = text.get_fontfamily()
        # Matplotlib's "Last Resort" has a placeholder for every character.
        for font in (each for each in fontManager.ttflist if "Last Resort" not in each.name):
            if missing and not missing.isdisjoint(found := _characters(font.fname)):
                families, missing = [*families, font.name], missing - found
        text.set_fontfamily(list(dict.fromkeys(families)))
        lacking |= missing
    return lacking
