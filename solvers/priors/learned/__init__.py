"""A small trained network that refines `PatchDCT`'s result. docs/priors.md has its model card."""

import importlib.util
import math
from collections.abc import Callable, Sequence

from solvers.compiled import Array
from solvers.priors.base import Denoiser, Refinement
from solvers.priors.patch_dct import PatchDCT

MISSING_RUNTIME = (
    "the prior learned needs ONNX Runtime, which is not installed (pip install onnxruntime); "
    "patch-dct is the next best"
)
_MOST_VIEWS = 4
_AFFORDABLE = 512**2  # values, over all views: about a second of the network's time


def is_available() -> bool:
    """Whether ONNX Runtime is installed. Asking does not import it."""
    return importlib.util.find_spec("onnxruntime") is not None


class Learned(Denoiser):
    """`PatchDCT`, and then a few passes of a network, each after a data step.

    The network was trained through those steps, as in Aggarwal, Mani and Jacob, "MoDL: Model-Based
    Deep Learning Architecture for Inverse Problems". A small image goes through it in several
    views, mirrored and turned, which are averaged. `strength` multiplies the noise it allows for.
    `nonnegative` states that a real image has no negative values, which helps if much is black.
    """

    passes = 6

    def __init__(
        self, shape: Sequence[int], strength: float = 1.0, *, nonnegative: bool = False
    ) -> None:
        super().__init__(shape, strength)
        self.nonnegative = nonnegative
        if not is_available():
            raise ValueError(MISSING_RUNTIME)
        self.views = min(max(_AFFORDABLE // math.prod(self._dimensions), 1), _MOST_VIEWS)

    def stages(self) -> Sequence[Denoiser]:
        return PatchDCT(self._dimensions, self.strength).stages()

    def refinement(
        self, x: Array, measured: Callable[[Array], Array], noise: float, view: int
    ) -> Refinement:
        from solvers.priors.learned.passes import Passes

        return Passes(x, self._dimensions, measured, self.strength * noise, view)
