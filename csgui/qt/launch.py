"""Starting the window, and every way in which it can end."""

import gc
import os
import signal
import sys
import traceback
from collections.abc import Sequence
from types import TracebackType
from typing import TYPE_CHECKING

from csgui.errors import InputError, describe
from csgui.settings.reading import Reading

if TYPE_CHECKING:
    from PyQt6.QtWidgets import QApplication

    from csgui.qt.window import MainWindow

_INSTEAD = "`csgui reconstruct` works without a window"


def _unavailable(reason: str) -> InputError:
    return InputError(f"cannot open the window: {reason}; {_INSTEAD}")


def _start_qt() -> "QApplication":
    """Qt aborts when it cannot reach a screen, so its last words are caught and reworded."""
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform not in ("win32", "darwin") and not any(map(os.environ.get, screens)):
        raise _unavailable("there is no display")
    try:
        from PyQt6.QtCore import QtMsgType, qInstallMessageHandler
        from PyQt6.QtWidgets import QApplication
    except ImportError as error:
        raise _unavailable(
            f"Qt lacks a library ({error}), which `python run.py` can name"
        ) from None
    said: list[str] = []

    def listen(kind: QtMsgType, context: object, message: str | None) -> None:
        said.append(message or "")
        if kind == QtMsgType.QtFatalMsg:
            reason = "Qt lacks a system library, which `python run.py` can name, or its platform"
            if any("could not connect to display" in line for line in said):
                reason = f"the display {os.environ.get('DISPLAY', '')} does not answer"
            print(f"csgui: {_unavailable(reason)}", file=sys.stderr, flush=True)
            os._exit(2)

    qInstallMessageHandler(listen)
    application = QApplication(sys.argv[:1])
    qInstallMessageHandler(None)
    application.setApplicationName("csgui")
    application.setOrganizationName("csgui")
    return application


def _report_exceptions(window: "MainWindow") -> None:
    """Without a hook of its own, PyQt aborts on an exception in a slot."""

    def hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        traceback.print_exception(kind, error, trace)
        window.notices.failed.emit(f"Something went wrong: {describe(error)}")

    sys.excepthook = hook


def launch(name: str | None, reading: Reading, plugins: Sequence[str]) -> int:
    application = _start_qt()
    from PyQt6.QtCore import QTimer
    from pyqtgraph.util.garbage_collector import GarbageCollector

    from csgui.qt.threads import stop_all_threads
    from csgui.qt.warming import Warming
    from csgui.qt.window import MainWindow

    # A collection that starts in a worker could destroy widgets there, and would be on its clock.
    collector = GarbageCollector(interval=1.0)
    window = MainWindow()
    _report_exceptions(window)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: window.close_unasked())
    heartbeat = QTimer(window)  # Python only sees signals while Python code runs
    heartbeat.timeout.connect(lambda: None)
    heartbeat.start(100)
    warming = Warming(window.preferences, window.workbench.bench.single.race)
    window.show()
    window.start(name, reading, plugins)
    gc.freeze()  # or each full collection would walk all of Numba, and stall the window
    QTimer.singleShot(1500, gc.freeze)
    status = application.exec()
    collector.timer.stop()
    warming.end()
    if not stop_all_threads():  # a plugin that never yields cannot be stopped
        sys.stdout.flush()
        os._exit(status)
    return status
