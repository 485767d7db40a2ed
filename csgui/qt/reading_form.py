"""A control for each choice in reading a file. They follow from the interpretation itself."""

from functools import partial
from typing import Any

from PyQt6.QtCore import QSignalBlocker, pyqtSignal
from PyQt6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFileDialog,
    QFormLayout,
    QGridLayout,
    QHBoxLayout,
    QLineEdit,
    QPushButton,
    QSpinBox,
    QVBoxLayout,
    QWidget,
)

from csgui.io.guess.interpretation import FRAMES, Axes, Decision, Interpretation
from csgui.io.kinds import KINDS
from csgui.qt.dialogs import file_to_open
from csgui.qt.widgets import label, tip
from csgui.settings.declaration import spelled
from csgui.settings.reading import SETTINGS, Reading

_AXES_IN_A_ROW = 3


def sentence(clause: str) -> str:
    return clause if clause.startswith("k-space") else clause[:1].upper() + clause[1:]


class _Editor(QWidget):
    """Edits one field of `Reading`, above the reason for its present value."""

    edited = pyqtSignal(object)

    def __init__(self, name: str) -> None:
        super().__init__()
        self.name, self.setting = name, SETTINGS[name]
        self.why, self._row = label(style="muted", wraps=True), QHBoxLayout()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addLayout(self._row)
        layout.addWidget(self.why)
        self.setToolTip(tip(sentence(self.setting.help)))

    def _hold(self, control: QWidget) -> None:
        control.setAccessibleName(self.setting.title)
        self._row.addWidget(control, 1)

    def show_state(self, found: Interpretation, decision: Decision | None, value: Any) -> None:
        raise NotImplementedError


class _Options(_Editor):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.box, self._values = QComboBox(), list[Any]()
        self.box.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.box.activated.connect(lambda index: self.edited.emit(self._values[index]))
        self._hold(self.box)

    def show_state(self, found: Interpretation, decision: Decision | None, value: Any) -> None:
        if decision and decision.options:
            options, value = dict(decision.options), decision.value
        else:
            options = {None: "automatic", **{choice: choice for choice in self.setting.choices}}
        if self.name == "kind":
            options = {name: kind.title for name, kind in KINDS.items()}
        # An array's name is shown as the file spells it.
        titles = list(options) if self.name == "array" else [*map(sentence, options.values())]
        self._values = list(options)
        self.box.clear()
        self.box.addItems(titles)
        self.box.setCurrentIndex(self._values.index(value) if value in self._values else -1)


class _Switch(_Editor):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.box = QCheckBox()
        self.box.clicked.connect(self.edited.emit)
        self._hold(self.box)

    def show_state(self, found: Interpretation, decision: Decision | None, value: Any) -> None:
        self.box.setChecked(bool(decision.value if decision else value))


class _FrameNumber(_Editor):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.box = QSpinBox()
        self.box.setKeyboardTracking(False)
        self.box.valueChanged.connect(self.edited.emit)
        self._hold(self.box)

    def show_state(self, found: Interpretation, decision: Decision | None, value: Any) -> None:
        with QSignalBlocker(self.box):
            self.box.setRange(0, min(max(found.frames - 1, value), 2**31 - 1))
            self.box.setSuffix(f" of 0 to {found.frames - 1}")
            self.box.setValue(value)


class _Text(_Editor):
    """What is typed overrides the guess, which shows through while the field is empty."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.box = QLineEdit()
        self.box.editingFinished.connect(self._finish)
        self._hold(self.box)
        if "FILE" in self.setting.metavar:
            self.browse = QPushButton("Choose…")
            self.browse.setAutoDefault(False)
            self.browse.clicked.connect(self._choose)
            self._row.addWidget(self.browse)

    def _finish(self) -> None:
        if self.box.isModified():
            self.box.setModified(False)
            self.edited.emit(self.box.text().strip() or None)

    def _choose(self) -> None:
        if self.setting.metavar.count("FILE") > 1:
            chosen = ",".join(QFileDialog.getOpenFileNames(self, self.setting.title)[0])
        else:
            chosen = file_to_open(self, self.setting.title)
        if chosen:
            self.edited.emit(chosen)

    def show_state(self, found: Interpretation, decision: Decision | None, value: Any) -> None:
        guess = self.setting.help if not decision or decision.value is None else decision.value
        self.box.setPlaceholderText(f"{guess:g}" if isinstance(guess, float) else spelled(guess))
        if not self.box.isModified():
            self.box.setText("" if value is None else spelled(value))


class _Roles(_Editor):
    """One box for each axis. An axis that takes another's role gives that one its own."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.boxes: list[QComboBox] = []
        self._axes, self._grid = Axes((), (), (), ()), QGridLayout()
        self._row.addLayout(self._grid)

    def show_state(self, found: Interpretation, decision: Decision | None, value: Any) -> None:
        self._axes = axes = found.axes or self._axes
        while len(self.boxes) < len(axes.roles):
            box = QComboBox()
            box.activated.connect(partial(self._assign, len(self.boxes)))
            self._grid.addWidget(box, *divmod(len(self.boxes), _AXES_IN_A_ROW))
            self.boxes.append(box)
        for number, box in enumerate(self.boxes):
            box.setVisible(number < len(axes.roles))
        for box, place, length, role in zip(self.boxes, *axes[:3], strict=False):
            box.clear()
            box.addItems([f"{length} {each}" for each in axes.allowed])
            box.setCurrentIndex(axes.allowed.index(role) if role in axes.allowed else -1)
            box.setAccessibleName(f"Axis {place}")

    def _assign(self, number: int, index: int) -> None:
        roles, role = list(self._axes.roles), self._axes.allowed[index]
        if role != FRAMES and role in roles:
            roles[roles.index(role)] = roles[number]
        elif roles[number] in self._axes.needed and FRAMES in roles:
            roles[roles.index(FRAMES)] = roles[number]
        roles[number] = role
        self.edited.emit(tuple(roles))


def _editor_type(name: str, decision: Decision | None) -> type[_Editor]:
    setting = SETTINGS[name]
    if name in ("frame", "axes"):
        return _FrameNumber if name == "frame" else _Roles
    if not setting.metavar:
        return _Switch
    has_options = setting.choices or (decision and decision.options)
    return _Options if has_options and "FILE" not in setting.metavar else _Text


def _names(found: Interpretation, reading: Reading) -> list[str]:
    """The fields to offer: what was decided, in that order, and then what else has a say."""
    decided = [each.field for each in found.decisions]
    # A switch that is named after a kind only chooses that kind, and the axes include the coils'.
    idle = {name for name in KINDS if name in SETTINGS and not SETTINGS[name].metavar}
    idle |= {"coil_axis"} if found.axes else {"axes"}
    if any("complex" in each.type for each in found.arrays if each.role) and not reading.parts:
        idle |= {"parts"}
    more = [name for name in ("decimal", "mask_layout") if name in reading.overrides]
    frame = ["frame"] * (found.frames > 1 or reading.frame > 0)
    return [
        name for name in dict.fromkeys([*decided, *frame, *found.fields, *more]) if name not in idle
    ]


class ReadingForm(QWidget):
    edited = pyqtSignal(str, object)  # a field of `Reading`, and its new value

    def __init__(self) -> None:
        super().__init__()
        self.editors: dict[str, Any] = {}
        self._form = QFormLayout(self)
        self._form.setContentsMargins(0, 0, 0, 0)
        self._form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)

    def display(self, found: Interpretation, reading: Reading) -> None:
        decisions = {each.field: each for each in found.decisions}
        types = {name: _editor_type(name, decisions.get(name)) for name in _names(found, reading)}
        self._arrange(types)
        for name, editor in self.editors.items():
            decision = decisions.get(name)
            editor.show_state(found, decision, getattr(reading, name))
            is_spelt_out = isinstance(editor, _Text) and decision and decision.statement
            why = "" if not decision else str(decision) if is_spelt_out else decision.reason
            editor.why.setText(why if is_spelt_out else sentence(why))
            editor.why.setVisible(bool(why))

    def _arrange(self, types: dict[str, type[_Editor]]) -> None:
        """Rows that stay are kept, so that the one in use does not move or lose the focus."""
        for name, editor in list(self.editors.items()):
            if types.get(name) is not type(editor):
                self._form.removeRow(self.editors.pop(name))
        for row, (name, kind) in enumerate(types.items()):
            if name not in self.editors:
                self.editors[name] = editor = kind(name)
                editor.edited.connect(partial(self.edited.emit, name))
                self._form.insertRow(row, SETTINGS[name].title, editor)
