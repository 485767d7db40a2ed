"""The coils' noise, as the edge of k-space shows it."""

import numpy as np

from csgui.arrays import Array
from csgui.instruments.mri.whitening import covariance, samples_with

_EDGE, _INNER_RING = (0.9, 1.0), (0.3, 0.45)  # quantiles of the distance from the echo
_SAMPLES_PER_COIL = 10  # with fewer, the estimated covariance is worse than none
_SPIKE = 10  # times the median energy, which noise does not reach
_DECAY = 2  # a picture's energy falls at least with this power of the frequency
_MOST_SIGNAL_AT_EDGE = 10  # times the noise, in the cleanest scans


def edge_noise(samples: Array, distance: Array) -> Array | None:
    """Stands in for a noise scan of `samples`, (coils, samples), or is None if they are too few.

    The edge still holds some signal, and whitening that would weigh the coils wrongly. Noise is
    the same further in, and signal is stronger there. So an inner ring tells the two apart, and
    the signal's share is spread evenly over the coils.
    """
    (edge, far), (ring, near) = (_ring(samples, distance, span) for span in (_EDGE, _INNER_RING))
    if edge.shape[1] < _SAMPLES_PER_COIL * len(samples) or not edge.any():
        return None
    total, decay = covariance(edge), (near / far) ** _DECAY
    root = samples_with(total) / np.sqrt(len(total))
    growths, modes = np.linalg.eigh(covariance(np.linalg.pinv(root, 1e-6) @ ring))
    shares = ((growths - 1) * decay / max(1 - decay, 1e-3)).clip(0, 1)
    signal = (root @ modes * shares) @ (root @ modes).conj().T
    evened = total - signal + signal.trace() / len(total) * np.eye(len(total))
    level = np.trace(np.linalg.pinv(evened, 1e-12) @ total).real / len(total)
    return samples_with(level * evened)  # whitened by this, the edge has a variance of 1


def _ring(samples: Array, distance: Array, span: tuple[float, float]) -> tuple[Array, float]:
    """The samples between two quantiles, without spikes, and their mean distance."""
    least, most = np.quantile(distance, span, method="nearest")
    is_inside = (least <= distance) & (distance <= most)
    ring = samples[:, is_inside]
    energy = (abs(ring) ** 2).sum(axis=0)
    return ring[:, energy <= _SPIKE * np.median(energy)], float(distance[is_inside].mean())


def is_credible(scan: Array, edge: Array) -> bool:
    """Whether a noise scan is on the data's scale, as those of simulators often are not."""
    scanned, outermost = (np.linalg.norm(each) / np.sqrt(each.size) for each in (scan, edge))
    return bool(outermost / _MOST_SIGNAL_AT_EDGE < scanned < _MOST_SIGNAL_AT_EDGE * outermost)
