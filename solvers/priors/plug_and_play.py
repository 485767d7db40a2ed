"""Anybody's denoiser, or sparsifying transform, as a prior."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from solvers.compiled import Array
from solvers.kernels import shrink
from solvers.operators.base import Operator
from solvers.operators.preconditioned import estimate_norm
from solvers.priors.base import Denoiser, Evidence
from solvers.shape import COLOUR

_DUAL_STEPS = 15


class PlugAndPlay(Denoiser):
    """A function that removes Gaussian noise, with a plan of falling noise levels.

    Parameters
    ----------
    f : callable
        `f(image, sigma)` returns the image without noise of that standard deviation. The image is
        real, (H, W) or (H, W, 3), and scaled to run from 0 to 1. A complex one loses its smooth
        phase first, and its two parts go through `f` in turn.
    shape : tuple of int
        The image's: (H, W) or (H, W, channels).
    strength : float
        Multiplies the last noise level.

    Examples
    --------
    >>> import numpy as np
    >>> import solvers
    >>> from scipy.ndimage import median_filter
    >>> from solvers.priors import PlugAndPlay
    >>> image = np.kron([[0.0, 1.0], [1.0, 0.5]], np.ones((16, 16))).ravel()
    >>> A = solvers.operators.PixelMask(np.random.default_rng(0).random((32, 32)) < 0.5)
    >>> prior = PlugAndPlay(lambda image, sigma: median_filter(image, 3), (32, 32))
    >>> bool(abs(solvers.solve(A, A @ image, prior=prior).x - image).mean() < 0.03)
    True
    """

    momentum = 0.75
    share_in_holes = 0.5

    def __init__(
        self, f: Callable[[Array, float], ArrayLike], shape: Sequence[int], strength: float = 1.0
    ) -> None:
        super().__init__(shape, strength)
        self.f = f

    def thresholds(self, evidence: Evidence) -> Array:
        span, _, noise, ratio, unmeasured_energy = evidence
        last = self.strength * (0.001 * span + 0.7 * noise * ratio**0.3)
        first = max(last, (0.08 + 0.2 * unmeasured_energy) * span)
        return np.geomspace(first, last, 45 + round(80 * unmeasured_energy))

    def denoise(self, x: Array, threshold: float, iteration: int = 0) -> None:
        if np.isrealobj(x) and self.shape.length(COLOUR) == self.channels == 3:
            x[:] = self._scaled(x.reshape(self._dimensions), float(np.ptp(x)), threshold).ravel()
            return
        from solvers.priors.learned.planes import Planes

        basis = Planes(x, self._dimensions)
        planes = basis.split(x)
        span = float(np.ptp(planes, axis=(1, 2)).max())
        x[:] = basis.join(np.array([self._scaled(plane, span, threshold) for plane in planes]))

    def _scaled(self, image: Array, span: float, sigma: float) -> Array:
        if not 0 < span < np.inf:
            return image
        low = (image.min() + image.max() - span) / 2
        result = np.asarray(self.f((image - low) / span, sigma / span))
        if result.shape != image.shape or result.dtype.kind != "f":
            raise ValueError(
                f"the denoiser got floats of the shape {image.shape}, but returned "
                f"{result.dtype.name} of the shape {result.shape}"
            )
        if not np.isfinite(result).all():
            raise ValueError("the denoiser returned NaN or infinite values")
        return np.asarray(low + span * result, image.dtype)


class UnderTransform(PlugAndPlay):
    """The proximal map of |Wx|_1 as a denoiser, for a W whose columns are not orthonormal.

    It takes a fixed number of accelerated steps on the dual, min |x - W.H z|^2 over |z_i| <= t.
    """

    def __init__(self, W: Operator, shape: Sequence[int], strength: float = 1.0) -> None:
        Denoiser.__init__(self, shape, strength)
        self._W, self._norm = W, estimate_norm(W)

    def denoise(self, x: Array, threshold: float, iteration: int = 0) -> None:
        W, step = self._W, self._norm**-2

        def spread(z: Array) -> Array:
            image = W.H.apply(z)
            return image if np.iscomplexobj(x) else image.real

        z = older = 0 * W.apply(x)
        for number in range(_DUAL_STEPS):
            ahead = z + number / (number + 3) * (z - older)
            ahead += step * W.apply(x - spread(ahead))
            z, older = ahead - shrink(ahead, threshold / self._norm), z
        x -= spread(z)
