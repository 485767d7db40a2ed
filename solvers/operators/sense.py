"""Parallel MRI: several coils see one image, each through its own sensitivity."""

import numpy as np
from numpy.typing import ArrayLike

from solvers.compiled import Array, kernel
from solvers.operators.base import Evidence, Operator
from solvers.operators.lines import LineFourier
from solvers.operators.sensing import PartialFourier

# Each fold of undersampling worsens the conditioning, and leaves stronger ghosts to start from.
_PATIENCE_PER_FOLD, _MOST_PATIENCE = 0.5, 2.0
_BLINDNESS_PER_FOLD, _MOST_BLINDNESS = 0.06, 0.4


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


class Sense(Operator):
    """x -> the masked k-space of sensitivities[c] x, coil after coil.

    Pruessmann, Weiger, Scheidegger and Boesiger, "SENSE: Sensitivity Encoding for Fast MRI".
    With sensitivities of the shape (sets, coils, H, W), x is (H, W, sets), and each coil sees the
    sum of these images, each through its own set.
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
        self._folds = pixels / max(rows, 1)
        self.patience = min(_PATIENCE_PER_FOLD * self._folds, _MOST_PATIENCE)

    def amended(self, evidence: Evidence) -> Evidence:
        """Maps fade where there is no object, and a probe would take that for blindness."""
        blindness = min(_BLINDNESS_PER_FOLD * (self._folds - 1), _MOST_BLINDNESS)
        return evidence._replace(blindness=blindness)

    def _forward(self, x: Array, out: Array) -> None:
        seen = self._scratch("seen", self._fourier.shape[1], x.dtype)
        for maps, samples in zip(self._maps, out.reshape(len(self._maps), -1), strict=True):
            _weigh(seen, maps, x)
            self._fourier._forward(seen, samples)

    def _backward(self, y: Array, out: Array) -> None:
        seen = self._scratch("seen", self._fourier.shape[1], y.dtype)
        out[:] = 0
        for maps, samples in zip(self._maps, y.reshape(len(self._maps), -1), strict=True):
            self._fourier._backward(samples, seen)
            _add_conjugate_product(out, maps, seen)
