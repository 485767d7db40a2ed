"""The rarer ways of looking: other domains, and other styles of error map."""

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np
from PyQt6.QtGui import QActionGroup
from PyQt6.QtWidgets import QMenu

from csgui.qt.widgets import Button, menu_button, offer
from csgui.qt.workbench.scenery import Scenery

_DOMAINS = {"picture": "Picture", "wavelets": "Wavelet coefficients", "spectrum": "Spectrum"}
_ERRORS = {
    "absolute": "Absolute errors",
    "signed": "Signed errors",
    "logarithmic": "Logarithmic errors",
}


def _one_of(
    menu: QMenu, options: Mapping[Any, str], current: Hashable, choose: Callable[..., object]
) -> None:
    group = QActionGroup(menu)
    for key, text in options.items():
        group.addAction(item := offer(menu, text, partial(choose, key)))
        item.setCheckable(True)
        item.setChecked(key == current)
    menu.addSeparator()


def _fill(menu: QMenu, scenery: Scenery) -> None:
    lens, taken = scenery.lens, scenery.bench.acquisition
    domains = dict(_DOMAINS)
    if taken and taken.keeps_phase and np.iscomplexobj(taken.b):
        domains |= {"picture": "Magnitude", "phase": "Phase"}
    _one_of(menu, domains, lens.domain, lambda key: lens.adjust(domain=key, error_top=None))
    _one_of(menu, _ERRORS, lens.errors, lambda key: lens.adjust(errors=key))
    if taken and taken.original is None:

        def compare_with(key: Hashable) -> None:
            scenery.against = key
            scenery.refresh()

        runs: dict[Hashable, str] = {
            lane.key: f"Differences from {lane.title}" for lane in scenery.race.lanes
        }
        _one_of(menu, runs, scenery.against, compare_with)


def view_menu(scenery: Scenery) -> Button:
    help = "Wavelets, spectra or phase, and how errors are drawn."
    return menu_button("View", help, partial(_fill, scenery=scenery))
