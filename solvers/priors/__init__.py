"""What an image is assumed to look like. Pass one to `solvers.solve` as `prior`.

With these, the unknown x is the flattened image itself, and A is the sensing operator alone.
"""

from solvers.priors.learned import Learned
from solvers.priors.patch_dct import PatchDCT
from solvers.priors.shift_haar import ShiftHaar
from solvers.priors.total_variation import TotalVariation

__all__ = ["Learned", "PatchDCT", "ShiftHaar", "TotalVariation"]
