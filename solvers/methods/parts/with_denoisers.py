"""The shrinkage methods with a denoiser D in the place of soft thresholding.

Each changes only the iteration of `pnp`. The range of the thresholds t_k, the data step G, the
hold-out and any refinement are the same. With orthonormal rows, G r = A.H r.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solvers.compiled import Array
from solvers.declaration import Method, Step
from solvers.kernels import dot, norm, update
from solvers.methods.pnp import Loop, pnp
from solvers.priors.base import Denoiser
from solvers.problem import Problem

_WITHOUT_MOMENTUM = 3  # so many times as many iterations reach the same image
_MOST_MEMORY = 0.9  # of the past residuals; all of them would never settle


class Ist(Loop):
    """x ← D(x + G (b - Ax), t_k)."""

    def __init__(self, problem: Problem, prior: Denoiser) -> None:
        super().__init__(problem, prior)
        self.term.iteration_factor *= _WITHOUT_MOMENTUM

    def extrapolate(self, stage: Denoiser) -> None:
        pass


class OneL1(Ist):
    """z ← b - Ax + κ z and x ← D(x + G z, t_k), with κ = t_k / t_{k-1}: equation 16 of Yang et al.

    Once the data are fitted to within their noise, the memory κ is 0.
    """

    def __init__(self, problem: Problem, prior: Denoiser) -> None:
        super().__init__(problem, prior)
        self.z = 0 * problem.b

    def memory(self, threshold: float) -> float:
        return threshold / (self.threshold or threshold)

    def towards_data(self, threshold: float) -> None:
        is_fitted = norm(self.residual) <= self.term.sigma * math.sqrt(self.z.size)
        kappa = 0.0 if is_fitted else min(self.memory(threshold), _MOST_MEMORY)
        self.z = kappa * self.z + self.residual
        self.term.step(self.x, self.z, threshold)


class Amp(OneL1):
    """The same with the Onsager term κ = div D / m, found with one random probe.

    Metzler, Maleki and Baraniuk, "From Denoising to Compressed Sensing". The step is damped to
    1 / |A|^2, as for `amp` on pictures.
    """

    divergence = 0.0

    def memory(self, threshold: float) -> float:
        return max(self.divergence / self.z.size, 0.0)

    def shrink(self, stage: Denoiser, threshold: float, iteration: int) -> None:
        probe = np.random.default_rng(iteration).standard_normal(self.x.size).astype(self.x.dtype)
        nudged = self.x + (size := threshold / 10) * probe
        for each in (nudged, self.x):
            stage.denoise(each, threshold, iteration)
        self.divergence = dot(probe, nudged - self.x) / size


class Admm(Ist):
    """v ← (x - u) + G (b - A(x - u)), x ← D(v + u, t_k), and u ← u + v - x.

    Chan, Wang and Elgendy, "Plug-and-Play ADMM for Image Restoration". With noise, u leaks, or
    it would go on until the noise is fitted too.
    """

    def __init__(self, problem: Problem, prior: Denoiser) -> None:
        super().__init__(problem, prior)
        self.u: Array = problem.zeros()

    def towards_data(self, threshold: float) -> None:
        is_fitted = norm(self.residual) <= self.term.sigma * math.sqrt(self.residual.size)
        if is_fitted or not self.problem.has_orthonormal_rows:
            self.u = 0.5 * self.u * (not is_fitted)
        residual = self.residual + self.problem.A @ self.u
        residual[self.held] = 0
        self.term.step(self.x, residual, threshold)

    def shrink(self, stage: Denoiser, threshold: float, iteration: int) -> None:
        before = self.x.copy()
        stage.denoise(self.x, threshold, iteration)
        self.u = update(before, 1.0, -1.0, self.x)


def serving(loop: type[Loop]) -> dict[str, Method]:
    """The `delegates` of the method that this loop belongs to."""

    def steps(problem: Problem) -> Iterator[Step]:
        assert isinstance(problem.prior, Denoiser)
        return loop(problem, problem.prior).run()

    return {"denoiser": replace(pnp, steps=steps)}
