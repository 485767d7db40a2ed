"""The error where measurements overlap, as with coils, spokes and projections.

A held-out measurement would follow from its neighbours. So the recipe runs on simulated
measurements of its own result, as in Tachella and Pereyra, "Equivariant Bootstrapping for
Uncertainty Quantification in Imaging Inverse Problems". A result is simpler than the truth, and so
easier to reconstruct; doing it twice shows by how much. On the training photographs, the square
root of that factor fits best.
"""

import math

import numpy as np

from csgui.arrays import Array
from csgui.recon.local_energy import local_detail
from csgui.recon.uncertainty.rerun import TURN, Rerun, spread

_MOST_GROWTH = 2.5


def by_bootstrap(rerun: Rerun) -> Array:
    """The expected squared error at each pixel."""
    x = rerun.solve(rerun.b)
    noise = rerun.noise or float(np.linalg.norm(rerun.b - rerun.A @ x)) / math.sqrt(rerun.b.size)
    first = rerun.replicate(x, TURN, noise)
    second = rerun.replicate(first.found, TURN, noise)
    error = float(first.squares.mean())
    growth = min(math.sqrt(max(error / (float(second.squares.mean()) or 1), 1)), _MOST_GROWTH)
    return spread(growth * error, first.squares, local_detail(rerun.image(x)))
