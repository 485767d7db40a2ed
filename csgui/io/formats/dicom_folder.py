"""A folder of DICOM files, as one stack for each series."""

import re
import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from csgui import progress
from csgui.data.picture import Picture
from csgui.errors import InputError
from csgui.io.formats import dicom
from csgui.io.formats.base import read_head
from csgui.io.formats.contents import Contents, Entry
from csgui.io.formats.dicom_geometry import Plane, frame_count, order_of, places, plane
from csgui.io.formats.stacks import Frames, stack
from csgui.io.protection import note_input

_MOST_FILES = 20_000
_MOST_FRAMES = 2**20  # in one of them


class _File(NamedTuple):
    path: Path
    number: int
    planes: list[Plane | None]  # one for each frame


Series = dict[tuple[int, str, tuple[int, ...]], list[_File]]


def read(folder: Path) -> Contents:
    """Of the files in the folder, or else of those in the folders within it."""
    series, damaged = _series(folder, "*")
    if not series:
        series, damaged = _series(folder, "**/*")
    if not series:
        raise InputError("this is a folder with no DICOM images in it; name one of its files")
    entries: dict[str, Entry] = {}
    for (number, _, shape), files in sorted(series.items()):
        name = f"series{number}"
        if namesakes := sum(each.partition("-")[0] == name for each in entries):
            name += f"-{namesakes + 1}"
        entries[name] = _stack(files, shape, damaged)
    return Contents("picture", entries, folder)


def _series(folder: Path, pattern: str) -> tuple[Series, int]:
    """The files of each series, and how many others have a header that cannot be read."""
    paths = list(islice(folder.glob(pattern), _MOST_FILES + 1))
    if len(paths) > _MOST_FILES:
        raise InputError(f"this folder has more than {_MOST_FILES:,} files; name one series' own")
    series, damaged = defaultdict(list), 0
    for path in progress.counted(paths):
        if path.is_file() and path.stat().st_size and dicom.matches(path, read_head(path)):
            note_input(path)
            try:
                with warnings.catch_warnings(action="ignore"):  # they may quote the header
                    header = dicom.read_dataset(path, stop_before_pixels=True)
                    if header.get("Rows"):
                        key, file = _key(header), _file(path, header)
                        series[key].append(file)
            except (InputError, MemoryError):
                raise
            except Exception:  # pydicom has no common exception
                damaged += 1
    return series, damaged


def _key(header: Any) -> tuple[int, str, tuple[int, ...]]:
    is_colour = not str(header.get("PhotometricInterpretation")).startswith("MONOCHROME")
    shape = (header.Rows, header.Columns, 3)[: 2 + is_colour]
    return int(header.get("SeriesNumber") or 1), str(header.get("SeriesInstanceUID")), shape


def _file(path: Path, header: Any) -> _File:
    if not 0 < (frames := frame_count(header)) <= _MOST_FRAMES:
        raise ValueError("the number of frames makes no sense")
    planes = [plane(header, frame) for frame in range(frames)]
    return _File(path, int(header.get("InstanceNumber") or 1), planes)


def _in_order(files: Sequence[_File]) -> tuple[list[tuple[Path, int]], str]:
    """Each frame as its file and its number there."""

    def by_number(each: _File) -> tuple[int, str]:
        return each.number, re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(each.path))

    files, how = sorted(files, key=by_number), "in their spatial order"
    if (found := places([each.planes[0] for each in files])) is None:
        how = "in the order of their numbers, since they form no parallel stack"
    else:
        files = [files[number] for number in np.argsort(found, kind="stable")]
    frames = [(each.path, frame) for each in files for frame in range(len(each.planes))]
    return [frames[n] for n in order_of([where for each in files for where in each.planes])], how


def _stack(files: Sequence[_File], shape: tuple[int, ...], damaged: int) -> Entry:
    frames, how = _in_order(files)
    notes = (f"the folder's {len(files)} slices are {how}",) if len(files) > 1 else ()
    left_out = f"Slices may be missing: {damaged} of the folder's DICOM files cannot be read."
    opened = lru_cache(1)(lambda path: dicom.stored_frames(dicom.read_dataset(path)))

    def decode(frame: int) -> Picture:
        path, number = frames[frame]
        with warnings.catch_warnings(action="ignore"):
            found: Picture = opened(path).decode(number)
        return replace(found, notes=notes + found.notes, warnings=(left_out,) if damaged else ())

    return stack(
        lru_cache(1)(Frames(len(frames), decode).read), len(frames), shape, np.dtype(float)
    )
