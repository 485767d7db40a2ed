"""From real coils to fewer virtual ones, whose noise is independent and of one size.

Whitening follows Pruessmann et al., "Advances in Sensitivity Encoding with Arbitrary k-Space
Trajectories", and compression Huang et al., "A Software Channel Compression Technique for Faster
Reconstruction with Many Channels".
"""

from typing import NamedTuple

import numpy as np

from csgui.arrays import Array

_QUIETEST = 0.1  # no mixture's variance is believed below this share of the median: coils die
_FEW_COILS = 8  # so many are always kept
MOST_COILS = 16
_LOST_SIGNAL = 2e-3  # the share of the signal's energy that compression may drop


class Mixing(NamedTuple):
    matrix: Array  # (virtual coils, coils)
    inverse: Array  # (coils, virtual coils)
    deviation: float  # of the noise in each virtual coil

    def __call__(self, coils: Array) -> Array:
        """Mix an array whose first axis is the coils."""
        return np.asarray(np.tensordot(self.matrix.astype(np.result_type(coils, 1j)), coils, 1))


def covariance(samples: Array) -> Array:
    samples = samples.astype(complex)
    return np.asarray(samples @ samples.conj().T / samples.shape[1])


def samples_with(covariance: Array) -> Array:
    """As few samples as have exactly this covariance."""
    variances, modes = np.linalg.eigh(covariance)
    return np.asarray(modes * np.sqrt(len(modes) * variances.clip(0)))


def mixing(noise: Array | None, signal: Array, *, compress: bool = True) -> Mixing:
    """`noise` and `signal` are (coils, samples). The signal keeps its energy."""
    whitener, deviation = np.eye(len(signal), dtype=complex), 0.0
    if noise is not None and noise.any():
        variances, modes = np.linalg.eigh(covariance(noise))
        floor = _QUIETEST * np.median(variances[variances > 1e-12 * variances[-1]])
        whitener, deviation = modes / np.sqrt(np.maximum(variances, floor)) @ modes.conj().T, 1.0
    power = covariance(signal)
    energies, components = np.linalg.eigh(whitener @ power @ whitener.conj().T)
    scale = float(np.sqrt(power.trace().real / energies.sum()))
    kept = _count_needed(np.maximum(energies[::-1] - deviation**2, 0)) if compress else len(signal)
    if kept == len(signal):
        return Mixing(scale * whitener, np.linalg.inv(whitener) / scale, scale * deviation)
    strongest = components[:, ::-1][:, :kept]
    inverse = np.linalg.inv(whitener) @ strongest / scale
    return Mixing(scale * strongest.conj().T @ whitener, inverse, scale * deviation)


def _count_needed(energies: Array) -> int:
    enough = 1 + np.count_nonzero(energies.cumsum() < (1 - _LOST_SIGNAL) * energies.sum())
    return min(max(int(enough), _FEW_COILS), MOST_COILS, len(energies))
