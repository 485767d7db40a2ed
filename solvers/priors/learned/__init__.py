"""A small trained network that refines `PatchDCT`'s result. docs/priors.md has its model card."""

import importlib.util
from collections.abc import Callable, Sequence

from solvers.compiled import Array
from solvers.priors.base import Denoiser, Refinement
from solvers.priors.patch_dct import PatchDCT

MISSING_RUNTIME = (
    "the prior learned needs ONNX Runtime, which is not installed (pip install onnxruntime); "
    "patch-dct is the next best"
)


def is_available() -> bool:
    """Whether ONNX Runtime is installed. Asking does not import it."""
    return importlib.util.find_spec("onnxruntime") is not None


class Learned(Denoiser):
    """`PatchDCT`, and then a few passes of a network, each after a data step.

    The network was trained through those steps, as in Aggarwal, Mani and Jacob, "MoDL: Model-Based
    Deep Learning Architecture for Inverse Problems". `strength` multiplies the noise it allows for.
    """

    passes = 6

    def __init__(self, shape: Sequence[int], strength: float = 1.0) -> None:
        super().__init__(shape, strength)
        if not is_available():
            raise ValueError(MISSING_RUNTIME)

    def stages(self) -> Sequence[Denoiser]:
        return PatchDCT(self._dimensions, self.strength).stages()

    def refinement(self, x: Array, measured: Callable[[Array], Array], noise: float) -> Refinement:
        from solvers.priors.learned.passes import Passes

        return Passes(x, self._dimensions, measured, self.strength * noise)
