"""One problem, solved side by side in shifted copies of its wavelet basis.

A wavelet basis has a grid, and its errors are blocks on that grid. Averaging the solutions on
several grids cancels them: Coifman and Donoho, "Translation-Invariant De-Noising".
"""

import math
from collections.abc import Mapping, Sequence

from csgui.arrays import Array
from csgui.experiment.priors import Model
from solvers import Method, Stop
from solvers.declaration import Value
from solvers.driver import Driver

_STRIDE = 5  # odd, so the finest grid moves, and about a third of the coarsest block of 16


def offsets(count: int) -> list[tuple[int, int]]:
    """Rows and columns to shift by. Every four in a row meet all four grids of the finest level."""
    return [(_STRIDE * k, _STRIDE * k + k // 2) for k in range(count)]


class Lockstep:
    """A driver for each model. One iteration is a step of each that has not ended.

    Products and seconds are those of all together, and so are their limits.
    """

    def __init__(
        self, models: Sequence[Model], b: Array, method: Method, options: Mapping[str, Value]
    ) -> None:
        shared = dict(options)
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
    def _worst(self) -> Driver:
        return max(self.drivers, key=lambda driver: list(Stop).index(driver.stop or Stop.CONVERGED))
