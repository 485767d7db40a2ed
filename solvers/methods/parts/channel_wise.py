"""Solving the channels of a colour picture apart, for methods that change one entry at a time.

Without a noise bound to share, each channel is a problem of its own. A step on one of three
costs a third of a product, and a ninth of the work on the factors.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solvers.declaration import Steps
from solvers.operators.adapters import Counted
from solvers.operators.channels import channels_of
from solvers.problem import Problem

_TURN = 1 / 16  # of the steps so far: all channels grow alike, and yet each stays in the cache


def channel_wise(problem: Problem, steps_of: Callable[[Problem], Steps]) -> Steps:
    """The steps of a method, taken in turns on each channel if the problem falls apart."""
    channels = None if problem.epsilon else channels_of(problem.A.operator)
    if not channels or len(channels.rows) == 1:
        return (yield from steps_of(problem))
    A, before = Counted(channels.operator), problem.A.products
    waiting = deque(
        (steps_of(replace(problem, A=A, b=problem.b[rows].copy())), rows, columns)
        for rows, columns in zip(channels.rows, channels.columns, strict=True)
        if problem.b[rows].any()
    )
    x, residual, dual = problem.zeros(), problem.b.copy(), np.zeros_like(problem.b)
    taken, ending = 0, None
    while waiting:
        steps, rows, columns = waiting[0]
        try:
            for _ in range(1 + int(_TURN * taken)):
                step = next(steps)
                x[columns], residual[rows] = step.x, step.residual
                if step.dual is not None:
                    dual[rows] = step.dual
                taken += 1
                problem.A.products = before + math.ceil(A.products / len(channels.rows))
                yield step._replace(
                    x=x, residual=residual, dual=None if step.dual is None else dual
                )
            waiting.rotate(-1)
        except StopIteration as end:
            waiting.popleft()
            ending = end.value or ending
    return ending
