"""FISTA with a denoiser in the place of shrinkage."""

import math
from collections.abc import Iterator

import numpy as np

from solvers.compiled import Array
from solvers.declaration import Step, Steps
from solvers.kernels import norm, update
from solvers.methods.parts.gap_holdout import holdout_for
from solvers.priors.base import Denoiser, Evidence
from solvers.problem import Problem

_HELD = 0.7  # the share of the last stage during which some measurements are held back
# A refinement expects a data step to fit the data. Where rows overlap, that takes several steps,
# which also let through more of the noise.
_STEPS_IF_OVERLAPPING = 3
_NOISE_PER_THRESHOLD = 9.0


def denoising_steps(problem: Problem, prior: Denoiser) -> Steps:
    """Alternate the operator's data step with denoising, for as long as the prior plans.

    `lam` is read as the noise's deviation. Without it, the measurements are put back at the end.
    """
    loop = _Loop(problem, prior)
    *earlier, last = prior.stages()
    for stage in earlier:
        yield from loop.denoise(stage)
    yield from loop.denoise(last, math.inf if prior.passes else _HELD)
    if prior.passes:
        yield from loop.refine()
    yield loop.finish()
    return None


class _Loop:
    def __init__(self, problem: Problem, prior: Denoiser) -> None:
        self.problem, self.prior, self.sensing = problem, prior, problem.A.operator
        A, self.step = problem.A, 1 / problem.lipschitz
        self.x = self.sensing.start(problem.b, self.step * problem.correlation)
        self.residual = problem.b.copy()
        self.noise = problem.penalty * math.sqrt(self.step)
        self.ratio = min(A.shape[0] / A.shape[1], 1.0)
        seen = norm(A @ prior.smooth_pattern().astype(self.x.dtype))
        self.blindness = max(1 - self.step * seen**2, 0.0)
        self.holdout = holdout_for(self.sensing, prior)
        self.holdout.start(self.x, problem.b)
        self.older = self.x.copy()

    def _evidence(self) -> Evidence:
        span, detail = self.prior.statistics(self.x)
        return self.sensing.amended(Evidence(span, detail, self.noise, self.ratio, self.blindness))

    def _update_residual(self, release: bool) -> None:
        """b - Ax, without the measurements that are still held back."""
        self.problem.residual(self.x, self.residual)
        if release:
            self.holdout.release(self.problem.b, self.residual)
        self.residual[self.holdout.indices] = 0

    def _least_threshold(self) -> float:
        if self.problem.has_orthonormal_rows:
            return 0.0
        return self.sensing.least_threshold(self.residual, self.step)

    def denoise(self, stage: Denoiser, held: float = math.inf) -> Iterator[Step]:
        """One stage, for the share `held` of which the hold-out lasts."""
        thresholds = _stretched(stage.thresholds(self._evidence()), self.sensing.patience)
        for iteration, planned in enumerate(thresholds):
            ahead = update(self.older, -stage.momentum, 1 + stage.momentum, self.x)
            self.x, self.older = ahead, self.x
            self._update_residual(release=iteration >= held * thresholds.size)
            self.problem.A.data_step(self.x, self.residual, self.step)
            threshold = max(float(planned), self.prior.strength * self._least_threshold())
            stage.denoise(self.x, threshold, iteration)
            self.sensing.constrain(self.x)
            yield Step(self.x, self.residual)

    def _correction(self, residual: Array) -> Array:
        """The change that fits x to the data, given b - Ax."""
        A, change = self.problem.A, np.zeros_like(self.x)
        A.data_step(change, residual, self.step)
        older = change
        for number in range(0 if self.problem.has_orthonormal_rows else _STEPS_IF_OVERLAPPING - 1):
            change, older = change + number / (number + 3) * (change - older), change
            A.data_step(change, residual - A @ change, self.step)
        return change

    def _measured(self, x: Array) -> Array:
        """The part of x that the measurements in use tell."""
        values = self.problem.A @ x
        values[self.holdout.indices] = 0
        return self._correction(values)

    def refine(self) -> Iterator[Step]:
        passes = self.prior.passes
        self.holdout.set_rival(self.x, self.problem.residual(self.x, self.residual))
        noise = max(self._evidence().noise, _NOISE_PER_THRESHOLD * self._least_threshold())
        improve = self.prior.refinement(self.x, self._measured, noise)
        self.residual[self.holdout.indices] = 0
        correction = self._correction(self.residual)
        for number in range(1, passes + 1):
            improve(self.x, correction)
            self.sensing.constrain(self.x)
            self._update_residual(release=number >= self.holdout.lasts * passes)
            correction = self._correction(self.residual)
            # A refinement counts on exact measurements being put back, and only then looks right.
            yield Step(self.x if noise else self.x + correction, self.residual)

    def finish(self) -> Step:
        self.holdout.correct(self.x, None if self.noise else self.problem.b)
        if not self.noise or self.holdout.prefers_data(self.noise):
            self._update_residual(release=False)
            self.problem.A.data_step(self.x, self.residual, self.step)
            self.sensing.constrain(self.x)
        return Step(self.x, self.residual)


def _stretched(thresholds: Array, factor: float) -> Array:
    """The same fall over `factor` times as many iterations."""
    places = np.linspace(0, thresholds.size - 1, max(round(factor * thresholds.size), 2))
    return np.asarray(np.interp(places, np.arange(thresholds.size), thresholds))
