"""Parallel MRI: several coils see one image, each through its own sensitivity."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from solvers.compiled import Array, kernel
from solvers.operators.base import Operator
from solvers.operators.lines import LineFourier
from solvers.operators.sensing import PartialFourier
from solvers.threads import side_by_side

_SCATTERED = (
    0.4  # samples skipped in all directions are as hard as this power of their undersampling
)
_EMPTY_LINE = 0.25  # of the mask's mean density
_WORTH_A_THREAD = 1 << 17  # pixels of all coils together


@kernel
def _weigh(seen: Array, maps: Array, x: Array) -> None:
    """seen = the sum over the sets of maps x. The sets are interleaved in x."""
    sets = len(maps)
    for i in range(seen.size):
        seen[i] = maps[0, i] * x[sets * i]
    for s in range(1, sets):
        for i in range(seen.size):
            seen[i] += maps[s, i] * x[sets * i + s]


@kernel
def _add_conjugate_product(out: Array, maps: Array, seen: Array) -> None:
    sets = len(maps)
    for s in range(sets):
        for i in range(seen.size):
            out[sets * i + s] += np.conj(maps[s, i]) * seen[i]


def _acceleration(mask: Array) -> float:
    """How many times undersampled a mask is, along the direction that has the widest gaps."""
    if not (density := float(mask.mean())):
        return 1.0
    lines = (np.moveaxis(mask, axis, 0).reshape(n, -1) for axis, n in enumerate(mask.shape))
    measured = min(np.mean(each.mean(axis=1) > _EMPTY_LINE * density) for each in lines)
    return float(max(1 / measured, density**-_SCATTERED))


class Sense(Operator):
    """x -> the masked k-space of sensitivities[c] x, coil after coil.

    Pruessmann, Weiger, Scheidegger and Boesiger, "SENSE: Sensitivity Encoding for Fast MRI".
    With sensitivities of the shape (sets, coils, H, W), x is (H, W, sets), and each coil sees the
    sum of these images, each through its own set.

    Parameters
    ----------
    mask : array of bool
        (H, W), centred.
    sensitivities : array
        (coils, H, W) or (sets, coils, H, W).

    Examples
    --------
    >>> import numpy as np
    >>> from solvers.operators import Sense
    >>> Sense(np.eye(4, dtype=bool), np.ones((3, 4, 4))).shape
    (12, 16)
    """

    orthonormal_rows = False

    def __init__(self, mask: ArrayLike, sensitivities: ArrayLike) -> None:
        maps, size = np.asarray(sensitivities), np.shape(mask)
        self._fourier = LineFourier(mask) if len(size) == 2 else PartialFourier(mask)
        if size not in (maps.shape[1:], maps.shape[2:]):
            raise ValueError(f"sensitivities of shape {maps.shape} do not fit (coils, *mask.shape)")
        rows, pixels = self._fourier.shape
        sets = maps.reshape(-1, maps.shape[-1 - len(size)], pixels)
        self._maps = np.array(sets.swapaxes(0, 1), np.result_type(maps, np.complex64), order="C")
        super().__init__(len(self._maps) * rows, len(sets) * pixels, is_complex=True)
        # Gershgorin's bound on each pixel's Gram matrix, which is exact for orthogonal sets.
        grams = np.einsum("csp,ctp->stp", self._maps.conj(), self._maps)
        self.norm_bound = float(np.sqrt(abs(grams).sum(axis=0).max()))
        self.acceleration = _acceleration(np.asarray(mask, bool))

    def _in_halves(self, work: Callable[[int, Array], None]) -> None:
        """Call `work` with 0 and 1 and that half of the coils, side by side where that pays."""
        halves = np.array_split(np.arange(len(self._maps)), 2)
        side_by_side(lambda n: work(n, halves[n]), (0, 1), self._maps[:, 0].size >= _WORTH_A_THREAD)

    def _forward(self, x: Array, out: Array) -> None:
        samples = out.reshape(len(self._maps), -1)

        def measure(_: int, coils: Array) -> None:
            seen = self._scratch("seen", self._fourier.shape[1], x.dtype)
            for coil in coils:
                _weigh(seen, self._maps[coil], x)
                self._fourier._forward(seen, samples[coil])

        self._in_halves(measure)

    def _backward(self, y: Array, out: Array) -> None:
        samples = y.reshape(len(self._maps), -1)
        sums = out, self._scratch("sum", out.size, y.dtype)  # so threads never change the rounding

        def add_up(half: int, coils: Array) -> None:
            seen = self._scratch("seen", self._fourier.shape[1], y.dtype)
            sums[half][:] = 0
            for coil in coils:
                self._fourier._backward(samples[coil], seen)
                _add_conjugate_product(sums[half], self._maps[coil], seen)

        self._in_halves(add_up)
        out += sums[1]
