"""After an installation, compiles in idle time what the user is likely to want next."""

import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numba
from PyQt6.QtCore import QObject

import solvers
from csgui import precompile
from csgui.qt.preferences import Preferences
from csgui.qt.race.model import Race

_KEY = "compiled for"


def _installation() -> str:
    """Whatever makes the compiled kernels out of date when it changes."""
    sources = Path(solvers.__file__).parent.rglob("*.py")
    newest = max((path.stat().st_mtime for path in sources), default=0)
    return f"{sys.version.split()[0]} {numba.__version__} {newest:.0f}"


class Warming(QObject):
    """It begins when `first` has its result, so that it holds up nothing that is waited for."""

    def __init__(self, preferences: Preferences, first: Race) -> None:
        super().__init__(preferences)
        self._preferences, self._first = preferences, first
        self._process: subprocess.Popen[bytes] | None = None
        first.changed.connect(self._begin)

    def _begin(self) -> None:
        if self._first.lanes and self._first.lanes[-1].result:
            self._first.changed.disconnect(self._begin)
            if self._preferences.get(_KEY, "") != _installation():
                with suppress(OSError):
                    self._process = precompile.start()

    def end(self) -> None:
        """What is not compiled by now is taken up again at the next start."""
        if not self._process:
            return
        if self._process.poll() == 0:
            self._preferences.set(_KEY, _installation())
            self._preferences.save()
        self._process.kill()
        self._process.wait()
