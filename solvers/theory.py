"""The phase transition of basis pursuit.

Donoho, Maleki and Montanari, "Message-Passing Algorithms for Compressed Sensing".
"""

import math

__all__ = ["phase_transition"]


def _point(z: float) -> tuple[float, float]:
    """The (delta, rho) on the transition at which z is the best threshold."""
    density, tail = math.exp(-z * z / 2) / math.sqrt(2 * math.pi), math.erfc(z / math.sqrt(2)) / 2
    return 2 * density / (z + 2 * (density - z * tail)), 1 - z * tail / density


def minimax_threshold(delta: float) -> float:
    """The best soft threshold at m/n = delta, in deviations of the noise."""
    low, high = 0.0, 10.0
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if _point(middle)[0] > delta else (low, middle)
    return high


def phase_transition(delta: float) -> float:
    """The k/m up to which basis pursuit recovers a large random problem with m/n = delta.

    Parameters
    ----------
    delta : float
        m / n, the measurements for each unknown.

    Returns
    -------
    float
        k / m, up to which basis pursuit recovers k non-zeros.

    Examples
    --------
    >>> from solvers.theory import phase_transition
    >>> round(phase_transition(0.5), 2)
    0.39
    """
    if not 0 < delta <= 1:
        raise ValueError(f"delta must be above 0 and at most 1, not {delta}")
    return _point(minimax_threshold(delta))[1]
