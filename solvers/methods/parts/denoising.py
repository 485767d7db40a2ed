"""FISTA with a denoiser in the place of shrinkage."""

import math

import numpy as np

from solvers.compiled import Array
from solvers.declaration import Step, Steps
from solvers.kernels import norm, update
from solvers.methods.parts.holdout import Holdout
from solvers.priors.base import Denoiser, Evidence
from solvers.problem import Problem

_HELD = 0.7  # the share of the last stage during which some measurements are held back


def denoising_steps(problem: Problem, prior: Denoiser) -> Steps:
    """Alternate the operator's data step with denoising, for as long as the prior plans.

    `lam` is read as the noise's deviation. Without it, the measurements are put back at the end.
    """
    A, step, sensing = problem.A, 1 / problem.lipschitz, problem.A.operator
    x, residual = sensing.start(problem.b, step * problem.correlation), problem.b.copy()
    noise, ratio = problem.penalty * math.sqrt(step), min(A.shape[0] / A.shape[1], 1.0)
    blindness = max(1 - step * norm(A @ prior.smooth_pattern().astype(x.dtype)) ** 2, 0.0)
    holdout = Holdout(sensing)
    if holdout.indices.size:
        residual[holdout.indices] = 0
        A.H.apply(residual, x)
    older = x.copy()
    for stage in prior.stages():
        evidence = sensing.amended(Evidence(*prior.statistics(x), noise, ratio, blindness))
        thresholds = _stretched(stage.thresholds(evidence), sensing.patience)
        for iteration, threshold in enumerate(thresholds):
            x, older = update(older, -stage.momentum, 1 + stage.momentum, x), x
            problem.residual(x, residual)
            if stage is prior and iteration >= _HELD * thresholds.size:
                holdout.release(problem.b, residual)
            residual[holdout.indices] = 0
            A.data_step(x, residual, step)
            if not problem.has_orthonormal_rows:
                threshold = max(threshold, prior.strength * sensing.least_threshold(residual, step))
            stage.denoise(x, float(threshold), iteration)
            sensing.constrain(x)
            yield Step(x, residual)
    holdout.correct(x)
    if not noise or holdout.prefers_data(noise):
        A.data_step(x, problem.residual(x, residual), step)
        sensing.constrain(x)
    yield Step(x, residual)
    return None


def _stretched(thresholds: Array, factor: float) -> Array:
    """The same fall over `factor` times as many iterations."""
    places = np.linspace(0, thresholds.size - 1, max(round(factor * thresholds.size), 2))
    return np.asarray(np.interp(places, np.arange(thresholds.size), thresholds))
