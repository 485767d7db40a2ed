"""The answers that a method has put before the judge."""

from solvers.compiled import Array
from solvers.declaration import Promise, Step
from solvers.proof.duality import Standing
from solvers.proof.judge import Judge

_PROGRESS = 0.8  # an attempt has paid if it leaves at most this share of the gap
_PATIENCE = 3  # attempts in a row that may fail to pay


class Claims:
    """Judges each step at most once, and keeps the best that was refused."""

    def __init__(self, judge: Judge, promise: Promise) -> None:
        self._judge, self._promise = judge, promise
        self._iteration, self._fault = -1, ""
        self._best: tuple[Array, Standing] | None = None
        self._in_vain = 0

    def fault(self, step: Step, hint: Array | None, iteration: int, products: int) -> str:
        """How the step falls short of the promise; empty if it does not."""
        if iteration != self._iteration:
            fault, stand = self._judge.verdict(step.x, hint, self._promise, products)
            self._iteration, self._fault = iteration, fault or ""
            if fault:
                self._remember(step.x, stand)
        return self._fault

    def _remember(self, x: Array, stand: Standing) -> None:
        if self._best is None:
            self._best = x.copy(), stand
            return
        best = self._best[1]
        gap, least = stand.gap(self._judge.bound), best.gap(self._judge.bound)
        has_paid = gap < _PROGRESS * least or stand.unmet < _PROGRESS * best.unmet
        self._in_vain = 0 if has_paid else self._in_vain + 1
        if (gap, stand.unmet) <= (least, best.unmet):
            self._best = x.copy(), stand

    @property
    def are_improving(self) -> bool:
        return self._in_vain < _PATIENCE

    def better_than(self, step: Step) -> Step:
        """The best refused answer if it beats this step, so that going on never does harm."""
        if self._best is None:
            return step
        (x, best), bound = self._best, self._judge.bound
        last = self._judge.look(step.x)[1]
        return step if (last.gap(bound), last.unmet) <= (best.gap(bound), best.unmet) else Step(x)
