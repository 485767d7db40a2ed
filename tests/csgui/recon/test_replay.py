"""Snapshots of a run."""

import numpy as np

from csgui.data.picture import Window
from csgui.data.run import Point
from csgui.recon.replay import ReplayBuffer


def test_a_replay_buffer_keeps_its_budget_and_spans_the_run():
    replay_buffer = ReplayBuffer(Window(0, 1), budget=10 * 2 * 32**2)
    for step in range(1, 1001):
        replay_buffer.add(np.full((32, 32), step / 1000), Point(step, step, step, *[0] * 5))
        assert replay_buffer.nbytes <= 10 * 2 * 32**2
    assert replay_buffer.at("products", 0) is None
    for time in (1, 300, 600, 1000):
        image, point = replay_buffer.at("products", time)
        assert time - 350 < point.products <= time
        np.testing.assert_allclose(image, point.products / 1000, atol=1e-4)
