"""Operators made from another one, which they keep as `wrapped`."""

import numpy as np
from numpy.typing import DTypeLike

from solvers.compiled import Array
from solvers.operators.base import Operator
from solvers.operators.preconditioned import EachChannel
from solvers.operators.sensing import Sensing


class ScaledRows(Operator):
    """diag(scales) A, for an A with orthogonal rows, such that they get `norms` of at most 1."""

    def __init__(self, A: Operator, norms: Array) -> None:
        super().__init__(*A.shape, is_complex=A.is_complex)
        self.wrapped, self._scales = A, norms if A.row_norms is None else norms / A.row_norms
        self.norm_bound, self.orthonormal_rows = 1.0, bool((norms == 1).all())

    def _forward(self, x: Array, out: Array) -> None:
        self.wrapped._forward(x, out)
        out *= self._scales

    def column(self, index: int, dtype: DTypeLike) -> Array:
        return np.asarray(self.wrapped.column(index, dtype) * self._scales, dtype)

    def _backward(self, y: Array, out: Array) -> None:
        self.wrapped._backward((y * self._scales).astype(y.dtype), out)


class OnRealImages(Operator):
    """x -> the real and imaginary parts of Ax, interleaved, for a real x."""

    orthonormal_rows = False

    def __init__(self, A: Operator) -> None:
        super().__init__(2 * A.shape[0], A.shape[1])
        self.wrapped, self.norm_bound = A, A.norm_bound

    def _forward(self, x: Array, out: Array) -> None:
        self.wrapped.apply(x + 0j, out.view(np.result_type(x, "c8")))

    def _backward(self, y: Array, out: Array) -> None:
        out[:] = self.wrapped.H.apply(y.view(np.result_type(y, "c8"))).real


class _Rows(Operator):
    def __init__(self, A: Operator, kept: Array) -> None:
        self.wrapped, self._kept = A, kept
        super().__init__(self._kept.size, A.shape[1], is_complex=A.is_complex)
        self.orthonormal_rows, self.norm_bound = A.orthonormal_rows or None, A.norm_bound

    def _forward(self, x: Array, out: Array) -> None:
        out[:] = self.wrapped.apply(x)[self._kept]

    def _backward(self, y: Array, out: Array) -> None:
        padded = self._scratch("padded", self.wrapped.shape[0], y.dtype)
        padded[self._kept] = y
        self.wrapped.H.apply(padded, out)


def without_rows(A: Operator, rows: Array) -> Operator:
    """A without the rows at these indices."""
    if not isinstance(A, Sensing):
        return _Rows(A, np.delete(np.arange(A.shape[0]), rows))
    mask = A.mask.copy()
    mask.flat[np.flatnonzero(mask)[rows]] = False
    return A.with_mask(mask)


def innermost(A: Operator) -> Operator:
    is_derived = isinstance(A, ScaledRows | OnRealImages | _Rows | EachChannel)
    return innermost(A.wrapped) if is_derived else A
