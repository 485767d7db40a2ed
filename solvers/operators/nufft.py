"""The Fourier transform of an image at points off the grid, by ducc0."""

import math
import threading
from typing import Any

import ducc0
import numpy as np
from numpy.typing import ArrayLike

from solvers.compiled import Array
from solvers.operators.base import Operator

# Bounds on the relative error of a product. Forward and adjoint match to rounding at any accuracy.
FINE, COARSE, _DOUBLE = 1e-4, 1e-2, 1e-10


class _Plans(threading.local):
    """ducc0's plans by dtype. A plan keeps timers, so each thread has its own."""

    def __init__(self) -> None:
        self.made: dict[np.dtype[Any], Any] = {}

    def __reduce__(self) -> tuple[type["_Plans"], tuple[()]]:
        return _Plans, ()


class NonUniformFourier(Operator):
    """y[j] = Σ x[p] exp(-2πi k[j]·p) / sqrt(H W), over the pixels p counted from (H // 2, W // 2).

    On the grid's own points this is `PartialFourier`.

    Parameters
    ----------
    shape : (int, int)
        The image's rows and columns.
    points : array
        (..., 2), in cycles per pixel, down and then across.
    accuracy : float
        The relative error in single precision. A coarser one is faster.
    threads : int
        With several, the adjoint's rounding varies from call to call.

    Examples
    --------
    >>> import numpy as np
    >>> from solvers.operators import NonUniformFourier
    >>> abs(NonUniformFourier((4, 4), [[0.0, 0.0]]) @ np.ones(16)).round(6)
    array([4.])
    """

    orthonormal_rows = False

    def __init__(
        self, shape: tuple[int, int], points: ArrayLike, accuracy: float = FINE, threads: int = 1
    ) -> None:
        points = np.asarray(points, float)
        if points.shape[-1:] != (2,) or not points.size or not np.isfinite(points).all():
            raise ValueError(f"the points must be finite, and (..., 2), not {points.shape}")
        self.image_shape, self.points = shape, points.reshape(-1, 2)
        super().__init__(len(self.points), math.prod(shape), is_complex=True)
        self._plans, self._scale = _Plans(), 1 / math.sqrt(math.prod(shape))
        self._accuracy = {np.dtype("c8"): accuracy, np.dtype("c16"): _DOUBLE}
        self._threads = threads

    def _plan(self, like: Array) -> Any:
        if like.dtype not in self._plans.made:
            self._plans.made[like.dtype] = ducc0.nufft.plan(
                nu2u=False,
                coord=np.ascontiguousarray(self.points, like.real.dtype),
                grid_shape=self.image_shape,
                epsilon=self._accuracy[like.dtype],
                nthreads=self._threads,
                periodicity=1.0,
            )
        return self._plans.made[like.dtype]

    def _forward(self, x: Array, out: Array) -> None:
        self._plan(x).u2nu(forward=True, grid=x.reshape(self.image_shape), out=out)
        out *= self._scale

    def _backward(self, y: Array, out: Array) -> None:
        scaled = np.multiply(y, self._scale, out=self._scratch("scaled", y.size, y.dtype))
        self._plan(y).nu2u(forward=False, points=scaled, out=out.reshape(self.image_shape))
