"""A solver's options as a form, built from its declaration."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QCheckBox, QDialog, QDialogButtonBox, QFormLayout, QLineEdit, QWidget

from csgui.errors import InputError, as_input_error
from csgui.experiment.priors import PRIORS, prior_kind
from csgui.experiment.settings import BASELINE
from csgui.qt.race.roster import Entry, Roster
from csgui.qt.widgets import Choice, column, label, tip
from solvers import METHODS, Option
from solvers.declaration import Value


class OptionsDialog(QDialog):
    """Edits `entry`; or, if there is none, adds a run of any solver."""

    def __init__(self, parent: QWidget, roster: Roster, entry: Entry | None, solver: str) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle("Solver options" if entry else "Add a run")
        self._roster, self._entry = roster, entry
        self.solver = Choice(
            {
                name: each
                for name, each in METHODS.items()
                if name != BASELINE or not roster.has_priors
            }
        )
        self.solver.display(solver)
        self.solver.setEnabled(entry is None)
        self.solver.chosen.connect(self._build)
        self.prior = Choice()
        self._about, self._reference = label(wraps=True), label(style="muted", wraps=True)
        self.problem = label(style="notice", wraps=True)
        self._form = QFormLayout()
        self._form.addRow("Solver", self.solver)
        self._form.addRow(self._about)
        self._form.addRow(self._reference)
        self._form.addRow("Prior", self.prior)
        self._form.setRowVisible(self.prior, roster.has_priors)
        self.fields: dict[str, QWidget] = {}
        buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        buttons.accepted.connect(self._apply)
        buttons.rejected.connect(self.reject)
        self.setLayout(column(self._form, None, self.problem, buttons, margin=12))
        self.setMinimumWidth(28 * self.fontMetrics().height())
        self._build()

    def _build(self) -> None:
        method, entry = METHODS[self.solver.key], self._entry or Entry(self.solver.key)
        self._about.setText(method.summary)
        self._reference.setText(method.reference)
        self.problem.hide()
        own = entry.own.get("prior")
        priors = {name: each for name, each in PRIORS.items() if prior_kind(name) in method.priors}
        self.prior.offer({None: "As under “Prior”", **({own: own} if own else {}), **priors})
        self.prior.display(own)
        for field in self.fields.values():
            self._form.removeRow(field)
        self._defaults = {option.name: option.default for option in method.options}
        self._defaults |= method.picture_options if self._roster.has_priors else {}
        self.fields = {}
        for option in method.all_options:
            self.fields[option.name] = field = self._field(option, entry.options.get(option.name))
            field.setToolTip(tip(option.help, f"{option.accepts.capitalize()}."))
            self._form.addRow(label(option.name), field)
        self.adjustSize()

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
            with as_input_error():
                checked = METHODS[self.solver.key].check_options(given)
        except InputError as error:
            self.problem.setText(str(error))
            self.problem.show()
            return
        entry = self._entry or Entry(self.solver.key, is_added=True)
        own = {
            name: value for name, value in (entry.own | {"prior": self.prior.key}).items() if value
        }
        self.accept()
        self._roster.edit(
            entry,
            own,
            {name: value for name, value in checked.items() if value != self._defaults.get(name)},
        )


def _value_of(field: QWidget) -> Value:
    if isinstance(field, QCheckBox):
        return field.isChecked()
    if isinstance(field, Choice):
        return str(field.key)
    assert isinstance(field, QLineEdit)
    return field.text().strip() or None
