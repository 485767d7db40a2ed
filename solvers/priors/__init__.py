"""What an image is assumed to look like. Pass one to `solvers.solve` as `prior`.

With these, the unknown x is the flattened image itself, and A is the sensing operator alone.
A new prior is a file beside this and a line in `PRIORS`.
"""

from typing import cast

from solvers.declaration import Named
from solvers.operators.wavelet import check_wavelet
from solvers.priors import learned, patch_dct, shift_haar, total_variation, wavelets
from solvers.priors.declaration import PriorType
from solvers.priors.learned import Learned
from solvers.priors.patch_dct import PatchDCT
from solvers.priors.plug_and_play import PlugAndPlay
from solvers.priors.shift_haar import ShiftHaar
from solvers.priors.total_variation import TotalVariation

__all__ = ["Learned", "PatchDCT", "PlugAndPlay", "ShiftHaar", "TotalVariation"]

PRIORS: dict[str, PriorType] = {
    prior.name: prior
    for prior in (
        *wavelets.USUAL,
        shift_haar.shift_haar,
        total_variation.total_variation,
        patch_dct.patch_dct,
        learned.learned,
    )
}


def find_prior(name: str) -> PriorType:
    """One of `PRIORS`, or else an orthogonal wavelet of PyWavelets."""
    if isinstance(name, Named) and not (name in PRIORS and name.declared.missing()):
        return cast(PriorType, name.declared)
    if name in PRIORS:
        return PRIORS[name]
    try:
        check_wavelet(name)
    except ValueError as error:
        *others, last = (each.name for each in PRIORS.values() if each.kind != "basis")
        raise ValueError(f"prior: {error}, or {', '.join(others)} or {last}") from None
    return wavelets.wavelet(name)


def best_prior() -> str:
    """The prior that gives the best pictures with what is installed."""
    return "patch-dct" if PRIORS["learned"].missing() else "learned"
