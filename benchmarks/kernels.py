"""The cost of an iteration, its growth with size, and memory."""

import subprocess
import sys

import ducc0
import numpy as np
import scipy.fft

import csgui
from benchmarks.common import Row, alternating, seconds
from csgui.instruments.masks import make_mask
from solvers import METHODS, solve
from solvers.compiled import clock
from solvers.operators import Operator, PartialDCT, Wavelet
from solvers.priors import ShiftHaar

FIRST_ORDER = "fpc-as rone-l1 eone-l1 fal fista ist fpc fpc-bb nesta spgl1 yall1 admm spa amp"
_MEMORY = """
import csgui, numpy, psutil
def peak():
    return 1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
csgui.reconstruct("sample:camera", size=128, {choice})
image = numpy.tile(csgui.load_image("sample:camera").pixels.astype("f4"), ({tiles}, {tiles}))
interpreter = psutil.Process().memory_info().rss - image.nbytes
csgui.reconstruct(image, {choice}, max_iterations=60, curves=False)
print((peak() - interpreter) / image.nbytes)
"""


class Timed(Operator):
    """Adds up the time that an operator takes."""

    orthonormal_rows, norm_bound = True, 1.0

    def __init__(self, operator):
        super().__init__(*operator.shape)
        self.operator, self.seconds, self.products = operator, 0.0, 0

    def _timed(self, product, vector, out):
        started = clock()
        product(vector, out)
        self.seconds += clock() - started
        self.products += 1

    def _forward(self, x, out):
        self._timed(self.operator._forward, x, out)

    def _backward(self, y, out):
        self._timed(self.operator._backward, y, out)


def problem(tiles, dtype):
    image = np.tile(csgui.load_image("sample:camera").pixels, (tiles, tiles)).astype(dtype)
    sensing = PartialDCT(make_mask("variable-density", image.shape, 0.25, "dct", 0))
    return image, sensing, sensing @ Wavelet(image.shape).H, sensing @ image.ravel()


def iteration_over_transform(tiles, dtype, denoising=False, rounds=5):
    """One iteration's time over a bare DCT and inverse, by SciPy and by ducc0."""
    image, sensing, A, b = problem(tiles, dtype)
    options = (
        {"prior": ShiftHaar(image.shape)} if denoising else {"lam": 1e-3, "max_iterations": 25}
    )

    def ours():
        result = solve(sensing if denoising else A, b, "fista", **options)
        return result.seconds / result.iterations

    def bare(pair):
        return lambda: seconds(lambda: [pair() for _ in range(5)]) / 5

    out = image.copy()
    iteration, *pairs = alternating(
        ours,
        bare(lambda: scipy.fft.idctn(scipy.fft.dctn(image, norm="ortho"), norm="ortho")),
        bare(lambda: [ducc0.fft.dct(image, kind, inorm=1, out=out) for kind in (2, 3)]),
        rounds=rounds,
    )
    return iteration / np.array(pairs)


def run():
    for dtype in ("float64", "float32"):
        scipy_s, ducc = iteration_over_transform(1, dtype, rounds=15)
        what = f"One FISTA iteration at 512×512 in {dtype}, over SciPy's `dctn` plus `idctn`"
        yield Row(what, f"{scipy_s:.2f} ({ducc:.2f} over ducc0's)", "1.4", scipy_s <= 1.4)
    for name, denoising in (("Haar", False), ("shift-haar", True)):
        small, large = (iteration_over_transform(tiles, "f4", denoising, 3)[0] for tiles in (1, 4))
        what = f"That ratio for {name} in float32, at 512×512 and 2048×2048"
        yield Row(what, f"{small:.2f} and {large:.2f}", "no growth", large <= small)
    for choice in ("prior='shift-haar'", "prior='patch-dct'", "prior='tv'", "solver='fal'"):
        scripts = (_MEMORY.format(choice=choice, tiles=tiles) for tiles in (1, 4))
        small, large = (float(subprocess.check_output([sys.executable, "-c", s])) for s in scripts)
        what = f"Peak memory with `{choice}` in float32 images, at those sizes"
        yield Row(what, f"{small:.0f} and {large:.0f}", "40", max(small, large) < 40)
    _, _, A, b = problem(1, "f4")
    for name in FIRST_ORDER.split():

        def outside(name=name):
            options = {**METHODS[name].picture_options, "tol": 1e-4, "max_products": 300}
            timed = Timed(A)
            result = solve(timed, b, name, **options)
            # The judge's products are timed too, but are not on the solver's clock.
            return 1 - timed.seconds / timed.products * result.products / result.seconds

        (share,) = alternating(outside, rounds=3)
        yield Row(
            f"Time outside the products at 512×512: `{name}`", f"{share:.0%}", "50%", share <= 0.5
        )
