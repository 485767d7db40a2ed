"""FISTA with a denoiser in the place of shrinkage."""

import math

from solvers.declaration import Step, Steps
from solvers.kernels import norm, update
from solvers.methods.parts.holdout import Holdout
from solvers.operators.sensing import PixelMask
from solvers.priors.base import Denoiser, Evidence
from solvers.problem import Problem

_HELD = 0.7  # the share of the last stage during which some measurements are held back


def denoising_steps(problem: Problem, prior: Denoiser) -> Steps:
    """Alternate a gradient step on |Ax - b|^2 / 2 with denoising, for as long as the prior plans.

    `lam` is read as the noise's deviation. Without it, the measurements are put back at the end.
    """
    A, step, sensing = problem.A, 1 / problem.lipschitz, problem.A.operator
    x = sensing.nearest(problem.b) if isinstance(sensing, PixelMask) else step * problem.correlation
    descent, residual = problem.zeros(), problem.b.copy()
    noise, ratio = problem.penalty * math.sqrt(step), min(A.shape[0] / A.shape[1], 1.0)
    blindness = max(1 - step * norm(A @ prior.smooth_pattern().astype(x.dtype)) ** 2, 0.0)
    holdout = Holdout(sensing)
    if holdout.indices.size:
        residual[holdout.indices] = 0
        A.H.apply(residual, x)
    older = x.copy()
    for stage in prior.stages():
        thresholds = stage.thresholds(Evidence(*prior.statistics(x), noise, ratio, blindness))
        for iteration, threshold in enumerate(thresholds):
            x, older = update(older, -stage.momentum, 1 + stage.momentum, x), x
            problem.residual(x, residual)
            if stage is prior and iteration >= _HELD * thresholds.size:
                holdout.release(problem.b, residual)
            residual[holdout.indices] = 0
            update(x, 1.0, step, A.H.apply(residual, descent))
            if not problem.has_orthonormal_rows:
                # Coils overlap, so what no image can fit shows the noise and the model's error.
                threshold = max(
                    threshold,
                    0.2 * prior.strength * norm(residual) * math.sqrt(step / residual.size),
                )
            stage.denoise(x, float(threshold), iteration)
            yield Step(x, residual)
    holdout.correct(x)
    if not noise or holdout.prefers_data(noise):
        update(x, 1.0, step, A.H.apply(problem.residual(x, residual), descent))
    yield Step(x, residual)
    return None
