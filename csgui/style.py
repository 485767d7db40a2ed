"""Colours, type sizes and spacing. Widgets, plots, charts and exports all draw from these."""

import itertools
import zlib
from collections.abc import Iterable
from typing import NamedTuple


class Theme(NamedTuple):
    window: str
    card: str
    well: str  # grooves, and the ground of joined buttons
    line: str
    text: str
    muted: str
    faint: str  # what is disabled
    accent: str  # fills, under white text
    link: str
    selected: str
    good: str
    warning: str


LIGHT = Theme(
    window="#eff1f4",
    card="#ffffff",
    well="#e1e5ea",
    line="#d0d5db",
    text="#1c2128",
    muted="#5f6a7a",
    faint="#9aa3ae",
    accent="#0b63ce",
    link="#0b63ce",
    selected="#e3eefc",
    good="#0a7a46",
    warning="#a85700",
)
DARK = Theme(
    window="#1b1f25",
    card="#272c34",
    well="#363d48",
    line="#454d59",
    text="#e6e9ed",
    muted="#9ea8b6",
    faint="#6d7683",
    accent="#2577dd",
    link="#74b2ff",
    selected="#2b4160",
    good="#52d394",
    warning="#f3b45c",
)
# Pictures lie on this in both themes.
CANVAS = DARK._replace(window="#111318", card="#1d2128")
MARK, DAMAGE = "#ffd23f", "#e628a0"
RECOVERS, FAILS = "#2f7fd1", "#d9673f"  # the two sides of a phase diagram

# In pixels.
SMALL, BODY, LARGE, FIGURE, HEADLINE = 11, 13, 15, 18, 28
TIGHT, GAP, PAD, RADIUS = 4, 6, 10, 7
RAIL_WIDTH = 244

BASELINE_COLOUR = "#8a929d"
# The first six are Okabe and Ito's, which colour-blind readers can tell apart.
_COLOURS = {
    "fpc-as": "#1a82c4",
    "rone-l1": "#e69f00",
    "fal": "#009e73",
    "fista": "#cc79a7",
    "exact-dual": "#d55e00",
    "nesta": "#56b4e9",
    "admm": "#8f6fd6",
    "spgl1": "#a3a02c",
    "yall1": "#d9435f",
    "eone-l1": "#a9714b",
    "amp": "#2bb5b8",
    "omp": "#6fb53d",
    "ist": "#b24fb8",
    "fpc": "#5b6fe0",
    "fpc-bb": "#4f8f9d",
    "spa": "#5c9159",
    "cosamp": "#ee7f6d",
    "aiss": "#b5483a",
    "giss": "#a999e8",
    "lp": "#c2a878",
}
SERIES = tuple(_COLOURS.values())


def solver_colours(solvers: Iterable[str]) -> list[str]:
    """Each solver's own colour. Its second run, or a plugin, gets one that no other has here."""
    names = list(solvers)
    acquisition, colours = {_COLOURS.get(name) for name in names}, list[str]()
    for number, name in enumerate(names):
        colour = _COLOURS.get(name) if name not in names[:number] else None
        if not colour:
            start = 0 if name in _COLOURS else zlib.crc32(name.encode()) % len(SERIES)
            turn = list(itertools.islice(itertools.cycle(SERIES), start, start + len(SERIES)))
            colour = next(
                (each for each in turn if each not in acquisition), turn[number % len(turn)]
            )
        acquisition.add(colour)
        colours.append(colour)
    return colours
