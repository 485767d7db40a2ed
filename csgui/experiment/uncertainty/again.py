"""A run's recipe, ready for other measurements. Images and b are in units of the range."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from csgui import progress
from csgui.arrays import Array
from csgui.errors import as_input_error
from csgui.experiment.acquisition import Acquisition, magnitude
from csgui.experiment.activity import local_energy
from csgui.experiment.instruments.base import add_noise
from csgui.experiment.noise import unstated_noise
from csgui.experiment.picture import cut_to
from csgui.experiment.run import Run
from csgui.experiment.shifts import Lockstep, offsets
from solvers.operators.base import Evidence
from solvers.operators.subset import independent_random, keeping

TURN = 7  # degrees; a turned picture meets the instrument's blind spots afresh
_EVEN_SHARE = 0.15  # of the error, which aliasing spreads over the whole picture


class Rehearsal(NamedTuple):
    """A reconstruction from simulated measurements, whose truth is known."""

    truth: Array
    b: Array
    found: Array
    squares: Array  # its local squared error, (H, W), turned back


class Again:
    def __init__(self, run: Run) -> None:
        assert isinstance(run.subject, Acquisition)
        self._run, self.taken = run, run.subject.suited_to(run.recipe)
        self.A, self._span = self.taken.operator, self.taken.window.span
        self._posed = [self.taken.pose(run.recipe, by) for by in offsets(run.recipe.shifts)]
        self.b, self.random = self._posed[0][1] / self._span, independent_random()
        self.noise = self._noise()
        self._planned, self._done = 3 + bool(self.noise and self.taken.has_orthonormal_rows), 0

    def _noise(self) -> float:
        """The deviation of the noise in b, as stated or as found."""
        if found := unstated_noise(self.taken):
            return found.deviation / self._span
        noise = self.taken.sampling.noise
        if self.taken.has_orthonormal_rows:
            return self.A.amended(Evidence(1.0, 0.0, noise, 1.0, 0.0)).noise
        return noise

    def solve(self, b: Array, kept: Array | None = None) -> Array:
        """The flat unknowns, from all of b or from the rows that are kept."""
        models, options = [each[0] for each in self._posed], dict(self._posed[0][2])
        if kept is not None:
            models, b = [model._replace(A=keeping(model.A, kept)) for model in models], b[kept]
            if epsilon := options.get("epsilon"):
                options["epsilon"] = float(epsilon) * math.sqrt(kept.mean())
        b = (b * self._span).astype(self.b.dtype)
        with as_input_error():
            solver = Lockstep(models, b, self._run.recipe.method, options)
            while solver.advance():
                share = min(solver.iterations / max(self._run.iterations, 1), 1)
                progress.report(min((self._done + share) / self._planned, 1))
        self._done += 1
        return np.asarray(solver.look().flat / self._span)

    def image(self, flat: Array) -> Array:
        """What is shown of the unknowns."""
        return magnitude(self.taken.image(flat * self._span)) / self._span

    def rehearse(
        self, x: Array, angle: float, noise: float, kept: Array | None = None
    ) -> Rehearsal:
        """Turn x, measure it, and reconstruct it."""
        from scipy.ndimage import rotate

        unknowns = x.reshape(self.taken.instrument.unknowns)
        truth = np.ravel(rotate(unknowns, angle, reshape=False, order=5, mode="reflect"))
        b = add_noise(self.A @ truth, noise, self.random)
        found, whole = self.solve(b, kept), replace(self.taken, crop=None)
        shown = replace(whole, b=b * self._span).image(found * self._span)
        true = replace(whole, b=self.A @ truth * self._span).image(truth * self._span)
        squares = local_energy((magnitude(shown) - magnitude(true)) / self._span)
        back = rotate(squares, -angle, reshape=False, order=1, mode="reflect")
        return Rehearsal(truth, b, found, self.cropped(spread(squares.mean(), back, even=0)))

    def cropped(self, squares: Array) -> Array:
        return cut_to(self.taken.crop, squares)


def spread(total: float, *patterns: Array, even: float = _EVEN_SHARE) -> Array:
    """A map with the mean `total`, shaped like the patterns together."""
    shapes = [each / each.mean() for each in patterns if each.mean() > 0]
    shape = np.mean(shapes, axis=0) if shapes else np.ones_like(patterns[0])
    return np.asarray(total * (even + (1 - even) * shape))
