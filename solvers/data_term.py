"""The data term |Ax - b|^2 / 2 of plug-and-play, and its step towards the data."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from solvers.compiled import Array
from solvers.kernels import dot, norm, update, update_in_parts
from solvers.operators import (
    Convolution,
    FilteredProjections,
    OffGridSense,
    Patterns,
    PixelMask,
    Sense,
)
from solvers.operators.derived import innermost
from solvers.operators.hooks import HookEvidence, overrides
from solvers.priors.base import Denoiser, Evidence
from solvers.problem import Problem
from solvers.spectrum import is_badly_conditioned, noise_in_weak_directions

_COUPLING = 0.5  # c; with less, a step lets more noise through than the threshold removes
_LEAST_DAMPING = 1e-6  # of |A|^2: single precision divides by no less


def heaviness(noise: float) -> float:
    """From 0 for clean data towards 1, for noise as a share of the image's range."""
    return noise / (noise + 0.005)


class DataTerm:
    """The gradient step x ← x + A.H (b - Ax) / |A|^2. With orthonormal rows, it makes Ax = b.

    The subclasses hold what a kind of operator needs instead.
    """

    iteration_factor = 1.0  # multiplies the number of iterations that a denoiser plans

    def __init__(self, problem: Problem, prior: Denoiser) -> None:
        self.problem, self.prior, self.A = problem, prior, problem.A
        self.sensing: Any = innermost(problem.A.operator)
        self.step_size = 1 / problem.lipschitz
        self.sigma = problem.sigma or 0.0  # in the units of b
        self.noise = self.sigma * math.sqrt(self.step_size)  # in those of x
        self._descent = problem.zeros()
        seen = norm(self.A @ prior.smooth_pattern().astype(problem.b.dtype))
        self._unmeasured_energy = max(1 - self.step_size * seen**2, 0.0)

    def start(self) -> Array:
        return self.step_size * self.problem.correlation

    def evidence(self, x: Array) -> Evidence:
        ratio = min(self.A.shape[0] / self.A.shape[1], 1.0)
        return Evidence(*self.prior.statistics(x), self.noise, ratio, self._unmeasured_energy)

    def step(self, x: Array, residual: Array, threshold: float) -> None:
        """Move x towards the data, in place, given b - Ax and the denoiser's next threshold."""
        update_in_parts(x, 1.0, self.step_size, self.A.H.apply(residual, self._descent))

    def fit(self, residual: Array, held: Array, threshold: float) -> Array:
        """The change that fits x to the data. Where rows overlap, it takes three steps."""
        change = older = self.problem.zeros()
        self.step(change, residual, threshold)
        for number in range(0 if self.problem.has_orthonormal_rows else 2):
            change, older = change + number / (number + 3) * (change - older), change
            left = residual - self.A @ change
            left[held] = 0
            self.step(change, left, threshold)
        return change

    def restore(self, x: Array, residual: Array) -> None:
        """Put exact measurements back into x, in place."""
        self.step(x, residual, 0.0)

    def least_threshold(self, residual: Array) -> float:
        """Where rows overlap, what no image can fit shows the noise and the model's error."""
        if self.problem.has_orthonormal_rows:
            return 0.0
        return self.A.operator.least_threshold(residual, self.step_size)

    def project(self, x: Array, nonnegative: bool) -> None:
        self.A.operator.constrain(x)
        if nonnegative and np.isrealobj(x):
            np.maximum(x, 0, out=x)


class Proximal(DataTerm):
    """x ← argmin |Ax - b|^2 + α |x - z|^2 from z, with α = c σ^2 / t^2 for the threshold t.

    A gradient step hardly moves x along the small singular values of a badly conditioned A.
    Zhang et al., "Plug-and-Play Image Restoration with Deep Denoiser Prior".
    """

    coupling = _COUPLING

    def __init__(self, problem: Problem, prior: Denoiser) -> None:
        super().__init__(problem, prior)
        if problem.sigma is None:
            self.sigma = noise_in_weak_directions(self.A, problem.b)
        probe = np.random.default_rng(0).standard_normal(self.A.shape[1]).astype(problem.b.dtype)
        column = norm(self.A @ probe) / norm(probe)
        # Between the noise at the frequency that passes best, and that in a single pixel.
        self.noise = self.sigma / math.sqrt(column * math.sqrt(problem.lipschitz))

    def start(self) -> Array:
        x = self.problem.zeros()
        self._solve(x, self.problem.b, 1e-2 * self.problem.lipschitz)
        return x

    def evidence(self, x: Array) -> Evidence:
        return super().evidence(x)._replace(unmeasured_energy=0.0)

    def step(self, x: Array, residual: Array, threshold: float) -> None:
        # A threshold acts on the joint magnitude of all channels, and so of their noise.
        coupling = self.coupling * math.sqrt(self.prior.channels)
        self._solve(x, residual, coupling * (self.sigma / threshold) ** 2 if threshold else 0)

    def fit(self, residual: Array, held: Array, threshold: float) -> Array:
        """With twice the α of an iteration in one plane: a network expects no amplified noise."""
        threshold *= self.prior.channels**0.25 / math.sqrt(2)
        self.step(change := self.problem.zeros(), residual, threshold)
        return change

    def restore(self, x: Array, residual: Array) -> None:
        self._solve(x, residual, 0.0, 200, self.problem.tol**2)

    def least_threshold(self, residual: Array) -> float:
        return 0.0

    def _solve(
        self, x: Array, residual: Array, alpha: float, steps: int = 20, fall: float = 1e-3
    ) -> None:
        """x ← x + (A.H A + α)^-1 A.H residual: exactly for orthogonal rows, or else by CGLS."""
        if (norms := self.A.operator.row_norms) is not None:
            x += self.A.H.apply(residual / (norms**2 + alpha))
            return
        change, left = np.zeros_like(x), residual.copy()
        direction = self.A.H.apply(left)
        first = energy = dot(direction, direction)
        for _ in range(steps):
            if energy <= fall * first:
                break
            seen = self.A.apply(direction)
            length = energy / (dot(seen, seen) + alpha * dot(direction, direction))
            update(change, 1.0, length, direction)
            descent = update(self.A.H.apply(update(left, 1.0, -length, seen)), 1.0, -alpha, change)
            before, energy = energy, dot(descent, descent)
            update(direction, energy / before, 1.0, descent)
        x += change


class _Blur(Proximal):
    """With wrapped borders, the proximal step is a Wiener filter. Else that preconditions it."""

    def __init__(self, problem: Problem, prior: Denoiser) -> None:
        super().__init__(problem, prior)
        self.coupling, share = prior.in_blur
        self.noise *= share
        if not self.sensing.wrapped:  # the scene beyond the borders settles slowly
            self.iteration_factor = 3.0

    def start(self) -> Array:
        return np.asarray(self.sensing.direct_inverse(self.problem.b))

    def _solve(
        self, x: Array, residual: Array, alpha: float, steps: int = 12, fall: float = 1e-3
    ) -> None:
        A, alpha = self.sensing, max(alpha, _LEAST_DAMPING * self.problem.lipschitz)
        # At the borders, the frequencies that the blur removes are not free. Amplifying them
        # there would make a few steps diverge.
        power = abs(A.transfer) ** 2
        floor = alpha if A.wrapped else max(alpha, float(power.mean()))
        gains = (1 / (power + floor)).astype(x.real.dtype)
        left = self.A.H.apply(residual)
        direction = A.filtered(left, gains).reshape(-1)
        if A.wrapped:
            x += direction
            return
        first = energy = dot(left, direction)
        for _ in range(steps):
            if energy <= fall * first:
                break
            product = update(self.A.H.apply(self.A.apply(direction)), 1.0, alpha, direction)
            length = energy / dot(direction, product)
            update(x, 1.0, length, direction)
            descent = A.filtered(update(left, 1.0, -length, product), gains).reshape(-1)
            before, energy = energy, dot(left, descent)
            update(direction, energy / before, 1.0, descent)


class _Pixels(DataTerm):
    def evidence(self, x: Array) -> Evidence:
        """The smooth fill that it starts from has the broad shapes right already."""
        return super().evidence(x)._replace(unmeasured_energy=0.0)


class _Coils(DataTerm):
    """Each fold of acceleration worsens the conditioning, and leaves stronger ghosts."""

    def __init__(self, problem: Problem, prior: Denoiser) -> None:
        super().__init__(problem, prior)
        folds = self.sensing.acceleration
        self.iteration_factor = min(folds / 2, 2.0)
        # Maps fade where there is no object, which a probe would count as unmeasured.
        self._unmeasured_energy = min(0.08 * (folds - 1), 0.45)
        self._longer = 1 + 0.33 * (1 - 1 / folds)  # momentum is stable up to 4/3 of the step

    def step(self, x: Array, residual: Array, threshold: float) -> None:
        descent = self.A.H.apply(residual, self._descent)
        update_in_parts(x, 1.0, self._longer * self.step_size, descent)


class _DensityCompensated(DataTerm):
    """Spokes, arms and views. They crowd at the centre of the spectrum, and miss no broad shape.

    Their weighted rows are shorter than 1, so a step passes only a part of the noise.
    """

    def passed(self, noise: float) -> float:
        """The multiple of the noise to plan for, given its share of the image's range."""
        return 0.5

    def evidence(self, x: Array) -> Evidence:
        """Thresholds that fall slowly, as for unmeasured energy, pay on clean data alone."""
        usual = super().evidence(x)
        share = usual.noise / usual.span if usual.noise else 0.0
        noise = self.passed(share) * usual.noise
        return usual._replace(noise=noise, unmeasured_energy=1 - heaviness(share))

    def least_threshold(self, residual: Array) -> float:
        """What no image fits lies at the centre, and says nothing about fine noise."""
        return 0.0


class _Views(_DensityCompensated):
    def __init__(self, problem: Problem, prior: Denoiser) -> None:
        super().__init__(problem, prior)
        A = self.sensing
        self.iteration_factor = 1 + 6 * A.missing_wedge
        white = np.random.default_rng(0).standard_normal(A.shape[0], np.float32)
        self._in_pixel = norm(A.H @ A.weigh(white)) / (A.noise_gain * math.sqrt(A.shape[1]))

    def passed(self, noise: float) -> float:
        """The ramp filter gathers the noise at high frequencies, where it exceeds its mean."""
        factor, power = self.prior.ct_noise
        return max(factor * math.pow(noise, power) * self._in_pixel, super().passed(noise))


class _Readouts(_DensityCompensated):
    iteration_factor = 0.6  # real scans gain nothing from more

    def passed(self, noise: float) -> float:
        return 0.5 if self.A.is_complex else 0.6  # a real image has all of it in one plane

    def evidence(self, x: Array) -> Evidence:
        """Further coils add equations, but hardly any noise to the image."""
        (rows, columns), usual = self.sensing.fourier.shape, super().evidence(x)
        energy = usual.unmeasured_energy**2
        return usual._replace(ratio=min(rows / columns, 1.0), unmeasured_energy=energy)


class _Patterns(DataTerm):
    """Random patterns tell little in each step, and levelled ones half of that."""

    def __init__(self, problem: Problem, prior: Denoiser) -> None:
        super().__init__(problem, prior)
        self.iteration_factor = 2.0 if self.sensing.orthonormal_rows else 4.0
        self._unmeasured_energy *= 0.35
        # Where the patterns barely differ, making them orthonormal has amplified the noise.
        values = self.sensing.singular_values
        self._weights = np.minimum(2 * values, 1) ** 2 if values.size == problem.b.size else 1.0

    def start(self) -> Array:
        return self.A.H.apply(self.problem.b * self._weights)

    def evidence(self, x: Array) -> Evidence:
        """More detail than 3% of the range is the speckle of the first image."""
        usual = super().evidence(x)
        return usual._replace(detail=min(usual.detail, 0.03 * usual.span))

    def step(self, x: Array, residual: Array, threshold: float) -> None:
        super().step(x, residual * self._weights, threshold)


_SPECIAL: dict[type, type[DataTerm]] = {
    Convolution: _Blur,
    PixelMask: _Pixels,
    Sense: _Coils,
    OffGridSense: _Readouts,
    FilteredProjections: _Views,
    Patterns: _Patterns,
}


def data_term(problem: Problem, prior: Denoiser) -> DataTerm:
    """The term that suits the operator, with any hooks that the operator overrides."""
    A, sensing = problem.A.operator, innermost(problem.A.operator)
    kind = next((term for known, term in _SPECIAL.items() if isinstance(sensing, known)), DataTerm)
    is_unknown = kind is DataTerm and not (
        overrides(A, "data_step") or problem.has_orthonormal_rows
    )
    if sensing.row_norms is not None or (is_unknown and is_badly_conditioned(problem)):
        kind = Proximal
    term = kind(problem, prior)
    usual_start, usual_evidence = term.start, term.evidence

    def step(x: Array, residual: Array, threshold: float) -> None:
        problem.A.products += 1
        A.data_step(x, residual, term.step_size)

    hooks: dict[str, tuple[str, float | Callable[..., Any]]] = {
        "patience": ("iteration_factor", A.patience),
        "start": ("start", lambda: A.start(problem.b, usual_start())),
        "data_step": ("step", step),
        "amended": ("evidence", lambda x: Evidence(*A.amended(HookEvidence(*usual_evidence(x))))),
        "least_threshold": ("least_threshold", lambda r: DataTerm.least_threshold(term, r)),
    }
    vars(term).update(replacement for hook, replacement in hooks.items() if overrides(A, hook))
    return term
