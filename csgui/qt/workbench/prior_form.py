"""The prior, and the settings that tune it."""

from functools import partial
from typing import cast

from csgui.errors import InputError
from csgui.io.plugins import load_plugin
from csgui.qt.cards import Form
from csgui.qt.controls import Choice
from csgui.qt.dialogs import file_to_open
from csgui.qt.notices import Notices
from csgui.qt.race.run_list import RunList
from csgui.qt.setting_controls import control_for, show_value
from csgui.qt.widgets import present
from csgui.settings.recipe import TUNING, Recipe
from solvers.declaration import Value
from solvers.priors import PRIORS, find_prior


class PriorForm(Form):
    """With `prior_in`, the choice of the prior itself stands in that form, and not in this."""

    def __init__(self, run_list: RunList, prior_in: Form | None = None) -> None:
        super().__init__()
        self._run_list, self.prior, declared = run_list, Choice(), Recipe.declared()["prior"]
        (self if prior_in is None else prior_in).add(declared.title, self.prior, declared.help, 0)
        self.prior.chosen.connect(self._choose)
        self.controls = {}
        # Those that apply to every prior come first, so that they stay in place.
        for name, setting in sorted(TUNING.items(), key=lambda pair: pair[1].priors):
            self.controls[name] = control_for(name, setting, partial(self._share, name))
            self.add(setting.title, self.controls[name], setting.help)

    def _choose(self, prior: str | None) -> None:
        if prior is None and (path := file_to_open(self.prior, "Load a denoiser", "ONNX (*.onnx)")):
            try:
                loaded = (each.name for each in load_plugin(path) if each.name in PRIORS)
                prior = next(loaded, None)
            except InputError as error:
                present(present(self.prior.window()).findChild(Notices)).report(error)
        if prior:
            self._run_list.choose_prior(prior)
        self.refresh()

    def _share(self, name: str, value: Value) -> None:
        self._run_list.share(**{name: value})

    def refresh(self) -> None:
        shared = self._run_list.shared
        prior = find_prior(cast(str, shared["prior"]))
        other = {} if prior.name in PRIORS else {shared["prior"]: prior}
        self.prior.offer({**PRIORS, **other, None: "An ONNX model…"})
        self.prior.display(prior.name)
        for name, control in self.controls.items():
            show_value(control, TUNING[name], shared[name])
            self.setRowVisible(control, prior.kind in (TUNING[name].priors or (prior.kind,)))
