"""Measurements with their mask, in .npz or .mat; and a linear system of the user's own."""

from pathlib import Path

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.experiment.acquisition import Acquisition
from csgui.experiment.measured import Measured
from csgui.experiment.sensing import SENSINGS
from csgui.experiment.signals import SignalProblem
from csgui.files.atomic import PathLike, replacing
from csgui.files.formats.base import blaming, read_head
from csgui.files.formats.containers import Container, matches, open_container

SUFFIXES = (".npz", ".mat")
_MOST_ENTRIES = 50_000_000


def _numbers(container: Container, name: str) -> Array:
    if name not in container.entries:
        raise InputError(
            f"it has no array {name!r}; it has {', '.join(container.entries) or 'none'}"
        )
    values = container.entries[name].load()
    if values.dtype.kind not in "biufc":
        raise InputError(f"{name} does not hold numbers")
    return values.astype(np.result_type(values, float))


def _finite(values: Array, name: str) -> Array:
    if not np.isfinite(values).all():
        raise InputError(f"{name} holds NaN or infinite values")
    return values


def read_measurements(path: Path, sensing: str | None = None) -> Measured | None:
    """The file's measurements, or None if it does not have this layout."""
    with blaming(path):
        head = read_head(path)
        if not matches(path, head):
            return None
        with open_container(path, head) as container:
            if not {"coefficients", "mask"} <= container.entries.keys():
                return None
            notes: tuple[str, ...] = ()
            if "sensing" in container.entries:
                sensing = container.entries["sensing"].text().strip().lower()
            elif sensing is None:
                sensing, notes = "dct", ("the coefficients are of the DCT (assumed)",)
            values, mask = _numbers(container, "coefficients"), _numbers(container, "mask") != 0
        if sensing not in SENSINGS:
            raise InputError(f"its sensing is {sensing!r}, not one of {', '.join(SENSINGS)}")
        if mask.ndim != 2 or not mask.any():
            raise InputError("its mask must be two-dimensional and not empty")
        coils = len(values) if sensing == "fourier" and values.shape[1:] == mask.shape else 0
        if not coils and values.shape not in (mask.shape, (*mask.shape, 3)):
            raise InputError(f"its coefficients are {values.shape}, but its mask is {mask.shape}")
        measured = mask[:, :, None] if values.ndim == 3 and not coils else mask
        values = _finite(np.where(measured, values, 0), "coefficients")
    return Measured(sensing, values + 0j if sensing == "fourier" else values, mask, coils, notes)


def write_measurements(path: PathLike, taken: Acquisition) -> None:
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"cannot write {path}: measurements are saved as .npz or .mat")
    if taken.sensitivities is None:
        grid = np.zeros(taken.shape, taken.b.dtype)
        grid[taken.mask] = taken.b.reshape(-1, *taken.shape[2:])
    else:
        grid = np.zeros(taken.sensitivities.shape, taken.b.dtype)
        grid[:, taken.mask] = taken.b.reshape(len(grid), -1)
    with replacing(path) as file:
        if suffix == ".npz":
            np.savez_compressed(file, coefficients=grid, mask=taken.mask, sensing=taken.sensing)
        else:
            from scipy.io import savemat

            arrays = {"coefficients": grid, "mask": taken.mask, "sensing": taken.sensing}
            savemat(file, arrays, do_compression=True)


def read_system(path: PathLike) -> SignalProblem:
    """`A` and `b`, and the true `x` if the file has it."""
    path = Path(path)
    with blaming(path), open_container(path, read_head(path)) as container:
        if (
            "A" in container.entries
            and np.prod(container.entries["A"].shape, dtype=float) > _MOST_ENTRIES
        ):
            raise InputError(f"A has more than {_MOST_ENTRIES:,} entries")
        A, b = (_finite(_numbers(container, name), name) for name in ("A", "b"))
        x = _finite(_numbers(container, "x"), "x").reshape(-1) if "x" in container.entries else None
        if A.ndim != 2 or not A.size or b.size != len(A) or b.squeeze().ndim > 1:
            raise InputError(f"A is {A.shape} and b is {b.shape}, but they must be (m, n) and (m,)")
        if x is not None and x.size != A.shape[1]:
            raise InputError(f"x has {x.size} entries, but A has {A.shape[1]} columns")
    return SignalProblem(A, b.reshape(-1).astype(np.result_type(A, b)), x)
