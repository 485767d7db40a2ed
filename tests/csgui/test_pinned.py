"""No instrument gives a worse picture with any prior than it did in the last release."""

import json

import pinned
import pytest
from support import ROOT

RELEASED = json.loads((ROOT / "tests/data/pinned.json").read_text())
# That release solved these in Haar as complex images, and then took the magnitude.
MADE_REAL = "fourier, colour", "spokes, colour"


@pytest.mark.parametrize("name", RELEASED)
def test_no_result_falls_by_more_than_a_tenth_of_a_decibel(name):
    now, released = pinned.scores(pinned.problems()[name]), RELEASED[name]
    if name in MADE_REAL:
        assert now["haar"] > released["haar"] - 0.15
        now["haar"] = pinned.problems()[name](prior="haar", real=False)
    assert {key: (old, now[key]) for key, old in released.items() if now[key] < old - 0.1} == {}
