"""A run in progress."""

import math
from collections.abc import Callable

from csgui.arrays import Array
from csgui.data.acquisition import Acquisition
from csgui.data.picture import magnitude
from csgui.data.run import FAILED, STOPPED, Inner, NoiseOrigin, Point, Run, Subject
from csgui.errors import SolverError, as_input_error, located, trace_of
from csgui.recon.cycle_spinning import CycleSpinning
from csgui.recon.metrics import Metrics, ssim
from csgui.recon.problem import imaging_problem
from csgui.recon.problem_setup import set_up, with_offset
from csgui.recon.regularisation import stated
from csgui.settings.recipe import Recipe
from csgui.version import __version__
from solvers.kernels import norm
from solvers.proof.duality import Standing

_CURVE_GROWTH = 1.15  # curve points thin out, so that measuring stays cheap


class Job:
    """A recipe at work on a subject. Looking at it happens off the solver's clock."""

    def __init__(self, subject: Subject, recipe: Recipe) -> None:
        self.subject, self.recipe = subject, recipe
        self._arguments = given = set_up(subject, recipe)
        self._solved = subject.suited_to(recipe)
        with as_input_error():
            self.driver = CycleSpinning(given.models, given.b, recipe.method, given.options)
        self._metrics = None
        if subject.original is not None:
            self._metrics = Metrics(subject.original, subject.full_scale)
        self._b_norm = norm(self._solved.b if given.offset else given.b)
        self._has_objective = self.driver.is_convex and not recipe.is_baseline
        self._curves: list[tuple[Point, Standing]] = []
        self._numbers: list[dict[str, float]] = []  # the solver's own, at those points
        self._next_point = 1.0
        self._plugins = [each for origin in recipe.origins for each in origin.digests]
        if isinstance(subject, Acquisition):
            self._plugins += subject.instrument.plugins

    def advance(self) -> bool:
        try:
            return self.driver.advance()
        except (Exception, SystemExit) as error:  # a plugin may raise anything
            raise SolverError(f"{self.recipe.solver} failed: {located(error)}") from error

    @property
    def is_point_due(self) -> bool:
        return self.driver.iterations >= self._next_point

    def observe(self) -> tuple[Array, Point]:
        """The current image and its numbers. They join the curves when a point is due."""
        image, point, stand = self._look()
        if self.is_point_due:
            self._curves.append((point, stand))
            self._numbers.append(self.driver.numbers)
            self._next_point = self.driver.iterations * _CURVE_GROWTH
        return image, point

    def _look(self) -> tuple[Array, Point, Standing]:
        driver = self.driver
        flat, residual, stand, support = driver.look()
        image, misfit = (
            self._solved.image(with_offset(flat, self._arguments.offset)),
            norm(residual) / (self._b_norm or 1),
        )
        psnr, error = self._metrics(image) if self._metrics else (math.nan, math.nan)
        objective = stand.objective if self._has_objective else math.nan
        costs = driver.iterations, driver.products, driver.seconds
        counted = (
            support if self._has_objective and self.recipe.prior_type.kind == "basis" else math.nan
        )
        return image, Point(*costs, error, psnr, misfit, objective, counted), stand

    @property
    def curves(self) -> tuple[Point, ...]:
        return tuple(point for point, _ in self._curves)

    @property
    def inner(self) -> tuple[Inner, ...]:
        return _by_name(self._numbers)

    def certificate(self) -> Array | None:
        return self.driver.certificate()

    def finish(self, failure: SolverError | None = None, *, sharpen: bool = True) -> Run:
        """The record of the run as it stands. Without `sharpen`, no more is proven for its gap."""
        (image, point, stand), given = self._look(), self._arguments
        original, similarity = self.subject.original, None
        if original is not None and original.ndim > 1:
            similarity = ssim(magnitude(image), original, self.subject.full_scale)
        earlier = [each for each in self._curves if each[0].iterations < point.iterations]
        last = self._numbers[len(earlier) :] or [{} if failure else self.driver.numbers]
        bound = self.driver.bound(sharpen and not failure) if self._has_objective else None
        curves = tuple(
            each if bound is None else each._replace(gap=its.gap(bound))
            for each, its in (*earlier, (point, stand))
        )
        return Run(
            image=image,
            psnr=None if original is None else point.psnr,
            ssim=similarity,
            relative_error=None if original is None else point.relative_error,
            residual=point.residual,
            seconds=point.seconds,
            products=self.driver.products,
            iterations=self.driver.iterations,
            stop=FAILED if failure else str(self.driver.stop or STOPPED),
            recipe=self.recipe,
            subject=self.subject,
            curves=curves,
            certificate=self.certificate(),
            message=str(failure or self.driver.message),
            gap=None if bound is None else curves[-1].gap,
            note=self._note(),
            noise=given.noise,
            regularisation=given.regularisation,
            unused_constraints=given.unused_constraints,
            bound=bound,
            unmet=tuple(
                float(its.unmet) if its.unmet < 1 else 1.0
                for _, its in (*earlier, (point, stand))
                if bound is not None
            ),
            inner=_by_name([*self._numbers[: len(earlier)], last[0]]),
            traceback=trace_of(failure and failure.__cause__),
            version=__version__,
            plugins=tuple(dict.fromkeys(self._plugins)),
        )

    def _note(self) -> str:
        """What was made of noise that nobody stated."""
        noise, solved, recipe = self._arguments.noise, self._solved, self.recipe
        is_known = noise and noise.origin != NoiseOrigin.ESTIMATED
        is_idle = recipe.is_baseline or stated(recipe) or not recipe.method.takes
        if is_known or is_idle or not isinstance(solved, Acquisition):
            return ""
        if noise and noise.deviation:
            share = f"{100 * noise.deviation / solved.window.span:.2g}% of the range"
            weight = self._arguments.regularisation
            is_used = not weight or weight.value
            made = "is allowed for" if is_used else "is too little for this method to gain from"
            return f"The noise was not stated. The data show about {share}, which {made}."
        if solved.ratio == 1:
            found = "are complete"
        elif noise:
            found = "show none that is worth smoothing"
        elif imaging_problem(solved, False).is_the_image:
            found = "are whole apart from local damage"
        else:
            found = "are too few to show it"
        return f"The noise was not stated. The data {found}, so they are taken as exact."


def _by_name(numbers: list[dict[str, float]]) -> tuple[Inner, ...]:
    finite = [{name: x for name, x in each.items() if math.isfinite(x)} for each in numbers]
    names = dict.fromkeys(name for each in finite for name in each)
    return tuple(Inner(name, tuple(each.get(name) for each in finite)) for name in names)


def record_curves(job: Job) -> None:
    """A watcher for `complete`."""
    if job.is_point_due:
        job.observe()


def complete(
    subject: Subject,
    recipe: Recipe,
    watch: Callable[[Job], object] = lambda _: None,
    until: Callable[[Job], bool] = lambda _: False,
    *,
    sharpen: bool = True,
    raises: bool = False,
) -> Run:
    """Run a recipe to its end, calling `watch` after each iteration.

    A solver's failure is in the record, unless it `raises`.
    """
    job = Job(subject, recipe)
    try:
        while job.advance() and not until(job):
            watch(job)
    except SolverError as failure:
        if raises:
            raise
        return job.finish(failure)
    return job.finish(sharpen=sharpen)
