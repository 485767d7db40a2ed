"""Root finding on the Pareto curve, by spectral projected gradients."""

from collections import deque

from solvers.declaration import Family, Stalled, Step, Steps, method
from solvers.kernels import combine, distance, dot, max_norm, norm, project_onto_l1_ball, update
from solvers.problem import Problem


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
    A, epsilon = problem.A, problem.epsilon
    x, trial, descent = problem.zeros(), problem.zeros(), problem.correlation.copy()
    residual, size = problem.b.copy(), problem.b_norm
    radius, proven, level, step = 0.0, 0.0, 0.0, size**2 / dot(descent, descent)
    for aim in problem.aims():
        if aim.attempt and radius > proven:
            radius = proven
            project_onto_l1_ball(x, radius)
            size = norm(problem.residual(x, residual))
            A.H.apply(residual, descent)
        history, is_stuck = deque([size**2 / 2], maxlen=3), False
        crawl = 0.05 * aim.slack**2 / 100**aim.attempt
        while size - epsilon > max(aim.tol * (epsilon or aim.b_norm), aim.precision * aim.b_norm):
            slope = max_norm(descent) / size
            if slope <= 10 * problem.precision * problem.lam_max / problem.b_norm:
                return Stalled("no x fits the data more closely")
            newton = (size - epsilon) / slope
            shortfall = radius - dot(x, descent) / (slope * size)  # the duality gap, as a radius
            proven = max(proven, radius + newton - shortfall)
            if shortfall <= 0.3 * newton:
                radius += newton - max(shortfall, 0)
            elif is_stuck:
                radius += 0.7 * newton
            combine(trial, 1.0, x, step, descent)
            level = project_onto_l1_ball(trial, radius, level)
            product = residual - problem.residual(trial)
            gain, curvature = dot(residual, product), dot(product, product)
            share, length = 1.0, distance(trial, x)
            if size**2 / 2 - gain + curvature / 2 > max(history) - 1e-4 * gain and curvature:
                share = min(max(gain / curvature, 0.0), 1.0)
            update(x, 1 - share, share, trial)
            size, before = norm(update(residual, 1.0, -share, product)), size
            yield Step(x, residual)
            history.append(size**2 / 2)
            is_stuck = abs(before - size) <= crawl * (size - epsilon)
            step = length**2 / curvature if curvature else step
            A.H.apply(residual, descent)
    return None
