"""Files of named arrays: .npy, .npz, .mat, HDF5 and .cfl. Shapes are known before loading."""

import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError
from csgui.files.formats import cfl
from csgui.files.formats.base import check_frame_size, check_unpacked
from csgui.files.formats.contents import Contents, Entry, Index

_NPY, _ZIP, _HDF5, _MATLAB = b"\x93NUMPY", b"PK", b"\x89HDF\r\n\x1a\n", b"MATLAB "
_MATLAB_NUMBERS = {"double", "single", "logical", "sparse"}
_MATLAB_NUMBERS |= {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}


def matches(path: Path, head: bytes) -> bool:
    return head.startswith((_NPY, _ZIP, _HDF5, _MATLAB)) or cfl.matches(path, head)


def read_npy_header(file: IO[bytes], size: int) -> tuple[tuple[int, ...], np.dtype[Any]]:
    """Shape and dtype, checked against the `size` in bytes that there really is."""
    npy = np.lib.format
    old = npy.read_magic(file) == (1, 0)
    shape, _, dtype = npy.read_array_header_1_0(file) if old else npy.read_array_header_2_0(file)
    if len(shape) > 1:
        check_frame_size(*sorted(shape)[-2:])
    if not dtype.hasobject and math.prod(shape) * dtype.itemsize > size:
        raise InputError("the file is cut off: it is smaller than the array it declares")
    return shape, dtype


def read_member(archive: zipfile.ZipFile, name: str) -> Array:
    with archive.open(name) as file:
        read_npy_header(file, archive.getinfo(name).file_size)
        file.seek(0)
        array = np.lib.format.read_array(file, allow_pickle=False)
        file.read(1)  # reaching the end is what verifies the checksum
        return array


def open_zip(path: Path) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(path)
    try:
        check_unpacked(sum(member.file_size for member in archive.infolist()))
    except InputError:
        archive.close()
        raise
    return archive


@contextmanager
def open_container(path: Path, head: bytes) -> Iterator[Contents]:
    if head.startswith(_NPY):
        with path.open("rb") as file:
            shape, dtype = read_npy_header(file, path.stat().st_size)
        if dtype.hasobject:
            raise InputError("it holds pickled Python objects, which csgui never loads")
        values = np.load(path, "r") if math.prod(shape) else np.zeros(shape)
        yield Contents("numpy", {"array": Entry.of(values)}, path)
    elif head.startswith(_ZIP):
        with open_zip(path) as archive:
            yield Contents("numpy", dict(_zip_entries(archive)), path)
    elif head.startswith(_HDF5) or head[512:520] == _HDF5:
        import h5py

        is_matlab = head.startswith(_MATLAB)
        with h5py.File(path, "r") as file:
            yield Contents(
                "matlab" if is_matlab else "hdf5", _hdf5_entries(file, is_matlab), path, file=file
            )
    elif head.startswith(_MATLAB):
        yield Contents("matlab", _matlab_entries(path), path)
    elif cfl.matches(path, head):
        shape, command = cfl.read_header(path)
        check_frame_size(*sorted(shape)[-2:])
        yield Contents("cfl", {"array": Entry.of(cfl.open_values(path, shape))}, path, command)
    else:
        raise InputError("this is not a file of arrays (.npy, .npz, .mat, HDF5 or .cfl)")


def _zip_entries(archive: zipfile.ZipFile) -> Iterator[tuple[str, Entry]]:
    def fetch(name: str, index: Index) -> Any:
        return read_member(archive, name)[index]

    for member in archive.infolist():
        if member.filename.endswith(".npy"):
            with archive.open(member) as file:
                shape, dtype = read_npy_header(file, member.file_size)
            if not dtype.hasobject:
                entry = Entry(shape, dtype, partial(fetch, member.filename))
                yield member.filename.removesuffix(".npy"), entry


def _matlab_entries(path: Path) -> dict[str, Entry]:
    import scipy.io

    def fetch(name: str, shape: tuple[int, ...], kind: str, index: Index) -> Any:
        check_unpacked(8 * math.prod(shape))
        with path.open("rb") as file:
            values = scipy.io.loadmat(file, variable_names=[name])[name]
        if kind == "double" and values.dtype.kind in "iu":  # MATLAB packs whole numbers
            values = values.astype(float)
        return (values.toarray() if hasattr(values, "toarray") else values)[index]

    with path.open("rb") as file:
        listed = scipy.io.whosmat(file)
    return {
        name: Entry(
            shape,
            np.dtype("U1" if kind == "char" else fetch(name, shape, kind, ()).dtype),
            partial(fetch, name, shape, kind),
        )
        for name, shape, kind in listed
        if kind in _MATLAB_NUMBERS or kind == "char"
    }


def _hdf5_entries(file: Any, is_matlab: bool) -> dict[str, Entry]:
    import h5py

    def fetch(dataset: Any, is_text: bool, index: Index) -> Any:
        check_unpacked(math.prod(dataset.chunks or ()) * dataset.dtype.itemsize)
        values = np.asarray(dataset[index[::-1]].T if is_matlab else dataset[index])
        if values.dtype.names == ("real", "imag"):
            return values["real"] + 1j * values["imag"]
        return values.astype(np.uint32, order="C").view("U1") if is_matlab and is_text else values

    entries = {}

    def visit(name: str, item: Any) -> None:
        # External and virtual datasets would read other files.
        if not isinstance(item, h5py.Dataset) or item.external or item.is_virtual or not item.size:
            return
        is_text = (
            bool(h5py.check_string_dtype(item.dtype)) or item.attrs.get("MATLAB_class") == b"char"
        )
        is_number = item.dtype.kind in "biufc" or item.dtype.names == ("real", "imag")
        dtype = "U1" if is_text else "c16" if is_number and item.dtype.names else item.dtype
        if not name.startswith("#"):
            shape = item.shape[::-1] if is_matlab else item.shape
            entries[name.replace("/", ".")] = Entry(
                shape, np.dtype(dtype), partial(fetch, item, is_text), item.attrs, is_matlab
            )

    file.visititems(visit)
    return entries
