"""What the window remembers. Whatever is missing or damaged falls back to its default."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from PyQt6.QtCore import QObject, QStandardPaths

from csgui.errors import InputError
from csgui.io.atomic import make_folder, write_text

Value = TypeVar("Value")
_MOST_RECENT = 8


def home() -> Path:
    """The folder for preferences and for studies run from the window."""
    usual = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.GenericDataLocation)
    return Path(os.environ.get("CSGUI_HOME") or Path(usual, "csgui"))


class Preferences(QObject):
    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._path = home() / "preferences.json"
        self._values: dict[str, Any] = {}
        with suppress(OSError, ValueError, TypeError, RecursionError):
            self._values = dict(json.loads(self._path.read_bytes()))

    def get(self, name: str, default: Value) -> Value:
        value: Value = self._values.get(name, default)
        return value if type(value) is type(default) else default

    def set(self, name: str, value: object) -> None:
        self._values[name] = value

    @property
    def recent(self) -> list[str]:
        return [name for name in self.get("recent", list[Any]()) if isinstance(name, str)]

    def remember(self, name: str) -> None:
        """Note a file that was opened or saved. File dialogs start in its folder."""
        self.set("folder", os.path.dirname(os.path.abspath(name)))
        self.set(
            "recent", list(dict.fromkeys([os.path.abspath(name), *self.recent]))[:_MOST_RECENT]
        )

    def save(self) -> None:
        with suppress(InputError):  # a read-only home is no reason not to close
            make_folder(self._path.parent)
            write_text(self._path, json.dumps(self._values, indent=1))
