"""csgui beside PyLops, SigPy, spgl1 and BART, at 25% variable density."""

import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pylops
import sigpy.mri
import spgl1
from threadpoolctl import threadpool_limits

import csgui
import solvers
from benchmarks.common import Row, alternating, data, seconds
from csgui.instruments.acquire import acquire
from csgui.io.formats import cfl
from csgui.recon.problem_setup import set_up
from csgui.settings.recipe import Recipe
from csgui.settings.sampling import Sampling
from solvers.operators import Wavelet

LAMBDAS = (0.001, 0.002, 0.004)


def pictures():
    """Five grey pictures from 0 to 1."""
    names = [f"sample:{name}" for name in ("camera", "astronaut", "brick", "text")]
    for name in (*names, data("mri/mri_t1_N2D_0260.dcm")):
        picture = csgui.load_image(name)
        yield csgui.Picture.from_array(
            np.atleast_3d(picture.pixels).mean(axis=2) / picture.levels.high
        )


def psnr(image, acquisition):
    return -10 * np.log10(
        np.mean((abs(image).reshape(acquisition.shape) - acquisition.original) ** 2)
    )


def ours(acquisition, recipe):
    """The iterates of a recipe with the app's defaults, as (seconds, image)."""
    (model,), b, options, *_ = set_up(acquisition, recipe)
    for step in solvers.iterate(model.A, b, recipe.solver, prior=model.prior, **options):
        yield step.seconds, model.synthesise(step.x)


def time_until(iterates, reached):
    """The median of three runs' times to the first iterate that is good enough."""
    return alternating(lambda: next((t for t, x in iterates() if reached(x)), np.inf), rounds=3)[0]


def pylops_operator(acquisition):
    haar = pylops.signalprocessing.DWT2D(acquisition.shape, wavelet="haar", level=4)
    dct = pylops.signalprocessing.DCT(acquisition.shape)
    return (
        pylops.Restriction(acquisition.mask.size, np.flatnonzero(acquisition.mask)) @ dct @ haar.H
    )


def against_pylops(acquisition):
    """Both times to within 0.1% of the optimum. PyLops is told its step and where to stop."""
    A, theirs, lam = (
        acquisition.operator @ Wavelet(acquisition.shape).H,
        pylops_operator(acquisition),
        1e-3,
    )

    def objective(x, operator=A):
        return lam * abs(x).sum(dtype=float) + np.linalg.norm(operator @ x - acquisition.b) ** 2 / 2

    goal = 1.001 * objective(
        solvers.solve(A, acquisition.b, "fista", lam=lam, max_iterations=1000).x
    )
    solver = pylops.optimization.cls_sparsity.FISTA(theirs)
    x = solver.setup(acquisition.b, niter=1000, eps=2 * lam, alpha=1.0, tol=0)
    z, spent = x.copy(), 0.0
    while objective(x, theirs) > goal:
        started = time.perf_counter()
        x, z, _ = solver.step(x, z)
        spent += time.perf_counter() - started
    steps = lambda: solvers.iterate(A, acquisition.b.astype("f4"), "fista", lam=lam)  # noqa: E731
    return spent, time_until(
        lambda: ((s.seconds, s.x) for s in steps()), lambda x: objective(x) <= goal
    )


def against_spgl1(acquisition):
    """Basis pursuit at spgl1's default accuracy, on PyLops' operator, to its residual and norm."""
    theirs, A, found = (
        pylops_operator(acquisition),
        acquisition.operator @ Wavelet(acquisition.shape).H,
        [],
    )
    spent = seconds(lambda: found.extend(spgl1.spg_bp(theirs, acquisition.b)))
    norm, residual = abs(found[0]).sum(), np.linalg.norm(found[1])

    def reached(x):
        return (
            abs(x).sum() <= 1.001 * norm
            and np.linalg.norm(A @ x - acquisition.b) <= 1.001 * residual
        )

    # Left to itself, it would go on to prove an optimality that spgl1 does not reach.
    tol = residual / np.linalg.norm(acquisition.b)
    steps = solvers.iterate(A, acquisition.b, "rone-l1", tol=tol, max_iterations=3000)
    return spent, next((step.seconds for step in steps if reached(step.x)), np.inf)


def kspace_of(acquisition):
    kspace = np.zeros(acquisition.shape, np.complex64)
    kspace[acquisition.mask] = acquisition.b
    return kspace


def run_bart(acquisition, lam, folder):
    cfl.write(folder / "k.cfl", kspace_of(acquisition))
    cfl.write(folder / "s.cfl", np.ones(acquisition.shape))
    command = f"bart pics -c -w1 -i30 -R W:3:0:{lam} k s out".split()  # -c: the picture is real
    spent = seconds(lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True))
    return spent, psnr(
        np.fromfile(folder / "out.cfl", "<c8").reshape(acquisition.shape, order="F"), acquisition
    )


def run_sigpy(acquisition, lam):
    kspace, found = kspace_of(acquisition)[None], []
    app = sigpy.mri.app.L1WaveletRecon(
        kspace, np.ones_like(kspace), lam, alpha=1.0, show_pbar=False
    )
    return seconds(lambda: found.append(app.run())), psnr(found[0], acquisition)


def whole_run(acquisition, recipe):
    def last():
        *_, (spent, x) = ours(acquisition, recipe)
        return spent, psnr(x, acquisition)

    return np.median([last() for _ in range(4)][1:], axis=0)


def faster(what, theirs, mine, target):
    verdict = f"{theirs / mine:.1f}× faster" if mine < theirs else f"{mine / theirs:.1f}× later"
    measured = f"{verdict} ({mine:.2f} s against {theirs:.2f} s)"
    return Row(what, measured, f"{target}×", theirs / mine >= target)


def against_bart(scans, folder):
    runs = {lam: [run_bart(acquisition, lam, folder) for acquisition in scans] for lam in LAMBDAS}
    lam = max(LAMBDAS, key=lambda lam: np.mean(runs[lam], axis=0)[1])
    spent, quality = (
        np.median([np.sum(each, axis=0)[0] for each in runs.values()]),
        np.mean(runs[lam], axis=0)[1],
    )
    for prior in ("shift-haar", "patch-dct"):
        results = np.array(
            [whole_run(acquisition, Recipe("fista", prior)) for acquisition in scans]
        )
        mine, gain = results[:, 0].sum(), results[:, 1].mean() - quality
        if prior == "shift-haar":
            yield faster(f"BART `pics`, λ = {lam}: the default's whole run", spent, mine, 8)
            yield Row(
                f"The same: mean PSNR over BART's {quality:.2f} dB",
                f"{gain:+.2f} dB",
                "0 dB",
                gain >= 0,
            )
        else:
            yield Row("`patch-dct`: mean PSNR over BART's", f"{gain:+.2f} dB", "+1 dB", gain >= 1)
            yield Row("`patch-dct`: time over BART's", f"{mine / spent:.2f}", "3", mine < 3 * spent)


def eight_coils(folder):
    path = data("kspace/bart_brain_ksp.cfl").resolve()
    stored = np.fromfile(data("kspace/bart_brain_img.cfl"), "<c8").reshape((180, 230, 2), order="F")
    reference, name = np.linalg.norm(stored.astype(complex), axis=2), path.with_suffix("")
    image = abs(csgui.reconstruct(path, kspace=True).image).astype(float)
    error = np.linalg.norm(image * (image * reference).sum() / (image**2).sum() - reference)
    error /= np.linalg.norm(reference)
    yield Row(
        "Eight-coil brain: relative error of the magnitude", f"{error:.3f}", "0.060", error <= 0.06
    )

    def processes(*commands):
        options = {"cwd": folder, "check": True, "capture_output": True}
        return lambda: seconds(lambda: [subprocess.run(command, **options) for command in commands])

    pics = ["bart", "pics", "-S", "-i30", "-R", "W:6:0:0.005", name, "maps", "out"]
    theirs, call, command = alternating(
        processes(["bart", "ecalib", "-m1", name, "maps"], pics),
        lambda: seconds(
            lambda: csgui.reconstruct(path, kspace=True, output=folder / "ours.cfl", curves=False)
        ),
        processes(
            [sys.executable, "-m", "csgui", "reconstruct", path, "--kspace", "-o", "ours.cfl"]
        ),
    )
    yield faster(
        "The same, file to file, against `ecalib` plus `pics`: `csgui.reconstruct`", theirs, call, 1
    )
    yield faster(
        "The same: a fresh `csgui` process, with Python's and Numba's start-up",
        theirs,
        command,
        0.67,
    )


def run():
    threadpool_limits(1, "blas")  # its waiting threads only get in the way of such short products
    if not shutil.which("bart"):
        raise SystemExit("BART is missing; on Debian, install the package bart")
    cosines = [acquire(picture, Sampling()) for picture in pictures()]
    scans = [acquire(picture, Sampling("fourier")) for picture in pictures()]
    with tempfile.TemporaryDirectory() as folder:
        yield from against_bart(scans, Path(folder))
        yield from eight_coils(Path(folder))
    squares = [acquisition for acquisition in cosines if acquisition.shape == (512, 512)]
    yield faster(
        "PyLops FISTA, on the three 512×512 pictures",
        *np.sum([*map(against_pylops, squares)], axis=0),
        15,
    )
    lam = max(LAMBDAS, key=lambda lam: run_sigpy(scans[-1], lam)[1])
    times = []
    for acquisition in scans:
        spent, quality = run_sigpy(acquisition, lam)
        iterates = partial(ours, acquisition, Recipe("fista", "shift-haar"))
        times.append(
            (spent, time_until(iterates, lambda x, t=acquisition, q=quality: psnr(x, t) >= q))
        )
    yield faster(
        f"SigPy `L1WaveletRecon`, λ = {lam}: the default, to its final PSNR",
        *np.sum(times, axis=0),
        15,
    )
    yield faster(
        "spgl1: `rone-l1` in float64, to its final residual and ℓ1 norm",
        *np.sum([*map(against_spgl1, squares)], axis=0),
        15,
    )
