"""Linear operators that write into the caller's buffer and know when their rows are orthonormal."""

import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike
from scipy.sparse.linalg import LinearOperator

from solvers.compiled import Array
from solvers.operators.hooks import Hooks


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


class Operator(Hooks, LinearOperator):  # type: ignore[misc]
    """A SciPy `LinearOperator` that keeps its input's precision.

    Subclasses implement `_forward` and `_backward`, on flat, contiguous arrays of one dtype.
    Stating `orthonormal_rows`, `orthonormal_columns` or `norm_bound` spares the solvers a test.

    Parameters
    ----------
    rows, columns : int
        Its shape.
    is_complex : bool
        Whether it has complex entries.

    Examples
    --------
    >>> import numpy as np
    >>> from solvers.operators import Operator
    >>> class Twice(Operator):
    ...     def _forward(self, x, out):
    ...         out[:] = 2 * x
    ...     _backward = _forward
    >>> Twice(2, 2) @ np.ones(2)
    array([2., 2.])
    """

    orthonormal_rows: bool | None = None  # None: not known
    orthonormal_columns: bool | None = None
    norm_bound: float | None = None  # an upper bound on the spectral norm, where one is known
    row_norms: Array | None = None  # of rows that are orthogonal, but not of unit length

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
            self.row_norms = outer.row_norms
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
