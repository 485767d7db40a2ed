"""The ℓ1 norm of an image's coefficients in an orthogonal wavelet basis."""

from functools import partial

from solvers.operators import Wavelet
from solvers.priors.declaration import LEVELS, PriorType, prior


def wavelet(name: str, title: str | None = None, help: str = "") -> PriorType:
    """The prior for a wavelet of PyWavelets."""
    declare = prior(name, title or name, help=help, kind="basis", options=[LEVELS])
    return declare(partial(Wavelet, wavelet=name))


USUAL = (
    wavelet("haar", "Haar", "The papers' model: few Haar wavelets. Ideal for flat shapes."),
    wavelet("db2", "Daubechies 2", "Few wavelets of a slightly smoother family."),
    wavelet("db4", "Daubechies 4", "Few smooth wavelets."),
    wavelet("sym8", "Symlet 8", "Few smooth, nearly symmetric wavelets."),
    wavelet("coif2", "Coiflet 2", "Few smooth wavelets."),
)
