"""Sensing operators and wavelets. All are SciPy `LinearOperator`s on flattened images."""

from solvers.operators.base import Operator
from solvers.operators.convolution import Convolution
from solvers.operators.hadamard import PartialHadamard
from solvers.operators.nufft import NonUniformFourier
from solvers.operators.off_grid import OffGridSense
from solvers.operators.patterns import Patterns
from solvers.operators.projections import FilteredProjections
from solvers.operators.radon import Radon
from solvers.operators.sense import Sense
from solvers.operators.sensing import PartialDCT, PartialFourier, PixelMask
from solvers.operators.wavelet import Wavelet

__all__ = [
    "Convolution",
    "FilteredProjections",
    "NonUniformFourier",
    "OffGridSense",
    "Operator",
    "PartialDCT",
    "PartialFourier",
    "PartialHadamard",
    "Patterns",
    "PixelMask",
    "Radon",
    "Sense",
    "Wavelet",
]
