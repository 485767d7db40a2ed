"""A solver's options as a form, built from its declaration."""

from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QCheckBox, QDialog, QDialogButtonBox, QLineEdit, QWidget

from csgui.errors import InputError
from csgui.qt.cards import Form
from csgui.qt.controls import Choice
from csgui.qt.race.run_list import RunEntry, RunList, Solo
from csgui.qt.widgets import column, label
from csgui.settings.recipe import TUNING, Recipe
from csgui.style import GAP, PAD
from solvers import METHODS, Option
from solvers.declaration import Value
from solvers.priors import PRIORS

_SHIFTS: dict[int | None, str] = {None: "As the other runs", 1: "None"}
_SHIFTS |= {count: str(count) for count in TUNING["shifts"].choices[1:]}


class OptionsDialog(QDialog):
    """Edits `entry`, which joins the list of runs if it is new."""

    def __init__(self, parent: QWidget, run_list: RunList, entry: RunEntry) -> None:
        super().__init__(parent)
        self._run_list, self._entry, self._method = run_list, entry, METHODS[entry.solver]
        method = self._method
        of_prior = run_list.recipe(entry).prior_options
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(f"Options of {method.title}")
        self._defaults = {option.name: option.default for option in (*of_prior, *method.options)}
        self._defaults |= method.picture_options if run_list.has_priors else {}
        self.own = (
            self._own_settings() if run_list.has_priors and not isinstance(run_list, Solo) else {}
        )
        self.fields: dict[str, QWidget] = {}
        form = Form()
        form.setVerticalSpacing(GAP)
        for name, choice in self.own.items():
            form.add(name.capitalize(), choice, f"The {name} of this run alone.")
        for option in run_list.recipe(entry).all_options:
            self.fields[option.name] = field = self._field(option, entry.options.get(option.name))
            form.add(option.name, field, f"{option.help} {option.accepts.capitalize()}.")
        self.problem = label(style="warning", wraps=True)
        buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        buttons.accepted.connect(self._apply)
        buttons.rejected.connect(self.reject)
        about = label(method.summary, wraps=True), label(method.reference, "small", wraps=True)
        self.setLayout(column(*about, form, None, self.problem, buttons, margin=PAD + GAP))
        self.setMinimumWidth(28 * self.fontMetrics().height())

    def _own_settings(self) -> dict[str, Choice]:
        priors = {name: each for name, each in PRIORS.items() if each.kind in self._method.priors}
        offered: dict[str, dict[Any, Any]] = {
            "prior": {None: _SHIFTS[None], **priors},
            "shifts": _SHIFTS,
        }
        choices = {}
        for name, options in offered.items():
            own = self._entry.own.get(name)
            choices[name] = Choice(options | ({} if own in options else {own: str(own)}))
            choices[name].display(own)
        return choices

    def _field(self, option: Option, value: Value) -> QWidget:
        default = self._defaults.get(option.name)
        if option.kind is bool:
            box = QCheckBox()
            box.setChecked(bool(default if value is None else value))
            return box
        if option.choices:
            choice = Choice({name: name for name in option.choices})
            choice.display(value or default)
            return choice
        line = QLineEdit("" if value is None else str(value))
        line.setPlaceholderText("automatic" if default is None else str(default))
        return line

    def _apply(self) -> None:
        given = {name: _value_of(field) for name, field in self.fields.items()}
        try:
            recipe = self._run_list.recipe(self._entry)
            checked = dict(Recipe.checked(recipe.solver, recipe.prior, given).options)
        except InputError as error:
            self.problem.setText(str(error))
            return
        own = self._entry.own | {name: choice.key for name, choice in self.own.items()}
        self.accept()
        self._run_list.edit(
            self._entry,
            {name: value for name, value in own.items() if value},
            {name: value for name, value in checked.items() if value != self._defaults.get(name)},
        )


def _value_of(field: QWidget) -> Value:
    if isinstance(field, QCheckBox):
        return field.isChecked()
    if isinstance(field, Choice):
        return str(field.key)
    assert isinstance(field, QLineEdit)
    return field.text().strip() or None
