"""A small trained network that refines `PatchDCT`'s result. docs/priors.md has its model card."""

import importlib.util
import math
from collections.abc import Callable, Sequence

from solvers.compiled import Array
from solvers.priors.base import Denoiser, Refinement
from solvers.priors.declaration import STRENGTH, prior
from solvers.priors.learned.network import workspace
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
    views, mirrored and turned, which are averaged.

    Parameters
    ----------
    shape : tuple of int
        The image's: (H, W) or (H, W, channels).
    strength : float
        Multiplies the noise that it allows for.
    nonnegative : bool
        Cut the iterates off at zero. Unlike that option of `solvers.solve`, exact measurements are
        put back afterwards.

    Examples
    --------
    >>> import numpy as np
    >>> import solvers
    >>> from solvers.priors import Learned
    >>> image = np.kron([[0.0, 1.0], [1.0, 0.5]], np.ones((16, 16))).ravel()
    >>> A = solvers.operators.PixelMask(np.random.default_rng(0).random((32, 32)) < 0.5)
    >>> x = solvers.solve(A, A @ image, prior=Learned((32, 32))).x
    >>> bool(abs(x - image).mean() < 0.02)
    True
    """

    passes = 6
    in_blur = 0.6, 0.55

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


@prior(
    "learned",
    "Learned",
    kind="denoiser",
    options=[STRENGTH],
    memory=1.5,
    workspace=workspace,
    is_calibrated=True,
    missing=lambda: None if is_available() else MISSING_RUNTIME,
)
def learned(shape: Sequence[int], strength: float) -> Learned:
    """A small trained network: the best, but it can invent detail."""
    return Learned(shape, strength)
