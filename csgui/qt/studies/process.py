"""A study running as `csgui study` in a process of its own, which leaves the window free."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from PyQt6.QtCore import QObject, QProcess, QProcessEnvironment, pyqtSignal

from csgui.studies.trial_store import TrialStore, plugins_of


def study_arguments(trial_store: TrialStore) -> list[str]:
    plan = trial_store.plan
    words = [
        "study",
        trial_store.study.name,
        f"--output={trial_store.folder}",
        f"--trials={plan.trials}",
        f"--seed={plan.seed}",
    ]
    lists = {
        "solvers": ",".join(plan.solvers),
        "deltas": ",".join(map(str, plan.deltas)),
        "picture": plan.picture,
    }
    plugins = plugins_of(plan)
    words += (f"--{name}={value}" for name, value in lists.items() if value)
    flags = ["--full"] * plan.full + ["--whole-square"] * plan.whole
    return [*words, *(f"--plugin={plugin}" for plugin in plugins), *flags]


class StudyProcess(QObject):
    ended = pyqtSignal(str)  # with its last words, if it failed

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._process, self._is_wanted = QProcess(self), False
        environment = QProcessEnvironment.systemEnvironment()
        packages = str(Path(__file__).resolve().parents[3])  # csgui may be run from a checkout
        environment.insert(
            "PYTHONPATH", os.pathsep.join(filter(None, (packages, os.environ.get("PYTHONPATH"))))
        )
        environment.insert("PYTHONIOENCODING", "utf-8")
        self._process.setProcessEnvironment(environment)
        self._process.finished.connect(self._finished)

    @property
    def is_running(self) -> bool:
        return self._process.state() != QProcess.ProcessState.NotRunning

    def start(self, trial_store: TrialStore, scheduler: str) -> None:
        cluster = [f"--scheduler={scheduler}"] if scheduler else []
        self._is_wanted = True
        self._process.start(
            sys.executable, ["-P", "-m", "csgui", *study_arguments(trial_store), *cluster]
        )

    def stop(self) -> None:
        """Its finished trials are on disk already, so it can simply be killed."""
        import psutil

        self._is_wanted = False
        if self.is_running and self._process.waitForStarted():
            with suppress(psutil.Error):
                parent = psutil.Process(self._process.processId())
                parent.suspend()  # so that it starts no further worker
                for child in parent.children(recursive=True):
                    # The tracker ends by itself, once it has cleared up after the others.
                    with suppress(psutil.Error):
                        if "resource_tracker" not in " ".join(child.cmdline()):
                            child.kill()
            self._process.kill()
            self._process.waitForFinished()

    def _finished(self, code: int, status: QProcess.ExitStatus) -> None:
        said = self._process.readAllStandardError().data().decode(errors="replace").strip()
        last_words = (said or "The study was killed.").splitlines()[-1].removeprefix("csgui: ")
        failed = self._is_wanted and (code or status != QProcess.ExitStatus.NormalExit)
        self.ended.emit(last_words if failed else "")
