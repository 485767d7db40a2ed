"""Orthogonal matching pursuit."""

from solvers.declaration import Family, Option, Promise, Stalled, Step, Steps, method
from solvers.methods.parts.channel_wise import channel_wise
from solvers.methods.parts.factorisation import MAX_SUPPORT, ON_PICTURES, least_squares
from solvers.problem import Problem


def _pursuit(problem: Problem, sparsity: int | None, max_support: int | None) -> Steps:
    factors = least_squares(problem, max_support)
    x, correlation = problem.zeros(), problem.correlation
    while factors.append(int(abs(correlation).argmax())):
        x[factors.labels] = factors.solve()
        yield Step(x, factors.residual)
        if problem.fits(factors.residual):
            return None
        if factors.size == sparsity:
            return Stalled(f"it has chosen the {sparsity:,} columns that sparsity allows")
        correlation = factors.correlation()
    return factors.outgrown or Stalled("no column that is left can improve the fit")


@method(
    "omp",
    "OMP",
    family=Family.GREEDY,
    idea="one column at a time",
    promise=Promise.FIT,
    reference="Pati, Rezaiifar and Krishnaprasad, “Orthogonal Matching Pursuit: Recursive Function "
    "Approximation with Applications to Wavelet Decomposition”",
    options=[
        Option("sparsity", int, None, "Stop after choosing this many columns.", 1),
        MAX_SUPPORT,
    ],
    takes=("epsilon",),
    needs_double=True,
    stops_itself=True,
    picture_options=ON_PICTURES,
)
def omp(problem: Problem, sparsity: int | None, max_support: int | None) -> Steps:
    """Adds the column that best matches the residual, and refits: greedy, not ℓ1.

    Looks for a sparse x with |Ax - b| <= epsilon (Pati et al.).
    """
    if sparsity:  # which all channels share
        return _pursuit(problem, sparsity, max_support)
    return channel_wise(problem, lambda part: _pursuit(part, sparsity, max_support))
