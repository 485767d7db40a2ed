"""How the real program starts and ends. pytest-qt has an exception hook of its own."""

import os
import shutil

import pytest
from support import ROOT, python

from csgui import precompile

SCRIPT = """
import os, signal, sys
from PyQt6.QtCore import QTimer
from csgui.cli.main import main
from csgui.qt.window import MainWindow

def start(window, *arguments, original=MainWindow.start):
    def act():
        window.workbench.race.advanced.disconnect(act)
        QTimer.singleShot(0, lambda: {action})
    original(window, *arguments)
    window.workbench.race.advanced.connect(act)

MainWindow.start = start
sys.exit(main([]))
"""


@pytest.mark.parametrize("action", ["window.close()", "signal.raise_signal(signal.SIGINT)"])
def test_ending_during_a_run_is_clean(action):
    ended = python("-c", SCRIPT.format(action=action))
    assert ended.returncode == 0
    assert "Traceback" not in ended.stderr and "QThread" not in ended.stderr


def test_an_exception_in_a_slot_is_a_message():
    report = "lambda: (print(window.notices.message.text()), window.close())"
    ended = python("-c", SCRIPT.format(action=f"(QTimer.singleShot(100, {report}), 1 / 0)"))
    assert (ended.returncode, "ZeroDivisionError" in ended.stdout) == (0, True)


def test_a_plugin_that_never_yields_cannot_keep_the_program_alive(tmp_path):
    plugin = (
        "import solvers, time\n@solvers.method('stuck')\ndef stuck(problem):\n    "
        "yield problem.zeros()\n    time.sleep(999)"
    )
    (tmp_path / "stuck.py").write_text(plugin)
    script = SCRIPT.format(action="window.close()").replace(
        "main([])", "main(['--plugin', 'stuck.py'])"
    )
    script = script.replace(
        "    original(window,", "    window.workbench.bench.use([])\n    original(window,"
    ).replace("original(window, *arguments)", "original(window, 'sample:phantom', *arguments[1:])")
    assert (
        python("-c", script.replace("singleShot(0,", "singleShot(500,"), cwd=tmp_path).returncode
        == 0
    )


@pytest.mark.skipif(os.name != "posix", reason="it relies on how Numba picks its cache there")
def test_it_starts_where_nothing_can_be_written(tmp_path):
    """A file in the place of each folder stops even root from writing there."""
    for package in ("csgui", "solvers", "assets"):
        shutil.copytree(
            ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__")
        )
    for folder in [path for path in tmp_path.rglob("*") if path.is_dir()]:
        (folder / "__pycache__").touch()
    (tmp_path / "file").touch()
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "CSGUI_HOME"), str(tmp_path / "file"))
    script = SCRIPT.format(action="window.close()")
    ended = python("-c", script, cwd=tmp_path, NUMBA_CACHE_DIR=None, **nowhere)
    assert (ended.returncode, "Traceback" in ended.stderr) == (0, False)


def test_compiling_ahead_runs_to_its_end():
    assert precompile.start().wait() == 0
