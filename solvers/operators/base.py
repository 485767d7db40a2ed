"""Linear operators that write into the caller's buffer and know when their rows are orthonormal."""

import math
import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike
from scipy.sparse.linalg import LinearOperator

from solvers.compiled import Array
from solvers.kernels import norm, update_in_parts

_THRESHOLD_PER_MISFIT = 0.2  # enough to calm the noise that a badly conditioned A amplifies


class Scratch(threading.local):
    """Work arrays that outlive a call. Each thread has its own, so operators can be shared."""

    def __init__(self) -> None:
        self._arrays: dict[tuple[str, np.dtype[Any]], Array] = {}

    def __call__(self, name: str, shape: int | Sequence[int], dtype: DTypeLike) -> Array:
        key = name, np.dtype(dtype)
        if key not in self._arrays:
            self._arrays[key] = np.zeros(shape, dtype)
        return self._arrays[key]

    def __reduce__(self) -> tuple[type["Scratch"], tuple[()]]:
        return Scratch, ()


class Evidence(NamedTuple):
    """What a denoiser may know when it plans its thresholds. None of it comes from the original."""

    span: float  # the range of the image so far
    detail: float  # the mean difference between its neighbouring pixels
    noise: float  # the deviation of one measurement's noise
    ratio: float  # measurements per unknown
    blindness: float  # the share of a smooth image's energy that the measurements miss


class Operator(LinearOperator):  # type: ignore[misc]
    """A SciPy `LinearOperator` that keeps its input's precision.

    Subclasses implement `_forward` and `_backward`, on flat, contiguous arrays of one dtype.
    """

    orthonormal_rows: bool | None = None  # None: not known
    orthonormal_columns: bool | None = None
    norm_bound: float | None = None  # an upper bound on the spectral norm, where one is known

    def __init__(self, rows: int, columns: int, *, is_complex: bool = False) -> None:
        super().__init__(np.complex128 if is_complex else np.float64, (rows, columns))
        self.is_complex = is_complex
        self._scratch = Scratch()

    def _forward(self, x: Array, out: Array) -> None:
        raise NotImplementedError

    def _backward(self, y: Array, out: Array) -> None:
        raise NotImplementedError

    def apply(self, x: Array, out: Array | None = None) -> Array:
        """The product with a vector, written into `out` if that is given."""
        dtype = np.result_type(x.dtype, np.complex64 if self.is_complex else np.float32)
        if out is None:
            out = np.empty(self.shape[0], dtype)
        # Kernels check no bounds.
        if x.size != self.shape[1] or out.shape != self.shape[:1] or out.dtype != dtype:
            raise ValueError(
                f"a {self.shape[0]}×{self.shape[1]} operator cannot map {x.size} {dtype} values "
                f"into {out.size} {out.dtype} values"
            )
        self._forward(np.ascontiguousarray(x, dtype).reshape(-1), out)
        return out

    def column(self, index: int, dtype: DTypeLike) -> Array:
        unit = np.zeros(self.shape[1], dtype)
        unit[index] = 1
        return self.apply(unit)

    def direct_inverse(self, b: Array) -> Array:
        """The image without a prior: zero-filling, gridding, filtered back-projection."""
        return self.H.apply(b)

    # What a denoising loop asks of the operator that measures its image.

    patience = 1.0  # how many times the planned iterations it needs

    def start(self, b: Array, backprojection: Array) -> Array:
        """The first image. `backprojection` is A.H b / |A|^2, and may be changed."""
        return backprojection

    def data_step(self, x: Array, residual: Array, step: float) -> None:
        """Move x towards the data, in place, given b - Ax and `step` = 1 / |A|^2."""
        descent = self._scratch("descent", x.size, x.dtype)
        update_in_parts(x, 1.0, step, self.H.apply(residual, descent))

    def constrain(self, x: Array) -> None:
        """Impose what is certain about the image, such as its sign, in place."""

    def interpolated(self, x: Array) -> Array | None:
        """x with its unmeasured part filled in smoothly, if there is such a rival to the prior."""
        return None

    def amended(self, evidence: Evidence) -> Evidence:
        """The evidence, corrected where counting rows and probing A mislead."""
        return evidence

    def least_threshold(self, residual: Array, step: float) -> float:
        """Where rows overlap, what no image can fit shows the noise and the model's error."""
        return _THRESHOLD_PER_MISFIT * norm(residual) * math.sqrt(step / residual.size)

    def frequencies(self) -> Array | None:
        """Of measured spectra, how far each row lies from the lowest frequency, up to about 1."""
        return None

    def complement(self) -> "Operator":
        """The rest of the spectrum, for operators that have `frequencies`."""
        raise NotImplementedError

    @property
    def H(self) -> "Operator":
        return Adjoint(self)

    def _adjoint(self) -> "Operator":
        return self.H

    def _matvec(self, x: Array) -> Array:
        return self.apply(np.asarray(x))

    def _rmatvec(self, y: Array) -> Array:
        return self.H.apply(np.asarray(y))

    def dot(self, x: Any) -> Any:
        return Composition(self, x) if isinstance(x, Operator) else super().dot(x)

    def __matmul__(self, other: Any) -> Any:
        if isinstance(other, np.ndarray) and other.ndim == 1:
            return self.apply(other)
        return (
            Composition(self, other) if isinstance(other, Operator) else super().__matmul__(other)
        )


class Adjoint(Operator):
    def __init__(self, operator: Operator) -> None:
        super().__init__(operator.shape[1], operator.shape[0], is_complex=operator.is_complex)
        self._operator = operator
        self.orthonormal_rows = operator.orthonormal_columns
        self.orthonormal_columns = operator.orthonormal_rows
        self.norm_bound = operator.norm_bound

    def _forward(self, x: Array, out: Array) -> None:
        self._operator._backward(x, out)

    def _backward(self, y: Array, out: Array) -> None:
        self._operator._forward(y, out)

    @property
    def H(self) -> Operator:
        return self._operator


class Composition(Operator):
    def __init__(self, outer: Operator, inner: Operator) -> None:
        if outer.shape[1] != inner.shape[0]:
            raise ValueError(f"cannot multiply operators of shapes {outer.shape} and {inner.shape}")
        is_complex = outer.is_complex or inner.is_complex
        super().__init__(outer.shape[0], inner.shape[1], is_complex=is_complex)
        self._outer, self._inner = outer, inner
        if inner.orthonormal_rows:
            self.orthonormal_rows = outer.orthonormal_rows
        if outer.orthonormal_columns:
            self.orthonormal_columns = inner.orthonormal_columns
        if outer.norm_bound and inner.norm_bound:
            self.norm_bound = outer.norm_bound * inner.norm_bound

    def _forward(self, x: Array, out: Array) -> None:
        between = self._scratch("between", self._inner.shape[0], x.dtype)
        self._inner._forward(x, between)
        self._outer._forward(between, out)

    def _backward(self, y: Array, out: Array) -> None:
        between = self._scratch("between", self._inner.shape[0], y.dtype)
        self._outer._backward(y, between)
        self._inner._backward(between, out)


def image_dimensions(shape: Sequence[int]) -> tuple[int, int, int]:
    """Height, width and channels of a signal (n,) or an image (H, W) or (H, W, C)."""
    if not 1 <= len(shape) <= 3 or min(shape) < 1:
        raise ValueError(f"expected the shape (n,), (H, W) or (H, W, channels), not {tuple(shape)}")
    height, width, channels = (1, shape[0], 1) if len(shape) == 1 else (*shape, 1)[:3]
    return int(height), int(width), int(channels)
