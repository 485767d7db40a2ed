"""run.py, with the installers stood in for."""

import os
import shutil

import pytest
from support import ROOT

import run


def test_a_second_start_installs_nothing(tmp_path, monkeypatch):
    def create(folder, **_):
        for python in (folder / "bin" / "python", folder / "Scripts" / "python.exe"):
            python.parent.mkdir(parents=True)
            python.touch()

    installs = []
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    monkeypatch.setattr(run, "ROOT", tmp_path)
    monkeypatch.setattr(run.venv, "create", create)
    monkeypatch.setattr(run.subprocess, "run", lambda command, **_: installs.append(command))
    for with_tests in (False, False, True, False, True):
        run.prepared_python(with_tests)
    assert ["pytest" in command for command in installs] == [False, True]


@pytest.mark.skipif(os.name != "posix", reason="system libraries are a matter for Linux")
@pytest.mark.parametrize("user", [0, 1000])
def test_missing_libraries_are_installed_by_root_and_named_to_others(monkeypatch, capsys, user):
    calls = []
    monkeypatch.setattr(run, "is_installed", lambda name: name != "libEGL.so.1")
    monkeypatch.setattr(run.shutil, "which", lambda name: name == "apt-get")
    monkeypatch.setattr(run.os, "geteuid", lambda: user)
    monkeypatch.setattr(run.subprocess, "call", lambda command, **_: calls.append(command) or 0)
    run.provide_qt_libraries()
    command = "apt-get install -y --no-install-recommends libegl1"
    if user:
        assert not calls and f"sudo {command}" in capsys.readouterr().err
    else:
        assert " ".join(calls[-1]).startswith(command)
