"""ℓ1 solvers for compressed sensing. Arrays in, arrays out."""

from solvers.declaration import Method, Option, Step, Stop, method
from solvers.driver import Iterate, Result, iterate, solve
from solvers.kernels import shrink
from solvers.methods import METHODS
from solvers.problem import Problem

__all__ = [
    "METHODS",
    "Iterate",
    "Method",
    "Option",
    "Problem",
    "Result",
    "Step",
    "Stop",
    "iterate",
    "method",
    "shrink",
    "solve",
]
