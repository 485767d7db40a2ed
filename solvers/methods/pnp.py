"""Plug-and-play: a denoiser in the place of the prior's proximal map."""

import copy
import math
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import count

import numpy as np

from solvers.compiled import Array
from solvers.data_term import data_term
from solvers.declaration import Family, Step, Steps, method
from solvers.kernels import norm, update, update_in_parts
from solvers.priors.base import Denoiser
from solvers.problem import Problem
from solvers.validation import hold_out

_HELD = 0.7  # the share of the last stage during which some measurements are held out
_NOISE_PER_THRESHOLD = 9.0  # for a refinement, where the residual has set the threshold
_FAR_ABOVE = 4.0  # times the norm of the noise
_WINDOW, _FALL = 5, 0.9  # the misfit is still falling if so many iterations leave less than this
_FALL_IF_UNSTATED = 0.5  # a slower fall may be the fitting of noise that nobody stated

_Plan = Iterable[tuple[int, float]]  # iterations, and their thresholds


@method(
    "pnp",
    "Plug-and-play",
    family=Family.SHRINKAGE,
    idea="a denoiser as the prior",
    reference="Venkatakrishnan, Bouman and Wohlberg, “Plug-and-Play Priors for Model Based "
    "Reconstruction”",
    priors=("basis", "denoiser"),
    nonnegative_with=("denoiser",),
    stops_itself=True,
)
def pnp(problem: Problem) -> Steps:
    """Steps towards the data and denoising in turn, with momentum.

    With the denoiser D, its momentum β and its falling thresholds t_k:

        z = x_k + β (x_k - x_{k-1})
        v = z + A.H (b - Az) / |A|^2,  or  argmin |Av - b|^2 + c (σ / t_k)^2 |v - z|^2
        x_{k+1} = P D(v, t_k)

    The proximal form is for a badly conditioned A, and P projects onto the constraints. The last
    threshold follows from the noise's deviation σ, and is kept for as long as |Ax - b| is far
    above σ √m and still falling. Without noise, a last step towards the data ends the run.

    Some rows are held out at first. They weigh the prior's guesses against a plain fallback, and a
    refinement against the result before it: see `solvers.validation`.

    In a basis, D is soft thresholding, and this is `fista`.
    """
    assert isinstance(problem.prior, Denoiser)
    return Loop(problem, problem.prior).run()


class Loop:
    """Other methods override `extrapolate`, `towards_data` and `shrink`."""

    def __init__(self, problem: Problem, prior: Denoiser) -> None:
        self.problem, self.prior, self.term = problem, prior, data_term(problem, prior)
        self.x, self.residual = self.term.start(), problem.b.copy()
        self.hold_out = hold_out(problem.A.operator, prior)
        self.hold_out.start(self.x, problem.b)
        self.held = self.hold_out.rows  # those that it still does without
        self.older, self.threshold = self.x.copy(), 0.0
        self.nonnegative = problem.nonnegative or prior.nonnegative
        self.misfits = deque[float](maxlen=_WINDOW + 1)

    def run(self) -> Steps:
        *earlier, last = self.prior.stages()
        for stage in earlier:
            yield from self.denoise(stage, self.plan(stage))
        plan = self.plan(last)
        held = math.ceil(_HELD * len(plan))
        yield from self.denoise(last, plan[:held])
        branch = self.branch() if self.prior.passes and self.held.size else None
        yield from self.denoise(last, plan[held:], releases=True)
        yield from self.denoise(last, self.overtime(len(plan)))
        if self.prior.passes:
            for _ in branch.denoise(last, plan[held:]) if branch else ():
                yield Step(self.x, self.residual)
            yield from self.refine(branch or self.branch())
        else:
            self.correct()
        yield self.finish()
        return None

    def branch(self) -> "Loop":
        other = copy.copy(self)
        other.x, other.older, other.residual = map(np.copy, (self.x, self.older, self.residual))
        other.misfits = self.misfits.copy()
        return other

    def _update_residual(self) -> Array:
        """Make the residual b - Ax, with zeros on the held rows, and return their part."""
        errors = self.problem.residual(self.x, self.residual)[self.held]
        self.residual[self.held] = 0
        return np.asarray(errors)

    def plan(self, stage: Denoiser) -> list[tuple[int, float]]:
        """The stage's thresholds, spread over as many iterations as the data term needs."""
        planned = stage.thresholds(self.term.evidence(self.x))
        length = max(round(self.term.iteration_factor * planned.size), 2)
        places = np.linspace(0, planned.size - 1, length)
        return list(enumerate(np.interp(places, np.arange(planned.size), planned).tolist()))

    def overtime(self, first: int) -> _Plan:
        """More iterations at the last threshold, while the misfit is far too large, and falling."""
        problem, misfits = self.problem, self.misfits
        noise = max(self.term.sigma * math.sqrt(problem.b.size), problem.tol * problem.b_norm)
        fall = _FALL if self.term.sigma or problem.sigma == 0 else _FALL_IF_UNSTATED
        for iteration in () if problem.has_orthonormal_rows else count(first):
            if not _FAR_ABOVE * noise < misfits[-1] < fall * misfits[0]:
                return
            yield iteration, self.threshold

    def denoise(self, stage: Denoiser, plan: _Plan, releases: bool = False) -> Iterator[Step]:
        for iteration, planned in plan:
            self.extrapolate(stage)
            errors = self._update_residual()
            if releases and self.held.size:
                self.hold_out.judge(errors)
                self.residual[self.held], self.held = errors, self.held[:0]
            if not self.problem.has_orthonormal_rows:
                self.misfits.append(norm(self.residual))
            least = self.prior.strength * self.term.least_threshold(self.residual)
            self.towards_data(planned)
            self.threshold = planned
            self.shrink(stage, max(planned, least), iteration)
            self.term.project(self.x, self.nonnegative)
            yield Step(self.x, self.residual).showing(lambda: {"threshold": self.threshold})

    def extrapolate(self, stage: Denoiser) -> None:
        ahead = update_in_parts(self.older, -stage.momentum, 1 + stage.momentum, self.x)
        self.x, self.older = ahead, self.x

    def towards_data(self, threshold: float) -> None:
        self.term.step(self.x, self.residual, threshold)

    def shrink(self, stage: Denoiser, threshold: float, iteration: int) -> None:
        stage.denoise(self.x, threshold, iteration)

    def measured(self, x: Array) -> Array:
        """The part of x that the rows in use determine."""
        values = self.problem.A @ x
        values[self.held] = 0
        return self.term.fit(values, self.held, self.threshold)

    def _passes(self, view: int) -> Iterator[tuple[Array, Array]]:
        """After each pass of the refinement, the image to show and its errors on the held rows."""
        term = self.term
        least = _NOISE_PER_THRESHOLD * term.least_threshold(self.residual)
        noise = max(term.evidence(self.x).noise, least)
        improve = self.prior.refinement(self.x, self.measured, noise, view)
        correction = term.fit(self.residual, self.held, self.threshold)
        for _ in range(self.prior.passes):
            improve(self.x, correction)
            term.project(self.x, self.nonnegative)
            errors = self._update_residual()
            correction = term.fit(self.residual, self.held, self.threshold)
            # A refinement counts on exact measurements being put back, and only then looks right.
            yield self.x if noise else self.x + correction, errors

    def refine(self, judged: "Loop") -> Iterator[Step]:
        """x ← (1 - w) x + w x_net, with w in [0, 1] chosen by the error on the held rows.

        x_net is the mean of the refinement's views. The first view is that of `judged`, which has
        not seen those rows. The others have all rows.
        """
        held, offset = judged.held, self.x - judged.x
        after = before = judged._update_residual()
        for shown, after in judged._passes(0):  # noqa: B007
            yield Step(shown + offset, judged.residual)
        refined = judged.x + offset
        if held.size:
            unseen = np.zeros_like(self.residual)
            unseen[held] = after - before  # what it made up for those rows, x knows already
            self.term.step(refined, unseen, self.threshold)
        for view in range(1, self.prior.views):
            other, weight = self.branch(), 1 / (view + 1)
            other._update_residual()
            for shown, _ in other._passes(view):
                yield Step((1 - weight) * refined + weight * shown, other.residual)
            update(refined, 1 - weight, weight, other.x)
        weight = self.hold_out.weight_of(after, before) if held.size else 1.0
        self.correct()
        update(self.x, 1 - weight, weight, refined)

    def correct(self) -> None:
        self.hold_out.correct(self.x, None if self.term.noise else self.problem.b)

    def finish(self) -> Step:
        if not self.term.noise or self.hold_out.prefers_data(self.term.noise):
            self.term.restore(self.x, self.problem.residual(self.x, self.residual))
        self.term.project(self.x, self.problem.nonnegative)
        return Step(self.x, self.residual)
