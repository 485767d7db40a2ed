"""The rarer ways of looking: other domains, and other styles of error map."""

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np
from PyQt6.QtGui import QActionGroup
from PyQt6.QtWidgets import QMenu

from csgui.qt.widgets import Button, menu_button, offer
from csgui.qt.workbench.layers import Layers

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


def _fill(menu: QMenu, layers: Layers) -> None:
    view_settings, acquisition = layers.view_settings, layers.bench.acquisition
    domains = dict(_DOMAINS)
    if acquisition and acquisition.keeps_phase and np.iscomplexobj(acquisition.b):
        domains |= {"picture": "Magnitude", "phase": "Phase"}
    _one_of(
        menu,
        domains,
        view_settings.domain,
        lambda key: view_settings.adjust(domain=key, error_top=None),
    )
    _one_of(menu, _ERRORS, view_settings.errors, lambda key: view_settings.adjust(errors=key))
    if acquisition and acquisition.original is None:

        def compare_with(key: Hashable) -> None:
            layers.against = key
            layers.refresh()

        runs: dict[Hashable, str] = {
            lane.key: f"Differences from {lane.title}" for lane in layers.race.lanes
        }
        _one_of(menu, runs, layers.against, compare_with)


def view_menu(layers: Layers) -> Button:
    help = "Wavelets, spectra or phase, and how errors are drawn."
    return menu_button("View", help, partial(_fill, layers=layers))
