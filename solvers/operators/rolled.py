"""Moving an image cyclically, which moves the grid of a wavelet basis over it."""

from collections.abc import Sequence

from solvers.compiled import Array
from solvers.operators.base import Operator
from solvers.shape import Shape


class Rolled(Operator):
    """`np.roll` of an image by (rows, columns)."""

    orthonormal_rows = orthonormal_columns = True
    norm_bound = 1.0

    def __init__(self, shape: Sequence[int], offset: tuple[int, int]) -> None:
        self._dimensions = height, width, channels = Shape.of(shape).dimensions
        self._offset = offset
        super().__init__(height * width * channels, height * width * channels)

    def _roll(self, flat: Array, out: Array, direction: int) -> None:
        height, width, _ = self._dimensions
        down, across = direction * self._offset[0] % height, direction * self._offset[1] % width
        top, left = height - down, width - across
        source, target = flat.reshape(self._dimensions), out.reshape(self._dimensions)
        target[down:, across:], target[down:, :across] = source[:top, :left], source[:top, left:]
        target[:down, across:], target[:down, :across] = source[top:, :left], source[top:, left:]

    def _forward(self, x: Array, out: Array) -> None:
        self._roll(x, out, 1)

    def _backward(self, y: Array, out: Array) -> None:
        self._roll(y, out, -1)
