"""The problems that come with the FPC_AS paper, and its results on them."""

import numpy as np
import scipy.io

from solvers.operators import PartialDCT

# Wen et al.: relative error and products.
TABLE_7_2 = {
    "CaltechTest1": (5.0e-12, 441),
    "CaltechTest2": (7.4e-14, 322),
    "CaltechTest3": (1.5e-9, 249),
    "CaltechTest4": (5.8e-13, 498),
    "Ameth6Xmeth2n1024m512k150seed200": (7.3e-10, 448),
    "Ameth6Xmeth2n1024m512k151seed200": (7.5e-10, 446),
}


def published_problem(path):
    """One of the FPC_AS paper's files, as operator, b and x."""
    stored = scipy.io.loadmat(path)
    rows = stored["Omega"].ravel().astype(int) - 1
    mask = np.isin(np.arange(int(stored["n"].item())), rows)
    b = stored["b"].ravel().astype(float)[np.argsort(rows)]
    return PartialDCT(mask), b, stored["xs"].ravel().astype(float)
