"""The prior, and the settings that tune it."""

from functools import partial

from csgui.qt.cards import Form
from csgui.qt.controls import Choice
from csgui.qt.race.run_list import RunList
from csgui.qt.setting_controls import control_for, show_value
from csgui.settings.recipe import TUNING, Recipe
from solvers.declaration import Value
from solvers.priors import PRIORS, find_prior


class PriorForm(Form):
    """With `prior_in`, the choice of the prior itself stands in that form, and not in this."""

    def __init__(self, run_list: RunList, prior_in: Form | None = None) -> None:
        super().__init__()
        self._run_list, self.prior, declared = run_list, Choice(), Recipe.declared()["prior"]
        (self if prior_in is None else prior_in).add(declared.title, self.prior, declared.help, 0)
        self.prior.chosen.connect(run_list.choose_prior)
        self.controls = {}
        # Those that apply to every prior come first, so that they stay in place.
        for name, setting in sorted(TUNING.items(), key=lambda pair: pair[1].priors):
            self.controls[name] = control_for(name, setting, partial(self._share, name))
            self.add(setting.title, self.controls[name], setting.help)

    def _share(self, name: str, value: Value) -> None:
        self._run_list.share(**{name: value})

    def refresh(self) -> None:
        shared = self._run_list.shared
        prior = find_prior(str(shared["prior"]))
        self.prior.offer(PRIORS | {prior.name: prior})
        self.prior.display(prior.name)
        for name, control in self.controls.items():
            show_value(control, TUNING[name], shared[name])
            self.setRowVisible(control, prior.kind in (TUNING[name].priors or (prior.kind,)))
