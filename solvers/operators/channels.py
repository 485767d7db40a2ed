"""Operators that treat the channels of a colour image alike, and never mix them."""

import math
from typing import NamedTuple

from solvers.operators.base import Adjoint, Composition, Operator
from solvers.operators.hadamard import PartialHadamard
from solvers.operators.rolled import Rolled
from solvers.operators.sensing import PartialDCT, PartialFourier, PixelMask, Sensing
from solvers.operators.wavelet import Wavelet

_MADE_FROM_A_MASK = PartialDCT, PartialFourier, PartialHadamard, PixelMask


class Channels(NamedTuple):
    """A[rows[c], columns[c]] is `operator` for each channel c, and the rest of A is zero."""

    operator: Operator
    rows: list[slice]
    columns: list[slice]


def _interleaved(count: int) -> list[slice]:
    return [slice(channel, None, count) for channel in range(count)]


def channels_of(A: Operator) -> Channels | None:
    """How A falls apart into channels, if it is known to."""
    if isinstance(A, Composition):
        outer, inner = channels_of(A._outer), channels_of(A._inner)
        if outer and inner and outer.columns == inner.rows:
            return Channels(outer.operator @ inner.operator, outer.rows, inner.columns)
    elif isinstance(A, Adjoint):
        if found := channels_of(A.H):
            return Channels(found.operator.H, found.columns, found.rows)
    elif isinstance(A, Sensing) and type(A) in _MADE_FROM_A_MASK:
        if A.mask.ndim == 3 and (A.mask == A.mask[:, :, :1]).all():
            layout = _interleaved(A.mask.shape[2])
            return Channels(type(A)(A.mask[:, :, 0]), layout, layout)
    elif isinstance(A, Rolled):
        layout = _interleaved(A._dimensions[2])
        return Channels(Rolled(A._dimensions[:2], A._offset), layout, layout)
    elif isinstance(A, Wavelet):
        count, size = A.pyramid_shape[0], math.prod(A.pyramid_shape[1:])
        planes = [slice(channel * size, (channel + 1) * size) for channel in range(count)]
        return Channels(
            Wavelet(A._dimensions[:2], A.wavelet, A.levels), planes, _interleaved(count)
        )
    return None
