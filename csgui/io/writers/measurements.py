"""Writing measurements, as .npz, .mat or .cfl; and reading a linear system of the user's own."""

from pathlib import Path
from typing import Any

import numpy as np

from csgui.arrays import Array
from csgui.data.acquisition import Acquisition
from csgui.data.signals import SignalProblem
from csgui.errors import InputError
from csgui.io.atomic import PathLike, check_writable, replacing
from csgui.io.formats import cfl, open_contents
from csgui.io.formats.base import blaming
from csgui.io.kinds import VALUE_RANGE
from csgui.io.kinds.coefficients import finite, numbers
from csgui.io.protection import plan_outputs

SUFFIXES = (".npz", ".mat", ".cfl")
MOST_ENTRIES = 50_000_000  # of a matrix A in a file


def _is_bart(path: PathLike) -> bool:
    return Path(path).suffix.lower() == ".cfl"


def check_measurements_output(path: PathLike) -> tuple[Path, ...]:
    """The files of that name, if they can be written."""
    if Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(f"cannot write {path}: measurements are saved as .npz, .mat or .cfl")
    files = cfl.files_of(Path(path)) if _is_bart(path) else (Path(path),)
    for file in files:
        check_writable(file)
    return files


def _for_bart(path: Path, acquisition: Acquisition) -> dict[Path, Array]:
    """The measurements under the name itself, and each further array as NAME_ARRAY.cfl."""
    arrays = dict(acquisition.instrument.exported(acquisition.b))
    if "trajectory" in arrays:
        points, size = arrays["trajectory"].transpose(2, 1, 0), acquisition.instrument.size
        arrays = {
            "kspace": arrays["kspace"].transpose(2, 1, 0)[None],
            "traj": np.concatenate([points * np.reshape(size, (2, 1, 1)), 0 * points[:1]]),
        } | ({"sens": _coils_last(arrays["sensitivities"])} if "sensitivities" in arrays else {})
    elif "coefficients" in arrays and acquisition.sensitivities is not None:
        arrays["coefficients"] = _coils_last(arrays["coefficients"])
    elif "patterns" in arrays:
        arrays = {"measurements": arrays["measurements"], **arrays}
    (_, data), *others = ((key, np.asarray(each)) for key, each in arrays.items())
    kept = ((key, each) for key, each in others if each.dtype.kind != "U" and key != "shape")
    return {path: data} | {path.with_stem(f"{path.stem}_{key}"): each for key, each in kept}


def _coils_last(values: Array) -> Array:
    """(sets, coils, H, W), or without sets, as BART's (H, W, 1, coils, sets)."""
    return values.reshape(-1, *values.shape[-3:]).transpose(2, 3, 1, 0)[:, :, None]


def side_files(path: PathLike, acquisition: Acquisition) -> list[Path]:
    names = list(_for_bart(Path(path), acquisition))[1:] if _is_bart(path) else []
    return [file for name in names for file in cfl.files_of(name)]


def write_measurements(path: PathLike, acquisition: Acquisition) -> None:
    files = check_measurements_output(path)
    if _is_bart(path):
        plan_outputs(*files, *side_files(path, acquisition))
        for name, values in _for_bart(Path(path), acquisition).items():
            cfl.write(name, values)
        return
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
