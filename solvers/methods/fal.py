"""The first-order augmented Lagrangian method."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from solvers.compiled import Array
from solvers.declaration import NORM, Family, Inner, Option, Stalled, Step, Steps, method
from solvers.kernels import (
    Move,
    combine,
    dot,
    l1_norm,
    max_distance,
    max_norm,
    project_onto_l1_ball,
    shrink_step,
    update,
    violation,
)
from solvers.methods.parts.schedules import THAW
from solvers.problem import Problem

REFERENCE = "Aybat and Iyengar, “A First-Order Augmented Lagrangian Method for Compressed Sensing”"

# From so many non-zeros per measurement up: how lambda falls (5.4), and the step in 1/L (5.6).
_SCHEDULE = ((0.9, 0.9, 1.8), (0.6, 0.85, 1.85), (0.25, 0.8, 1.9), (0.1, 0.6, 2.0), (0, 0.4, 3.0))
_CROWDED = 0.9  # non-zeros per measurement, from which a subproblem is solved more exactly
_LEAST_TRUST = 0.1  # in the long steps; less is not worth another rise of the objective
_MOST_SETTLING_STEPS, _SETTLED_STEPS = 12, 2  # the latter must leave the support's size alone


def _constrained_shrink(
    out: Array, x: Array, step: float, direction: Array, threshold: float, radius: float
) -> Move:
    """A shrinkage step within |x|_1 <= radius, which only raises the threshold (Lemma A.4)."""
    move = shrink_step(out, x, step, direction, threshold)
    if move.l1 > radius:
        project_onto_l1_ball(out, radius)
    return move


class _Subproblem:
    """min lam |x|_1 + |Ax + s - b - lam theta|^2 / 2, with Figure 2.1's u, v and w."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.lam, self._number = 0.99 * problem.lam_max, 1
        self.shift, self._pull = 0 * problem.b, problem.zeros()  # lam theta, and A.H of it
        self.u, self.older, self._w, self._start, self._total = (problem.zeros() for _ in range(5))
        self.v = problem.correlation / problem.lipschitz
        self.residual, self.descent = 0 * problem.b, problem.zeros()
        self._differentiate()
        self.restart()

    def step(self) -> Step:
        return Step(self.u, self.residual).showing(self._inner)

    def _inner(self) -> Inner:
        theta = self.shift / self.lam
        return {"subproblem": self._number, "penalty": self.lam, "multiplier": theta}

    def _measure(self) -> None:
        self._misfit = self._problem.beyond_bound(self.residual + self.shift)
        self.objective = self.lam * l1_norm(self.v) + dot(self._misfit, self._misfit) / 2

    def _differentiate(self) -> None:
        self._problem.residual(self.v, self.residual)
        self._measure()
        self._problem.A.H.apply(self._misfit, self.descent)

    def restart(self) -> None:
        self._start[:], self._total[:] = self.v, 0
        self._vartheta, self._weight = 1.0, 0.0

    def advance(self, step: float, radius: float) -> Move:
        """One accelerated proximal gradient step: lines 3 to 8 of Figure 2.1."""
        t, threshold = self._vartheta, step * self.lam
        self._weight += 1 / t
        update(self._total, 1.0, 1 / t, self.descent)
        self.u, self.older = self.older, self.u
        move = _constrained_shrink(self.u, self.v, step, self.descent, threshold, radius)
        self._vartheta = (math.sqrt(t**4 + 4 * t**2) - t**2) / 2
        if t == 1:  # the first w is u
            self.v[:] = self.u
        else:
            w = self._w
            _constrained_shrink(w, self._start, step, self._total, threshold * self._weight, radius)
            combine(self.v, 1 - self._vartheta, self.u, self._vartheta, w)
        self._differentiate()
        return move

    def tighten(self, decrease: float) -> None:
        """Update the multiplier (line 11 of Figure 3.1) and lower lam."""
        self.lam *= decrease
        self._number += 1
        self.shift = decrease * self._misfit
        self._measure()
        if self._problem.epsilon:
            self._problem.A.H.apply(self._misfit, self.descent)
        else:  # the new gradient is linear in old ones, which saves a product
            descent = combine(self._total, 1 + decrease, self.descent, -1.0, self._pull)
            np.multiply(self.descent, decrease, out=self._pull)
            self.descent, self._total = descent, self.descent
        self.restart()

    @property
    def has_vanished(self) -> bool:
        return self.lam < 1e-3 * self._problem.precision * self._problem.lam_max

    def thaw(self) -> None:
        """Raise lam to where x moves freely again. The multiplier stays as it is."""
        rise = max(THAW * self._problem.lam_max / self.lam, 1.0)
        self.lam *= rise
        self._number += 1
        self.shift *= rise
        self._problem.A.H.apply(self.shift, self._pull)
        self._differentiate()
        self.restart()

    def subgradient(self) -> float:
        return violation(self.v, self.descent, self.lam)[0]

    def is_solution(self, tol: float) -> bool:
        """Whether u has stopped moving (5.2), and the data are met."""
        problem = self._problem
        if max_distance(self.u, self.older) > tol * max_norm(self.u):
            return False
        unmet = problem.beyond_bound(self.residual)
        # Little noise must not pass for none: a bound is met to a share of itself.
        allowed = max(50 * tol * problem.epsilon, 8 * problem.precision * problem.b_norm)
        if problem.epsilon and problem.size(unmet) > allowed:
            return False
        return max_norm(unmet) <= 10 * tol * max_norm(problem.b)


def _settle(sub: _Subproblem, step: float, radius: float, support: int) -> Iterator[Step]:
    """Stay on the last subproblem while the false entries from the last multiplier die out."""
    unchanged = 0
    for _ in range(_MOST_SETTLING_STEPS):
        sub.restart()
        support, before = sub.advance(step, radius).support, support
        yield sub.step()
        unchanged = unchanged + 1 if support == before else 0
        if unchanged == _SETTLED_STEPS:
            break


def _outer_loop(
    problem: Problem, sub: _Subproblem, long_steps: bool, first_decrease: float
) -> Iterator[Step]:
    """Figure 3.1, until x is a solution or lam has vanished."""
    rows, L = problem.A.shape[0], problem.lipschitz
    eta = l1_norm(problem.correlation) if problem.has_orthonormal_rows else math.inf
    tau, gap, trust = 0.9 * sub.subgradient(), 0.99 * sub.objective, float(long_steps)
    decrease, stretch = first_decrease, 2.0
    for outer in itertools.count():
        radius = eta + dot(sub.shift, sub.shift) / (2 * sub.lam)
        most_steps = (radius + math.sqrt(dot(sub.v, sub.v))) * math.sqrt(2 * L / gap)
        for steps in itertools.count(1):
            before, step = sub.objective, (1 + trust * (stretch - 1)) / L
            move = sub.advance(step, radius)
            yield sub.step()
            if sub.is_solution(problem.tol):
                yield from _settle(sub, min(step, 2 / L), radius, move.support)
                return
            if sub.objective > before * (1 + 10 * problem.precision):
                sub.restart()
                if trust:
                    trust = trust / 2 if trust > _LEAST_TRUST else 0.0
                    continue
            at_rest = move.length <= 4 * problem.precision * move.size
            if (
                at_rest
                or steps >= most_steps
                or min(2 * move.length / step, sub.subgradient()) <= tau
            ):
                break
        if outer:
            decrease, stretch = next(row[1:] for row in _SCHEDULE if move.support >= row[0] * rows)
        if sub.has_vanished:
            return
        sub.tighten(decrease)
        tau, gap = min((decrease - 0.01) * tau, 0.9 * sub.subgradient()), decrease**2 * gap
        if problem.attempt:
            tau = min(tau, problem.slack / 4 * sub.lam * math.sqrt(max(move.support, 1)))
        elif move.support >= _CROWDED * rows:
            tau = min(tau, max(0.01, problem.slack / 4) * sub.lam * math.sqrt(rows))


@method(
    "fal",
    "FAL",
    family=Family.PAPERS,
    idea="augmented Lagrangian",
    reference=REFERENCE,
    options=[
        NORM,
        Option("long_steps", bool, True, "Take steps of up to 3/L while they pay."),
        Option("first_decrease", float, 0.4, "Factor on λ after the first subproblem.", 0.05, 0.99),
    ],
    takes=("epsilon",),
    stops_itself=True,
)
def fal(problem: Problem, norm: str, long_steps: bool, first_decrease: float) -> Steps:
    """An augmented Lagrangian whose subproblems get a few accelerated gradient steps each.

    Minimises |x|_1 subject to |Ax - b| <= epsilon by Figure 3.1 of Aybat and Iyengar, with the
    schedule of their section 5.3. Two guards are ours: the steps halve their excess over 1/L
    whenever the objective rises, and a subproblem with about m non-zeros is solved more exactly.
    """
    sub = _Subproblem(problem)  # which has `norm` from the driver
    for aim in problem.aims():
        if aim.attempt:
            sub.thaw()
        yield from _outer_loop(aim, sub, long_steps, first_decrease)
        if sub.has_vanished:
            return Stalled("its penalty has fallen to nothing")
    return None
