"""run.py, with the installers stood in for."""

import os
import shutil
import subprocess
import venv

import pytest
from support import ROOT

import run


@pytest.fixture
def installs(tmp_path, monkeypatch):
    """The calls of pip, in a checkout whose environments are real but get no packages."""
    calls, call, create = [], subprocess.run, venv.create

    def call_all_but_pip(command, **how):
        return calls.append(command) if "pip" in command else call(command, **how)

    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    monkeypatch.setattr(run, "ROOT", tmp_path)
    monkeypatch.setattr(venv, "create", lambda folder, with_pip, **how: create(folder, **how))
    monkeypatch.setattr(subprocess, "run", call_all_but_pip)
    return calls


def test_a_second_start_installs_nothing(installs):
    for with_tests in (False, False, True, False, True):
        run.prepared_python(with_tests)
    assert ["pytest" in command for command in installs] == [False, True]


@pytest.mark.skipif(os.name != "posix", reason="it rearranges a POSIX environment")
@pytest.mark.parametrize("fate", ["removed", "upgraded"])
def test_the_environment_is_made_again_when_its_python_is_gone(tmp_path, installs, fate):
    python = run.prepared_python(False)
    if fate == "removed":
        python.unlink()
        python.symlink_to(tmp_path / "gone")
    else:
        (packages,) = (tmp_path / ".venv" / "lib").iterdir()
        packages.rename(packages.with_name("python3.1"))
    for _ in range(2):
        assert subprocess.call([run.prepared_python(False), "-c", ""]) == 0
    assert len(installs) == 2


def test_somebody_elses_environment_is_not_emptied(tmp_path, installs):
    (tmp_path / ".venv").mkdir()
    (tmp_path / ".venv" / "mine").touch()
    run.prepared_python(False)
    assert (tmp_path / ".venv" / "mine").exists()


def test_a_read_only_checkout_is_found_by_trying(tmp_path, monkeypatch, installs):
    def refuse(path):
        raise PermissionError(path)

    monkeypatch.setattr(run.Path, "touch", refuse)
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path / "cache"))
    assert run.prepared_python(False).is_relative_to(tmp_path / "cache")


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
