"""One-dimensional problems."""

import numpy as np
import pytest

from csgui.data.signals import ENSEMBLES, SIGNALS, SignalSettings


@pytest.mark.parametrize("ensemble", ENSEMBLES)
def test_signal_problems(ensemble):
    for signal in SIGNALS:
        problem = SignalSettings(64, 20, 5, ensemble, signal).draw()
        assert np.count_nonzero(problem.original) == 5
        assert np.linalg.matrix_rank(problem.operator @ np.eye(64)) == 20
