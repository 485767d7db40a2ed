"""Orthogonal matching pursuit."""

from solvers.declaration import Family, Option, Step, Steps, Stop, method
from solvers.methods.parts.factorisation import MAX_ROWS, UpdatedQR
from solvers.problem import Problem


@method(
    "omp",
    "OMP",
    family=Family.GREEDY,
    idea="one column at a time",
    reference="Pati, Rezaiifar and Krishnaprasad, “Orthogonal Matching Pursuit: Recursive Function "
    "Approximation with Applications to Wavelet Decomposition”",
    options=[Option("sparsity", int, None, "Stop after choosing this many columns.", 1)],
    takes=("epsilon",),
    needs_double=True,
    max_rows=MAX_ROWS,
    stops_itself=True,
)
def omp(problem: Problem, sparsity: int | None) -> Steps:
    """Adds the column that best matches the residual, and refits: greedy, not ℓ1.

    Looks for a sparse x with |Ax - b| <= epsilon (Pati et al.).
    """
    A, factors = problem.A, UpdatedQR(problem.b)
    x, correlation = problem.zeros(), problem.correlation.copy()
    while True:
        index = int(abs(correlation).argmax())
        if not factors.append(index, A.column(index, x.dtype)):
            return Stop.STALLED
        x[factors.labels] = factors.solve()
        yield Step(x, factors.residual)
        if problem.fits(factors.residual) or factors.size == sparsity:
            return Stop.CONVERGED
        A.H.apply(factors.residual, correlation)
