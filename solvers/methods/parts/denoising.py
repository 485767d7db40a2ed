"""FISTA with a denoiser in the place of shrinkage."""

import copy
import math
from collections.abc import Iterator, Sequence

import numpy as np

from solvers.compiled import Array
from solvers.declaration import Step, Steps
from solvers.kernels import norm, update, update_in_parts
from solvers.methods.parts.gap_holdout import holdout_for
from solvers.priors.base import Denoiser, Evidence
from solvers.problem import Problem

_HELD = 0.7  # the share of the last stage during which some measurements are held back
# A refinement expects a data step to fit the data. Where rows overlap, that takes several steps,
# which also let through more of the noise.
_STEPS_IF_OVERLAPPING = 3
_NOISE_PER_THRESHOLD = 9.0

_Plan = Sequence[tuple[int, float]]  # iterations, and their thresholds


def denoising_steps(problem: Problem, prior: Denoiser) -> Steps:
    """Alternate the operator's data step with denoising, for as long as the prior plans.

    `lam` is read as the noise's deviation. Without it, the measurements are put back at the end.
    A refinement works on a branch that never sees the held measurements, so that they can judge it.
    """
    loop = _Loop(problem, prior)
    *earlier, last = prior.stages()
    for stage in earlier:
        yield from loop.denoise(stage, loop.plan(stage))
    plan = loop.plan(last)
    held = math.ceil(_HELD * len(plan))
    yield from loop.denoise(last, plan[:held])
    branch = loop.branch() if prior.passes and loop.held.size else None
    yield from loop.denoise(last, plan[held:], releases=True)
    if prior.passes:
        for _ in branch.denoise(last, plan[held:]) if branch else ():
            yield Step(loop.x, loop.residual)
        yield from loop.refine(branch or loop.branch())
    else:
        loop.correct()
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
        self.held = self.holdout.indices  # the measurements that it still does without
        self.older = self.x.copy()

    def branch(self) -> "_Loop":
        other = copy.copy(self)
        other.x, other.older, other.residual = map(np.copy, (self.x, self.older, self.residual))
        return other

    def _evidence(self) -> Evidence:
        span, detail = self.prior.statistics(self.x)
        return self.sensing.amended(Evidence(span, detail, self.noise, self.ratio, self.blindness))

    def _least_threshold(self) -> float:
        if self.problem.has_orthonormal_rows:
            return 0.0
        return self.sensing.least_threshold(self.residual, self.step)

    def _update_residual(self) -> Array:
        """Make the residual b - Ax, and take out of it and return the held measurements' part."""
        errors = self.problem.residual(self.x, self.residual)[self.held]
        self.residual[self.held] = 0
        return np.asarray(errors)

    def _constrain(self) -> None:
        self.sensing.constrain(self.x)
        if self.prior.nonnegative and np.isrealobj(self.x):
            np.maximum(self.x, 0, out=self.x)

    def plan(self, stage: Denoiser) -> _Plan:
        thresholds = _stretched(stage.thresholds(self._evidence()), self.sensing.patience)
        return list(enumerate(thresholds.tolist()))

    def denoise(self, stage: Denoiser, plan: _Plan, releases: bool = False) -> Iterator[Step]:
        for iteration, planned in plan:
            ahead = update_in_parts(self.older, -stage.momentum, 1 + stage.momentum, self.x)
            self.x, self.older = ahead, self.x
            errors = self._update_residual()
            if releases and self.held.size:
                self.holdout.judge(self.problem.b[self.held], errors)
                self.residual[self.held], self.held = errors, self.held[:0]
            self.problem.A.data_step(self.x, self.residual, self.step)
            threshold = max(planned, self.prior.strength * self._least_threshold())
            stage.denoise(self.x, threshold, iteration)
            self._constrain()
            yield Step(self.x, self.residual)

    def _correction(self, residual: Array) -> Array:
        """The change that fits x to the data, given b - Ax."""
        A, change = self.problem.A, np.zeros_like(self.x)
        A.data_step(change, residual, self.step)
        older = change
        for number in range(0 if self.problem.has_orthonormal_rows else _STEPS_IF_OVERLAPPING - 1):
            change, older = change + number / (number + 3) * (change - older), change
            left = residual - A @ change
            left[self.held] = 0
            A.data_step(change, left, self.step)
        return change

    def _measured(self, x: Array) -> Array:
        """The part of x that the measurements in use tell."""
        values = self.problem.A @ x
        values[self.held] = 0
        return self._correction(values)

    def _passes(self, view: int) -> Iterator[tuple[Array, Array]]:
        """After each pass, the image to show and its errors on the held measurements."""
        noise = max(self._evidence().noise, _NOISE_PER_THRESHOLD * self._least_threshold())
        improve = self.prior.refinement(self.x, self._measured, noise, view)
        correction = self._correction(self.residual)
        for _ in range(self.prior.passes):
            improve(self.x, correction)
            self._constrain()
            errors = self._update_residual()
            correction = self._correction(self.residual)
            # A refinement counts on exact measurements being put back, and only then looks right.
            yield self.x if noise else self.x + correction, errors

    def refine(self, judged: "_Loop") -> Iterator[Step]:
        """Move to the mean of the refinement's views, as far as the held measurements approve.

        The first view is that of `judged`, which has not seen them. The others have all.
        """
        held, offset = judged.held, self.x - judged.x
        after = before = judged._update_residual()
        for shown, after in judged._passes(0):  # noqa: B007
            yield Step(shown + offset, judged.residual)
        refined = judged.x + offset
        if held.size:
            unseen = np.zeros_like(self.residual)
            unseen[held] = after - before  # what it made up for those rows, x knows already
            self.problem.A.data_step(refined, unseen, self.step)
        for view in range(1, self.prior.views):
            other, weight = self.branch(), 1 / (view + 1)
            other._update_residual()
            for shown, _ in other._passes(view):
                yield Step((1 - weight) * refined + weight * shown, other.residual)
            update(refined, 1 - weight, weight, other.x)
        lead = self.holdout.lead(self.problem.b[held], before, after) if held.size else 1.0
        self.correct()
        update(self.x, 1 - lead, lead, refined)

    def correct(self) -> None:
        self.holdout.correct(self.x, None if self.noise else self.problem.b)

    def finish(self) -> Step:
        if not self.noise or self.holdout.prefers_data(self.noise):
            self.problem.residual(self.x, self.residual)
            self.problem.A.data_step(self.x, self.residual, self.step)
        self.sensing.constrain(self.x)
        return Step(self.x, self.residual)


def _stretched(thresholds: Array, factor: float) -> Array:
    """The same fall over `factor` times as many iterations."""
    places = np.linspace(0, thresholds.size - 1, max(round(factor * thresholds.size), 2))
    return np.asarray(np.interp(places, np.arange(thresholds.size), thresholds))
