"""What a misfit that is larger than the noise says about its cause."""

import numpy as np

from csgui.arrays import Array

_ABOVE_NOISE = 1.2  # a sound scan leaves 0.75 to 0.95 of the noise, since the image fits the rest
_VISIBLE = 0.02  # the share of the data below which a misfit does not show in the picture
_FEW_SAMPLES = 20  # spikes put half of the misfit into so many
_FEW_LINES = 0.1  # the share of the lines that may stand out
_MOST_OF_IT = 0.75  # the share of the misfit that they must then hold
_UNDUE = 0.35  # by which those lines' share of the misfit exceeds their share of the signal
_TOWERING = 30  # times its neighbours' energy


def is_beyond_noise(misfit: float, noise: float, data: float) -> bool:
    """All three are norms over the whole scan."""
    return misfit > _ABOVE_NOISE * noise and misfit**2 - noise**2 > (_VISIBLE * data) ** 2


def local_cause(residual: Array, data: Array, mask: Array, deviation: float) -> str | None:
    """The cause, if the misfit sits in a few samples or lines. Both arrays are (coils, samples)."""
    energy = np.maximum((abs(residual) ** 2).sum(axis=0) - len(residual) * deviation**2, 0)
    signal = (abs(data) ** 2).sum(axis=0)
    # Wrong maps leave a misfit that follows the signal, and so also peaks at the echo.
    worst = np.argsort(energy)[-_FEW_SAMPLES:]
    if energy[worst].sum() > energy.sum() / 2 and _is_isolated(signal, worst[-1], mask):
        return "a few samples stand out, which points to spikes from electrical interference"
    for name, lines in zip(("rows", "columns"), np.nonzero(mask), strict=True):
        misfits, signals = np.bincount(lines, energy), np.bincount(lines, signal)
        count = max(1, round(_FEW_LINES * np.count_nonzero(signals)))
        odd = np.argsort(misfits - signals * misfits.sum() / signals.sum())[-count:]
        share, due = misfits[odd].sum() / misfits.sum(), signals[odd].sum() / signals.sum()
        if share > max(_MOST_OF_IT, due + _UNDUE):
            return (
                f"a few {name} of k-space stand out, which points to motion or to faulty readouts"
            )
    return None


def _is_isolated(signal: Array, sample: int, mask: Array) -> bool:
    """Whether a sample towers over those around it, as not even the echo does."""
    rows, columns = np.nonzero(mask)
    distance = np.hypot(rows - rows[sample], columns - columns[sample])
    return bool(signal[sample] > _TOWERING * signal[np.argsort(distance)[1:9]].max())
