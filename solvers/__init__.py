"""ℓ1 solvers for compressed sensing. Arrays in, arrays out."""

from solvers.declaration import Method, Option, Promise, Stalled, Step, Stop, method
from solvers.kernels import shrink
from solvers.methods import METHODS
from solvers.problem import Problem
from solvers.result import Iterate, Result
from solvers.solving import iterate, solve, trace

__all__ = [
    "METHODS",
    "Iterate",
    "Method",
    "Option",
    "Problem",
    "Promise",
    "Result",
    "Stalled",
    "Step",
    "Stop",
    "iterate",
    "method",
    "shrink",
    "solve",
    "trace",
]
