"""Compiling ahead. `python -m csgui.precompile` fills the cache of kernels, likeliest first."""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil

_SIDE = 32
_SOLVERS = "fpc-as", "rone-l1", "fal", "exact-dual"
_SCANS = "coils", "radial", "ct"


def start() -> "subprocess.Popen[bytes]":
    """In a process of its own, because compiling holds Python's lock and would stall a window."""
    root = str(Path(__file__).resolve().parent.parent)
    path = os.pathsep.join(filter(None, (root, os.environ.get("PYTHONPATH"))))
    quiet = subprocess.DEVNULL
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=quiet,
        stdout=quiet,
        stderr=quiet,
        env=os.environ | {"PYTHONPATH": path},
    )


def _compile_all() -> None:
    from csgui import reconstruct

    for picture in ("sample:astronaut", "sample:mondrian"):
        for solver in _SOLVERS:
            reconstruct(picture, size=_SIDE, solver=solver, max_iterations=50)
        for prior in ("shift-haar", "patch-dct", "tv"):
            reconstruct(picture, size=_SIDE, prior=prior)
    for scan in _SCANS:
        reconstruct(f"sample:{scan}", prior="patch-dct", max_iterations=3)


if __name__ == "__main__":
    with suppress(psutil.Error):
        psutil.Process().nice(getattr(psutil, "IDLE_PRIORITY_CLASS", 19))
    _compile_all()
