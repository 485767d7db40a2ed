"""Starting on a real machine: quickly, with a damaged cache, and into a closed pipe."""

import os
import subprocess
import sys
import tomllib

import numpy as np
import pytest
from numba.core import config
from packaging.requirements import Requirement
from support import ROOT, environment, python

import csgui
from solvers.compiled import kernel


def test_help_imports_no_numerical_library():
    ended = python("-X", "importtime", "-m", "csgui", "--help")
    assert ended.returncode == 0 and "csgui reconstruct INPUT" in ended.stdout
    assert "argparse" in ended.stderr and "numpy" not in ended.stderr


def test_every_public_name_is_there():
    assert all(getattr(csgui, name).__name__ == name for name in csgui.__all__)
    assert {*csgui.__all__} <= {*dir(csgui)} and not hasattr(csgui, "nothing")


@pytest.mark.skipif(os.name != "posix", reason="it needs POSIX pipes")
@pytest.mark.parametrize("words", [["--help"], ["solvers"]])
def test_a_closed_pipe_ends_it_quietly(words):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "csgui", *words]
    buffered = environment(PYTHONUNBUFFERED=None)
    ended = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, env=buffered)
    os.close(writer)
    assert (ended.returncode, ended.stderr) == (141, b"")


def first(values):
    return values[0]


def is_loaded():
    """Whether a new kernel comes from the disk. It must work either way."""
    compiled = kernel(first)
    assert compiled(np.full(2, 3.0)) == 3
    return bool(compiled.stats.cache_hits)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_or_unwritable_cache_only_costs_a_compilation(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path))
    assert [is_loaded(), is_loaded()] == [False, True]
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(b"")
    assert [is_loaded(), is_loaded()] == [False, True]
    file.unlink()
    file.mkdir()  # even root cannot write to this
    assert not is_loaded()


@pytest.mark.parametrize("value", ["", "1,2", "many"])
def test_an_unusual_thread_variable_is_understood_and_left_as_it_is(value):
    program = "import os, solvers.threads as t; print(t.cores(), [os.environ['OMP_NUM_THREADS']])"
    count, kept = python("-c", program, OMP_NUM_THREADS=value).stdout.split()
    usual = python("-c", "import ducc0; print(ducc0.misc.thread_pool_size())", OMP_NUM_THREADS=None)
    assert int(count) == (1 if value == "1,2" else min(int(usual.stdout), 8))
    assert kept == str([value])


def test_telemetry_is_off_before_the_runtime_is_imported(tmp_path):
    """The runtime is a stand-in, so nothing starts."""
    (tmp_path / "onnxruntime.py").write_text(
        "import os; print(os.environ.get('ORT_DISABLE_TELEMETRY'), flush=True); os._exit(0)"
    )
    program = "from solvers.priors.learned import network; network._session()"
    assert python("-c", program, cwd=tmp_path, ORT_DISABLE_TELEMETRY=None).stdout.strip() == "1"


@pytest.mark.parametrize(
    ("version", "machine", "darwin", "has_wheel"),
    [
        ("3.12", "x86_64", "20.6.0", True),
        ("3.13", "arm64", "21.6.0", False),
        ("3.13", "x86_64", "22.6.0", True),
        ("3.14", "arm64", "22.6.0", False),
        ("3.14", "arm64", "23.6.0", True),
    ],
)
def test_the_runtime_is_required_where_it_has_wheels(version, machine, darwin, has_wheel):
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    (marker,) = (each.marker for each in map(Requirement, needs) if each.name == "onnxruntime")
    mac = {"sys_platform": "darwin", "platform_machine": machine, "platform_release": darwin}
    assert marker.evaluate(mac | {"python_version": version}) == has_wheel
