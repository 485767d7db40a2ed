"""A control for a declared setting, or for an option."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from csgui.qt.controls import Choice, Dial
from csgui.qt.dialogs import file_to_open
from csgui.settings.declaration import Setting, Slider
from solvers import Option

_UNITS = {"arc": "°"}
_SWITCH: dict[bool | None, str] = {True: "Yes", False: "No"}


class FileChoice(Choice):
    """It shows a file's name, and offers to choose another."""

    def __init__(self, title: str, edited: Callable[[Any], object]) -> None:
        super().__init__()
        self._title, self._edited = title, edited
        self.chosen.connect(self._choose)

    def _choose(self, key: object) -> None:
        self.setCurrentIndex(0)
        if key is True and (name := file_to_open(self, self._title)):
            self._edited(name)

    def display(self, key: object) -> None:
        self._keys = [key, True]
        self.clear()
        self.addItems([Path(str(key)).name if key else "None", "Choose…"])


def as_setting(option: Option) -> Setting:
    low, high = max(option.low, -1000), min(option.high, 1000)
    is_whole = option.kind is int or (isinstance(option.default, float) and option.default > 10)
    return Setting(
        option.name.replace("_", " ").capitalize(),
        {bool: "", Path: "FILE"}.get(option.kind, "VALUE"),
        option.help,
        lambda _, value: option.check(value),
        option.default,
        option.choices,
        Slider(low, high, 0 if is_whole else 3, _UNITS.get(option.name, "")),
    )


def control_for(name: str, setting: Setting, edited: Callable[[Any], object]) -> Dial | Choice:
    """`edited` gets each value that the user sets, converted."""

    def report(value: Any) -> None:
        edited(value if value is None else setting.convert(name, value))

    if "FILE" in setting.metavar:
        return FileChoice(setting.title, report)
    if setting.slider and setting.metavar and not setting.choices:
        (dial := Dial(*setting.slider)).edited.connect(report)
        return dial
    (choice := Choice()).chosen.connect(report)
    return choice


def show_value(control: Dial | Choice, setting: Setting, value: Any, used: Any = None) -> None:
    """`used` is what csgui made of a switch that was left to it."""
    if isinstance(control, Dial):
        control.display(value or 0)
        return
    if not setting.metavar:
        keys = (None, True, False) if setting.default is None else (True, False)
        automatic = "Automatic" if value is not None else f"Automatic: {'yes' if used else 'no'}"
        control.offer({key: _SWITCH.get(key, automatic) for key in keys})
    elif setting.choices:
        control.offer({key: str(key) for key in (*setting.choices, value)})
    control.display(value)
