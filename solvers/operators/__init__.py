"""Sensing operators and wavelets. All are SciPy `LinearOperator`s on flattened images."""

from solvers.operators.base import Operator
from solvers.operators.hadamard import PartialHadamard
from solvers.operators.sense import Sense
from solvers.operators.sensing import PartialDCT, PartialFourier, PixelMask
from solvers.operators.wavelet import Wavelet

__all__ = [
    "Operator",
    "PartialDCT",
    "PartialFourier",
    "PartialHadamard",
    "PixelMask",
    "Sense",
    "Wavelet",
]
