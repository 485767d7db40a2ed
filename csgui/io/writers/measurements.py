"""Writing measurements, as .npz or .mat; and reading a linear system of the user's own."""

from pathlib import Path
from typing import Any

import numpy as np

from csgui.data.acquisition import Acquisition
from csgui.data.signals import SignalProblem
from csgui.errors import InputError
from csgui.io.atomic import PathLike, check_writable, replacing
from csgui.io.formats import open_contents
from csgui.io.formats.base import blaming
from csgui.io.kinds import VALUE_RANGE
from csgui.io.kinds.coefficients import finite, numbers

SUFFIXES = (".npz", ".mat")
MOST_ENTRIES = 50_000_000  # of a matrix A in a file


def check_measurements_output(path: PathLike) -> None:
    if Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(f"cannot write {path}: measurements are saved as .npz or .mat")
    check_writable(path)


def write_measurements(path: PathLike, acquisition: Acquisition) -> None:
    check_measurements_output(path)
    arrays: dict[str, Any] = dict(acquisition.instrument.exported(acquisition.b))
    arrays[VALUE_RANGE] = np.array(acquisition.window)
    with replacing(path) as file:
        if Path(path).suffix.lower() == ".npz":
            np.savez_compressed(file, **arrays)
        else:
            from scipy.io import savemat

            savemat(file, arrays, do_compression=True)


def read_system(path: PathLike) -> SignalProblem:
    """`A` and `b`, and the true `x` if the file has it."""
    path = Path(path)
    with blaming(path), open_contents(path) as container:
        if "A" in container.entries and container.entries["A"].size > MOST_ENTRIES:
            raise InputError(f"A has more than {MOST_ENTRIES:,} entries")
        A, b = (finite(numbers(container, name), name) for name in ("A", "b"))
        x = finite(numbers(container, "x"), "x").reshape(-1) if "x" in container.entries else None
        if A.ndim != 2 or not A.size or b.size != len(A) or b.squeeze().ndim > 1:
            raise InputError(f"A is {A.shape} and b is {b.shape}, but they must be (m, n) and (m,)")
        if x is not None and x.size != A.shape[1]:
            raise InputError(f"x has {x.size} entries, but A has {A.shape[1]} columns")
    return SignalProblem(A, b.reshape(-1).astype(np.result_type(A, b)), x)
