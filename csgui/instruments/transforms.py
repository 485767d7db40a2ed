"""The kinds of measurement."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from csgui.arrays import Array
from solvers.operators import Operator, PartialDCT, PartialFourier, PartialHadamard, PixelMask

_SPECTRAL_MASKS = ("variable-density", "uniform", "radial", "spiral", "rows", "low-pass", "poisson")


@dataclass(frozen=True)
class Transform:
    title: str
    help: str
    build: Callable[[Array], Operator]
    centred: bool  # whether masks grow from the centre, or from the top left corner
    masks: tuple[str, ...] = _SPECTRAL_MASKS  # those that suit it, the default first

    def operator(self, mask: Array, shape: tuple[int, ...]) -> Operator:
        """The operator for images of `shape`. All colour channels share the mask."""
        return self.build(mask if len(shape) == 2 else np.broadcast_to(mask[:, :, None], shape))


SENSINGS = {
    "dct": Transform("DCT", "Cosine coefficients, as in the papers.", PartialDCT, centred=False),
    "fourier": Transform("Fourier", "k-space, as in MRI.", PartialFourier, centred=True),
    "hadamard": Transform(
        "Hadamard", "Walsh patterns, as in a single-pixel camera.", PartialHadamard, centred=False
    ),
    "pixels": Transform(
        "Pixels",
        "The pixels themselves, as in inpainting.",
        PixelMask,
        centred=True,
        masks=("uniform", "poisson", "rows", "radial", "spiral"),
    ),
}
