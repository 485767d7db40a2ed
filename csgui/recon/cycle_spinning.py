"""One problem, solved side by side in shifted copies of its wavelet basis.

A wavelet basis has a grid, and its errors are blocks on that grid. Averaging the solutions on
several grids cancels them: Coifman and Donoho, "Translation-Invariant De-Noising".
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from csgui.arrays import Array
from csgui.recon.problem_setup import Model
from solvers import Method, Stop
from solvers.declaration import Value
from solvers.driver import Driver
from solvers.proof.duality import Standing
from solvers.proof.judge import TINY

_SHARPENING_DIVISOR, _FEWEST_PRODUCTS = 8, 24  # sharpening the bound costs an eighth of the run
_WILDEST = 1e6  # times |b|; a diverged x is cut off here, so that its numbers stay finite


class Estimate(NamedTuple):
    flat: Array  # the image
    residual: Array
    stand: Standing
    support: float


def _look(driver: Driver, model: Model) -> Estimate:
    x = driver.x
    if driver.stop is Stop.DIVERGED:
        parts, bound = x.view(x.real.dtype), _WILDEST * driver.problem.b_norm
        np.clip(np.nan_to_num(parts, copy=False), -bound, bound, out=parts)
    return Estimate(model.synthesise(x), *driver.look(x), float(np.count_nonzero(x != 0)))


class CycleSpinning:
    """A driver for each model. One iteration is a step of each that has not ended.

    Products and seconds are those of all together, and so are their limits.
    """

    def __init__(
        self, models: Sequence[Model], b: Array, method: Method, options: Mapping[str, Value]
    ) -> None:
        self._models, shared = models, dict(options)
        if (seconds := options.get("max_seconds")) is not None:
            shared["max_seconds"] = float(seconds) / len(models)
        if (products := options.get("max_products")) is not None:
            shared["max_products"] = math.ceil(int(products) / len(models))
        self.drivers = [Driver(each.A, b, method, each.prior, **shared) for each in models]

    def advance(self) -> bool:
        return sum(driver.advance() for driver in self.drivers) > 0

    @property
    def iterations(self) -> int:
        return max(driver.iterations for driver in self.drivers)

    @property
    def products(self) -> int:
        return sum(driver.products for driver in self.drivers)

    @property
    def seconds(self) -> float:
        return sum(driver.seconds for driver in self.drivers)

    @property
    def x(self) -> Array:
        """The iterate in the basis that is not shifted."""
        return self.drivers[0].x

    @property
    def stop(self) -> Stop | None:
        """None until all have ended. It is "converged" only if all have."""
        if not all(driver.stop for driver in self.drivers):
            return None
        return self._worst.stop

    @property
    def message(self) -> str:
        return self._worst.message

    @property
    def numbers(self) -> dict[str, float]:
        return self.drivers[0].numbers

    @property
    def is_convex(self) -> bool:
        return self.drivers[0].is_convex

    def look(self) -> Estimate:
        """The mean over the models, off the clock, for one product each."""
        looks = map(_look, self.drivers, self._models)
        if (count := len(self.drivers)) == 1:
            return next(looks)
        flat, residual, (objective, unmet), support = next(looks)
        for each in looks:
            flat, residual = flat + each.flat, residual + each.residual
            support += each.support
            objective, unmet = objective + each.stand.objective, max(unmet, each.stand.unmet)
        stand = Standing(objective / count, unmet)
        return Estimate(flat / count, residual / count, stand, support / count)

    def certificate(self) -> Array | None:
        """-A.H λ in the basis that is not shifted, if the method has such a λ."""
        first = self.drivers[0]
        return None if first.dual is None else -first.problem.A.operator.H.apply(first.dual)

    def bound(self, sharpen: bool) -> float:
        """A lower bound on the mean of their optima. Sharpening costs a fraction of the run."""
        for driver in self.drivers if sharpen else ():
            driver.sharpen(max(driver.products // _SHARPENING_DIVISOR, _FEWEST_PRODUCTS), TINY)
        return sum(driver.bound for driver in self.drivers) / len(self.drivers)

    @property
    def _worst(self) -> Driver:
        return max(self.drivers, key=lambda driver: list(Stop).index(driver.stop or Stop.CONVERGED))
