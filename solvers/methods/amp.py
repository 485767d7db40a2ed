"""Approximate message passing."""

import math

from solvers.declaration import Family, Option, Promise, Step, Steps, Stop, method
from solvers.kernels import norm, shrink_step, update
from solvers.methods.parts import with_denoisers
from solvers.problem import Problem
from solvers.theory import minimax_threshold

_OVERFIT = 1.5  # its error runs ahead of its residual, so without noise it fits so much closer
_STILL = 1e-3  # of tol: a step this short, for the size of x, will never fit the data


@method(
    "amp",
    "AMP",
    family=Family.SHRINKAGE,
    idea="message passing",
    promise=Promise.FIRST_FIT,
    reference="Donoho, Maleki and Montanari, “Message-Passing Algorithms for Compressed Sensing”",
    options=[
        Option("threshold", float, None, "Threshold, in deviations of the residual.", 0.01, 20),
        Option("damping", bool, False, "Take steps of 1/|A|², which cannot diverge on pictures."),
    ],
    picture_options={"damping": True, "max_iterations": 500},
    takes=("epsilon",),
    priors=("basis", "denoiser"),
    delegates=with_denoisers.serving(with_denoisers.Amp),
    needs_orthonormal_rows=True,
    needs_real=True,
    stops_itself=True,
)
def amp(problem: Problem, threshold: float | None, damping: bool) -> Steps:
    """Soft thresholding with a corrected residual. Made for random A, and poor on pictures.

    Equation 3 of Yang et al., with A scaled by sqrt(n/m) to have columns of unit norm. The
    threshold is by default the one that gives it the phase transition of basis pursuit.
    On pictures it diverges, unless damped.
    """
    rows, columns = problem.A.shape
    gain = columns / rows
    share = 1 / gain if damping else 1.0
    multiple = threshold or minimax_threshold(1 / gain)
    x, previous, direction = problem.zeros(), problem.zeros(), problem.zeros()
    z, residual = problem.b.copy(), problem.b.copy()
    while True:
        x, previous = previous, x
        deviation = norm(z) * math.sqrt(gain / rows)
        problem.A.H.apply(z, direction)
        move = shrink_step(x, previous, share * gain, direction, share * multiple * deviation)
        yield Step(x, problem.residual(x, residual))
        if problem.fits(residual if problem.epsilon else _OVERFIT * residual):
            return Stop.CONVERGED
        if move.length <= max(_STILL * problem.tol, problem.precision) * move.size:
            return Stop.STALLED
        update(z, move.support / rows, 1.0, residual)
