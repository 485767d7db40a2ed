"""Starting on a real machine: quickly, with a damaged cache, and into a closed pipe."""

import os
import subprocess
import sys

import numpy as np
import pytest
from numba.core import config
from support import environment, python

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
