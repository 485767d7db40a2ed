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
from csgui.io.formats.base import check_frame, read_head
from csgui.io.formats.contents import Contents, Entry
from csgui.io.formats.stacks import stack

_MOST_FILES = 20_000
_PARALLEL = 0.999  # the cosine between the normals of slices in one stack


class _Slice(NamedTuple):
    path: Path
    frames: int
    number: int
    position: tuple[float, ...]  # empty if the file does not say
    normal: tuple[float, ...]


def read(folder: Path) -> Contents:
    """Of the files in the folder, or else of those in the folders within it."""
    series = _series(folder, "*") or _series(folder, "**/*")
    if not series:
        raise InputError("this is a folder with no DICOM images in it; name one of its files")
    entries: dict[str, Entry] = {}
    for (number, _, shape), slices in sorted(series.items()):
        name = f"series{number}"
        if namesakes := sum(each.partition("-")[0] == name for each in entries):
            name += f"-{namesakes + 1}"
        entries[name] = _stack(slices, shape)
    return Contents("picture", entries, folder)


def _series(folder: Path, pattern: str) -> dict[tuple[int, str, tuple[int, ...]], list[_Slice]]:
    paths = list(islice(folder.glob(pattern), _MOST_FILES + 1))
    if len(paths) > _MOST_FILES:
        raise InputError(f"this folder has more than {_MOST_FILES:,} files; name one series' own")
    series = defaultdict(list)
    for path in progress.counted(paths):
        if path.is_file() and path.stat().st_size and dicom.matches(path, read_head(path)):
            with warnings.catch_warnings(action="ignore"):  # they may quote the header
                header = dicom.read_dataset(path, stop_before_pixels=True)
                if header.get("Rows"):
                    series[_key(header)].append(_slice(path, header))
    return series


def _key(header: Any) -> tuple[int, str, tuple[int, ...]]:
    is_colour = not str(header.get("PhotometricInterpretation")).startswith("MONOCHROME")
    shape = (header.Rows, header.Columns, 3)[: 2 + is_colour]
    return int(header.get("SeriesNumber") or 1), str(header.get("SeriesInstanceUID")), shape


def _slice(path: Path, header: Any) -> _Slice:
    position = tuple(map(float, header.get("ImagePositionPatient") or ()))
    directions = np.array(header.get("ImageOrientationPatient") or (1, 0, 0, 0, 1, 0), float)
    normal = tuple(np.cross(directions[:3], directions[3:]))
    frames, number = (int(header.get(name) or 1) for name in ("NumberOfFrames", "InstanceNumber"))
    return _Slice(path, frames, number, position, normal)


def _in_order(slices: Sequence[_Slice]) -> tuple[list[_Slice], str]:
    def by_number(each: _Slice) -> tuple[int, str]:
        return each.number, re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(each.path))

    numbered = sorted(slices, key=by_number)
    normal = numbered[0].normal
    if all(len(each.position) == 3 and np.dot(each.normal, normal) > _PARALLEL for each in slices):
        by_place = sorted(numbered, key=lambda each: round(np.dot(each.position, normal), 3))
        return by_place, "in their spatial order"
    return numbered, "in the order of their numbers, since they form no parallel stack"


def _stack(slices: Sequence[_Slice], shape: tuple[int, ...]) -> Entry:
    ordered, order = _in_order(slices)
    starts = np.cumsum([0, *(each.frames for each in ordered)]).tolist()

    @lru_cache(1)
    def picture(frame: int) -> Picture:
        check_frame(frame, starts[-1])
        place = int(np.searchsorted(starts, frame, "right")) - 1
        found = dicom.read(ordered[place].path, frame - starts[place])
        note = f"the folder's {len(ordered)} slices are {order}"
        return replace(found, frames=starts[-1], notes=(note,) * (len(ordered) > 1) + found.notes)

    return stack(picture, starts[-1], shape, np.dtype(float))
