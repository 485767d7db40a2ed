"""Whatever the caller passes as A, as an `Operator` whose uses are counted."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import DTypeLike

from solvers.compiled import Array
from solvers.operators.base import Adjoint, Operator


class Matrix(Operator):
    """A dense or sparse matrix, held in the working precision."""

    def __init__(self, entries: Any) -> None:
        super().__init__(*entries.shape, is_complex=entries.dtype.kind == "c")
        self.entries = entries
        self._transposed = entries.conj().T if self.is_complex else entries.T

    def _forward(self, x: Array, out: Array) -> None:
        out[:] = self.entries @ x

    def _backward(self, y: Array, out: Array) -> None:
        out[:] = self._transposed @ y

    def column(self, index: int, dtype: DTypeLike) -> Array:
        if isinstance(self.entries, np.ndarray):
            return self.entries[:, index].astype(dtype)
        return super().column(index, dtype)

    def dense(self) -> Array:
        sparse = scipy.sparse.issparse(self.entries)
        return np.asarray(self.entries.toarray() if sparse else self.entries)


class Foreign(Operator):
    """A SciPy or PyLops operator. It is handed copies, because it may keep or change them."""

    def __init__(self, operator: Any) -> None:
        super().__init__(*operator.shape, is_complex=np.dtype(operator.dtype).kind == "c")
        self._operator = operator
        self.orthonormal_rows = getattr(operator, "orthonormal_rows", None)

    def _forward(self, x: Array, out: Array) -> None:
        out[:] = np.ravel(self._operator.matvec(x.copy()))

    def _backward(self, y: Array, out: Array) -> None:
        try:
            out[:] = np.ravel(self._operator.rmatvec(y.copy()))
        except NotImplementedError:
            raise ValueError("A needs an adjoint: give the operator an rmatvec") from None


class Counted(Operator):
    """Counts every use of an operator or of its adjoint."""

    def __init__(self, operator: Operator) -> None:
        super().__init__(*operator.shape, is_complex=operator.is_complex)
        self.operator = operator
        self.norm_bound = operator.norm_bound
        self.products = 0

    def _forward(self, x: Array, out: Array) -> None:
        self.products += 1
        self.operator._forward(x, out)

    def _backward(self, y: Array, out: Array) -> None:
        self.products += 1
        self.operator._backward(y, out)

    def column(self, index: int, dtype: DTypeLike) -> Array:
        self.products += 1
        return self.operator.column(index, dtype)

    def direct_inverse(self, b: Array) -> Array:
        self.products += 1
        return self.operator.direct_inverse(b)

    @cached_property
    def H(self) -> Operator:
        return Adjoint(self)


def as_operator(A: Any, precision: DTypeLike) -> Operator:
    if isinstance(A, Operator):
        return A
    if hasattr(A, "matvec"):
        return Foreign(A)
    sparse = scipy.sparse.issparse(A)
    entries = A.tocsr() if sparse else np.asarray(A)
    if entries.ndim != 2 or entries.dtype.kind not in "biufc":
        raise ValueError("A must be a two-dimensional array of numbers or a linear operator")
    if not np.isfinite(entries.data if sparse else entries).all():
        raise ValueError("A holds NaN or infinite values")
    kind = np.complex64 if entries.dtype.kind == "c" else np.float32
    return Matrix(entries.astype(np.result_type(precision, kind), copy=False))


class OnImages(Operator):
    """A caller's operator on one channel or on all, for flat images with `channels` interleaved.

    A real one gets the two parts of complex values in turn.
    """

    def __init__(self, operator: Any, channels: int = 1) -> None:
        self._operator, self._channels = as_operator(operator, float), channels
        rows, columns = self._operator.shape
        super().__init__(rows * channels, columns * channels, is_complex=self._operator.is_complex)

    def _each(self, A: Operator, x: Array, out: Array) -> None:
        if not self.is_complex:
            x, out = x.view(x.real.dtype), out.view(out.real.dtype)
        count = x.size // A.shape[1]
        for number in range(count):
            out[number::count] = A.apply(x[number::count])

    def _forward(self, x: Array, out: Array) -> None:
        self._each(self._operator, x, out)

    def _backward(self, y: Array, out: Array) -> None:
        self._each(self._operator.H, y, out)
