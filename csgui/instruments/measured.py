"""What a user's own operator has measured."""

from dataclasses import dataclass

import numpy as np

from csgui.arrays import Array
from csgui.data.instrument import Choices, Measurements, RawData
from csgui.data.limits import check_memory
from csgui.data.picture import check_magnitude
from csgui.data.storable import expect
from csgui.errors import InputError
from csgui.instruments import find_simulation
from csgui.instruments.custom import UNNAMED, Custom
from csgui.settings.sampling import Sampling
from solvers.shape import Shape


@dataclass(frozen=True, eq=False)
class OperatorData(RawData):
    """The flat `values` that `matrix`, or else the instrument `name`, gave of an image."""

    kind = "operator data"

    values: Array
    shape: tuple[int, int]
    name: str = UNNAMED
    matrix: Array | None = None

    def check(self) -> None:
        expect("the measurements", self.values, "fc", (self.values.size,))

    @property
    def size(self) -> tuple[int, int]:
        return self.shape

    def choices(self, sampling: Sampling) -> Choices:
        return Choices(options=find_simulation(self.name).options, as_measured=True)

    def _instrument(self, shape: Shape, sampling: Sampling) -> Custom:
        check_memory(shape)
        if self.matrix is not None:
            return Custom.of(self.matrix, shape, UNNAMED)
        made = find_simulation(self.name).build(shape, sampling)
        assert isinstance(made, Custom)
        return made

    def take(self, sampling: Sampling) -> Measurements:
        """The image has colour if only that explains the operator's size, or the data's."""
        takes_ratio = any(each.name == "ratio" for each in self.choices(sampling).options)
        if sampling.sensing or sampling.mask or (sampling.ratio and not takes_ratio):
            raise InputError("data with their own operator take no sensing, mask or ratio")
        check_magnitude(float(abs(self.values).max()))
        colour = Shape.of((*self.shape, 3))
        try:
            made = self._instrument(Shape.of(self.shape), sampling)
        except InputError as error:
            try:
                made = self._instrument(colour, sampling)
            except InputError:
                raise error from error.__cause__
        if self.values.size == 3 * made.rows:
            made = self._instrument(colour, sampling)
        if self.values.size != made.rows:
            raise InputError(
                f"the operator has {made.rows:,} rows, but there are {self.values.size:,} values"
            )
        return Measurements(made, self.values.astype(np.result_type(self.values, made.probe)))
