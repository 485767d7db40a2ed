"""Where an image's pixels lie in space, as far as its file says."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from csgui.arrays import Array
from csgui.data.storable import expect
from csgui.errors import InputError

UNORIENTED, SCANNER = 0, 1  # NIfTI's codes of spaces, which go up to 5
MILLIMETRES = {"meter": 1e3, "mm": 1.0, "micron": 1e-3, "unknown": 1.0}  # in each of NIfTI's units
UPRIGHT = (0, 1, -1, 0)  # the first voxel axis runs to the right, and the second upwards
_FROM_LPS = np.diag([-1.0, -1.0, 1.0, 1.0])
_SLACK = 0.02  # of a step: positions are stored rounded


@dataclass(frozen=True, eq=False)
class Geometry:
    """The affine `matrix` takes (row, column, slice, 1) to a point in `unit`s.

    In a `space`, x runs to the patient's right, y to the front and z to the head. In none, only
    lengths hold. A frame is slice 0. The fields from `layout` on are as its NIfTI file had them.
    """

    matrix: Array
    space: int = UNORIENTED
    is_placed: bool = False  # whether the frames' origins say how far apart they lie
    unit: str = "mm"
    intervals: tuple[float, ...] = ()  # between repeats of a slice, along each further axis
    time_unit: str = "sec"
    layout: tuple[int, int, int, int] = UPRIGHT  # the 2×2 matrix from (row, column) to a voxel
    to_qform: Array | None = None  # from this space to that of a second affine
    qform_space: int | None = None  # None: the same as `space`
    repeats: tuple[int, ...] = ()
    time_offset: float = 0.0
    dim_info: int = 0

    @classmethod
    def of_steps(
        cls, down: float, across: float, through: float = 1.0, place: float | None = None
    ) -> "Geometry | None":
        """Lengths in mm, and the frame's `place` along the stack. None if one is not usable."""
        matrix = np.array(
            [[0, across, 0, 0], [-down, 0, 0, 0], [0, 0, through, place or 0], [0, 0, 0, 1]], float
        )
        is_usable = min(down, across, through) > 0 and is_invertible(matrix)
        return cls(matrix, is_placed=place is not None) if is_usable else None

    @classmethod
    def in_patient(
        cls, down: ArrayLike, across: ArrayLike, through: ArrayLike, origin: ArrayLike
    ) -> "Geometry | None":
        """Vectors in mm, in DICOM's and ISMRMRD's order: left, posterior, superior."""
        columns = np.array([down, across, through, origin], float).T
        matrix = _FROM_LPS @ np.vstack([columns, [0, 0, 0, 1]])
        return cls(matrix, SCANNER, is_placed=True) if is_invertible(matrix) else None

    def check(self) -> None:
        expect("the geometry", self.matrix, "f", (4, 4))
        expect("the geometry", self.to_qform, "f", (4, 4))
        layout, spaces = np.reshape(self.layout, (2, 2)), (self.space, self.qform_space or 0)
        if not (
            is_invertible(self.matrix)
            and np.array_equal(layout @ layout.T, np.eye(2))
            and self.unit in MILLIMETRES
            and all(0 <= space <= 5 for space in spaces)
        ):
            raise InputError("its geometry makes no sense")

    @property
    def spacing(self) -> tuple[float, float, float]:
        """Down, across and between slices, in mm."""
        down, across, through = np.linalg.norm(self.matrix[:3, :3], axis=0) * MILLIMETRES[self.unit]
        return float(down), float(across), float(through)

    def moved(self, rows: float, columns: float) -> "Geometry":
        """Of an image whose first pixel is this one's at (rows, columns)."""
        shift = np.eye(4)
        shift[:2, 3] = rows, columns
        return replace(self, matrix=self.matrix @ shift)

    def resized(self, old: tuple[int, int], new: tuple[int, int]) -> "Geometry":
        """Of the same field of view with `new` rows and columns."""
        down, across = np.divide(old, new)
        moved = self.moved((down - 1) / 2, (across - 1) / 2)
        return replace(moved, matrix=moved.matrix @ np.diag([down, across, 1, 1]))


def is_invertible(matrix: Array) -> bool:
    return bool(np.isfinite(matrix).all() and np.linalg.matrix_rank(matrix[:3, :3]) == 3)


def spatial_order(places: ArrayLike) -> Array:
    """The order of frames at these places along a normal, in mm. One that is spatial stays.

    Repeats of a slice stay together if they were; otherwise each pass is sorted on its own.
    """
    places = np.asarray(places, float).round(6)
    _, firsts, ranks = np.unique(places, return_index=True, return_inverse=True)
    if abs(np.sign(np.diff(firsts)).sum()) == len(firsts) - 1:
        return np.arange(len(places))
    grouped = np.argsort(ranks, kind="stable")
    if np.count_nonzero(np.diff(ranks)) == len(firsts) - 1:
        return grouped
    passes = np.empty_like(ranks)
    passes[grouped] = np.arange(len(ranks)) - np.searchsorted(ranks[grouped], ranks[grouped])
    return np.lexsort((ranks, passes))


class Arrangement(NamedTuple):
    """Frames as a volume. `frames[t, k]` is the number of the frame that is slice k of pass t."""

    geometry: Geometry | None  # of slice 0, with the step to the next
    frames: Array
    has_step: bool = False  # whether that step was found from the frames' positions
    warning: str = ""


def arrange(geometries: Sequence[Geometry | None]) -> Arrangement:
    """The volume that frames form, if they form one. None stands for a frame that does not say."""
    count = len(geometries)
    in_turn = np.arange(count)[None]
    known = {number: each for number, each in enumerate(geometries) if each}
    if not known:
        return Arrangement(None, in_turn)
    first, matrices = next(iter(known.values())), np.array([each.matrix for each in known.values()])
    down, across, _ = first.spacing
    if not all(np.allclose(each.spacing[:2], (down, across), 1e-3, 0) for each in known.values()):
        return Arrangement(
            None, in_turn, warning="The frames differ in spacing, so none is stated."
        )
    if count == 1 or not any(each.is_placed for each in known.values()):
        return Arrangement(first, in_turn)
    pixel = min(down, across) / MILLIMETRES[first.unit]
    are_parallel = np.allclose(matrices[:, :, :2], first.matrix[:, :2], 0, 1e-3 * pixel)
    are_placed = len(known) > 1 and all(each.is_placed for each in known.values())
    if are_parallel and are_placed:
        divisors = [n for n in range(count, 0, -1) if not count % n]
        for slices in divisors:
            for together in (n for n in reversed(divisors) if not count // slices % n):
                index = np.array(list(known)) // together % slices
                if (matrix := _fitted(matrices, index, pixel)) is not None:
                    frames = in_turn.reshape(-1, slices, together).swapaxes(1, 2)
                    stack = replace(first, matrix=matrix)
                    return Arrangement(stack, frames.reshape(-1, slices), slices > 1)
    cause = "all placed" if not are_placed else "evenly spaced" if are_parallel else "parallel"
    warning = f"The slices are not {cause}, so the output states only the size of their pixels."
    return Arrangement(Geometry.of_steps(down, across), in_turn, warning=warning)


def _fitted(matrices: Array, index: Array, pixel: float) -> Array | None:
    """The affine for which each frame's origin is that of slice `index`, if there is one."""
    matrix, origins = matrices[0].copy(), matrices[:, :3, 3]
    if np.ptp(index):
        far = abs(index - index[0]).argmax()
        matrix[:3, 2] = (origins[far] - origins[0]) / (index[far] - index[0])
        matrix[:3, 3] -= index[0] * matrix[:3, 2]
    normal = np.cross(*matrix[:3, :2].T)
    step = abs(matrix[:3, 2] @ normal) / math.hypot(*normal)
    missed = abs(origins - np.outer(index - index[0], matrix[:3, 2]) - origins[0]).max()
    allowed = _SLACK * (step if np.ptp(index) else pixel)
    return matrix if step > 1e-3 * pixel and missed <= allowed else None
