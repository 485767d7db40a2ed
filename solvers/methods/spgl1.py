"""Root finding on the Pareto curve, by spectral projected gradients."""

from collections import deque

from solvers.declaration import Family, Stalled, Step, Steps, method
from solvers.kernels import combine, distance, dot, max_norm, norm, project_onto_l1_ball, update
from solvers.problem import Problem

_MEMORY, _SUFFICIENT_DECREASE = 3, 1e-4  # of the non-monotone line search
_SOLVED = 0.3  # a duality gap below this share of Newton's step lets the radius grow
_BLIND_SHARE = 0.7  # of Newton's step, taken when the solve is stuck and may be far from done


class _Descent:
    """Spectral projected gradients on |Ax - b|^2 / 2, within |x|_1 <= radius."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.x, self._trial = problem.zeros(), problem.zeros()
        self.residual, self.misfit = problem.b.copy(), problem.b_norm
        self.direction = problem.correlation.copy()
        self._step = self.misfit**2 / dot(self.direction, self.direction)
        self._threshold = 0.0  # of the last projection, which is a good guess for the next
        self.forget()

    def forget(self) -> None:
        self._objectives = deque([self.misfit**2 / 2], maxlen=_MEMORY)

    def retreat(self, radius: float) -> None:
        """Move x into a smaller ball."""
        project_onto_l1_ball(self.x, radius)
        self.misfit = norm(self._problem.residual(self.x, self.residual))
        self.differentiate()

    def differentiate(self) -> None:
        self._problem.A.H.apply(self.residual, self.direction)

    def advance(self, radius: float) -> None:
        """Go to the projected point, or to the best one on the way if that gains too little."""
        trial = combine(self._trial, 1.0, self.x, self._step, self.direction)
        self._threshold = project_onto_l1_ball(trial, radius, self._threshold)
        product = self.residual - self._problem.residual(trial)
        gain, curvature = dot(self.residual, product), dot(product, product)
        share = 1.0
        if curvature:
            self._step = distance(trial, self.x) ** 2 / curvature
            objective = self.misfit**2 / 2 - gain + curvature / 2
            if objective > max(self._objectives) - _SUFFICIENT_DECREASE * gain:
                share = min(max(gain / curvature, 0.0), 1.0)
        update(self.x, 1 - share, share, trial)
        self.misfit = norm(update(self.residual, 1.0, -share, product))
        self._objectives.append(self.misfit**2 / 2)


@method(
    "spgl1",
    "SPGL1",
    family=Family.CONSTRAINED,
    idea="a growing ℓ1 ball",
    reference="van den Berg and Friedlander, “Probing the Pareto Frontier for Basis Pursuit "
    "Solutions”",
    takes=("epsilon",),
    stops_itself=True,
)
def spgl1(problem: Problem) -> Steps:
    """Least squares within an ℓ1 ball, whose radius grows by Newton's method until x fits.

    Minimises |x|_1 subject to |Ax - b| <= epsilon (van den Berg and Friedlander). Newton's step is
    cut by the duality gap, so an inexact solve does not overshoot; only a stuck one risks it. If
    it has, the radius goes back to the largest that is proven not to be too large.
    """
    descent, epsilon = _Descent(problem), problem.epsilon
    radius = proven = 0.0
    for aim in problem.aims():
        if aim.attempt and radius > proven:
            radius = proven
            descent.retreat(radius)
        descent.forget()
        allowed = max(aim.tol * (epsilon or aim.b_norm), aim.precision * aim.b_norm)
        crawl, is_stuck = 0.05 * aim.slack**2 / 100**aim.attempt, False
        while (misfit := descent.misfit) - epsilon > allowed:
            slope = max_norm(descent.direction) / misfit
            if slope <= 10 * problem.precision * problem.lam_max / problem.b_norm:
                return Stalled("no x fits the data more closely")
            newton = (misfit - epsilon) / slope
            # The duality gap, as a radius.
            shortfall = radius - dot(descent.x, descent.direction) / (slope * misfit)
            proven = max(proven, radius + newton - shortfall)
            if shortfall <= _SOLVED * newton:
                radius += newton - max(shortfall, 0)
            elif is_stuck:
                radius += _BLIND_SHARE * newton

            descent.advance(radius)
            yield Step(descent.x, descent.residual)
            is_stuck = abs(misfit - descent.misfit) <= crawl * (descent.misfit - epsilon)
            descent.differentiate()
    return None
