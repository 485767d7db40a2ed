"""Problems and oracles that several test files use."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import scipy.fft
import scipy.io
from scipy.optimize import linprog

ROOT = Path(__file__).resolve().parent.parent

PLUGIN = """
import solvers

@solvers.method("mine", "Mine <b>&", options=[solvers.Option("fail_at", int, 0, "When to raise.")])
def mine(problem, fail_at):
    x, residual, count = problem.zeros(), problem.b, 0
    while True:
        count += 1
        if count == fail_at:
            raise RuntimeError("boom")
        x = solvers.shrink(x + problem.A.H @ residual, 0.01)
        residual = problem.b - problem.A @ x
        yield solvers.Step(x, residual)
"""


def relative(x, truth):
    return np.linalg.norm(np.ravel(x) - np.ravel(truth)) / np.linalg.norm(truth)


def sparse_problem(n=128, m=64, k=8, seed=0, *, orthonormal=True, is_complex=False):
    """A dense A, b and the true x."""
    random = np.random.default_rng(seed)

    def normal(*shape):
        return random.standard_normal(shape) + (
            1j * random.standard_normal(shape) if is_complex else 0
        )

    A = np.linalg.qr(normal(n, m))[0].conj().T.copy() if orthonormal else normal(m, n)
    x = np.zeros(n, A.dtype)
    x[random.choice(n, k, replace=False)] = normal(k)
    return A, A @ x, x


def highs(A, b):
    """Basis pursuit, by a solver that is not ours."""
    parts = linprog(np.ones(2 * A.shape[1]), A_eq=np.hstack([A, -A]), b_eq=b).x
    return parts[: A.shape[1]] - parts[A.shape[1] :]


def centred_fft(image):
    axes = (-2, -1)
    return scipy.fft.fftshift(scipy.fft.fft2(scipy.fft.ifftshift(image, axes), norm="ortho"), axes)


def environment(**changes):
    merged = os.environ | {"PYTHONPATH": str(ROOT)} | changes
    return {name: value for name, value in merged.items() if value is not None}


def python(*arguments, cwd=None, **changes):
    """Run Python in a process of its own."""
    command = [sys.executable, *map(str, arguments)]
    options = {"capture_output": True, "encoding": "utf-8", "timeout": 120, "cwd": cwd}
    return subprocess.run(command, env=environment(PYTHONUTF8="1", **changes), **options)
