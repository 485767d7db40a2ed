"""The three kinds of prior. A method declares which of them it takes."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from solvers.compiled import Array, inner, kernel, larger, modulus, scalar_for
from solvers.kernels import max_norm, shrink
from solvers.operators.base import Scratch
from solvers.shape import Shape

_DUAL_STEPS = 40

# Improves an image in place, given the change that a data step would make to it.
Refinement = Callable[[Array, Array], None]


class Evidence(NamedTuple):
    """What a denoiser plans its thresholds from. None of it comes from the original."""

    span: float  # the range of the image so far
    detail: float  # the mean absolute difference between its neighbouring pixels
    noise: float  # the standard deviation of one measurement's noise, over |A|
    ratio: float  # measurements per unknown
    unmeasured_energy: float  # the share of a smooth image's energy that the measurements miss


class Prior:
    kind: str

    def check_size(self, unknowns: int) -> None:
        """Raise ValueError if the prior cannot serve so many unknowns."""

    def prox(self, x: Array, t: float) -> Array:
        """argmin t R(v) + |v - x|^2 / 2 over v, or what stands in for that, as a new array."""
        raise NotImplementedError


class ImagePrior(Prior):
    """A prior on x as an image of the given shape.

    Its kernels see real planes: the colour channels, or the real and imaginary parts. They shrink
    all planes together, by their joint magnitude, so edges line up and phase plays no part.
    """

    def __init__(self, shape: Sequence[int]) -> None:
        self.shape = Shape.of(shape)
        self._dimensions = self.shape.dimensions
        self._scratch = Scratch()

    @property
    def channels(self) -> int:
        return self.shape.channels

    def check_size(self, unknowns: int) -> None:
        if unknowns != math.prod(self._dimensions):
            raise ValueError(
                f"the prior is for {math.prod(self._dimensions)} values, "
                f"but A has {unknowns} columns"
            )

    def _interleaved(self, x: Array) -> Array:
        """A real view of x with the shape (H, W, planes)."""
        return x.view(x.real.dtype).reshape(*self._dimensions[:2], -1)


class Analysis(Prior):
    """The norm |Ux|_1 for a linear U. Arguments named `out` are overwritten and returned."""

    kind = "analysis"
    norm_squared: float  # an upper bound on |U|^2

    def coefficients(self, x: Array) -> Array:
        """A new array of zeros that can hold Ux."""
        raise NotImplementedError

    def analyse(self, x: Array, out: Array) -> Array:
        """Ux."""
        raise NotImplementedError

    def synthesise(self, z: Array, out: Array) -> Array:
        """U.H z."""
        raise NotImplementedError

    def clip(self, z: Array, bound: float, out: Array) -> Array:
        """z with its magnitudes cut off at `bound`; z minus this is z shrunk."""
        raise NotImplementedError

    def solve(self, v: Array) -> Array:
        """(U.H U + I)^-1 v, in place."""
        raise NotImplementedError

    def huber(self, x: Array, width: float, out: Array) -> float:
        """The norm with its corner rounded over `width`; `out` gets `width` times its gradient."""
        raise NotImplementedError

    def lift(self, g: Array, out: Array) -> Array:
        """The least z with U.H z = g, for a g that is orthogonal to `flat_patterns`."""
        raise NotImplementedError

    def flat_patterns(self, x: Array) -> list[Array]:
        """A real basis of the images, like x, that U maps to zero."""
        return []

    def prox(self, x: Array, t: float) -> Array:
        """x - U.H z, after accelerated steps on the dual: min |x - U.H z|^2 over |z_i| <= t."""
        z, older, work, v = *(self.coefficients(x) for _ in range(3)), np.empty_like(x)
        for number in range(_DUAL_STEPS):
            ahead = z + number / (number + 3) * (z - older)
            ahead += self.analyse(x - self.synthesise(ahead, v), work) / self.norm_squared
            z, older = self.clip(ahead, t, older), z
        return np.asarray(x - self.synthesise(z, v))

    def peak(self, x: Array) -> float:
        """The largest entry of Ux."""
        return max_norm(self.analyse(x, self.coefficients(x)))


@kernel
def _clip(z: Array, bound: float, out: Array) -> float:
    t = scalar_for(z, bound)
    total = 0.0
    for i in range(z.size):
        cut = z[i] * (t / larger(modulus(z[i]), t))
        out[i] = cut
        total += inner(cut, z[i] + z[i] - cut)
    return total / (2 * bound)


class L1(Analysis):
    """|x|_1 itself: the unknowns are coefficients in a basis."""

    kind = "basis"
    norm_squared = 1.0

    def coefficients(self, x: Array) -> Array:
        return np.zeros_like(x)

    def analyse(self, x: Array, out: Array) -> Array:
        np.copyto(out, x)
        return out

    def prox(self, x: Array, t: float) -> Array:
        return shrink(x, t)

    def huber(self, x: Array, width: float, out: Array) -> float:
        return _clip(x, width, out)


class Denoiser(ImagePrior):
    """A prior given by a denoiser and a plan of falling thresholds.

    `strength` multiplies the last threshold.
    """

    kind = "denoiser"
    momentum: float
    share_in_holes = 1.0  # what its guess at missing pixels usually deserves, beside a smooth fill
    nonnegative = False  # whether a real image is known to have no negative values
    ct_noise = 3.4, 0.31  # see `training.regularisation`, which fits these
    in_blur = 0.6, 0.4  # the coupling c, and the share of the noise to plan for: `training.blur`
    passes = 0  # of its refinement, after the stages
    views = 1  # how many different refinements are made and averaged

    def __init__(self, shape: Sequence[int], strength: float = 1.0) -> None:
        if not 0 < strength < math.inf:
            raise ValueError(f"strength must be a positive number, not {strength}")
        super().__init__(shape)
        self.strength = strength

    def stages(self) -> Sequence["Denoiser"]:
        """The denoisers to run one after another."""
        return (self,)

    def thresholds(self, evidence: Evidence) -> Array:
        """One threshold for each iteration."""
        raise NotImplementedError

    def denoise(self, x: Array, threshold: float, iteration: int = 0) -> None:
        """Denoise the flat image x in place. `iteration` seeds any random choice."""
        raise NotImplementedError

    def prox(self, x: Array, t: float) -> Array:
        """The last stage at the threshold t, and then any refinement for noise of that size."""
        self.stages()[-1].denoise(v := x.copy(), t)
        if self.passes:
            improve = self.refinement(v, np.copy, t, 0)
            for _ in range(self.passes):
                improve(v, x - v)
        return v

    def refinement(
        self, x: Array, measured: Callable[[Array], Array], noise: float, view: int
    ) -> Refinement:
        """What improves the stages' result x, pass by pass. `measured` is A.H A / |A|^2."""
        raise NotImplementedError

    def smooth_pattern(self) -> Array:
        """A fixed image with the falling spectrum of a photograph, flat and of unit norm."""
        height, width, channels = self._dimensions
        random = np.random.default_rng(0)
        down, across = (random.standard_normal(side).cumsum() for side in (height, width))
        across = np.repeat(across / np.linalg.norm(across) / math.sqrt(channels), channels)
        return np.outer((down / np.linalg.norm(down)).astype("f4"), across.astype("f4")).ravel()

    def statistics(self, x: Array) -> tuple[float, float]:
        """The `span` and `detail` of an image."""
        rows = x.reshape(self._dimensions)[:: max(1, self._dimensions[0] // 64)]
        values = np.abs(x) if np.iscomplexobj(x) else x
        steps = np.abs(np.diff(rows, axis=1))
        span = max(float(np.ptp(values)), 1e-6 * max_norm(x))  # a constant image has none
        return span, float(steps.mean()) if steps.size else 0.0
