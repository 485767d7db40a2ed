"""A run's recipe, ready for other measurements. Images and b are in units of the range."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from csgui import progress
from csgui.arrays import Array
from csgui.data.acquisition import Acquisition
from csgui.data.instrument import add_noise
from csgui.data.picture import cut_to, magnitude
from csgui.data.run import Run
from csgui.errors import as_input_error
from csgui.recon.constraints import constraints_for
from csgui.recon.cycle_spinning import CycleSpinning
from csgui.recon.local_energy import local_energy
from csgui.recon.problem import imaging_problem
from csgui.recon.problem_setup import set_up, with_offset
from solvers.operators.derived import without_rows
from solvers.validation import independent_random

TURN = 7  # degrees; a turned picture meets the instrument's blind spots afresh
_EVEN_SHARE = 0.15  # of the error, which aliasing spreads over the whole picture


class Replicate(NamedTuple):
    """A reconstruction from simulated measurements, whose truth is known."""

    truth: Array
    b: Array
    found: Array
    squares: Array  # its local squared error, (H, W), turned back


class Rerun:
    def __init__(self, run: Run) -> None:
        assert isinstance(run.subject, Acquisition)
        self._run, self.acquisition = run, run.subject.suited_to(run.recipe)
        self._arguments, self._span = set_up(run.subject, run.recipe), self.acquisition.window.span
        problem = imaging_problem(
            self.acquisition, constraints_for(run.subject, run.recipe).get("real", False)
        )
        if run.recipe.is_baseline:
            self._arguments = self._arguments._replace(b=problem.b, offset=problem.offset)
        # Where rows overlap, the residual tells more than an estimate of the noise alone.
        is_usable = problem.noise and (problem.A.orthonormal_rows or not problem.is_noise_estimated)
        self.A, self.b = problem.A, self._arguments.b / self._span
        self.noise, self.random = (
            (problem.noise.deviation if problem.noise and is_usable else 0.0) / self._span,
            independent_random(),
        )
        self._planned, self._done = 3 + bool(self.noise and self.A.orthonormal_rows), 0

    def solve(self, b: Array, held: Array | None = None) -> Array:
        """The flat unknowns, from all of b or without the rows that are held out."""
        models, options = self._arguments.models, dict(self._arguments.options)
        if held is not None:
            models, b = (
                [model._replace(A=without_rows(model.A, held)) for model in models],
                np.delete(b, held),
            )
            if epsilon := options.get("epsilon"):
                options["epsilon"] = float(epsilon) * math.sqrt(b.size / self.b.size)
        b = (b * self._span).astype(self.b.dtype)
        with as_input_error():
            solver = CycleSpinning(models, b, self._run.recipe.method, options)
            while solver.advance():
                share = min(solver.iterations / max(self._run.iterations, 1), 1)
                progress.report(min((self._done + share) / self._planned, 1))
        self._done += 1
        return np.asarray(solver.look().flat / self._span)

    def image(self, flat: Array) -> Array:
        """What is shown of the unknowns."""
        return self._shown(self.acquisition, flat)

    def _shown(self, acquisition: Acquisition, flat: Array) -> Array:
        image = acquisition.image(with_offset(flat * self._span, self._arguments.offset))
        return magnitude(image) / self._span

    def replicate(
        self, x: Array, angle: float, noise: float, held: Array | None = None
    ) -> Replicate:
        """Turn x, measure it, and reconstruct it."""
        from scipy.ndimage import rotate

        unknowns = x.reshape(self.acquisition.instrument.unknowns)
        truth = np.ravel(rotate(unknowns, angle, reshape=False, order=5, mode="reflect"))
        b = add_noise(self.A @ truth, noise, self.random)
        found, whole = self.solve(b, held), replace(self.acquisition, crop=None)
        # The image of several coils also holds a part of their misfit, and so depends on b.
        is_own = self.A is whole.operator
        shown, true = (
            self._shown(replace(whole, b=data * self._span) if is_own else whole, flat)
            for data, flat in ((b, found), (self.A @ truth, truth))
        )
        squares = local_energy(shown - true)
        back = rotate(squares, -angle, reshape=False, order=1, mode="reflect")
        return Replicate(truth, b, found, self.cropped(spread(squares.mean(), back, even=0)))

    def cropped(self, squares: Array) -> Array:
        return cut_to(self.acquisition.crop, squares)


def spread(total: float, *patterns: Array, even: float = _EVEN_SHARE) -> Array:
    """A map with the mean `total`, shaped like the patterns together."""
    shapes = [each / each.mean() for each in patterns if each.mean() > 0]
    shape = np.mean(shapes, axis=0) if shapes else np.ones_like(patterns[0])
    return np.asarray(total * (even + (1 - even) * shape))
