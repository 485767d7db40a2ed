"""Real radial, spiral, CT and camera data: csgui's defaults against BART and scikit-image.

Errors are relative, after the best scaling, against an image from all the data that neither side
makes: a weighted sum by ducc0's NUFFT, or scikit-image's filtered back-projection. BART is given
the least error and the least time of its runs, which differ in their penalty and their threads.
"""

import itertools
import os
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import ducc0
import h5py
import numpy as np
import scipy.io
from scipy.interpolate import griddata
from scipy.ndimage import gaussian_filter, shift
from skimage.transform import iradon, iradon_sart

import csgui
from benchmarks.common import Row, data, seconds

# More iterations, no density weights, or total variation give BART no smaller error.
PICS = "pics -S -e -i30 -R W:3:0:{penalty} -p weights -t traj ksp maps out"
TOOTH_AXIS = 296.2


def error(image, reference):
    image, reference = (abs(a) if np.iscomplexobj(a) else a for a in (image, reference))
    scaled = image * np.vdot(image, reference) / np.vdot(image, image)
    return np.linalg.norm(scaled - reference) / np.linalg.norm(reference)


class Scan(NamedTuple):
    values: np.ndarray  # (coils, readouts, samples)
    path: np.ndarray  # down + i across, in cycles per pixel
    weights: np.ndarray
    shape: tuple[int, int]

    def part(self, kept):
        return Scan(self.values[:, kept], self.path[kept], self.weights[kept], self.shape)

    def gridded(self):
        points = 2 * np.pi * np.stack([self.path.real.ravel(), self.path.imag.ravel()], axis=1)
        images = np.empty((len(self.values), *self.shape), complex)
        for coil, image in zip(self.values * self.weights, images, strict=True):
            ducc0.nufft.nu2u(
                points=coil.ravel(), coord=points, forward=False, epsilon=1e-6, out=image
            )
        return images

    def reconstruct(self):
        return csgui.reconstruct(
            self.values.squeeze(), trajectory=self.path, shape=self.shape, curves=False
        ).image


def radial():
    values = scipy.io.loadmat(data("noncartesian/radial_data.mat"))["k"].T
    turns = np.radians(90 + 111.246117975 * np.arange(600))
    path = (np.arange(384) - 192) / 384 * np.exp(1j * turns[:, None])
    return Scan(values[None], path, np.maximum(abs(path), 0.25 / 384), (384, 384))


def spiral():
    stored = scipy.io.loadmat(data("noncartesian/spiral.mat"))
    return Scan(stored["data"].T, stored["k"].T, stored["w"].T, (260, 360))


def combined(images):
    """The coils added in phase. Unlike their root sum of squares, this has no floor of noise."""
    maps = gaussian_filter(images, (0, 3, 3))
    return abs((maps.conj() * images).sum(axis=0)) / np.linalg.norm(maps, axis=0)


class Bart:
    """`pics` on one scan. Its coil maps are made beforehand, and not timed."""

    def __init__(self, folder, scan):
        self.folder, self.shape = Path(folder), scan.shape
        cells = scan.path.real * scan.shape[0], scan.path.imag * scan.shape[1], 0 * scan.path.real
        self.write("traj", np.stack([each.T for each in cells]))
        self.write("ksp", scan.values.T[None])
        # Level where the readouts have parted, as suits an iterative method.
        self.write(
            "weights", np.sqrt(np.minimum(scan.weights / np.median(scan.weights), 1)).T[None]
        )
        if len(scan.values) == 1:
            self.write("maps", np.ones(scan.shape))
        else:
            self.write("coils", np.moveaxis(scan.gridded(), 0, 2)[:, :, None])
            self.run("fft -u 3 coils grid")
            self.run("ecalib -m1 -c0 -r12 -k4 grid maps")  # a wider centre is aliased

    def write(self, name, array):
        (self.folder / f"{name}.hdr").write_text(
            f"# Dimensions\n{' '.join(map(str, array.shape))}\n"
        )
        array.astype("c8").ravel("F").tofile(self.folder / f"{name}.cfl")

    def run(self, command, threads=1):
        settings = os.environ | {"OMP_NUM_THREADS": str(threads)}
        words = ["bart", *command.split()]
        subprocess.run(words, cwd=self.folder, env=settings, check=True, capture_output=True)

    def pics(self, penalty, threads):
        """The image, and the time that it took."""
        acquisition = seconds(lambda: self.run(PICS.format(penalty=penalty), threads))
        return np.fromfile(self.folder / "out.cfl", "c8").reshape(
            self.shape, order="F"
        ), acquisition


def ours(work):
    """The image, and the least of four times from the arrays to it, as BART gets."""
    return work(), min(seconds(work) for _ in range(4))


def row(what, peer, errors, times, margin, speed):
    measured = (
        f"error {errors[0]:.3f} in {times[0]:.2f} s; {peer} {errors[1]:.3f} in {times[1]:.1f} s: "
        f"{times[1] / times[0]:.1f}× faster"
    )
    met = errors[0] <= margin * errors[1] and times[1] >= speed * times[0]
    return Row(what, measured, f"at most {margin:g} of its error, {speed}× faster", bool(met))


def against_bart(scan, penalties, references):
    """`references` maps a row's title to an image, and the pixels of it that count."""
    image, our_time = ours(scan.reconstruct)
    with tempfile.TemporaryDirectory() as folder:
        bart = Bart(folder, scan)
        runs = map(bart.pics, penalties, itertools.cycle((1, os.cpu_count())))
        images, times = zip(*runs, strict=True)
    for what, (reference, where) in references.items():
        errors = [error(each[where], reference[where]) for each in (image, *images)]
        yield row(what, "BART", (errors[0], min(errors[1:])), (our_time, min(times)), 1.02, 10)


def abdomen():
    scan = radial()
    references = {"Abdomen, the first 55 spokes": (scan.gridded()[0], ...)}
    return against_bart(scan.part(slice(55)), (0.01, 0.015, 0.02, 0.03), references)


def bottles():
    scan, what = spiral(), "Spiral, every third arm, against the coils"
    images = scan.gridded()
    in_phase, root_sum = combined(images), np.linalg.norm(images, axis=0)
    inside = in_phase > 0.1 * in_phase.max()
    references = {
        f"{what} added in phase": (in_phase, ...),
        f"{what}' root sum of squares, within the object": (root_sum, inside),
        f"{what}' root sum of squares, with its background": (root_sum, ...),
    }
    return against_bart(scan.part(slice(0, None, 3)), (0.005, 0.008, 0.012, 0.02), references)


def tooth():
    with h5py.File(data("ct/tooth.h5")) as file:
        counts, dark, white = (file[f"exchange/data{end}"][:, 0] for end in ("", "_dark", "_white"))
        angles = file["exchange/theta"][:]
    views = -np.log((counts - dark.mean(0)) / (white.mean(0) - dark.mean(0)), dtype=float)
    centred, kept = shift(views, (0, 320 - TOOTH_AXIS), mode="nearest"), np.arange(20) * 181 // 20

    started, theirs = time.perf_counter(), None
    for _ in range(10):
        theirs = iradon_sart(centred[kept].T, angles[kept], theirs, clip=(0, np.inf))
    their_time, reference = time.perf_counter() - started, iradon(centred.T, angles)
    image, our_time = ours(
        lambda: csgui.reconstruct(views[kept], angles=angles[kept], curves=False).image
    )
    errors = error(image, reference), error(theirs, reference)
    return row("Tooth, 20 views", "SART", errors, (our_time, their_time), 1, 5)


def block_camera():
    """There is no original, but a true picture does not step where its blocks meet."""

    def seams(solver):
        image = csgui.reconstruct(
            data("cameras/cameraman_cs_meas_0_10.mat"),
            patterns=data("benchmarks/masks/phi_0_10_1089.mat"),
            block_places=[data(f"cameras/{axis}_blk_ind.mat") for axis in "xy"],
            solver=solver,
        ).image
        steps = [abs(np.diff(each, axis=0)) for each in (image, image.T)]
        return sum(each[32::33].mean() for each in steps) / abs(image).mean() / 2

    measured = f"{seams(None):.3f} of the mean brightness; least squares {seams('zero-filled'):.3f}"
    return Row("Block camera: the mean step between blocks", measured)


def micrograph():
    """There is no original, so a tenth of the measured pixels are hidden and then predicted."""
    values, missing = (
        np.loadtxt(data(f"cameras/Spiral_{name}.txt"), delimiter=",") for name in ("yspar", "mask")
    )
    hidden = (missing == 0) & (np.random.default_rng(0).random(values.shape) < 0.1)
    known = (missing == 0) & ~hidden
    predictions = (
        csgui.reconstruct(values, missing=~known).image[hidden],
        griddata(np.argwhere(known), values[known], np.argwhere(hidden), "linear"),
    )
    found, linear = (
        np.sqrt(np.nanmean((each - values[hidden]) ** 2)) / values[known].std()
        for each in predictions
    )
    measured = f"{found:.3f} of the pixels' deviation; linear interpolation {linear:.3f}"
    return Row("Micrograph: the error at hidden pixels, with their noise", measured)


def run():
    yield from abdomen()
    yield from bottles()
    yield tooth()
    yield block_camera()
    yield micrograph()
